"""An answer does not depend on whether, how, or for which processor its kernels were compiled."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support.factors import random_graph
from support.processors import on_recent_x86

from kfactor.tasks.exact.barrier import barrier
from kfactor.tasks.exact.factor import minimum_factor
from kfactor.tasks.graphs.pruning import prune
from kfactor.tasks.graphs.structure import count_cycles
from kfactor.tasks.kernels import interpreter
from kfactor.tasks.kernels.jit import Kernel


def answers(seed, most_vertices):
    n, u, v, cost, capacity = random_graph(seed, most_vertices=most_vertices)
    # Costs of many scales take several rounds of digits.
    cost = (
        cost * 10.0 ** np.random.default_rng(seed).integers(-40, 40, len(u))
        if seed % 4 == 0
        else cost
    )
    chosen = minimum_factor(n, u, v, cost, capacity, at_most=seed % 5 == 0)
    core, need = prune(n, u, v, cost, capacity), np.full(n, capacity)
    sets = barrier(u=u.astype(np.int32), v=v.astype(np.int32), need=need)
    found = chosen, core.feasible, core.taken, core.edges, count_cycles(n, u, v), *sets
    return [np.asarray(each).tolist() for each in found]


@pytest.mark.parametrize(("seeds", "most_vertices"), [(range(300), 16), (range(40), 50)])
def test_the_interpreter_makes_the_same_choices_among_ties(monkeypatch, seeds, most_vertices):
    compiled = [answers(seed, most_vertices) for seed in seeds]
    monkeypatch.setattr(Kernel, "compiled", property(lambda _: pytest.fail("it was compiled")))
    monkeypatch.setattr(Kernel, "is_loaded", False)
    monkeypatch.setattr(interpreter, "_PATIENCE_SECONDS", np.inf)
    with interpreter.problem_of(size=1):
        assert [answers(seed, most_vertices) for seed in seeds] == compiled


def test_a_small_solve_needs_no_compiler_until_there_have_been_many():
    program = """
import sys, kfactor
from kfactor.tasks.kernels import interpreter
square = list("abcd"), list("bcda"), [1, 2, 1, 3]
interpreter._PATIENCE_SECONDS = 1e9
print(kfactor.solve(square, k=1).weight, kfactor.solve(square, k=2, lam=1, c=9).cycles)
print("numba" in sys.modules)
interpreter._PATIENCE_SECONDS = 0
print(kfactor.solve(square, k=1).weight, "numba" in sys.modules)
"""
    said = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert said.split() == ["2.0", "1", "False", "2.0", "True"]


BITS = """
import hashlib
from support.solving import finish, make_job
digest = hashlib.sha256()
for job in (
    make_job("population", "symbol", c=C, lam=5, n=70_000, max_iterations=3),
    make_job("bp", "symbol", lam=3, n=100, instances=3),
):
    digest.update(b"".join(map(bytes, finish(job)[1].values())))
print(digest.hexdigest())
"""
#: Without FMA a population has other bits, which tests/platforms looks at.
OLDEST_WITH_FMA = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "+fma"}
UNWIDENED = {"NUMBA_LOOP_VECTORIZE": "0"}


@pytest.mark.parametrize(
    ("c", "variables"),
    [
        pytest.param(30, OLDEST_WITH_FMA, marks=on_recent_x86),
        pytest.param(2, OLDEST_WITH_FMA, marks=[on_recent_x86, pytest.mark.long]),
        pytest.param(2, UNWIDENED, marks=pytest.mark.long),
    ],
    ids=["narrow-vectors", "narrow-vectors-all-terms", "plain-loops"],
)
@pytest.mark.long
def test_other_machine_code_gives_the_same_bits(tmp_path, c, variables):
    def bits(variables):
        words = [sys.executable, "-c", f"C = {c}{BITS}"]
        return subprocess.check_output(words, env=os.environ | variables)

    assert bits(variables | {"KFACTOR_CACHE_DIR": str(tmp_path)}) == bits({})


def test_a_users_own_numba_code_is_unharmed(tmp_path):
    """It shares numba's library with the kernels, before and after they are compiled."""
    program = """
import numba, numpy as np
from kfactor.tasks.kernels.jit import kernel
def clipped(x, y): return max(int(min(x[0], y)), 1)
x = np.array([7.5])
assert numba.njit(clipped)(x, 9.0) == kernel(clipped)(x, 9.0) == 7
for options in ({}, {"error_model": "numpy", "_nrt": False}):
    assert numba.njit(**options)(clipped)(x, 3.0) == 3
assert numba.njit(lambda x: np.sort(np.append(x, min(2.0, x[0]))))(x).tolist() == [2, 7.5]
"""
    (tmp_path / "own.py").write_text(program)
    variables = os.environ | {"KFACTOR_CACHE_DIR": str(tmp_path / "cache")}
    subprocess.run([sys.executable, tmp_path / "own.py"], env=variables, check=True)


def test_a_users_function_that_a_kernel_called_first_can_then_be_called_directly(tmp_path):
    program = """
import numba
from kfactor.tasks.kernels.jit import kernel
@numba.njit
def own(x): return 2 * x + 1
@kernel
def caller(x): return own(x) + 1
print(caller(3.0), own(4.0), numba.njit(lambda x: own(x))(5.0), len(own.signatures))
"""
    (tmp_path / "own.py").write_text(program)
    variables = os.environ | {"KFACTOR_CACHE_DIR": str(tmp_path / "cache")}
    said = subprocess.check_output([sys.executable, tmp_path / "own.py"], env=variables, text=True)
    assert said.split() == ["8.0", "9.0", "11.0", "1"]
