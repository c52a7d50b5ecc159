"""The sections of a report on temperature, and on sampling the posterior."""

from functools import partial

import numpy as np
import pandas as pd

from ...store.reading.frames import SIZE_UNIT, Rows, groups, keys_of, rows_of, with_many
from ...tasks.common.formatting import with_stderr
from ..figures.errors import plot_error
from .cells import counted
from .panels import MANY_TEMPERATURES, largest_sizes
from .section import MOST_CHARTS, MOST_ROWS, Section
from .store_data import StoreData

#: A figure against T shows at most this many values of λ.
_SIGNALS = 5


def temperatures(stored: StoreData) -> Section | None:
    """The error against T."""
    scan = keys_of(stored.rows, "estimator")
    rows = with_many(stored.rows, scan, "estimator", MANY_TEMPERATURES)
    if not len(rows):
        return None
    section = Section(
        "Temperature",
        "The error against the temperature T of the estimator. At T = 1 its probabilities are "
        "the true posterior's, so no other temperature should do better.",
    )
    ensemble = keys_of(rows, base=("k", "c"))
    for labels, panel in section.some(rows, ensemble, MOST_CHARTS // 2, "panels"):
        panel = largest_sizes(section, panel)
        erring = panel[panel.groupby("lam")["error"].transform("max") > 0]
        panel = section.thin(erring if len(erring) else panel, ["lam"], _SIGNALS, "values of λ")
        draw = partial(plot_error, stored.select(panel), x="temperature")
        section.chart("temperature", labels, "The error against T", draw)
        if len(erring):
            caption = "The errors that are clearly above 0, on a log scale"
            section.chart("log-temperature", labels, caption, partial(draw, log=True))
    scans = [_beaten(each) for _, each in groups(rows[rows["status"] == "converged"], scan)]
    if tested := [beaten for beaten in scans if beaten is not None]:
        section.findings.append(
            f"No temperature does better than T = 1, by three standard errors, in "
            f"{len(tested) - sum(tested)} of the {counted(len(tested), 'scan')} over T."
        )
    return section


def _beaten(scan: Rows) -> bool | None:
    """Whether some temperature has a lower error than T = 1; None if there is no comparison."""
    best, others = scan[scan["temperature"] == 1], scan[scan["temperature"] != 1]
    if not len(best) or not len(others):
        return None
    error, stderr = best["error"].iloc[0], best["error_stderr"].iloc[0]
    return bool((error - others["error"] > 3 * np.hypot(stderr, others["error_stderr"])).any())


def sampling(stored: StoreData) -> Section | None:
    """How well the posterior was sampled, for solvers that record it."""
    instances = stored.instances
    if instances is None or "expected_error" not in instances:
        return None
    rows = rows_of(instances).dropna(subset="expected_error")
    if not len(rows):
        return None
    section = Section(
        "Sampling",
        "Independent chains sample each graph's posterior, and should agree. The expected error "
        "is what that posterior foresees, without knowing the planted edges. At T = 1 the actual "
        "error should match it on average; at other temperatures the two need not match.",
    )
    keys = keys_of(rows)
    rows = section.thin(rows, keys, MOST_ROWS, "points")
    table = pd.DataFrame(labels | _diagnostics(each) for labels, each in groups(rows, keys))
    table = table.astype(rows[keys].dtypes)
    columns = {"chains agreed": "agreed", "expected error": "expected", "actual − expected": "gap"}
    columns |= {"largest error of a probability": "largest_stderr", "most effort": "effort"}
    section.table("Diagnostics", table, keys, columns)
    return section


def _diagnostics(instances: Rows) -> dict[str, object]:
    expected = instances["expected_error"]
    gap = instances["error"] - expected
    return {
        SIZE_UNIT: instances[SIZE_UNIT].iloc[0],
        "agreed": f"{instances['converged'].sum()} of {len(instances)}",
        "expected": with_stderr(expected.mean(), expected.sem()),
        "gap": with_stderr(gap.mean(), gap.sem()),
        "largest_stderr": instances["largest_stderr"].max(),
        "effort": instances["effort"].max(),
    }
