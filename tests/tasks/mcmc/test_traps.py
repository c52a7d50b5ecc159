"""Posteriors with modes far apart: each answer is right within its errors, or has not converged."""

import numpy as np
import pytest
from support.posteriors import enumerated
from support.traps import block, embedded, large_block, ring, routes, with_shortcuts

from kfactor import solve
from kfactor.tasks.mcmc.posterior import posterior, probabilities

SQUARE = block(2)
#: The large block keeps this from being summed exactly. Its links cost 84 ln 2 = 58.2 in entropy.
BLOCKS = [large_block(16), *[SQUARE] * 80]

TRAPS = {
    "far below balance": lambda: ring(BLOCKS, 30),
    "at balance": lambda: ring(BLOCKS, 58),
    "the optimum is right": lambda: ring(BLOCKS, 64),
    "the optimum is right, and rare among noisy starts": lambda: ring(BLOCKS, 90),
    "the gain spread over all links": lambda: ring(BLOCKS, 52, spread=True),
    "short enough to mix": lambda: ring([SQUARE] * 10, 5),
    "larger blocks": lambda: ring([block(3)] * 40, 38),
    "k = 2": lambda: ring([block(4, k=2)] * 60, 20),
    "one side": lambda: ring([block(4, sides=1)] * 40, 36),
    "one side, k = 2": lambda: ring([block(5, sides=1, k=2)] * 60, 35),
    "upper limits": lambda: ring([block(2, cost=-60.0, at_most=True)] * 60, 35),
    "neither the cheapest mode nor the largest": lambda: routes([120, 60, 20], [70, 40, 0]),
    "one mode of six": lambda: routes([150, 120, 90, 60, 40, 20], [90, 70, 61, 28, 14, 0]),
    "in an easy graph": lambda: embedded(ring(BLOCKS, 52), 60),
    "among costly edges": lambda: with_shortcuts(ring(BLOCKS, 52), 3000, 150.0),
}


def sampled(trap, **settings):
    """The result, and each edge's miss in its standard errors."""
    found = posterior(*trap[:5], at_most=trap.at_most, sums=False, **settings)
    return found, np.abs(probabilities(found.log_odds) - trap.truth) / found.stderr


def check(trap, found, misses):
    # Student's law with 15 degrees of freedom leaves 0.1% beyond 4 errors, and 10⁻⁶ beyond 8.
    assert np.mean(misses > 4) < 0.01
    assert misses.max() < 8
    assert misses[trap.cost.argmin()] < 4
    if found.converged:
        assert probabilities(found.log_odds) == pytest.approx(trap.truth, abs=0.12)


@pytest.mark.parametrize(
    "trap",
    [
        ring([large_block(2), large_block(3)], 1.5),
        ring([block(2, cost=-1.0, at_most=True)] * 3, 2, spread=True),
        ring([block(4, sides=1, k=2)] * 2, 1),
        routes([2, 1], [2, 0]),
    ],
)
def test_the_traps_truth_matches_enumeration(trap):
    truth, _, _ = enumerated(*trap[:5], at_most=trap.at_most)
    assert trap.truth == pytest.approx(truth)


def test_entropy_that_outweighs_the_optimum_is_not_passed_over_in_silence(caplog):
    trap = ring(BLOCKS, 52)
    link = trap.cost.argmin()
    assert trap.truth[link] == pytest.approx(1 / (1 + 2.0**84 * np.exp(-52)))
    found = solve((trap.u, trap.v, trap.cost), k=1, temperature=1)
    stated, stderr = (
        list(x.values())[link] for x in (found.probabilities, found.probability_stderr)
    )
    assert abs(stated - trap.truth[link]) < 2 * stderr
    assert not found.converged
    assert "chains disagree" in caplog.text


@pytest.mark.parametrize("name", TRAPS)
def test_a_trap_is_right_within_its_errors(name):
    trap = TRAPS[name]()
    check(trap, *sampled(trap, effort=0.2))


def test_a_mode_too_rare_to_be_seen_is_within_the_errors():
    trap = ring([SQUARE] * 10, -4)
    found, misses = sampled(trap, effort=0.02)
    assert found.converged
    assert misses[4::5].max() < 3


def test_no_edge_is_settled_by_a_cost_that_entropy_repays():
    trap = routes([1300, 1], [895, 0])
    found = posterior(*trap[:5])
    assert trap.truth[trap.cost.argmin()] < 0.01
    assert probabilities(found.log_odds) == pytest.approx(trap.truth)


@pytest.mark.long
@pytest.mark.parametrize("name", TRAPS)
def test_a_trap_is_right_within_its_errors_at_any_seed(name):
    trap = TRAPS[name]()
    runs = [sampled(trap, seed=seed) for seed in range(10)]
    misses = np.concatenate([each for _, each in runs])
    print(
        f"\n{name}: {sum(found.converged for found, _ in runs)} of 10 converged; "
        f"{np.mean(misses < 2.13):.1%} within 2.13 errors, and at worst {misses.max():.1f}"
    )
    for run in runs:
        check(trap, *run)
