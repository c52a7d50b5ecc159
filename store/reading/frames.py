"""Labelled datasets as plain rows, whatever `sel`, `unstack` or `squeeze` has done to them.

A user may call a parameter `x` or `alpha`. So its column is "parameter x", which no other column
can be, and `keys_of` lists it. Rows also say what kind of solver they come from.
"""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...tasks.errors import InputError
from ...tasks.estimators import temperature_of
from ...tasks.model import Model
from ...tasks.solver import COORDINATES, SizeUnit
from ...tasks.solver.names import taken_names
from ...tasks.solver.registry import find_solver, solver_size, solver_title
from ...tasks.solver.threshold import RECOVERY
from ...tasks.statistics.estimate import Z95
from .indexes import with_point_index

#: A pandas DataFrame. Indexing one has no useful static type.
Rows = Any
#: The values of some keys. None stands for a coordinate that these rows do not have.
Labels = dict[str, Any]

UNFINISHED = ("running", "failed")
#: The columns that say what a row's n counts ("" for nothing), and whether the k-factor's theory
#: applies to it.
SIZE_UNIT, SOLVES_FACTORS = "unit of n", "solves factors"
#: Begins a parameter's column, and the long name of its coordinate.
_PARAMETER = "parameter "
#: What the thresholds of earlier releases lack: each is an edge, sought along all of λ.
_EDGE_SEARCH = {"along": "lam", "observable": RECOVERY}
_EDGE_SEARCH |= dict.fromkeys(("level", "between_low", "between_high"), math.nan)


class SolverKind(NamedTuple):
    """What can be known of a solver without its code."""

    title: str
    size: SizeUnit | None
    sequential: bool
    solves_factors: bool


def plugins_of(dataset: xr.Dataset) -> dict[str, dict[str, Any]]:
    """What the attributes record of each solver of a user's."""
    return json.loads(dataset.attrs.get("plugins", "{}"))


def solver_kind(dataset: xr.Dataset, name: str) -> SolverKind:
    """The kind of one of a table's solvers."""
    if plugin := plugins_of(dataset).get(name):
        kind = plugin["size"], plugin["sequential"], plugin["solves_factors"]
        return SolverKind(plugin["title"] or name, *kind)
    solver = find_solver(name)
    sequential, solves = (solver.sequential, solver.solves_factors) if solver else (False, True)
    return SolverKind(solver_title(name), solver_size(name), sequential, solves)


def parameter_coordinates(dataset: xr.Dataset) -> dict[str, str]:
    """The name in a dataset of each parameter that it still has, by its column in the rows."""
    listed = set(json.loads(dataset.attrs.get("parameters", "[]")))
    # `xarray.open_zarr` gives no such attribute, and some of xarray's operations drop it.
    marked = {
        str(name)
        for name, variable in dataset.variables.items()
        if variable.attrs.get("long_name") == f"{_PARAMETER}{name}"
    }
    found = {}
    for name in sorted(listed | marked):
        if _aside(name) in dataset.coords and _aside(name) not in listed:
            found[_PARAMETER + name] = _aside(name)
        elif name in dataset.coords or name in marked:
            found[_PARAMETER + name] = name
    return found


def _aside(name: str) -> str:
    """A parameter's coordinate in a dataset that has another use for its name."""
    return f"parameter_{name}"


def is_parameter(key: str) -> bool:
    """Whether this column is a parameter's."""
    return key.startswith(_PARAMETER)


def name_of(key: str) -> str:
    """What the user calls a column."""
    return key.removeprefix(_PARAMETER)


def key_named(rows: Rows, name: str) -> str:
    """The column that the user calls so."""
    return _PARAMETER + name if _PARAMETER + name in rows else name


def keys_of(rows: Rows, *without: str, base: Sequence[str] = COORDINATES) -> list[str]:
    """The columns that identify a row: those of `base` that it has, and then its parameters."""
    keys = (*base, *sorted(filter(is_parameter, rows.columns)))
    return [key for key in keys if key in rows and key not in without]


def observables_of(dataset: xr.Dataset) -> dict[str, str]:
    """The long names of what a table of results holds beside our solvers' usual figures."""
    usual = taken_names(by_parameters=False)
    return {
        str(name): variable.attrs.get("long_name") or str(name)
        for name, variable in dataset.data_vars.items()
        if f"{name}_stderr" in dataset.data_vars and name not in usual
    }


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
    for key, name in parameter_coordinates(dataset).items():
        columns[key] = columns.pop(name)
    # Zarr gives NumPy's variable-width strings, which pandas does not take.
    rows = pd.DataFrame(
        {k: v.astype(object) if v.dtype.kind == "T" else v for k, v in columns.items()}
    )
    # A cube from `unstack` has holes where no point was run.
    return _with_kinds(rows[rows["status"].notna()] if "status" in rows else rows, dataset)


