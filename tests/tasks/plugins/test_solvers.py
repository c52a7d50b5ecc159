"""A user's solvers get honest error bars, statuses and streams from their base classes."""

import math
import re

import numpy as np
import pytest
from support.own_code import ANYWHERE, EXAMPLE, darts, tanks

import kfactor
from kfactor.tasks.plugins.loading import load_plugins
from kfactor.tasks.solver import Job, Point


def independent(draw):
    class Drawn(kfactor.IndependentSolver):
        name, observables = "mine", {"error": "drawn"}

        def sample(self, rng):
            return {"error": draw(rng)}

    return Drawn


def iterated(update, first=0.0):
    class Stepped(kfactor.IteratedSolver):
        name, observables = "mine", {"error": "stepped"}

        def start(self, rng):
            return {"x": np.array([first])}

        def step(self, state, rng):
            state["x"][0] = update(state["x"][0], rng)
            return {"error": state["x"][0]}

    return Stepped


def replicas(plugin, count, solver="mine", **settings):
    """Points that differ only in a c that the solver does not read."""
    where = ANYWHERE | {"c": np.arange(1, count + 1), "n": 100}
    return kfactor.evaluate(**where | settings, solver=solver, plugins=[plugin])


def covered(results, truth, name="error"):
    return float((abs(results[name] - truth) <= 2 * results[f"{name}_stderr"]).mean())


def least_coverage(count):
    """Three standard errors below 95%."""
    return 0.95 - 3 * math.sqrt(0.95 * 0.05 / count)


@pytest.mark.parametrize("settings", [{"instances": 10}, {"instances": 60}, {"rtol": 0.02}])
def test_the_darts_cover_their_area(settings):
    results = replicas(EXAMPLE, 200, "darts", **settings)
    assert least_coverage(200) <= covered(results, darts(1)) < 1
    assert set(results.status.values) == {"converged"}


@pytest.mark.parametrize(
    ("draw", "truth"),
    [
        (lambda rng: rng.random() < 0.01, 0.01),
        (lambda rng: rng.random() < 0.97, 0.97),
        (lambda rng: -5 - rng.exponential(), -6),
        (lambda rng: rng.lognormal(sigma=1.2), math.exp(0.72)),
    ],
)
def test_rare_and_skewed_samples_are_covered(draw, truth):
    assert covered(replicas(independent(draw), 200, instances=80), truth) >= least_coverage(200)


@pytest.mark.parametrize(
    ("plugin", "truth", "target"),
    [
        (independent(lambda rng: 2 * (rng.random() < 0.02) - 1), -0.96, {"rtol": 0.001}),
        (independent(lambda rng: 100 * (rng.random() < 0.01)), 1, {"stderr": 0.05}),
        (independent(lambda rng: 1e-170 * rng.exponential()), 1e-170, {"rtol": 0.1}),
        (iterated(lambda x, rng: rng.random() < 0.02), 0.02, {"max_iterations": 600}),
        (
            iterated(lambda x, rng: rng.normal(3) if rng.random() < 0.02 else x, first=5.0),
            3,
            {"max_iterations": 600},
        ),
    ],
)
def test_a_run_of_equal_or_tiny_values_ends_nothing_falsely(plugin, truth, target):
    results = replicas(plugin, 20, **target)
    wrong = abs(results.error - truth) > 3 * results.error_stderr
    assert not (wrong & (results.status == "converged")).any()


def test_a_sample_that_draws_nothing_is_exact():
    row = replicas(independent(lambda rng: 0.3), 1, rtol=1e-9)
    assert (row.status, row.error, row.error_stderr, row.samples) == ("converged", 0.3, 0, 50)


@pytest.mark.long
def test_a_slow_mode_under_noise_is_covered():
    class Slow(kfactor.IteratedSolver):
        name, observables = "mine", {"error": "1, a mode of 20 steps, and as much white noise"}

        def start(self, rng):
            return {"x": rng.normal(size=1)}

        def step(self, state, rng):
            state["x"][:] = 0.95 * state["x"] + math.sqrt(1 - 0.95**2) * rng.normal()
            return {"error": 1 + 0.1 * (state["x"][0] + rng.normal())}

    results = replicas(Slow, 300, rtol=0.05)
    results = results.isel(point=(results.status == "converged").values)
    print(f"covered: {covered(results, 1)} of {results.sizes['point']}")
    assert covered(results, 1) >= least_coverage(results.sizes["point"])


@pytest.mark.parametrize(
    ("leak", "count"),
    [(0.5, 60), *(pytest.param(x, 300, marks=pytest.mark.long) for x in (0.5, 0.05, 1.8))],
)
def test_the_tanks_cover_their_levels_after_the_burn_in(leak, count):
    results = replicas(
        EXAMPLE, count, "tanks", parameters={"leak": leak}, rtol=0.01, max_iterations=1500
    )
    mean, variance = tanks(2, leak)
    shares = covered(results, mean), covered(results, variance, "spread")
    print(f"covered: {shares}")
    assert min(shares) >= least_coverage(count)
    assert results.burn_in.min() > 1 / leak
    assert (results.error_stderr <= 0.01 * results.error)[results.status == "converged"].all()


