import math
import os
import subprocess
import sys

import numpy as np
import pytest
from support.density import finish, sampled_fields, solve, start
from support.models import CUSTOM_EXPONENTIAL, CUSTOM_GAUSSIAN, LAPLACE, SHIFTED, WIDER, custom

from kfactor.tasks import theory
from kfactor.tasks.errors import InputError
from kfactor.tasks.model import Model

INF = math.inf
CAUCHY = custom({"dist": "cauchy", "loc": "lam"}, {"dist": "norm"})
#: The folded Gaussian, unfolded: its cheapest weights lie in the middle of the noise's range.
UNFOLDED = custom(
    {"dist": "norm", "scale": "sqrt(lam)"}, {"dist": "uniform", "loc": "-c/2", "scale": "c"}
)

# From an independent implementation, with the relative uncertainty of each value.
BLOCK = [
    ("exponential", 1, 3, 1, 0.2631997, 1e-6),
    ("exponential", 1, 3, 2.5, 0.04017335, 1e-6),
    ("exponential", 2, 2, 0.5, 0.1302385, 1e-6),
    ("exponential", 2, 2, 2, 0.141088, 1e-6),
    ("exponential", 2, 2, 5, 0.01511894, 1e-6),
    ("exponential", 2, 2, 7, 0.0002647559, 5e-5),
    ("exponential", 2, 2, 7.5, 8.691969e-06, 6e-4),
    ("exponential", 2, 5, 4, 0.03964387, 1e-6),
    ("exponential", 2, 20, 5, 0.01526769, 1e-6),
    ("exponential", 3, 2, 4, 0.05884015, 1e-6),
    ("exponential", 3, 4, 7, 0.0111941, 1e-6),
    ("gaussian", 2, 100, 3, 0.2548002, 1e-6),
    ("gaussian", 2, 100, 4, 0.019857, 1e-6),
    ("gaussian", 1, 5, 1.5, 0.220417, 1e-6),
]
# The differential equations of Moharrami, Moore and Xu, to six digits.
MATCHING = [
    (1, 0.371),
    (2, 0.105083),
    (3, 0.0111324),
    (3.5, 0.000792528),
    (3.8, 7.07144e-06),
    (3.9, 3.95573e-08),
    (3.95, 2.34808e-11),
]


def close(value, rtol):
    return pytest.approx(value, rel=rtol, abs=0)


@pytest.mark.parametrize(("family", "k", "c", "lam", "error", "rtol"), BLOCK)
def test_block_errors(family, k, c, lam, error, rtol):
    summary = solve(family, k, c, lam)
    assert summary.status == "converged"
    assert summary.value == close(error, rtol)
    assert 0 < summary.stderr <= 1e-6 * summary.value


@pytest.mark.parametrize(("lam", "error"), MATCHING)
def test_planted_matching(lam, error):
    assert solve("exponential", 1, INF, lam).value == close(error, 5e-6)


def test_the_essential_singularity_far_below_rounding():
    lams = np.array([3.99, 3.995])
    errors = [solve("exponential", 1, INF, lam).value for lam in lams]
    assert errors[1] < 1e-35
    # ϱ ≈ A δ^(−3/2) exp(−2π/√δ), with δ = 4 − λ.
    delta = 4 - lams
    slope = np.diff(np.log(errors * delta**1.5)) / np.diff(delta**-0.5)
    assert slope[0] == close(-2 * math.pi, 2e-3)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ((CUSTOM_EXPONENTIAL, 2, 2, 5), ("exponential", 2, 2, 5)),
        ((CUSTOM_EXPONENTIAL, 1, INF, 3.9), ("exponential", 1, INF, 3.9)),
        ((CUSTOM_GAUSSIAN, 2, 100, 3), ("gaussian", 2, 100, 3)),
        ((UNFOLDED, 2, INF, 0.09), ("folded_gaussian", 2, INF, 0.36)),
        ((UNFOLDED, 2, INF, 1e4), ("folded_gaussian", 2, INF, 4e4)),
        ((UNFOLDED, 2, 1e6, 0.09), ("folded_gaussian", 2, INF, 0.36)),
        (("exponential", 3, 1e300, 7), ("exponential", 3, INF, 7)),
    ],
)
def test_one_model_stated_in_two_ways(one, other):
    one, other = solve(*one), solve(*other)
    assert one.status == other.status == "converged"
    assert abs(one.value - other.value) <= one.stderr + other.stderr


@pytest.mark.parametrize(
    ("model", "k", "c", "lam"),
    [
        (Model(family="unweighted"), 2, 2, 0),
        (Model(family="folded_gaussian"), 2, 3, 0.3),
        (WIDER, 2, 3, 2),
        (LAPLACE, 2, 3, 1),
        (SHIFTED, 2, 3, 0.3),
        (CAUCHY, 1, 4, 1),
    ],
    ids=["unweighted", "singular", "non-monotonic", "atoms", "flat", "heavy-tailed"],
)
def test_awkward_costs_against_sampling(model, k, c, lam):
    summary = solve(model, k, c, lam)
    assert summary.status == "converged"
    sampled = sampled_fields(model.weights(k=k, c=c, lam=lam), k)[0]
    assert summary.value == pytest.approx(sampled, abs=0.005)


