"""The search within a range, on real solvers whose crossings are known."""

import math

import numpy as np
import pytest
from support.own_code import ANYWHERE, EXAMPLE, GAMMA, gamma_with
from support.plans import Solvers, drive

import kfactor
from kfactor.sweep.planners.levels import LevelCrossings
from kfactor.tasks import theory


def search(tables, *, plugins=None, **options):
    spec = kfactor.load_spec(tables | {"bisect": options}, bisect=True, plugins=plugins)
    return drive(LevelCrossings(spec), Solvers(spec.solver_type))[1]


def noisy(function, noise):
    class Noisy(kfactor.IndependentSolver):
        name, parameters, observables = "noisy", {"x": 0.0}, {"y": "the function, with noise"}

        def sample(self, rng):
            return {"y": function(self.point.x, self.point.c) + noise * rng.normal()}

    return Noisy


def along_x(function, *, noise=0.1, count=1, **options):
    """Searches that differ in c, which a function may use to move its crossing."""
    tables = {"grid": ANYWHERE | {"c": np.arange(1, count + 1)}, "noisy": {"n": 2}}
    options = {"along": "x", "between": [-1, 3], "observable": "y", "level": 0} | options
    return search(tables, plugins=[noisy(function, noise)], **options)


def root(c):
    return 0.5 + math.sqrt(c) % 1


