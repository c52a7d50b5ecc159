"""Runs of one model as one table: independent seeds pool, and no sample counts twice."""

import json
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..tasks.common.rounding import rounded
from ..tasks.errors import InputError
from ..tasks.solver import COORDINATES
from ..tasks.solver.instances import error_stderr
from ..tasks.solver.registry import find_solver
from ..tasks.solver.threshold import SEARCH, THRESHOLD
from ..tasks.statistics.estimate import Z95, constant_stderr, independent_stderr
from .format.tables import Table, concatenate
from .joining.filters import Filters
from .joining.output import warn_of_repeats
from .reading.frames import (
    SIZE_UNIT,
    SOLVES_FACTORS,
    Rows,
    bracketed,
    dataset_of,
    grouped,
    is_parameter,
    keys_of,
    name_of,
    observables_of,
    parameter_coordinates,
    plugins_of,
    rows_of,
    solver_kind,
    threshold_stderr,
    with_searches,
)
from .reading.row_tables import selectable

#: How far a row has come. Of one point's rows, only those that have come furthest are used.
_SETTLED, _UNDECIDED, _RUNNING, _FAILED = range(4)
_STAGES = {
    "converged": _SETTLED,
    "recovered": _SETTLED,
    "none": _SETTLED,
    "undecided": _UNDECIDED,
    "running": _RUNNING,
    "failed": _FAILED,
}
#: The first of these variables that a table has tells its kind.
_KINDS = {"instance": "instances", "error_stderr": "results", "edge": "thresholds"}
#: Working columns, under names that no observable can have: the seeds of a row's table, how much
#: the row knows, whether its samples are independent, and the λ of a search along another axis.
_RUN, _LENGTH, _INDEPENDENT, _FIXED_LAM = "of run", "run length", "is independent", "fixed λ"


def pooled(datasets: list[xr.Dataset], filters: Filters | None = None) -> xr.Dataset:
    """Tables of one kind and one model, as one table of that kind."""
    kind, seeds = _check(datasets)
    needs = {
        "results": ("status", "samples", "seconds", "error"),
        "thresholds": ("status", "low", "high"),
    }
    base = (*(THRESHOLD if kind == "thresholds" else COORDINATES), *needs.get(kind, ()))
    frames = [_run_rows(x, base, each) for x, each in zip(datasets, seeds, strict=True)]
    if filters:
        frames = _filtered(frames, filters, kind)
    frames = _with_common_values(frames)
    plugins = _plugins(datasets, frames)
    if kind != "thresholds":
        warn_of_repeats(_repeated(frames))
    if kind == "instances":
        for rows in frames:
            rows[_LENGTH] = grouped(rows, keys_of(rows))["instance"].transform("size")
        merged = _instances(pd.concat(frames, ignore_index=True))
    elif kind == "thresholds":
        merged = _thresholds(frames)
    else:
        observables = sorted({name for x in datasets for name in observables_of(x)})
        merged = _results(pd.concat(frames, ignore_index=True), observables)
    merged = merged.set_coords(list({"temperature"} & merged.keys()))
    for name in merged.variables.keys() - parameter_coordinates(merged).values():
        attrs = next((x[name].attrs for x in datasets if name in x.variables), {})
        merged.variables[name].attrs = dict(attrs)
    if kind == "instances":
        merged = selectable(merged)
    if plugins:
        merged.attrs["plugins"] = json.dumps(plugins, sort_keys=True)
    if functions := _functions(datasets):
        merged.attrs["functions"] = json.dumps(functions, sort_keys=True)
    everything = sorted(set().union(*seeds), key=lambda seed: (len(seed), seed))
    return merged.assign_attrs(
        model=datasets[0].attrs["model"], seeds=everything, **_history(datasets)
    )


def _history(datasets: list[xr.Dataset]) -> dict[str, Any]:
    """The specs and the versions behind all the tables."""
    specs = [str(text) for x in datasets for text in np.ravel(x.attrs.get("specs", []))]
    versions: dict[str, dict[str, None]] = {}
    for dataset in datasets:
        for name, listed in json.loads(dataset.attrs.get("versions", "{}")).items():
            versions.setdefault(name, {}).update(dict.fromkeys(listed.split(", ")))
    joined = {name: ", ".join(found) for name, found in versions.items()}
    return {"specs": list(dict.fromkeys(specs)), "versions": json.dumps(joined)}


