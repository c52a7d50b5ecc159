"""A store's tables as CSV or netCDF."""

import codecs
import json
import math
import os
from pathlib import Path
from typing import TextIO

from ..tasks.common import spreadsheets
from ..tasks.common.output_files import check_output, replacing
from ..tasks.errors import InputError
from . import reading
from .format.files import Location, RemoteFiles, locate
from .format.tables import COORDINATES

TABLES = ("results", "instances", "traces", "histograms", "thresholds")
_NETCDF = (".nc", ".nc4")


def export(
    store: Location, output: str | os.PathLike[str] | TextIO, *, table: str = "results"
) -> int:
    """Write one of a store's tables as CSV, or as netCDF.

    A file appears only once it is whole. Numbers read back to the bit. In CSV a missing number is
    an empty field.

    Parameters
    ----------
    store : str or path
        A store's folder, or its URL.
    output : str, path or text stream
        Where to write. A name that ends in ``.nc`` gives netCDF, and anything else CSV.
    table : str, default "results"
        One of "results", "instances", "traces", "histograms" and "thresholds".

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
    """
    if table not in TABLES:
        raise InputError(f"there is no table {table!r}; choose from {', '.join(TABLES)}")
    if isinstance(output, str | os.PathLike):
        _check_target(store, output)
    dataset = getattr(reading, f"open_{table}")(store)
    if "point" in dataset.indexes:
        dataset = dataset.reset_index("point")
    if isinstance(output, str | os.PathLike) and Path(output).suffix.lower() in _NETCDF:
        with replacing(output) as file:
            file.write(dataset.to_netcdf(engine="h5netcdf"))
            file.flush()
        return math.prod(dataset.sizes.values())
    frame = dataset.to_dataframe()
    if table == "histograms":
        frame = frame.reset_index("bin")
    labels = [name for name in frame if name not in (*dataset.data_vars, "temperature")]
    first = (*COORDINATES, *json.loads(dataset.attrs.get("parameters", "[]")))
    labels.sort(key=lambda name: (*first, name).index(name))
    frame = frame[[*labels, *dataset.data_vars, "temperature"]]
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        if unsafe := {
            x: spreadsheets.escaped(x) for x in frame[name].unique() if spreadsheets.is_unsafe(x)
        }:
            frame[name] = frame[name].replace(unsafe)
    if isinstance(output, str | os.PathLike):
        with replacing(output) as file:
            frame.to_csv(codecs.getwriter("utf-8")(file), index=False, lineterminator="\n")
            file.flush()
    else:
        frame.to_csv(output, index=False, lineterminator="\n")
    return len(frame)


def _check_target(store: Location, output: str | os.PathLike[str]) -> None:
    name = os.fspath(output)
    if "://" in name:
        raise InputError(f"cannot write {name!r}: a table goes to a local file")
    check_output(output)
    files, target = locate(store), Path(os.path.realpath(os.path.expanduser(output)))
    inside = not isinstance(files, RemoteFiles) and target.is_relative_to(files.path)
    if inside and target.suffix.lower() not in (".csv", *_NETCDF):
        raise InputError(f"writing {name!r} could damage the store; give a name that ends in .csv")
    if target.suffix.lower() in (".xlsx", ".xls", ".ods", ".h5", ".parquet", ".json", ".gz"):
        raise InputError(f"cannot write {name!r}: give a name that ends in .csv, or .nc for netCDF")
