"""Fills the report's template, which escapes every value."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

import jinja2

from ...store.mending.warning import OutdatedRowsWarning
from .cells import counted
from .section import Section
from .store_data import StoreData
from .template import TEMPLATE
from .terms import problem, terms

_CAVEATS = {
    "running": "Points still running or interrupted: {}. They are in no figure or fit.",
    "failed": "Points that failed: {}. They are in no figure or fit, and are listed at the end.",
    "undecided": "Undecided points: {}. They did not settle, or not to the precision asked for, "
    "within their size and budget. They are drawn hollow.",
}


def render(stored: StoreData, sections: Sequence[Section], images: Mapping[str, str]) -> str:
    """The whole page. `images` holds each chart's data URL, by its name."""
    attrs, rows = stored.results.attrs, stored.all
    statuses = rows["status"].mask(rows["outdated"] != "", "outdated").value_counts()
    # A report is passed around, and a URL may hold a password or a token.
    path = os.fspath(stored.store)
    store = re.sub(r"(?<=://)[^/]*@|\?.*", "", path) if "://" in path else path
    states = ", ".join(f"{count} {status}" for status, count in statuses.items())
    parts = [f"{counted(len(rows), 'point')} ({states})"] if len(rows) else []
    if len(stored.edges):
        parts.append(counted(len(stored.edges), "threshold"))
    if len(stored.crossings):
        parts.append(counted(len(stored.crossings), "crossing"))
    provenance = {
        "Store": store,
        "Model": _words(json.loads(attrs["model"])),
        "Seed": attrs["seed"],
        "Computing time": f"{rows['seconds'].sum():,.1f} core-seconds, for the points",
        "Computed with": _words(json.loads(attrs["versions"])),
        "Store format": attrs["format_version"],
        "Report written": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, by kfactor {_version()}",
    }
    if not len(rows):
        del provenance["Computing time"]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(TEMPLATE).render(
        name=os.path.basename(store.rstrip("/")) or store,
        summary=f"{problem(stored)}: {' and '.join(parts) or 'no results yet'}.",
        alerts=[
            str(each.message).replace(path, store) if "://" in path else each.message
            for each in stored.warnings
            if issubclass(each.category, OutdatedRowsWarning)
        ],
        caveats=[text.format(statuses[key]) for key, text in _CAVEATS.items() if key in statuses],
        findings=[finding for section in sections for finding in section.findings],
        terms=terms(stored),
        sections=sections,
        images=images,
        specs=attrs["specs"],
        provenance=provenance,
    )


def _words(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (
            (key, f"({_words(x)})" if isinstance(x, Mapping) else x) for key, x in value.items()
        )
        return ", ".join(f"{key} {x}" for key, x in pairs)
    return str(value)


def _version() -> str:
    try:
        return metadata.version("kfactor-sweep")
    except metadata.PackageNotFoundError:
        return "from source"
