"""Fills the report's template, which escapes every value."""

import json
import os
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import jinja2
import numpy as np

from ...store.mending.warning import OutdatedRowsWarning
from ...store.reading.frames import up_to_date
from ...tasks.common.formatting import inflected
from ...tasks.common.provenance import described
from .cells import counted
from .runs import TABLE, Runs
from .section import Section
from .store_data import StoreData
from .template import TEMPLATE
from .terms import problem, terms

_CAVEATS = {
    "running": "Points still running or interrupted: {}. They are in no figure or fit.",
    "failed": "Points that failed: {}. They are in no figure or fit, and are listed at the end.",
    "undecided": "Undecided points: {}. They did not settle, or not to the precision asked for, "
    "within their size and budget. They are drawn hollow.",
    "outdated": "Points that an earlier release got wrong: {}. They are in no figure or fit.",
}


def render(stored: StoreData, sections: Sequence[Section], images: Mapping[str, str]) -> str:
    """The whole page. `images` holds each chart's data URL, by its name."""
    rows, names = stored.all, stored.runs.names
    outdated = ~rows.index.isin(up_to_date(rows).index)
    statuses = rows["status"].mask(outdated, "outdated").value_counts()
    states = ", ".join(f"{count} {status}" for status, count in statuses.items())
    parts = [f"{counted(len(rows), 'point')} ({states})"] if len(rows) else []
    if len(stored.edges):
        parts.append(counted(len(stored.edges), "threshold"))
    if len(stored.crossings):
        parts.append(counted(len(stored.crossings), "crossing"))
    alerts = [
        stored.runs.public(str(each.message))
        for each in stored.warnings
        if issubclass(each.category, OutdatedRowsWarning)
    ]
    # A store's alert says more than the count does. A table comes with none.
    noted = statuses.drop("outdated", errors="ignore") if alerts else statuses
    caveats = [text.format(noted[key]) for key, text in _CAVEATS.items() if key in noted]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(TEMPLATE).render(
        name=_heading(names),
        summary=f"{problem(stored)}: {' and '.join(parts) or 'no results yet'}.",
        alerts=dict.fromkeys(alerts),
        caveats=[*(f"Not all is here. {x}" for x in stored.runs.shortfalls()), *caveats],
        findings=[finding for section in sections for finding in section.findings],
        terms=terms(stored),
        sections=[x for x in sections if x is sections[0] or not x.is_empty],
        images=images,
        specs=np.ravel(stored.results.attrs.get("specs", [])).tolist(),
        provenance=_provenance(stored),
    )


def _heading(names: list[str]) -> str:
    first, *others = (os.path.basename(name.rstrip("/")) or name for name in names)
    if len(others) > 1:
        return f"{first} and {len(others)} more"
    return " and ".join([first, *others]) if others or first != TABLE else "Results"


def _provenance(stored: StoreData) -> dict[str, str]:
    """Where the numbers and the page come from. What is not known is left out."""
    attrs, rows, runs = stored.results.attrs, stored.all, stored.runs
    seeds = [str(seed) for seed in np.ravel(attrs.get("seeds") or attrs["seed"])]
    versions = json.loads(attrs.get("versions", "{}"))
    release = versions.pop("kfactor-sweep", "of unknown version")
    code = [
        f"{name} {versions.pop(f'kfactor-{name}')}"
        for name in ("source", "commit")
        if f"kfactor-{name}" in versions
    ]
    seconds = rows["seconds"].sum() if "seconds" in rows else 0
    found = {
        inflected(len(runs.names), "Store" if runs.has_samples else "Source"): ", ".join(
            runs.names
        ),
        "Model": _words(json.loads(attrs["model"])),
        inflected(len(seeds), "Seed"): ", ".join(seeds),
        "Computing time": f"{seconds:,.1f} core-seconds, for the points" if seconds else "",
        "Computed by": f"kfactor {release} ({', '.join(code) or 'source not recorded'})",
        "Computed with": _words(versions),
        "Store format": str(attrs.get("format_version", "")),
        "Left out": _left_out(runs, seeds),
        "Report written": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, by kfactor {described()}",
    }
    return {key: text for key, text in found.items() if text}


def _left_out(runs: Runs, seeds: list[str]) -> str:
    if not runs.has_samples:
        return (
            "A table has no samples, so there are no traces or laws of fields, and fits rest on "
            "the error bars alone. Nor does it say whether a divided spec is whole."
        )
    if len(seeds) > 1:
        return "Any traces and laws of fields, which do not pool across seeds."
    return ""


def _words(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (
            (key, f"({_words(x)})" if isinstance(x, Mapping) else x) for key, x in value.items()
        )
        return ", ".join(f"{key} {x}" for key, x in pairs)
    return str(value)