def _with_kinds(rows: Rows, dataset: xr.Dataset) -> Rows:
    if "solver" not in rows:
        # Without their label, the rows may be those of any solver of the store.
        solves = all(solver_kind(dataset, name).solves_factors for name in plugins_of(dataset))
        return rows.assign(**{SIZE_UNIT: "", SOLVES_FACTORS: solves})
    places, names = pd.factorize(rows["solver"], use_na_sentinel=False)
    kinds = [solver_kind(dataset, name) for name in names]
    units = np.array([kind.size or "" for kind in kinds], dtype=object)
    solves = np.array([kind.solves_factors for kind in kinds], dtype=bool)
    return rows.assign(**{SIZE_UNIT: units[places], SOLVES_FACTORS: solves[places]})


def dataset_of(rows: Rows, *, dim: str, keys: Sequence[str]) -> xr.Dataset:
    """Rows as a Dataset along `dim`, which `sel` can search by any of the keys."""
    rows = rows.drop(columns=[SIZE_UNIT, SOLVES_FACTORS], errors="ignore")
    names = {key: name_of(key) for key in keys_of(rows, base=())}
    attrs = {"parameters": json.dumps(list(names.values()))} if names else {}
    names |= {key: _aside(name) for key, name in names.items() if name in (*rows, dim)}
    if len(set(names.values())) < len(names):
        raise InputError(f"two of the parameters {attrs['parameters']} would share a coordinate")
    columns = {
        names.get(key, key): xr.Variable(
            dim,
            np.array(column.to_numpy(dtype=object if column.dtype.kind == "O" else None)),
            {"long_name": key} if key in names else {},
        )
        for key, column in rows.items()
    }
    present = [names.get(key, key) for key in keys if key in rows]
    dataset = xr.Dataset(columns, attrs=attrs).set_coords([*present, *names.values()])
    if len(present) > 1:
        return with_point_index(dataset, dim, present)
    return dataset.set_xindex(present) if present else dataset


def with_temperature(rows: Rows) -> Rows:
    """The rows with the column `temperature`, which a selection or a merge may have dropped."""
    if "estimator" in rows:
        return rows.assign(temperature=rows["estimator"].map(temperature_of).astype(float))
    if "temperature" not in rows:
        raise InputError("the dataset has no estimator or temperature: keep its labels")
    return rows


def up_to_date(rows: Rows) -> Rows:
    """The rows, less those that an earlier release got wrong. The readers have warned of them."""
    return rows[rows["outdated"].fillna("") == ""] if "outdated" in rows else rows


def finished(results: xr.Dataset, *needs: str) -> Rows:
    """The rows of a table of results that are not running, failed or outdated, in order of λ."""
    rows = up_to_date(rows_of(results, "error", "error_stderr", "status", "lam", *needs))
    return rows[~rows["status"].isin(UNFINISHED)].sort_values("lam", kind="stable")


def distinct(results: xr.Dataset, *needs: str) -> Rows:
    """The finished rows, for a fit, which must not count a point twice."""
    rows = finished(results, *needs)
    if rows.duplicated(keys_of(rows)).any():
        raise InputError(
            "the table holds a point twice: combine runs with merge, and keep its labels"
        )
    return rows


def counts(rows: Rows, size: SizeUnit) -> Rows:
    """Which rows come from a solver whose n counts "vertices", "fields" or "members"."""
    return rows[SIZE_UNIT] == size


def why_no_theory(rows: Rows) -> str:
    """Why the k-factor's laws hold for none of these rows; nothing if they hold for some."""
    if not len(rows) or rows[SOLVES_FACTORS].any():
        return ""
    if "solver" not in rows:
        return "the rows may be of a solver that does not solve k-factors: keep the label solver"
    names = " or ".join(sorted(set(rows["solver"])))
    return f"the laws of the planted k-factor do not apply to {names}"


def of_factors(rows: Rows) -> Rows:
    """The rows to which the k-factor's laws apply. Raises InputError if that leaves out all."""
    if reason := why_no_theory(rows):
        raise InputError(reason)
    return rows[rows[SOLVES_FACTORS]]


