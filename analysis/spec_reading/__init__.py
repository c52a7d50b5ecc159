"""Reading a spec's TOML, its values and its model. `kfactor.sweep.spec` adds the solvers."""
