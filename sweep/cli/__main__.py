"""`python -m kfactor.sweep.cli`, for where the `kfactor` script is not on the path."""

from . import main

main()
