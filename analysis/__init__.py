"""Results as xarray objects, fits and figures. Never imports Ray."""
