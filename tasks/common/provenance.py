"""Which code this is. Two checkouts can share a version, but not a hash of their source."""

import contextlib
import functools
import hashlib
import importlib
import importlib.metadata
import json
import subprocess
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("tasks", "actors", "spec", "store", "inference", "analysis", "sweep")
#: In code that was sent to a cluster, this file beside the front door holds its commit.
COMMIT_FILE = "COMMIT"
#: A checkout on a slow shared file system must not hold up a run.
_GIT_SECONDS = 5


def source_folder(package: str = "") -> Path:
    """The folder of one of `PACKAGES`, or of the front door. In a checkout they are siblings."""
    found = find_spec(f"kfactor.{package}".removesuffix("."))
    assert found is not None and found.origin is not None
    return Path(found.origin).parent


@functools.cache
def source_hash() -> str:
    """The same for a checkout, an install and a job's copy, with any line ends."""
    files = {path.name: path for path in source_folder().glob("*.py")}
    for package in PACKAGES:
        folder = source_folder(package)
        files |= {f"{package}/{x.relative_to(folder).as_posix()}": x for x in folder.rglob("*.py")}
    digest = hashlib.sha256()
    # An editor's hidden files are no source.
    for name in sorted(name for name in files if "/." not in f"/{name}"):
        text = files[name].read_bytes().replace(b"\r\n", b"\n")
        digest.update(b"%b %d\n%b" % (name.encode(errors="replace"), len(text), text))
    return digest.hexdigest()[:16]


@functools.cache
def commit() -> str | None:
    """The commit of this code, followed by "+changes" if it has been edited; None if unknown."""
    front = source_folder()
    with contextlib.suppress(OSError):
        return (front / COMMIT_FILE).read_text(encoding="ascii")
    # An install may lie within some other project's repository.
    if source_folder("tasks").parent == front.parent:
        return _from_git(front.parent) if (front.parent / ".git").exists() else None
    with contextlib.suppress(importlib.metadata.PackageNotFoundError, ValueError):
        installed = importlib.metadata.distribution("kfactor-sweep")
        if Path(str(installed.locate_file("kfactor"))) == front:
            origin = json.loads(installed.read_text("direct_url.json") or "{}")
            return origin.get("vcs_info", {}).get("commit_id")
    return None


def _from_git(checkout: Path) -> str | None:
    def git(*words: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(checkout), *words]
        options = {"capture_output": True, "check": True, "timeout": _GIT_SECONDS}
        return subprocess.run(command, stdin=subprocess.DEVNULL, **options).stdout.decode().strip()

    try:
        edited = git("status", "--porcelain", "--", "kfactor", *PACKAGES)
        return git("rev-parse", "HEAD") + ("+changes" if edited else "")
    except (OSError, ValueError, subprocess.SubprocessError):
        return None


def own_versions() -> dict[str, str]:
    """What a store records of this code."""
    release = importlib.import_module("kfactor").__version__
    versions = {"kfactor-sweep": release, "kfactor-source": source_hash()}
    return versions | {"kfactor-commit": found} if (found := commit()) else versions


def described() -> str:
    """The same in words: "0.3.0 (source 5f3a…, commit 9c01…)"."""
    release, *others = own_versions().items()
    details = ", ".join(f"{name.removeprefix('kfactor-')} {value}" for name, value in others)
    return f"{release[1]} ({details})"
