"""This version of the code, as a folder that Ray can send to every node."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import MappingProxyType

from ...tasks.common.provenance import COMMIT_FILE, PACKAGES, commit, source_folder

SPEC_FILE = "spec.toml"


def _litter(_: str, names: list[str]) -> list[str]:
    return [name for name in names if name == "__pycache__" or name.startswith(".")]


@contextlib.contextmanager
def staged_package() -> Iterator[str]:
    """The path of a temporary `kfactor` folder, for a runtime environment's `py_modules`.

    In a checkout the packages have no such folder, and lie among files that must stay here.
    """
    with tempfile.TemporaryDirectory(prefix="kfactor-code-") as parent:
        root = Path(parent, "kfactor")
        shutil.copytree(source_folder(), root, ignore=_litter)
        for package in PACKAGES:
            shutil.copytree(
                source_folder(package), root / package, ignore=_litter, dirs_exist_ok=True
            )
        if found := commit():
            (root / COMMIT_FILE).write_text(found, encoding="ascii")
        yield str(root)


@contextlib.contextmanager
def staged_job(
    spec_text: str, plugins: Mapping[str, bytes] = MappingProxyType({})
) -> Iterator[str]:
    """The path of a temporary folder with the spec and these files, for a job's `working_dir`."""
    with tempfile.TemporaryDirectory(prefix="kfactor-job-") as folder:
        Path(folder, SPEC_FILE).write_text(spec_text, encoding="utf-8")
        for name, contents in plugins.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(contents)
        shutil.copy(Path(__file__).with_name("job_site.py"), Path(folder, "sitecustomize.py"))
        yield folder
