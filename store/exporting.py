"""A store's tables as CSV, netCDF or LaTeX."""

import codecs
import json
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TextIO

import pandas as pd
import xarray as xr

from ..tasks.common import spreadsheets
from ..tasks.common.output_files import check_output, replacing
from ..tasks.errors import InputError
from . import reading
from .format.files import Location, RemoteFiles, locate
from .format.tables import COORDINATES
from .latex import latex_table
from .merging import Source, as_sources, read_together
from .reading.frames import Rows, parameter_coordinates, rows_of

TABLES = ("results", "instances", "traces", "histograms", "thresholds")
_NETCDF = (".nc", ".nc4")


def export(
    store: Source | Iterable[Source],
    output: str | os.PathLike[str] | TextIO,
    *,
    table: str = "results",
) -> int:
    """Write a table as CSV, as netCDF, or for LaTeX.

    A file appears only once it is whole. In CSV and netCDF numbers read back to the bit, and in CSV
    a missing number is an empty field.

    Parameters
    ----------
    store : str, path or xarray.Dataset, or a list of them
        A store's folder or URL; or a table from a reader or from `merge`, perhaps after `sel`.
        Several are merged.
    output : str, path or text stream
        Where to write. A name that ends in ``.nc`` gives netCDF, one in ``.tex`` a LaTeX table with
        errors as in 7.994604(5), and anything else CSV.
    table : str, default "results"
        Which table of a store: "results", "instances", "traces", "histograms" or "thresholds".

    Returns
    -------
    int
        The number of rows written.

    Examples
    --------
    >>> import kfactor, xarray
    >>> rows = kfactor.export("sweep.zarr", "results.nc")
    >>> xarray.load_dataset("results.nc").sizes["point"] == rows
    True
    >>> kfactor.export(kfactor.open_results("sweep.zarr", solver="bp", lam=5), "table.tex")
    4
    """
    if table not in TABLES:
        raise InputError(f"there is no table {table!r}; choose from {', '.join(TABLES)}")
    sources, suffix = as_sources(store), ""
    if isinstance(output, str | os.PathLike):
        _check_target([x for x in sources if not isinstance(x, xr.Dataset)], output)
        suffix = Path(output).suffix.lower()
    if len(sources) > 1:
        dataset = read_together(sources, table)
    elif isinstance(dataset := sources[0], str | os.PathLike):
        dataset = getattr(reading, f"open_{table}")(dataset)
    stacked = [x for x in dataset.dims if isinstance(dataset.indexes.get(x), pd.MultiIndex)]
    dataset = dataset.reset_index(stacked)
    if suffix in _NETCDF:
        _write(output, dataset.to_netcdf(engine="h5netcdf"))
        return math.prod(dataset.sizes.values())
    frame, labels = _frame(dataset)
    if suffix == ".tex":
        _write(output, latex_table(frame, labels).encode())
    else:
        _write_csv(frame, output)
    return len(frame)


def _frame(dataset: xr.Dataset) -> tuple[Rows, list[str]]:
    """The rows with their labels first, and the names of those."""
    labels = [str(name) for name in dataset.coords if name != "temperature"]
    first = (*COORDINATES, *json.loads(dataset.attrs.get("parameters", "[]")))
    labels.sort(key=lambda name: (*first, name).index(name))
    last = ["temperature"] if "temperature" in dataset.coords else []
    rows = rows_of(dataset).rename(columns=parameter_coordinates(dataset))
    return rows[[*labels, *dataset.data_vars, *last]], labels


def _write(output: Any, contents: bytes | memoryview) -> None:
    with replacing(output) as file:
        file.write(contents)
        file.flush()


def _write_csv(frame: Rows, output: str | os.PathLike[str] | TextIO) -> None:
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        texts = [x for x in frame[name].unique() if isinstance(x, str)]
        if unsafe := {x: spreadsheets.escaped(x) for x in texts if spreadsheets.is_unsafe(x)}:
            frame = frame.assign(**{name: frame[name].replace(unsafe)})
    if isinstance(output, str | os.PathLike):
        with replacing(output) as file:
            frame.to_csv(codecs.getwriter("utf-8")(file), index=False, lineterminator="\n")
            file.flush()
    else:
        frame.to_csv(output, index=False, lineterminator="\n")


def _check_target(stores: list[Location], output: str | os.PathLike[str]) -> None:
    name = os.fspath(output)
    if "://" in name:
        raise InputError(f"cannot write {name!r}: a table goes to a local file")
    check_output(output)
    target = Path(os.path.realpath(os.path.expanduser(output)))
    local = [files for files in map(locate, stores) if not isinstance(files, RemoteFiles)]
    inside = any(target.is_relative_to(files.path) for files in local)
    if inside and target.suffix.lower() not in (".csv", ".tex", *_NETCDF):
        raise InputError(f"writing {name!r} could damage the store; give a name that ends in .csv")
    if target.suffix.lower() in (".xlsx", ".xls", ".ods", ".h5", ".parquet", ".json", ".gz"):
        raise InputError(f"cannot write {name!r}: give a name that ends in .csv, or .nc for netCDF")
