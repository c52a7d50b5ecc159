"""The variables that make a new process on a recent x86 processor behave as on an older one."""

import platform

import pytest
from llvmlite import binding

#: The C library chooses its own code for `exp` and `fma` by the real processor, unless told.
_LIBRARY = "glibc.cpu.hwcaps=-FMA,-FMA4,-AVX2,-AVX512F"

AVX2_AND_FMA = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
AVX_ALONE = {"NUMBA_CPU_NAME": "sandybridge", "NUMBA_CPU_FEATURES": "", "GLIBC_TUNABLES": _LIBRARY}
PLAIN_X86 = {
    "NUMBA_CPU_NAME": "x86-64",
    "NUMBA_CPU_FEATURES": "",
    "GLIBC_TUNABLES": f"{_LIBRARY},-AVX,-SSE4_1,-SSE4_2",
}

on_recent_x86 = pytest.mark.skipif(
    platform.machine() != "x86_64" or not binding.get_host_cpu_features().get("avx2"),
    reason="needs an x86 processor with AVX2",
)
