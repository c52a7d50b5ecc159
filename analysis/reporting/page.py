"""The report's HTML. The template escapes every value, and the page may load nothing."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

import jinja2

from .content import Contents, Section

_TEMPLATE = """\
<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>{{ name }}: kfactor report</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 72rem; margin: 0 auto; padding: 1rem 1.25rem 3rem; overflow-wrap: anywhere; }
h1 { margin-bottom: .25rem; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc; }
p, li { max-width: 52rem; }
a { color: #005a8c; }
nav { display: flex; flex-wrap: wrap; gap: .25rem 1.25rem; }
.charts { display: grid; gap: 1rem 2rem;
  grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)); }
figure { margin: 0; break-inside: avoid; }
img { width: 100%; }
figcaption, .notes { color: #555; font-size: .9rem; }
.warning { background: #fff3d6; border-left: 4px solid #e69f00; padding: .5rem 1rem; }
details { margin: 1rem 0; }
summary { font-weight: 600; cursor: pointer; }
.scroll, pre { overflow-x: auto; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .9rem .2rem 0; text-align: left; white-space: nowrap;
  vertical-align: top; border-bottom: 1px solid #e3e3e3; }
td.long { white-space: normal; min-width: 20rem; }
pre { background: #f5f5f5; padding: .75rem; }
</style>
</head>
<body>
<h1>{{ name }}</h1>
<p>{{ summary }}</p>
{% for warning in warnings %}<p class="warning">{{ warning }}</p>{% endfor %}
<nav>
{% for section in sections %}<a href="#part{{ loop.index }}">{{ section.title }}</a>{% endfor %}
<a href="#provenance">Provenance</a>
</nav>
{% for section in sections %}
<h2 id="part{{ loop.index }}">{{ section.title }}</h2>
<p>{{ section.text }}</p>
<div class="charts">
{% for chart in section.charts %}
<figure><img src="{{ images[chart.name] }}" alt="{{ chart.caption }}">
<figcaption>{{ chart.caption }}</figcaption></figure>
{% endfor %}
</div>
{% for table in section.tables %}
<details{% if not table.folded %} open{% endif %}><summary>{{ table.caption }}</summary>
<div class="scroll"><table>
<tr>{% for head in table.heads %}<th scope="col">{{ head }}</th>{% endfor %}</tr>
{% for row in table.rows %}<tr>
{%- for cell in row %}<td{% if cell|length > 50 %} class="long"{% endif %}>{{ cell }}</td>
{%- endfor %}</tr>
{% endfor %}
</table></div></details>
{% endfor %}
{% if section.notes %}
<ul class="notes">{% for note in section.notes %}<li>{{ note }}</li>{% endfor %}</ul>
{% endif %}
{% endfor %}
<h2 id="provenance">Provenance</h2>
<div class="scroll"><table>
{% for key, value in provenance.items() %}
<tr><th scope="row">{{ key }}</th><td class="long">{{ value }}</td></tr>
{% endfor %}
</table></div>
{% for spec in specs %}
<details{% if loop.last %} open{% endif %}><summary>Spec {{ loop.index }} of {{ loop.length }}
</summary><pre>{{ spec }}</pre></details>
{% endfor %}
</body>
</html>
"""


def render(contents: Contents, sections: Sequence[Section], images: Mapping[str, str]) -> str:
    """The whole page. `images` holds each chart's data URL, by its name."""
    attrs, rows = contents.results.attrs, contents.all
    model, counts = json.loads(attrs["model"]), rows["status"].value_counts()
    # A report is passed around, and a URL may hold a password or a token.
    store = (
        re.sub(r"(?<=://)[^/]*@|\?.*", "", path)
        if "://" in (path := os.fspath(contents.store))
        else path
    )
    states = ", ".join(f"{count} {status}" for status, count in counts.items())
    parts = [f"{len(rows)} points ({states})"] if len(rows) else []
    if edges := contents.thresholds.sizes["threshold"]:
        parts.append(f"{edges} thresholds")
    held = " and ".join(parts) or "no results yet"
    planted = "Hamiltonian cycle" if model["structure"] == "cycle" else "k-factor"
    family = model["family"].replace("_", " ")
    warnings = {
        "running": "Points still running or interrupted: {}. They are in no figure or fit.",
        "failed": "Points that failed: {}. They are in no figure or fit.",
        "undecided": "Points undecided when their budget ran out: {}. They are drawn hollow.",
    }
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(_TEMPLATE).render(
        name=os.path.basename(store.rstrip("/")) or store,
        summary=f"The planted {planted} with {family} weights: {held}.",
        warnings=[text.format(counts[s]) for s, text in warnings.items() if s in counts],
        sections=sections,
        images=images,
        specs=attrs["specs"],
        provenance={
            "Store": store,
            "Model": _words(model),
            "Seed": attrs["seed"],
            "Computing time of the points": f"{rows['seconds'].sum():,.1f} core-seconds",
            "Computed with": _words(json.loads(attrs["versions"])),
            "Store format": attrs["format_version"],
            "Report written": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, by kfactor {_version()}",
        },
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