def _filtered(frames: list[Rows], filters: Filters, kind: str) -> list[Rows]:
    tables = []
    for rows in map(with_searches, frames) if kind == "thresholds" else frames:
        keys = keys_of(rows, base=(*COORDINATES, "along"))
        columns = {name_of(key): rows[key].to_numpy() for key in keys}
        parameters = tuple(name_of(key) for key in keys if is_parameter(key))
        tables.append(Table(columns, dict.fromkeys(columns, ""), parameters))
    filters.check(concatenate(tables))
    keep = filters.thresholds if kind == "thresholds" else filters.points
    return [rows[keep(table)] for rows, table in zip(frames, tables, strict=True)]


def _with_common_values(frames: list[Rows]) -> list[Rows]:
    """Values that differ only by rounding are one point, under the value that needs none."""
    for key in {"c", "lam", *(key for rows in frames for key in keys_of(rows, base=()))}:
        each = [set(rows[key].dropna().unique().tolist()) for rows in frames if key in rows]
        values = sorted(set().union(*each), key=lambda x: (x == rounded(x), x))
        common = {rounded(value): value for value in values}
        if twins := {x: common[rounded(x)] for x in values if common[rounded(x)] != x}:
            mapped = [rows.replace({key: twins}) for rows in frames]
            # An older table that holds one point under both keeps both.
            if list(map(_count_points, mapped)) == list(map(_count_points, frames)):
                frames = mapped
    return frames


def _count_points(rows: Rows) -> int:
    return len(rows.drop_duplicates([key for key in keys_of(rows) if key in rows]))


def _repeated(frames: list[Rows]) -> int:
    """How many points stand in several tables of one seed."""
    rows = pd.concat([x[[*keys_of(x), _RUN]].drop_duplicates() for x in frames])
    return len(rows[rows.duplicated()].drop_duplicates())


def _check(datasets: list[xr.Dataset]) -> tuple[str, list[frozenset[str]]]:
    """The tables' common kind, and the seeds in each."""
    kinds = {next((v for k, v in _KINDS.items() if k in x.variables), "") for x in datasets}
    if len(kinds) > 1 or "" in kinds:
        raise InputError("merge takes tables of one kind: results, instances or thresholds")
    if not all("model" in x.attrs and {"seed", "seeds"} & x.attrs.keys() for x in datasets):
        raise InputError("a table has lost its attributes model and seed, which merge needs")
    models = sorted({json.dumps(json.loads(x.attrs["model"]), sort_keys=True) for x in datasets})
    if len(models) > 1:
        raise InputError(f"cannot merge different models: {' and '.join(models)}")
    # netCDF gives a list of one seed back as that seed.
    listed = [np.ravel(x.attrs.get("seeds") or x.attrs["seed"]) for x in datasets]
    seeds = [frozenset(map(str, each)) for each in listed]
    for one in set(seeds):
        for other in set(seeds) - {one}:
            if shared := one & other:
                raise InputError(
                    f"seed {min(shared)} is already pooled in a merged table, and would count "
                    "twice: merge the original stores in one call"
                )
    return kinds.pop(), seeds


def _run_rows(dataset: xr.Dataset, needs: Sequence[str], seeds: frozenset[str]) -> Rows:
    rows = rows_of(dataset, *needs)
    if lost := set(json.loads(dataset.attrs.get("parameters", "[]"))) - dataset.variables.keys():
        raise InputError(f"a table has lost its label {min(lost)}, which merge needs")
    kinds = {name: solver_kind(dataset, name) for name in rows["solver"].unique()}
    independent = [name for name, kind in kinds.items() if kind.size and not kind.sequential]
    own = {_RUN: ", ".join(sorted(seeds)), _INDEPENDENT: rows["solver"].isin(independent)}
    return rows.assign(**own)


def _plugins(datasets: list[xr.Dataset], frames: list[Rows]) -> dict[str, Any]:
    """The records of the users' solvers that have rows. Each name must stand for one code."""
    found: dict[str, Any] = {}
    for dataset, rows in zip(datasets, frames, strict=True):
        for name in rows["solver"].unique():
            plugin = plugins_of(dataset).get(name)
            if found.setdefault(name, plugin) != plugin:
                raise InputError(
                    f"cannot merge rows of the solver {name} that come from different code: leave "
                    "them out of all tables but one, or compute them again"
                )
    return {name: plugin for name, plugin in found.items() if plugin}


def _functions(datasets: list[xr.Dataset]) -> dict[str, str]:
    """The same for the fingerprints of the users' observables that the tables have."""
    found: dict[str, str] = {}
    for dataset in datasets:
        for name, code in json.loads(dataset.attrs.get("functions", "{}")).items():
            if name in dataset and found.setdefault(name, code) != code:
                raise InputError(
                    f"cannot merge values of the observable {name} that come from different code: "
                    "drop that variable from all tables but one"
                )
    return found