@pytest.mark.parametrize(
    "update",
    [
        lambda x, rng: x + 1 + rng.normal(),
        lambda x, rng: x + 1e-9,
        lambda x, rng: 1 + 0.9999 * x,
        lambda x, rng: 1 + 1.05 * x,
    ],
)
def test_an_iteration_that_moves_on_gets_no_error_bar(update, caplog):
    results = replicas(iterated(update), 3, stderr=1e3, max_iterations=300)
    assert set(results.status.values) == {"undecided"} and results.error_stderr.isnull().all()
    assert "has not settled" in caplog.text


@pytest.mark.parametrize(
    ("update", "limit"), [(lambda x, _: 1 + x / 2, 2), (lambda x, _: x / 9, 0)]
)
def test_an_iteration_without_noise_ends_at_its_fixed_point(update, limit):
    row = replicas(iterated(update, first=1.0), 1, stderr=1e-6)
    assert row.status == "converged" and abs(row.error - limit) <= row.error_stderr <= 1e-6


def test_nothing_seen_does_not_meet_rtol():
    for plugin in (independent(lambda rng: rng.random() > 1), iterated(lambda x, rng: 0)):
        row = replicas(plugin, 1, rtol=0.5)
        assert (row.status.item(), row.error.item()) == ("undecided", 0)
        assert row.error_stderr > 0


def test_a_solver_needs_no_error_and_has_no_predicted_edges():
    class Dice(kfactor.IndependentSolver):
        name, parameters, observables = "dice", {"faces": 6}, {"value": "face", "even": "parity"}

        def sample(self, rng):
            face = rng.choice(range(self.point.faces)) + 1
            return {"value": face, "even": face % 2 == 0}

    results = replicas(Dice, 1, "dice", parameters={"faces": [2, 6]}, rtol=0.02)
    assert (abs(results.value - [1.5, 3.5]) < 3 * results.value_stderr).all()
    assert (results.value_stderr <= 0.02 * results.value).all() and results.samples.max() < 1000
    assert results[["error", "lam_minus", "lam_plus"]].to_array().isnull().all()


def test_a_parameter_at_its_default_is_no_part_of_the_stream():
    plain = independent(lambda rng: rng.random())
    wider = type("Wider", (plain,), {"name": "mine", "parameters": {"unused": 1.0}})
    before = replicas(plain, 1, instances=5).error.item()
    same, other = replicas(wider, 1, instances=5, parameters={"unused": [1, 2]}).error.values
    assert same == before != other


def test_a_restored_state_goes_on_with_the_same_bits():
    class Tabled(kfactor.IteratedSolver):
        name, observables = "mine", {"error": "mean"}

        def start(self, rng):
            both = rng.random((2, 50))
            self.offsets, self.first = rng.random(50), both[0]
            return {"both": both, "turn": np.array(0)}

        def step(self, state, rng):
            state["turn"] = state["turn"] + 1
            self.first[:] = self.first / 2 + self.offsets * rng.random(50) / state["turn"]
            return {"error": state["both"].mean()}

    kind = load_plugins([Tabled]).solver_type("mine")
    settings = kind.settings_type().with_samples(30)
    point = Point("mine", "block", 1, 1.0, 1.0, 50.0)
    job = Job(model=kfactor.load_spec(kfactor.init()).model, seed=1, point=point, settings=settings)
    whole = kind(job).advance(start=0, stop=30, seconds=60).samples["error"]
    first, second = kind(job), kind(job)
    first.advance(start=0, stop=11, seconds=60)
    second.restore(first.state())
    assert (second.advance(start=11, stop=30, seconds=60).samples["error"] == whole[11:]).all()


@pytest.mark.parametrize(
    ("plugin", "reason"),
    [
        (independent(lambda rng: 1 / 0), r"test_solvers.py, line \d+, in <lambda>: ZeroDivisionE"),
        (independent(lambda rng: math.nan), "error must be a finite number, and is nan"),
        (independent(lambda rng: rng.random(3)), r"one real number, and is an array of shape \(3,"),
        (independent(lambda rng: "1"), "one real number, and is '1'"),
        (independent(lambda rng: 1j), "one real number, and is 1j"),
        (iterated(lambda x, rng: math.inf), r"step\(\)'s error must be a finite number"),
        (
            type("Bare", (independent(None),), {"name": "mine", "sample": lambda *_: 0.5}),
            r"must return a dict with the keys \['error'\], not 0.5",
        ),
        (
            type("Listed", (iterated(None),), {"name": "mine", "start": lambda *_: {"x": [0]}}),
            r"state\['x'\] must be a NumPy array",
        ),
    ],
)
def test_a_fault_is_named(plugin, reason):
    row = replicas(plugin, 1)
    assert row.status == "failed" and re.search(reason, row.reason.item())
