"""The project as others get it: built, and installed away from the checkout. All offline."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from kfactor.analysis import open_results

ROOT = Path(__file__).parents[1]
PACKAGES = ("tasks", "actors", "analysis", "sweep")
FRONT_DOOR = ("__init__.py", "__init__.pyi", "py.typed")
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the sources, since a build leaves files behind, and would reuse stale ones."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("kfactor", *PACKAGES):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", folder, source)
    return next(folder.glob("*.whl"))


@pytest.fixture
def git_url(source):
    run("git", "init", cwd=source)
    run("git", "add", "kfactor", *PACKAGES, "pyproject.toml", "README.md", cwd=source)
    run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Copy", cwd=source)
    return f"git+{source.as_uri()}"


def test_the_wheel_has_every_file_of_the_packages_and_no_other(source, wheel):
    files = (path for name in PACKAGES for path in (source / name).rglob("*") if path.is_file())
    expected = {f"kfactor/{path.relative_to(source)}" for path in files if path.name[0] != "."}
    expected |= {f"kfactor/{name}" for name in FRONT_DOOR}
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected


@pytest.mark.parametrize("origin", ["wheel", pytest.param("git_url", marks=pytest.mark.long)])
def test_a_sweep_among_the_users_own_modules(origin, request, tmp_path):
    home, folder = tmp_path / "venv", tmp_path / "my project"
    venv.create(home, symlinks=True)
    # A plain path lends the dependencies, but not the editable install, which is a hook.
    next(home.glob("lib/*/site-packages")).joinpath("lent.pth").write_text(
        sysconfig.get_path("purelib")
    )
    python, target = home / "bin/python", request.getfixturevalue(origin)
    run(python, "-m", "pip", "install", *OFFLINE, "--ignore-installed", target, cwd=tmp_path)

    folder.mkdir()
    for name in PACKAGES:
        (folder / f"{name}.py").write_text(f"raise SystemExit('imported my own {name}.py')")
    (folder / "spec.toml").write_text("[grid]\nk = 2\nc = 2\nlam = [2, 9]\n[density]")
    here = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}}
    run(home / "bin/kfactor", "run", "spec.toml", "-o", "store", "--workers", "1", **here)
    assert list(open_results(folder / "store").status.values) == ["converged", "recovered"]

    staging = (
        "import os; from kfactor.sweep.cluster import staging\n"
        "with staging.staged_package() as code: print(staging.__file__, *os.listdir(code))"
    )
    module, *staged = run(python, "-c", staging, **here).split()
    assert Path(module).is_relative_to(home)
    assert set(staged) == {*PACKAGES, *FRONT_DOOR}