def _instances(rows: Rows) -> xr.Dataset:
    """Each instance once, labelled by its seed as well as by its number."""
    # Two roundings of one point drew different instances, so those of the longest run go first.
    rows = rows.sort_values(_LENGTH, ascending=False, kind="stable")
    rows["seed"] = rows["seed"].fillna(rows[_RUN]) if "seed" in rows else rows[_RUN]
    rows = rows.drop(columns=[_RUN, _INDEPENDENT, _LENGTH])
    # An observable comes from whichever run measured it.
    once = grouped(rows, [*keys_of(rows), "seed", "instance"]).first().reset_index()
    dataset = dataset_of(once[rows.columns], dim="sample", keys=())
    return dataset.set_coords([*COORDINATES, "seed", "instance"])


def _results(rows: Rows, observables: list[str]) -> xr.Dataset:
    keys = keys_of(rows)
    rows = _best(rows.assign(**{_LENGTH: rows["samples"]}), keys)
    # A seed's shorter run counts only for an observable that its longer ones lack.
    measured = rows[observables].notna().add_prefix("has ")
    rows = rows[~pd.concat([rows[[*keys, _RUN]], measured], axis=1).duplicated()]
    pool = partial(_pool_results, observables=observables)
    return dataset_of(_pooled(rows, keys, pool), dim="point", keys=keys)


def _thresholds(frames: list[Rows]) -> xr.Dataset:
    """Different searches on one curve keep a row each."""
    given = {name for frame in frames for name in frame}
    rows = pd.concat(map(with_searches, frames), ignore_index=True)
    rows[_FIXED_LAM] = rows["lam"].where(rows["along"] != "lam")
    rows[_LENGTH] = -(rows["high"] - rows["low"])
    keys = keys_of(rows, base=THRESHOLD)
    identity = [*keys, *(_FIXED_LAM if name == "lam" else name for name in SEARCH)]
    rows = _best(rows, identity).drop_duplicates([*identity, _RUN])
    rows = _pooled(rows, identity, _pool_thresholds)
    return dataset_of(rows[[name for name in rows if name in given]], dim="threshold", keys=keys)


def _best(rows: Rows, keys: list[str]) -> Rows:
    """The best rows of each point, the longest first."""
    for preference in (_is_outdated, _stage, _revisions_behind):
        values = preference(rows)
        least = values.groupby([rows[key] for key in keys], dropna=False).transform("min")
        rows = rows[values == least]
    return rows.sort_values([_LENGTH, "status", _RUN], ascending=[False, True, True])


def _pooled(rows: Rows, keys: list[str], pool: Callable[[Rows], dict[str, Any]]) -> Rows:
    """One row for each point, in order, and without the working columns."""
    shared = rows.duplicated(keys, keep=False)
    if shared.any():
        pooled = [pool(group) for _, group in grouped(rows[shared], keys)]
        rows = pd.concat([rows[~shared], pd.DataFrame(pooled).astype(rows.dtypes)])
    return rows.drop(columns=[_RUN, _LENGTH, _INDEPENDENT]).sort_values(keys)


def _is_outdated(rows: Rows) -> Rows:
    """First, a right row is preferred to one that a release is known to have got wrong."""
    if "outdated" not in rows:
        return pd.Series(False, index=rows.index)
    return rows["outdated"].fillna("") != ""


def _stage(rows: Rows) -> Rows:
    """Then the row that has come furthest."""
    stage = rows["status"].map(_STAGES)
    if "samples" not in rows:
        return stage
    # A mean over instances that missed its target is as good as any other.
    return stage.mask((stage == _UNDECIDED) & rows[_INDEPENDENT], _SETTLED)


def _revisions_behind(rows: Rows) -> Rows:
    """Then today's distribution of samples, or else the newest revision, so that none are mixed."""
    if "revision" not in rows:
        return pd.Series(0, index=rows.index)
    since = rows["solver"].map(lambda name: getattr(find_solver(name), "same_law_since", 1))
    return (since - rows["revision"]).clip(lower=0).fillna(0)


def _pool_results(runs: Rows, *, observables: list[str]) -> dict[str, Any]:
    """Each figure from the longest run of each seed that measured it."""
    row = runs.iloc[0].to_dict()
    if _is_outdated(runs).any() or _STAGES[row["status"]] >= _RUNNING:
        return row
    # A solver without a size has no noise, so its seeds add nothing to one another.
    same = _RUN if row[SIZE_UNIT] else "solver"
    if len(rows := runs.drop_duplicates(same)) > 1:
        row = _pool_seeds(rows)
    for name in observables if row[SOLVES_FACTORS] else ["error", *observables]:
        if len(rows := runs.dropna(subset=name).drop_duplicates(same)):
            row[name], row[f"{name}_stderr"] = _pool_mean(rows, name)
    return row