def measured(rows: Rows) -> Rows:
    """The rows whose error can go into a fit.

    An undecided mean over instances is only less precise than was asked. An undecided population
    may not have settled, and a recovered one has no error to fit.
    """
    usable = (rows["status"] == "converged") | counts(rows, "vertices")
    return rows[usable & np.isfinite(rows["error"]) & np.isfinite(rows["error_stderr"])]


def grouped(rows: Rows, keys: Sequence[str]) -> Any:
    """pandas' `groupby`, which by default would drop the rows that lack a parameter."""
    return rows.groupby(list(keys), dropna=False)


def labels_of(row: Mapping[str, Any], keys: Sequence[str]) -> Labels:
    """One row's labels. Unlike NaN, None equals itself."""
    return {key: None if pd.isna(row[key]) else row[key] for key in keys}


def held(labels: Mapping[str, Any]) -> Labels:
    """The labels that have a value, which are the same whatever other solvers a table holds."""
    return {key: value for key, value in labels.items() if not pd.isna(value)}


def groups(rows: Rows, keys: Sequence[str]) -> Iterator[tuple[Labels, Rows]]:
    """The rows that share each value of the keys, in order. Keys that were dropped are skipped."""
    present = [key for key in keys if key in rows]
    if present:
        found = [
            (labels_of(dict(zip(present, values, strict=True)), present), group)
            for values, group in grouped(rows, present)
        ]
        yield from sorted(found, key=lambda pair: in_order(pair[0]))
    elif len(rows):
        yield {}, rows


def in_order(labels: Mapping[str, Any]) -> tuple[Any, ...]:
    """What to sort labels by: their values, and for an estimator its temperature."""
    values = (temperature_of(x) if key == "estimator" else x for key, x in labels.items())
    return tuple(-math.inf if pd.isna(value) else value for value in values)


def matching(rows: Rows, labels: Mapping[str, Any]) -> Rows:
    """The rows that carry these labels, as far as they have such columns."""
    keep = np.ones(len(rows), dtype=bool)
    for key, value in labels.items():
        if key in rows:
            keep &= (rows[key].isna() if value is None else rows[key] == value).to_numpy()
    return rows[keep]


def among(rows: Rows, others: Rows, keys: Sequence[str]) -> Rows:
    """The rows whose keys occur together in one of the others."""
    wanted = others[list(keys)].drop_duplicates()
    joined = rows[list(keys)].merge(wanted, how="left", indicator=True)
    return rows[(joined["_merge"] == "both").to_numpy()]


def with_many(rows: Rows, keys: Sequence[str], column: str, least: int) -> Rows:
    """The rows of the groups that have at least so many values in a column."""
    return rows[grouped(rows, keys)[column].transform("nunique") >= least]


def model_of(dataset: xr.Dataset) -> Model | None:
    """The model in the attributes; None if xarray dropped them, or its family is not installed."""
    try:
        return Model.from_dict(json.loads(dataset.attrs["model"]))
    except (KeyError, InputError):
        return None


def model_at(model: Model | None, labels: Mapping[str, Any]) -> Model | None:
    """The model with its parameters bound, as the theory needs; None if the labels lack one."""
    values = {name_of(key): x for key, x in held(labels).items() if is_parameter(key)}
    return model.at(values) if model and values.keys() >= set(model.parameters) else None


def with_searches(thresholds: Rows) -> Rows:
    """The thresholds with the columns that say what was searched, which older tables lack."""
    lacking = {name: value for name, value in _EDGE_SEARCH.items() if name not in thresholds}
    if "value" not in thresholds:
        lacking["value"] = thresholds["lam"]
    return thresholds.assign(**lacking)


def is_edge(thresholds: Rows) -> Rows:
    """Which thresholds are the k-factor's λ*, sought along all of λ. The rest are crossings."""
    rows = with_searches(thresholds)
    sought = (rows["along"] == "lam") & (rows["observable"] == RECOVERY)
    return sought & rows["between_low"].isna() & rows[SOLVES_FACTORS]


def bracketed(thresholds: Rows) -> Rows:
    """The edges that have an estimate and both ends of an interval."""
    rows = thresholds[is_edge(thresholds)]
    found = rows["status"].isin(("converged", "undecided"))
    return rows[found & np.isfinite(rows["lam"] + rows["high"]) & (rows["low"] > 0)]


def threshold_stderr(rows: Rows) -> Rows:
    """The standard errors behind the edges' 95% intervals, which bisection lays out in ln λ."""
    return rows["lam"] * np.log(rows["high"] / rows["low"]) / (2 * Z95)
