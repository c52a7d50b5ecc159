"""Kernels where numba compiles for an older processor, or not at all."""

import os
import subprocess
import sys
from pathlib import Path

from support.processors import AVX2_AND_FMA, AVX_ALONE, PLAIN_X86, on_recent_x86
from support.sweeps import COMMAND

import kfactor

ROUNDINGS = """
import numpy as np
from kfactor.tasks.kernels.jit import kernel
from kfactor.tasks.kernels.lane_arrays import load, store
from kfactor.tasks.kernels.lanes import WIDTH, fused

@kernel
def square_less_one(values):
    store(values, 0, fused(load(values, 0), load(values, 0), -1.0))

for dtype, small in ((np.float32, 2.0**-13), (np.float64, 2.0**-27)):
    values = np.full(WIDTH, 1 + small, dtype)
    square_less_one(values)
    # The square's last term is lost if the product is rounded before the sum.
    print({2 * small + small**2: "once", 2 * small: "twice"}[float(values[0])])
"""


@on_recent_x86
def test_the_target_decides_how_often_a_fused_product_is_rounded_even_in_one_cache(tmp_path):
    """To round once without FMA would take a library call, which is what made populations slow."""
    (tmp_path / "own.py").write_text(ROUNDINGS)
    for target, expected in [
        ({}, "once"),
        (AVX_ALONE, "twice"),
        (AVX2_AND_FMA | {"NUMBA_CPU_FEATURES": "-fma"}, "twice"),
    ]:
        variables = os.environ | target | {"KFACTOR_CACHE_DIR": str(tmp_path / "cache")}
        said = subprocess.check_output([sys.executable, tmp_path / "own.py"], env=variables)
        assert said.decode().split() == [expected, expected], target


@on_recent_x86
def test_exp_and_log_are_as_good_without_fma():
    program = "import test_lanes; test_lanes.test_exp_and_log_are_good_to_single_precision()"
    here = Path(__file__).parent
    subprocess.run(
        [sys.executable, "-c", program], cwd=here, env=os.environ | PLAIN_X86, check=True
    )


SWITCHED_OFF = """
import kfactor, pytest
point = {"k": 2, "c": 2, "lam": [2, 3]}
square = list("abcd"), list("bcda"), [1, 2, 1, 3]
calls = [
    lambda: kfactor.evaluate(**point),
    lambda: kfactor.evaluate(**point, solver="population", n=1000),
    lambda: kfactor.evaluate(**point, solver="bp", n=50),
    lambda: kfactor.evaluate(**point, solver="exact", n=5000),
    lambda: kfactor.evaluate(**point, solver="mcmc", n=30, estimator="symbol"),
    lambda: kfactor.generate(n=30, k=2, c=2, lam=2),
    lambda: kfactor.solve(square, k=1, temperature=1),
]
for call in calls:
    with pytest.raises(kfactor.KFactorError, match="^NUMBA_DISABLE_JIT is set.*$"):
        call()
# Python runs so small a problem itself.
assert kfactor.solve(square, k=1).weight == 2
"""


def test_python_names_a_compiler_that_is_switched_off(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    done = subprocess.run([sys.executable, "-c", SWITCHED_OFF], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_sweep_names_it_once_and_blames_no_point(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    (tmp_path / "spec.toml").write_text("[grid]\nk = 2\nc = 2\nlam = [2, 3]\n[bp]\nn = 50")
    words = [*COMMAND, "run", "spec.toml", "-o", "store", "--workers", "1"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    [line] = [line for line in done.stderr.splitlines() if not line.startswith("[")]
    assert done.returncode == 1 and line.startswith("kfactor: NUMBA_DISABLE_JIT is set")
    assert "failed" not in kfactor.open_results(tmp_path / "store").status.values