@pytest.mark.parametrize(
    "point",
    [
        ("exponential", 2, 20, 0.0013),
        ("exponential", 10, INF, 39),
        ("folded_gaussian", 2, INF, 0.1),
        ("gaussian", 2, 1e6, 6),
        ("unweighted", 1, 1.001, 0),
        (CAUCHY, 2, 3, 1),
    ],
)
def test_the_stated_error_covers_finer_grids(point):
    rough = solve(*point, rtol=0.01)
    fine = solve(*point, rtol=max(rough.stderr / rough.value / 20, 1e-10))
    assert fine.samples > rough.samples
    assert abs(fine.value - rough.value) < rough.stderr


@pytest.mark.parametrize(("k", "lam"), [(1, 1e-4), (3, 1e-5), (2, 1e-30)])
def test_a_faint_signal_in_the_dense_limit(k, lam):
    # The cheapest k edges of a vertex reach a weight of about k, and hold a planted one by chance.
    summary = solve("exponential", k, INF, lam)
    assert summary.status == "converged"
    assert 1 - summary.value == pytest.approx(k * lam, rel=0.02, abs=1e-13)


@pytest.mark.parametrize(
    ("point", "status"),
    [
        (("exponential", 2, 2, 0.1), "recovered"),
        (("exponential", 2, 2, 0.1440), "recovered"),
        (("exponential", 2, 2, 0.1443), "converged"),
        (("exponential", 2, 20, 0.0012659), "recovered"),
        (("exponential", 2, 20, 0.00126595), "converged"),
        (("exponential", 1, INF, 4.0001), "recovered"),
        (("exponential", 2, 2, 1000), "recovered"),
        (("gaussian", 2, 10, 1e8), "recovered"),
        (("unweighted", 1, 1, 0), "recovered"),
        ((SHIFTED, 2, 3, 2), "recovered"),
        # One law fills only a sliver of the other's quantiles.
        ((WIDER, 2, 66_000, 0.001), "converged"),
        ((WIDER, 5, 130, 800), "converged"),
        # Few planted edges are in doubt, so the error is tiny well before the fronts part.
        ((WIDER, 1, 5378, 10_742), "converged"),
        ((CAUCHY, 10, 873_321, 3692), "converged"),
        # Stretched exponential tails.
        (("folded_gaussian", 1, INF, 163), "converged"),
    ],
)
def test_the_phase(point, status):
    summary = solve(*point)
    assert summary.status == status
    assert (summary.value == 0) == (status == "recovered")


def test_the_phase_of_random_points():
    rng = np.random.default_rng(3)
    for _ in range(30):
        model = Model(family=str(rng.choice(["exponential", "gaussian", "folded_gaussian"])))
        k, c, lam = (
            int(rng.integers(1, 12)),
            math.exp(rng.uniform(-1, 6)),
            math.exp(rng.normal(0, 3)),
        )
        partial = theory.criterion(model.weights(k=k, c=c, lam=lam), k) > 0
        assert solve(model, k, c, lam).status == ("converged" if partial else "recovered")


def test_at_the_threshold_itself_there_is_only_a_bound():
    summary = solve("exponential", 1, INF, 4)
    assert (summary.status, summary.value) == ("undecided", 0)
    assert 0 < summary.stderr < 1e-80


@pytest.mark.parametrize("family", ["gaussian", "unweighted"])
def test_swamped(family):
    summary = solve(family, 2, INF, 3)
    assert (summary.status, summary.value, summary.stderr) == ("converged", 1, 0)


def test_a_law_that_is_not_defined():
    with pytest.raises(InputError, match="lam"):
        solve("exponential", 2, 2, -1)


def test_stages_and_checkpoints_change_no_bit():
    point = "density", "folded_gaussian", 2, INF, 0.06
    whole = finish(start(*point, rtol=1e-10))
    assert whole.stop > 3
    state, errors = None, []
    for at in range(whole.stop):
        solver = start(*point, rtol=1e-10 if at >= 3 else 0.1)
        if state:
            solver.restore(state)
        batch = solver.advance(start=at, stop=99, seconds=0)
        state = {name: np.array(values) for name, values in solver.state().items()}
        errors += batch.samples["error"].tolist()
    assert errors == whole.samples["error"].tolist()
    assert batch.summary == whole.summary
    loose = start(*point, rtol=0.1)
    assert loose.review(loose.job, whole.samples) == finish(loose).summary
    assert finish(solver, at=whole.stop).stop == whole.stop


def test_blas_threads_change_no_bit():
    code = "from support.density import solve; print(solve('exponential', 2, 2, 7.9).value.hex())"
    threads = "2" if os.environ.get("OPENBLAS_NUM_THREADS") == "1" else "1"
    environment = os.environ | {"OPENBLAS_NUM_THREADS": threads}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.strip() == solve("exponential", 2, 2, 7.9).value.hex()
