"""The report's HTML, as a Jinja template. The page may load nothing."""

TEMPLATE = """\
{%- macro body(section) %}
{% if section.text %}<p>{{ section.text }}</p>{% endif %}
{% if section.charts %}<div class="charts">
{% for chart in section.charts %}
<figure><img src="{{ images[chart.name] }}" alt="{{ chart.caption }}">
<figcaption>{{ chart.caption }}.</figcaption></figure>
{% endfor %}
</div>{% endif %}
{% for listing in section.listings %}
<details{% if not listing.folded %} open{% endif %}><summary>{{ listing.caption }}</summary>
<div class="scroll" tabindex="0"><table>
<thead><tr>{% for head in listing.heads %}<th scope="col">{{ head }}</th>{% endfor %}</tr></thead>
{% for row in listing.rows %}<tr>
{%- for cell in row %}<td{% if cell|length > 50 %} class="long"{% endif %}>{{ cell }}</td>
{%- endfor %}</tr>
{% endfor %}
</table></div></details>
{% endfor %}
{% for refusals in section.refusals %}
<details class="refused"{% if not refusals.folded %} open{% endif %}>
<summary>{{ refusals.caption }}</summary><ul>
{% for reason, curves in refusals.reasons.items() %}
<li>{{ reason }}{% if curves %} <small>({{ curves|join("; ") }})</small>{% endif %}</li>
{% endfor %}
</ul></details>
{% endfor %}
{% if section.notes %}
<ul class="notes">{% for note in section.notes %}<li>{{ note }}</li>{% endfor %}</ul>
{% endif %}
{%- endmacro -%}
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
body { font: 16px/1.5 system-ui, "Cambria Math", "STIX Two Math", sans-serif; color: #1a1a1a;
  background: #fff; max-width: 72rem; margin: 0 auto; padding: 1rem 1.25rem 3rem;
  overflow-wrap: anywhere; }
h1 { margin-bottom: .25rem; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc; }
p, li, dl { max-width: 56rem; }
a { color: #005a8c; }
nav { display: flex; flex-wrap: wrap; gap: .25rem 1.25rem; }
dl { display: grid; grid-template-columns: fit-content(30%) 1fr; gap: .3rem 1.25rem; }
dt { font-weight: 600; }
dd { margin: 0; }
.terms dd::first-letter, .refused li::first-letter { text-transform: uppercase; }
.charts { display: grid; gap: 1.5rem 2rem;
  grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)); }
figure { margin: 0; break-inside: avoid; }
img { width: 100%; }
figcaption, .notes, .refused { color: #555; font-size: .9rem; }
.refused ul { margin: .25rem 0; color: #1a1a1a; }
.refused small { color: #666; }
.warning, .alert { background: #fff3d6; border-left: 4px solid #e69f00; padding: .5rem 1rem; }
.alert { background: #fde3dc; border-color: #c23b00; white-space: pre-line; }
details { margin: 1rem 0; }
summary { font-weight: 600; cursor: pointer; }
.scroll, pre { overflow: auto; }
@media screen { .scroll { max-height: 85vh; } }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem 1rem .2rem 0; text-align: left; white-space: nowrap;
  vertical-align: top; border-bottom: 1px solid #e3e3e3; }
thead th { position: sticky; top: 0; background: #fff; box-shadow: 0 1px #999; }
td.long { white-space: normal; min-width: 16rem; }
pre { background: #f5f5f5; padding: .75rem; }
@media print { body { font-size: 12px; } th, td { white-space: normal; overflow-wrap: normal; } }
</style>
</head>
<body>
<h1>{{ name }}</h1>
<p>{{ summary }}</p>
{% for alert in alerts %}
<p class="alert" role="alert"><strong>This page leaves out rows that are wrong.</strong>
{{ alert }}</p>{% endfor %}
{% for caveat in caveats %}<p class="warning">{{ caveat }}</p>{% endfor %}
<nav>
{% for section in sections %}<a href="#part{{ loop.index }}">{{ section.title }}</a>{% endfor %}
{% if terms %}<a href="#terms">Terms</a>{% endif %}
<a href="#provenance">Provenance</a>
</nav>
{% for section in sections %}
<h2 id="part{{ loop.index }}">{{ section.title }}</h2>
{% if loop.first and findings %}
<ul>{% for finding in findings %}<li>{{ finding }}</li>{% endfor %}</ul>
{% endif %}
{{ body(section) }}
{% endfor %}
{% if terms %}<h2 id="terms">Terms</h2>
<dl class="terms">
{% for term, meaning in terms %}<dt>{{ term }}</dt><dd>{{ meaning }}</dd>{% endfor %}</dl>
{% endif %}
<h2 id="provenance">Provenance</h2>
<dl>
{% for key, value in provenance.items() %}<dt>{{ key }}</dt><dd>{{ value }}</dd>
{% endfor %}
</dl>
{% for spec in specs %}
<details{% if loop.last %} open{% endif %}><summary>Spec {{ loop.index }} of {{ loop.length }}
</summary><pre>{{ spec }}</pre></details>
{% endfor %}
</body>
</html>
"""
