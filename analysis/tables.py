"""Labelled datasets as plain rows, whatever `sel`, `unstack` or `squeeze` has done to them."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..tasks.errors import InputError
from ..tasks.model import Model

#: A pandas DataFrame. Indexing one has no useful static type.
Rows = Any
Labels = dict[str, Any]

POINT = ("solver", "estimator", "k", "c", "lam", "n")
CURVE = ("solver", "estimator", "k", "c", "n")
THRESHOLD = ("solver", "estimator", "k", "c", "edge", "n")
#: The solvers whose samples are independent instances.
ON_INSTANCES = ("bp", "exact")
UNFINISHED = ("running", "failed")


def rows_of(dataset: xr.Dataset, *needs: str, reader: str = "open_results") -> Rows:
    """One row for each entry, with every coordinate and variable as a column.

    `needs` are the columns that the caller cannot do without, and `reader` is where they come from.
    """
    if not isinstance(dataset, xr.Dataset):
        raise InputError(f"expected a Dataset from {reader}, not {type(dataset).__name__}")
    if missing := [name for name in needs if name not in dataset.variables]:
        raise InputError(f"the dataset has no {', '.join(missing)}: expected one from {reader}")
    stacked = {
        name for name in dataset.dims if isinstance(dataset.indexes.get(name), pd.MultiIndex)
    }
    sizes = dict(dataset.sizes)
    columns = {
        name: variable.set_dims(sizes).transpose(*sizes).values.ravel()
        for name, variable in dataset.variables.items()
        if name not in stacked
    }
    # Zarr gives NumPy's variable-width strings, which pandas does not take.
    rows = pd.DataFrame(
        {k: v.astype(object) if v.dtype.kind == "T" else v for k, v in columns.items()}
    )
    # A cube from `unstack` has holes where no point was run.
    return rows[rows["status"].notna()] if "status" in rows else rows


def finished(results: xr.Dataset, *needs: str) -> Rows:
    """The rows of a table of results that are neither running nor failed, in order of λ."""
    rows = rows_of(results, "error", "error_stderr", "status", "lam", *needs)
    return rows[~rows["status"].isin(UNFINISHED)].sort_values("lam", kind="stable")


def distinct(results: xr.Dataset, *needs: str) -> Rows:
    """The finished rows, for a fit, which must not count a point twice."""
    rows = finished(results, *needs)
    if rows.duplicated([key for key in POINT if key in rows]).any():
        raise InputError(
            "the table holds a point twice: combine runs with merge, and keep its labels"
        )
    return rows


def measured(rows: Rows) -> Rows:
    """The rows whose error can go into a fit.

    An undecided mean over instances is only less precise than was asked. An undecided population
    may not have settled, and a recovered one has no error to fit.
    """
    usable = rows["status"] == "converged"
    if "solver" in rows:
        usable |= rows["solver"].isin(ON_INSTANCES)
    return rows[usable & np.isfinite(rows["error"]) & np.isfinite(rows["error_stderr"])]


def groups(rows: Rows, keys: Sequence[str]) -> Iterator[tuple[Labels, Rows]]:
    """The rows that share each value of the keys, in order. Keys that were dropped are skipped."""
    present = [key for key in keys if key in rows]
    if present:
        for values, group in rows.groupby(present, sort=True):
            yield dict(zip(present, values, strict=True)), group
    elif len(rows):
        yield {}, rows


def matching(rows: Rows, labels: Mapping[str, Any]) -> Rows:
    """The rows that carry these labels, as far as they have such columns."""
    keep = np.ones(len(rows), dtype=bool)
    for key, value in labels.items():
        if key in rows:
            keep &= (rows[key] == value).to_numpy()
    return rows[keep]


def among(rows: Rows, others: Rows, keys: Sequence[str]) -> Rows:
    """The rows whose keys occur together in one of the others."""
    own, wanted = (pd.MultiIndex.from_frame(each[list(keys)]) for each in (rows, others))
    return rows[own.isin(wanted)]


def dataset_of(rows: Rows, *, dim: str, keys: Sequence[str]) -> xr.Dataset:
    """Rows as a Dataset along `dim`, which `sel` can search by any of the keys."""
    columns = {
        name: (dim, np.array(column.to_numpy(dtype=object if column.dtype.kind == "O" else None)))
        for name, column in rows.items()
    }
    present = [key for key in keys if key in columns]
    dataset = xr.Dataset(columns).set_coords(present)
    if len(present) > 1:
        return dataset.set_index({dim: present})
    return dataset.set_xindex(present) if present else dataset


def model_of(dataset: xr.Dataset) -> Model | None:
    """The model named in the attributes, which some xarray operations drop."""
    text = dataset.attrs.get("model")
    return Model.from_dict(json.loads(text)) if text else None


def describe(labels: Mapping[str, Any]) -> str:
    """Labels as a reader would write them: "bp, block, k = 2, c = ∞, N = 1000"."""
    words = []
    for key, value in labels.items():
        if key == "n" and math.isinf(value):
            # Density evolution has no size; any other solver's row is a limit.
            words += ["N → ∞"] * (labels.get("solver", "density") != "density")
        elif isinstance(value, str):
            words.append(f"{value} edge" if key == "edge" else value)
        else:
            name = {"lam": "λ", "n": "N"}.get(key, key)
            words.append(f"{name} = {_size(value) if key == 'n' else number(value)}")
    return ", ".join(words)


def number(value: float, digits: int = 6) -> str:
    """A number for people: whole numbers in full, ∞ by its sign, a dash for none."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    return str(int(value)) if value == int(value) and abs(value) < 1e10 else f"{value:.{digits}g}"


def _size(n: float) -> str:
    power = round(math.log10(n))
    if power < 4 or n != 10**power:
        return number(n)
    return "10" + str(power).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
