"""Decorators that compile with numba, behind a cache that cannot go stale.

numba watches only a kernel's own file. Here the cache folder is named by a hash of the kernel's
whole package and of this one, so a kernel may call into those two packages and no others.
"""

import functools
import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import config


@functools.cache
def _cache_root() -> Path | None:
    """The first writable folder of: the user's choice, the user's cache, a private temporary."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    candidates = [
        os.environ.get("KFACTOR_CACHE_DIR"),
        os.environ.get("NUMBA_CACHE_DIR"),
        os.path.join(home, "kfactor"),
        os.path.join(tempfile.gettempdir(), f"kfactor-{os.getuid()}"),
    ]
    for candidate in filter(None, candidates):
        folder = Path(candidate)
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds machine code, so another user's folder will not do.
            if folder.stat().st_uid == os.getuid() and os.access(folder, os.W_OK):
                return folder
        except OSError:
            continue
    return None


@functools.cache
def _source_hash(package: Path) -> str:
    digest = hashlib.sha256()
    for folder in (Path(__file__).parent, package):
        for path in sorted(folder.glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, with IEEE arithmetic: hard fields are infinite, and sums keep order."""
    root = _cache_root()
    package = Path(inspect.getfile(function)).parent
    settings: Any = config
    previous = settings.CACHE_DIR
    if root is not None:
        settings.CACHE_DIR = str(root / f"{package.name}-{_source_hash(package)}")
    try:
        return numba.njit(cache=root is not None, nogil=True, error_model="numpy")(function)
    finally:
        settings.CACHE_DIR = previous


def inline(function: Callable[..., Any]) -> Any:
    """Compile a small helper into the kernels that call it, so that their loops vectorise."""
    return numba.njit(forceinline=True, error_model="numpy")(function)