def _pool_seeds(rows: Rows) -> dict[str, Any]:
    row, weight, total = rows.iloc[0].to_dict(), _weights(rows), int(rows["samples"].sum())
    if row[SIZE_UNIT] == "fields" and rows["status"].nunique() > 1:
        row |= {"status": "undecided", "reason": "the seeds disagree on the phase"}
    elif (rows["status"] == "converged").any():
        row["status"] = "converged"
    for name in rows.select_dtypes("float").columns.difference(
        [*keys_of(rows), "temperature", "lam_minus", "lam_plus"]
    ):
        values = rows[name].to_numpy()
        pooled = math.hypot(*(weight * values)) if name.endswith("_stderr") else weight @ values
        row[name] = pooled
    if row[SIZE_UNIT] == "vertices" and total > 1:
        row |= _pool_graphs(rows, row)
    return row | {"samples": total, "seconds": rows["seconds"].sum()}


def _weights(rows: Rows) -> Any:
    """Weights from the error bars would favour the runs whose noise happened to be low."""
    burn_in = rows["burn_in"].fillna(0).to_numpy() if "burn_in" in rows else 0
    counted = np.maximum(rows["samples"].to_numpy(dtype=float) - burn_in, 1)
    return counted / counted.sum()


def _pool_mean(rows: Rows, name: str) -> tuple[float, float]:
    """The mean of a figure of which only the error bars are known, and its own error bar."""
    values, bars, weight = rows[name].to_numpy(), rows[f"{name}_stderr"], _weights(rows)
    if len(rows) == 1:
        return values[0], bars.iloc[0]
    mean, total = float(weight @ values), int(rows["samples"].sum())
    if not rows[_INDEPENDENT].all():
        return mean, math.hypot(*(weight * bars))
    units = [independent_stderr(1.0, int(count)) for count in rows["samples"]]
    if deviation := _deviation(rows, name, mean, bars / units):
        return mean, independent_stderr(deviation, total)
    return mean, constant_stderr(mean, total) if bars.any() else 0.0


def _deviation(rows: Rows, name: str, mean: float, deviations: Rows) -> float:
    """The standard deviation of all the samples about their mean, from that within each row."""
    count = rows["samples"].to_numpy(dtype=float)
    within = deviations.fillna(0.0).to_numpy() ** 2 @ (count - 1)
    between = count @ (rows[name].to_numpy() - mean) ** 2
    return math.sqrt((within + between) / (count.sum() - 1))


def _pool_graphs(rows: Rows, pooled: dict[str, Any]) -> dict[str, float]:
    """Exactly the spread and the error bars that all the instances together would have."""
    count = rows["samples"].to_numpy(dtype=float)
    total, k, n = int(count.sum()), pooled["k"], pooled["n"]
    # Rows without `error_std` have plain standard errors, unless no instance erred.
    known = rows["error_std"] if "error_std" in rows else rows["error"] * math.nan
    plain = (rows["error_stderr"] * np.sqrt(count)).where(rows["error"] > 0, 0.0)
    spread = _deviation(rows, "error", pooled["error"], known.fillna(plain))
    found = {
        "error_std": spread,
        "error_stderr": error_stderr(mean=pooled["error"], deviation=spread, count=total, k=k, n=n),
    }
    if "weight_stderr" in rows and "weight" in rows:
        widened = [independent_stderr(1.0, int(each)) for each in count]
        units = np.where(known.notna(), widened, 1 / np.sqrt(count))
        found["weight_stderr"] = independent_stderr(
            _deviation(rows, "weight", pooled["weight"], rows["weight_stderr"] / units), total
        )
    return {name: value for name, value in found.items() if name in rows}


def _pool_thresholds(rows: Rows) -> dict[str, Any]:
    row = rows.iloc[0].to_dict()
    # At infinite size the interval is mostly systematic, and does not shrink with more seeds.
    # A crossing's interval is a bracket, with no standard error: the narrowest stands.
    if math.isinf(row["n"]) or len(bracketed(rows)) < len(rows):
        return row
    weight = (rows["lam"] / threshold_stderr(rows)) ** 2
    lam = math.exp(np.average(np.log(rows["lam"]), weights=weight))
    reach = math.exp(Z95 / math.sqrt(weight.sum()))
    return row | {"lam": lam, "value": lam, "low": lam / reach, "high": lam * reach}