SHAPES = {
    "line": lambda x: x,
    "falling": lambda x: -math.expm1(2 * x),
    "jump": lambda x: 0.06 if x > 0 else -0.3,
    "jump in a slope": lambda x: x + (0.02 if x > 0 else -0.2),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("count", [10, pytest.param(300, marks=pytest.mark.long)])
def test_the_interval_covers_the_crossing(shape, count):
    rows = along_x(lambda x, c: SHAPES[shape](x - root(c)), count=count, rtol=0.05)
    assert {row.status for row in rows} == {"converged"}
    covered = sum(row.low <= root(row.c) <= row.high for row in rows)
    print(f"covered: {covered} of {count}")
    assert covered >= 0.95 * count
    for row in rows:
        assert 0.95 * row.value - 1e-9 <= row.low < row.high <= 1.05 * row.value + 1e-9


def test_a_range_may_span_all_of_floating_point():
    (row,) = along_x(lambda x, c: math.log(x / 3), between=[1e-200, 1e200], rtol=0.05)
    assert row.status == "converged" and row.low < 3 < row.high


@pytest.mark.long
def test_unseen_events_are_as_large_as_the_line_shows():
    class Percent(kfactor.IndependentSolver):
        name, parameters, observables = "percent", {"x": 0.0}, {"y": "0 or 100"}

        def sample(self, rng):
            return {"y": 100 * (rng.random() < self.point.x)}

    tables = {"grid": ANYWHERE | {"c": [1, 2, 3]}, "percent": {"n": 2}}
    options = {"along": "x", "between": [1e-3, 0.9], "observable": "y", "level": 1, "rtol": 0.5}
    assert all(x.low < 0.01 < x.high for x in search(tables, plugins=[Percent], **options))


def test_several_crossings_are_named_and_an_edge_chooses():
    def hill(x, _):
        return 1 - abs(x - 0.8) / 0.2 if 0.4 < x < 1.2 else -1

    for edge, truth in ((["lower", "upper"], 1.0), ("lower", 0.6), ("upper", 1.0)):
        [row] = along_x(hill, edge=edge, between=[-1, 5.5])
        assert row.low < truth < row.high and "another crossing between" in row.note
    [row] = along_x(lambda x, _: x - 0.06, edge="upper")
    assert row.status == "none" and "the other one does" in row.note


def test_what_is_not_found_is_not_claimed():
    [row] = along_x(lambda x, _: 1)
    assert row.status == "none" and "above 0 at all the 33 values of x tried" in row.note
    [row] = along_x(lambda x, _: 0, budget=10_000)
    assert row.status == "undecided" and math.isnan(row.value)
    [row] = along_x(lambda x, _: x - 1.1, budget=3000, rtol=1e-4)
    assert row.status == "undecided" and row.low < 1.1 < row.high
    [row] = along_x(lambda x, _: x, budget=10_000)
    assert row.status != "none" and row.low < 0 < row.high


def test_a_budget_below_the_first_round_finds_nothing():
    options = {"between": [1, 4], "observable": "error", "level": 1, "budget": 1000}
    [row] = search({"grid": ANYWHERE, "tanks": {"n": 9}}, plugins=EXAMPLE, **options)
    assert row.status == "undecided" and "budget of 1000" in row.note


def test_a_failed_run_matters_only_where_it_is_needed():
    [row] = along_x(lambda x, _: math.log(x + 0.3))
    assert row.status == "converged" and row.low < 0.7 < row.high and "failed" in row.note
    [row] = along_x(lambda x, _: math.copysign(math.sqrt(abs(x - 1) - 0.2), x - 1))
    assert row.status == "failed" and row.low < 0.8 and row.high > 1.2


@pytest.fixture
def without_the_criterion(monkeypatch):
    monkeypatch.setattr(theory, "criterion", lambda *_: math.nan)


@pytest.mark.parametrize(
    ("table", "ks", "rtol"),
    [({"density": {}}, [2], 0.01), ({"population": {"n": 500}}, [1, 3], 0.01)],
)
def test_unweighted_graphs_lose_edges_from_one_over_k(table, ks, rtol, without_the_criterion):
    tables = {"model": {"family": "unweighted"}, "grid": {"k": ks}} | table
    rows = search(tables, along="c", between=[0.13, 3], rtol=rtol)
    assert len(rows) == len(ks)
    for row in rows:
        assert row.status == "converged" and row.low <= 1 / row.k <= row.high
        assert math.isnan(row.c) and math.isnan(row.predicted)


@pytest.mark.long
@pytest.mark.parametrize("k", [1, 2])
def test_real_graphs_show_one_over_k_with_no_formula_at_all(k, without_the_criterion):
    """The error grows as (c − c*)², so where it is ε and 4ε gives c*."""
    tables = {"model": {"family": "unweighted"}, "grid": {"k": k}, "exact": {"n": 50_000}}
    options = {"along": "c", "between": [0.7 / k, 1.6 / k], "observable": "error", "rtol": 0.01}
    [near], [far] = (search(tables, level=level / k, **options) for level in (0.004, 0.016))
    assert near.status == far.status == "converged"
    assert 2 * near.value - far.value == pytest.approx(1 / k, rel=0.02)


def test_an_edge_along_a_parameter_is_the_edge_along_lam():
    lam = kfactor.predict(k=1, c=3, spec={"model": gamma_with(2)})["lam_plus"]
    tables = {"model": GAMMA, "grid": {"k": 1, "c": 3, "lam": lam, "shape": [1, 3]}, "density": {}}
    [row] = search(tables, along="shape", rtol=1e-3)
    assert row.status == "converged" and row.low < 2 < row.high and row.lam == lam
    assert row.predicted == pytest.approx(2, rel=1e-6)


def test_a_level_of_the_error_by_three_solvers():
    level = kfactor.evaluate(k=2, c=2, lam=3).error.item()
    tables = {"grid": {"k": 2, "c": 2}, "density": {}, "population": {"n": 2000}, "bp": {"n": 600}}
    rows = search(tables, between=[2.1, 6], observable="error", level=level, rtol=0.05)
    assert [row.status == "converged" and row.low < 3 < row.high for row in rows] == [True] * 3


@pytest.mark.long
def test_an_edge_along_the_temperature():
    lam = kfactor.predict(k=1, c=3, temperature=4)["lam_plus"]
    tables = {"grid": {"k": 1, "c": 3, "lam": lam}, "density": {}}
    [row] = search(tables, along="temperature", between=[1, 9], rtol=0.02)
    assert row.status == "converged" and row.low < 4 < row.high


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        ({"bp": {"n": 9}}, {"along": "k"}, "'k' takes whole numbers only"),
        ({"darts": {"n": 9}}, {"along": "radus"}, "did you mean 'radius'"),
        ({"bp": {"n": 9}}, {"along": "c"}, "bisect.between is missing"),
        ({"bp": {"n": 9}}, {"between": [2, 2]}, "two different finite numbers"),
        ({"bp": {"n": 9}}, {"between": [1, math.inf]}, "two different finite numbers"),
        ({"bp": {"n": 9}}, {"between": [-1, 2]}, "bisect.between must be at least 0"),
        ({"bp": {"n": 9}}, {"between": [0, 2]}, "bisect.between: lam must be finite and above 0"),
        ({"bp": {"n": 9}}, {"along": "c", "between": [1, 20]}, "bisect.between"),
        ({"bp": {"n": 9}}, {"observable": "error"}, "bisect.level is missing"),
        ({"bp": {"n": 9}}, {"observable": "eror", "level": 0.1}, "did you mean 'error'"),
        ({"exact": {"n": 9}}, {"along": "temperature"}, "one temperature only"),
        ({"darts": {"n": 9}}, {}, "give bisect.observable and bisect.level"),
        ({"darts": {"n": 9}, "bp": {"n": 9}}, {"along": "radius"}, r"\[bp\] has no parameter"),
    ],
)
def test_refusals(tables, options, message):
    with pytest.raises(kfactor.InputError, match=message):
        search({"grid": ANYWHERE | {"k": 2}} | tables, plugins=EXAMPLE, **options)
