"""Lets the pages stay plain Markdown, by adding what only the site needs as they are read."""

import re
from itertools import groupby
from pathlib import Path

from flags import with_flags
from sphinx.application import Sphinx

import kfactor

#: The headings of the API reference, by the start of a name's module. The first match counts.
API_PARTS = {
    "kfactor.store": "Reading a store",
    "kfactor.analysis.fits": "Fits",
    "kfactor.analysis.figures": "Figures and the report",
    "kfactor.analysis.reporting": "Figures and the report",
    "kfactor.inference": "Your own graphs",
    "kfactor.tasks.plugins": "Your own solvers and observables",
}
FIRST_PART, LAST_PART = "Computing", "Errors and warnings"
#: How the names of the pages that are run begin.
EXECUTED = ("tutorials/", "how-to/", "theory/cavity")
#: In those pages, a link to a Python file that stands alone on its line.
LINKED_PROGRAM = re.compile(r"^\[[^]]+\]\((\S+\.py)\)\n", re.M)
#: In those pages, a block that is run. One marked `sh` is only shown, as is a spec with no name.
RUNNABLE = re.compile(r"^```(python|bash|toml(?=\n# \S+\.toml\n))\n(.*?)^```\n", re.M | re.S)
NOTEBOOK_HEADER = """\
---
file_format: mystnb
kernelspec: {name: python3, display_name: Python 3}
---
"""


def with_menu(index: str) -> str:
    """The front page, with a menu of the pages that its tables link to, under its own headings.

    Sphinx warns of any page that is in no menu, so none can be forgotten.
    """
    for heading, text in re.findall(r"^## (.+)\n((?:(?!^## ).*\n)*)", index, re.MULTILINE):
        if pages := re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", text, re.MULTILINE):
            entries = "".join(f"{title} <{name}>\n" for title, name in pages)
            index += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}```\n"
    return index


def with_reference(page: str) -> str:
    """The API page, followed by the docstring of every name in `kfactor.__all__`."""
    order = [FIRST_PART, *API_PARTS.values(), LAST_PART]
    names = sorted(kfactor.__all__, key=lambda x: (order.index(_part(x)), x[0].isupper(), x))
    for part, group in groupby(names, _part):
        members = list(group)
        lines = [".. currentmodule:: kfactor", "", ".. autosummary::", "   :signatures: none", ""]
        lines += [f"   {name}" for name in members]
        for name in members:
            lines += ["", *_directive(name)]
        page += f"\n## {part}\n\n```{{eval-rst}}\n" + "\n".join(lines) + "\n```\n"
    return page


def _part(name: str) -> str:
    member = getattr(kfactor, name)
    if isinstance(member, type) and issubclass(member, BaseException):
        return LAST_PART
    module = getattr(member, "__module__", "")
    return next((part for start, part in API_PARTS.items() if module.startswith(start)), FIRST_PART)


def _directive(name: str) -> list[str]:
    member = getattr(kfactor, name)
    if isinstance(member, type):
        return [f".. autoclass:: {name}()", "   :members:"]
    return [f".. auto{'function' if callable(member) else 'data'}:: {name}"]


def with_programs(page: str, folder: Path) -> str:
    """The page, with each linked program written out below its link."""

    def written_out(link: re.Match[str]) -> str:
        code = (folder / link[1]).read_text(encoding="utf-8")
        return f"{link[0]}\n```python\n{code}```\n"

    return LINKED_PROGRAM.sub(written_out, page)


def as_notebook(page: str, name: str) -> str:
    """A page whose blocks are to be run, and which can be downloaded for Jupyter."""
    cells = RUNNABLE.sub(_as_cell, page)
    return f"{NOTEBOOK_HEADER}{cells}\nRun this page yourself: {{nb-download}}`{name}.ipynb`.\n"


def _as_cell(block: re.Match[str]) -> str:
    """Python becomes a cell. Commands and specs stay as typed, and a hidden cell acts on them."""
    shown, language, code = block[0], block[1], block[2]
    if language == "python":
        return _cell(code)
    if language == "bash":
        # Output that is streamed comes in pieces, and the site would break a line after each.
        # Progress goes to standard error. A command that fails still fails the build.
        run = _cell(f"%%bash --out printed\nset -e\n{code}", tags="remove-cell")
        return shown + run + _cell('print(printed, end="")\n', tags="remove-input")
    file_name = code.partition("\n")[0].removeprefix("# ")
    return shown + _cell(f"%%writefile {file_name}\n{code}", tags="remove-cell")


def _cell(code: str, tags: str = "") -> str:
    options = f":tags: [{tags}]\n" if tags else ""
    return f"\n```{{code-cell}} ipython3\n{options}{code}```\n"


def _complete(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "index":
        source[0] = with_menu(source[0])
    elif name == "reference/api":
        source[0] = with_reference(source[0])
    elif name == "reference/flags":
        source[0] = with_flags(source[0])
    elif name.startswith(EXECUTED) and RUNNABLE.search(source[0]):
        path = Path(app.srcdir, name)
        source[0] = as_notebook(with_programs(source[0], path.parent), path.name)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _complete)
    return {"parallel_read_safe": True}
