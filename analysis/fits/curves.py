"""What all fits share: one fit for each curve, gathered into a Dataset, and refusals."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from ...store.reading.frames import Labels, Rows, dataset_of, groups, held, why_no_theory
from ...tasks.statistics.refusal import Refusal

Figures = dict[str, Any]

GOODNESS = {
    "chi2": "χ² of the fit",
    "dof": "degrees of freedom",
    "p_value": "chance of a fit this bad if its form is right",
}
#: The figures that are not floats, with their values where a fit was refused.
_BLANKS = {"order": "", "resampled": "", "reference_solver": "", "drifting": False}


def fit_each(
    source: xr.Dataset,
    rows: Rows,
    fit: Callable[[Labels, Rows], Figures],
    *,
    keys: Sequence[str],
    variables: Mapping[str, str],
    attrs: Mapping[str, Any],
) -> xr.Dataset:
    """Fit each group of a table's rows. `variables` gives the long names of the figures."""
    blank = {name: _BLANKS.get(name, np.nan) for name in variables}
    records = []
    for labels, group in groups(rows, keys):
        try:
            if reason := why_no_theory(group):
                raise Refusal(reason)
            figures = fit(labels, group)
        except Refusal as refusal:
            figures, reason = refusal.figures, str(refusal)
        own = {key: np.nan if value is None else value for key, value in labels.items()}
        records.append(own | blank | figures | {"ok": not reason, "reason": reason})
    empty = {"ok": False, "reason": ""} | blank
    table = pd.DataFrame(records, columns=[*keys, *variables, "ok", "reason"])
    if not records:
        table = table.astype({name: type(value) for name, value in empty.items()})
    dataset = dataset_of(table, dim="curve", keys=keys).assign_attrs(attrs)
    if "plugins" in source.attrs:
        dataset.attrs["plugins"] = source.attrs["plugins"]
    names = {**variables, "ok": "the data support the fit", "reason": "why the fit was refused"}
    for name, long_name in names.items():
        dataset[name].attrs["long_name"] = long_name
    return dataset


def with_interval(name: str, long_name: str) -> dict[str, str]:
    """The long names of an estimate and of the ends of its interval."""
    return {
        name: long_name,
        f"{name}_low": f"{long_name}, low end of the 95% interval",
        f"{name}_high": f"{long_name}, high end of the 95% interval",
    }


def interval(name: str, value: float, low: float, high: float) -> Figures:
    """The figures that `with_interval` names."""
    return {name: float(value), f"{name}_low": float(low), f"{name}_high": float(high)}


def goodness(chi2: float, dof: int) -> Figures:
    """The figures that `GOODNESS` names."""
    p_value = float(stats.chi2.sf(chi2, dof)) if dof > 0 else np.nan
    return {"chi2": float(chi2), "dof": float(dof), "p_value": p_value}


def generator(seed: int, labels: Labels) -> np.random.Generator:
    """A curve's own random stream, which neither other curves nor its solver's name can change."""
    own = [x for key, x in held(labels).items() if key != "solver"]
    values = [x if isinstance(x, str) else float(x) for x in own]
    return np.random.default_rng([seed, zlib.crc32(repr(values).encode())])
