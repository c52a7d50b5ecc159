"""How numba is made to compile each piece of a kernel once.

Left to itself, numba optimises every function three times and makes machine code of it, and then
does all that again inside each caller. Here the functions that a kernel calls stay as plain LLVM
code until they are joined to it, and the whole is optimised in one go.
"""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types import unliteral

from .code_cache import CodeCache
from .waiting import clock_stopped

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _Part(codegen.JITCodeLibrary):
    """Code that is only ever joined to a caller's, and so needs no machine code of its own."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _Unloaded(self._codegen)


class _Unloaded:
    """The code generator, as seen by code that is not in memory and has no globals to set."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, *_: Any) -> None:
        pass


class _Whole(codegen.JITCodeLibrary):
    """A kernel, its parts, and the wrapper through which Python calls it."""

    vectorised = False
    _optimize_functions = _Part._optimize_functions

    def _optimize_final_module(self) -> None:
        module: Any = self._final_module
        for function in module.functions:
            if not function.is_declaration and not function.name.startswith("_ZN7cpython"):
                # Private code that has been inlined everywhere is dropped, and not compiled.
                function.linkage = binding.Linkage.internal
        options = binding.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = self.vectorised
        options.loop_interleaving = options.loop_unrolling = self.vectorised
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(module, builder)


@contextlib.contextmanager
def _making_parts(generator: Any) -> Iterator[None]:
    """Have the functions of numba's own library become parts too, such as `min` and `int`."""
    collecting = gc.isenabled()
    # Compiling makes millions of objects, and little garbage.
    gc.disable()
    generator.create_library = lambda name: _Part(generator, name)
    try:
        yield
    finally:
        del generator.create_library
        if collecting:
            gc.enable()


class _Pipeline(compiler.Compiler):
    """numba's usual steps. It holds a lock around them, so no other compilation sees the change."""

    vectorised = False

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        generator = self.state.targetctx.codegen()
        self.state.library = _Whole(generator, func.__qualname__)
        self.state.library.vectorised = self.vectorised
        self.state.library.enable_object_caching()
        with _making_parts(generator):
            return super().compile_extra(func)


class _VectorisingPipeline(_Pipeline):
    vectorised = True


def _can_be_lean() -> bool:
    """Whether this release of numba has the private methods that are replaced here."""
    replaced = {name for name in vars(_Part) if not name.startswith("__")}
    return all(hasattr(codegen.JITCodeLibrary, name) for name in replaced)


def whole(function: Callable[..., Any], *, sources: str, vectorised: bool) -> Any:
    """A dispatcher for calls from Python, which releases the interpreter's lock."""
    lean = _VectorisingPipeline if vectorised else _Pipeline
    pipeline = lean if _can_be_lean() else compiler.Compiler
    dispatcher: Any = numba.njit(nogil=True, pipeline_class=pipeline, **_OPTIONS)(function)
    cache, compile_for = CodeCache(function, sources=sources), dispatcher.compile
    # The source does not say what a closure holds.
    if function.__closure__ is None:
        dispatcher._cache = cache

    def compile_off_the_clock(signature: Any) -> Any:
        with clock_stopped(), global_compiler_lock, cache.locks:
            return compile_for(signature)

    dispatcher.compile = compile_off_the_clock
    return dispatcher


def part(function: Callable[..., Any], *, inlined: bool) -> Any:
    """A dispatcher for calls from other kernels."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": inlined, "no_cpython_wrapper": True}
    dispatcher: Any = numba.njit(**options)(function)
    # A variable that starts as 0 would have the function compiled for that very value first.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return dispatcher
