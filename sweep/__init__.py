"""Run sweeps and bisections, and solve single graphs. Each command is one of these functions.

Names load on first use, so that importing this package costs neither Ray nor numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
