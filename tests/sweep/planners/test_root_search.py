import math

import numpy as np
import pytest

from kfactor.sweep.planners.root_fit import Reading
from kfactor.sweep.planners.root_search import search_root

SHAPES = {
    "line": lambda x: x,
    "convex": lambda x: math.expm1(4 * x) / 4,
    "saturating": lambda x: math.tanh(10 * x) / 10,
    "narrow valley": lambda x: x * (x + 0.3) / 0.3,
    "infinite just beyond": lambda x: x if x < 0.002 else math.inf,
    "step": lambda x: math.copysign(0.3, x),
}


def search(function, *, seed=0, noise=0.3, tolerance=0.01, budget=10**7, luck=None, **options):
    """Returns the outcome and the requests. `luck` adds to the first samples of a place."""
    rng = np.random.default_rng(seed)
    plan = search_root(tolerance=tolerance, first=lambda x: 256, budget=budget, **options)
    sums, requests = {}, [next(plan)]
    while True:
        readings = {}
        for x, count in requests[-1].items():
            total, before = sums.get(x, (luck(x) * count if luck else 0.0, 0))
            assert count > before
            total += noise * math.sqrt(count - before) * rng.normal()
            sums[x] = total, count
            # Real error bars are estimates themselves.
            stderr = noise / math.sqrt(count) * math.exp(0.15 * rng.normal())
            readings[x] = Reading(function(x) + total / count, stderr, count)
        try:
            requests.append(plan.send(readings))
        except StopIteration as stop:
            return stop.value, requests


@pytest.mark.parametrize("shape", SHAPES)
def test_interval_covers_the_root_in_nine_trials_of_ten(shape):
    covered = 0
    for seed, root in enumerate(np.random.default_rng(1).uniform(-0.6, 0.6, 200)):
        outcome, _ = search(lambda x, root=root: SHAPES[shape](x - root), seed=seed)
        assert outcome.verdict == "found"
        assert outcome.interval.reach <= 0.01
        covered += outcome.interval.low <= root <= outcome.interval.high
    print(f"{shape}: {covered} of 200")
    assert covered >= 180


def test_spends_more_as_the_bracket_narrows():
    _, requests = search(lambda x: x - 0.07, tolerance=0.002)
    assert max(requests[-1].values()) >= 100 * max(requests[0].values())
    assert all(abs(x - 0.07) < 0.02 for x in requests[-1])


@pytest.mark.parametrize("root", [-9.0, -1.3, 2.2, 12.0])
def test_widens_a_bracket_that_misses(root):
    outcome, _ = search(lambda x: x - root)
    assert outcome.interval.root == pytest.approx(root, abs=0.02)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("shape", ["line", "step"])
def test_recovers_from_a_wrong_early_decision(shape, side):
    # One end of the first bracket shows the wrong sign, by ten standard errors or more.
    def luck(x):
        return side * 0.55 if x == side * 0.125 else 0.0

    for seed in range(10):
        outcome, _ = search(lambda x: SHAPES[shape](x - side * 0.3), seed=seed, luck=luck)
        assert outcome.interval.root == pytest.approx(side * 0.3, abs=0.02)


@pytest.mark.parametrize("centre", [-2.4, 0.8])
def test_finds_a_valley_between_the_places_tried_first(centre):
    outcome, _ = search(lambda x: 5 * ((x - centre) ** 2 - 0.1**2), noise=0.1)
    assert outcome.interval.root == pytest.approx(centre + 0.1, abs=0.02)


@pytest.mark.parametrize(
    ("function", "verdict"),
    [
        (lambda x: x * x + 0.05, "above"),
        (lambda x: math.inf, "above"),
        (lambda x: 0.7, "above"),
        (lambda x: -0.3, "below"),
        (lambda x: -math.inf, "below"),
        (lambda x: -math.tanh(x - 1), "below"),
    ],
)
def test_says_where_there_is_no_root(function, verdict):
    for seed in range(20):
        outcome, _ = search(function, seed=seed)
        assert (outcome.verdict, outcome.interval) == (verdict, None)


def test_a_function_that_only_touches_zero_is_left_open():
    outcome, _ = search(lambda x: max(abs(x) - 0.2, 0), budget=100_000)
    assert outcome.verdict == "spent"


def test_keeps_to_the_budget_and_reports_what_it_has():
    outcome, requests = search(lambda x: x - 0.05, tolerance=1e-5, budget=20_000)
    spent = {x: count for request in requests for x, count in request.items()}
    assert outcome.verdict == "spent"
    assert 5000 < sum(spent.values()) <= 20_000
    assert outcome.interval.low < 0.05 < outcome.interval.high


def test_stays_where_the_function_is_defined():
    outcome, requests = search(lambda x: x - 5, allowed=lambda x: x < 2.5)
    assert outcome.verdict == "below"
    assert max(x for request in requests for x in request) < 2.5
    with pytest.raises(StopIteration):
        search(lambda x: x, allowed=lambda x: False)


def test_exact_readings_need_no_error_bars():
    outcome, _ = search(lambda x: x - 0.25, noise=0.0, tolerance=1e-4)
    assert outcome.verdict == "found"
    assert outcome.interval.low <= 0.25 <= outcome.interval.high
