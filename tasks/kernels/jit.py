"""Decorators that compile with numba, behind a cache that cannot go stale.

numba's own cache watches only a kernel's file, depends on that file's path, which changes whenever
code is sent to a cluster, and numbers its entries without a lock. Here each entry is one file,
named by what it was compiled from and put in place by a rename, so any number of processes may
write at once. The name covers the kernel's whole package and this one, so a kernel may call into
those two packages and no others.
"""

import contextlib
import functools
import hashlib
import inspect
import pickle
import secrets
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, config, serialize

from .cache_folder import cache_folder


@functools.cache
def _source_hash(package: Path) -> str:
    digest = hashlib.sha256()
    for folder in (Path(__file__).parent, package):
        for path in sorted(folder.glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class _KernelCache(caching.NullCache):
    """One kernel's machine code, for each signature. Any failure only means compiling again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        package = Path(inspect.getfile(function)).parent
        # Hashed on import, so that a later edit cannot lend its name to the code that is running.
        self._sources = f"{package.name}-{_source_hash(package)}"
        self._name = function.__name__
        self._place = function.__module__, function.__code__.co_firstlineno

    def _file(self, signature: Any, context: Any) -> Path | None:
        settings: Any = config
        versions = sys.implementation.cache_tag, numba.__version__, np.__version__
        target = context.codegen().magic_tuple(), settings.OPT, settings.BOUNDSCHECK
        key = hashlib.sha256(repr((self._place, signature, versions, target)).encode())
        folder = cache_folder()
        return folder and folder / self._sources / f"{self._name}-{key.hexdigest()[:16]}.nbc"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with contextlib.suppress(Exception):
            if file := self._file(sig, target_context):
                content = file.read_bytes()
                # A crash can leave a renamed file with blocks that were never written.
                if hashlib.sha256(content[32:]).digest() == content[:32]:
                    signature, code = pickle.loads(content[32:])
                    if signature == sig:
                        return compiler.CompileResult._rebuild(target_context, *code)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with contextlib.suppress(Exception):
            # Such code holds addresses that mean nothing to another process.
            if cres.lifted or cres.library.has_dynamic_globals:
                return
            if file := self._file(sig, cres.target_context):
                content = serialize.dumps((sig, cres._reduce()))
                file.parent.mkdir(parents=True, exist_ok=True)
                draft = file.with_suffix(f".{secrets.token_hex(8)}")
                try:
                    draft.write_bytes(hashlib.sha256(content).digest() + content)
                    draft.replace(file)
                finally:
                    draft.unlink(missing_ok=True)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, with IEEE arithmetic: hard fields are infinite, and sums keep order."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    # The source does not say what a closure holds.
    if function.__closure__ is None:
        compiled._cache = _KernelCache(function)
    return compiled


def inline(function: Callable[..., Any]) -> Any:
    """Compile a small helper into the kernels that call it, so that their loops vectorise."""
    return numba.njit(forceinline=True, error_model="numpy")(function)
