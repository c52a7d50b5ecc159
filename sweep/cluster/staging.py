"""This version of the code, as a folder that Ray can send to every node."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from types import MappingProxyType

PACKAGES = ("tasks", "actors", "spec", "store", "inference", "analysis", "sweep")
SPEC_FILE = "spec.toml"


def _source(package: str) -> Path:
    found = find_spec(f"...{package}", __package__)
    assert found is not None and found.origin is not None
    return Path(found.origin).parent


def _litter(_: str, names: list[str]) -> list[str]:
    return [name for name in names if name == "__pycache__" or name.startswith(".")]


@contextlib.contextmanager
def staged_package() -> Iterator[str]:
    """The path of a temporary `kfactor` folder, for a runtime environment's `py_modules`.

    In a checkout the packages have no such folder, and lie among files that must stay here.
    """
    with tempfile.TemporaryDirectory(prefix="kfactor-code-") as parent:
        root = Path(parent, "kfactor")
        shutil.copytree(_source(""), root, ignore=_litter)
        for package in PACKAGES:
            shutil.copytree(_source(package), root / package, ignore=_litter, dirs_exist_ok=True)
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
        # The store records the version of the code that ran, not of one that the node has.
        release = version("kfactor-sweep")
        metadata = Path(folder, f"kfactor_sweep-{release}.dist-info", "METADATA")
        metadata.parent.mkdir()
        metadata.write_text(f"Metadata-Version: 2.1\nName: kfactor-sweep\nVersion: {release}\n")
        yield folder
