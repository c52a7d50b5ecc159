"""A map shows each point's own value at its own place, and the predicted edges."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support.synthetic import ATTRS, LABELS, results

import kfactor
from kfactor import InputError
from kfactor.store.reading.frames import dataset_of, keys_of

INF = math.inf
#: Refinement has given each c its own values of λ.
REFINED = {1.0: [1, 3, 5, 7, 7.5, 9], 2.0: [1, 3, 4, 5, 7, 9], INF: [1, 3, 5, 7, 9]}
EDGES = {1.0: 7.66, 2.0: 7.99, INF: 8.0}


def table(rows, **attrs):
    """Each row's error is its number."""
    numbered = (row | {"error": place, "error_stderr": 0.0} for place, row in enumerate(rows))
    return results(numbered, **attrs)


def refined():
    return [
        {"c": c, "lam": lam, "lam_minus": math.nan, "lam_plus": EDGES[c]}
        for c, lams in REFINED.items()
        for lam in lams
    ]


def draw(*arguments, **options):
    return kfactor.plot_map(*arguments, ax=Figure().add_subplot(), **options)


def shown(ax, x, y):
    """The value whose colour lies at a place."""
    (mesh,) = ax.collections
    corners = mesh.get_coordinates()
    row, column = np.searchsorted(corners[:, 0, 1], y), np.searchsorted(corners[0, :, 0], x)
    return mesh.get_array()[row - 1, column - 1]


def ticks(axis):
    return dict(
        zip((x.get_text() for x in axis.get_ticklabels()), axis.get_ticklocs(), strict=True)
    )


def edges(ax):
    points = [line.get_xydata() for line in ax.lines if line.get_gid() == "predicted"]
    return [point for each in points for point in each.tolist() if not math.isnan(point[0])]


@pytest.mark.parametrize("order", [1, -1])
def test_refined_curves_leave_no_holes_and_show_their_nearest_points(order):
    ax = draw(table(refined()), *("lam", "c")[::order])
    places = ticks(ax.yaxis if order == 1 else ax.xaxis)
    assert list(places) == ["1", "2", "∞"]
    assert not np.ma.is_masked(ax.collections[0].get_array())
    first = 0
    for lams, place in zip(REFINED.values(), places.values(), strict=True):
        for lam in np.arange(0.51, 9.5, 0.1):
            nearest = first + np.abs(np.subtract(lams, lam)).argmin()
            assert shown(ax, *(lam, place)[::order]) == nearest
        first += len(lams)
    lower, upper, *dense = (point[::order] for point in edges(ax))
    assert [lower, upper] == [[7.66, 1], [7.99, 2]]
    assert dense[0][0] == dense[1][0] == 8 and dense[0][1] < places["∞"] < dense[1][1]


def test_a_failed_point_is_blank_and_an_undecided_one_is_marked():
    rows = refined()
    rows[1]["status"], rows[2]["status"] = "failed", "undecided"
    ax = draw(table(rows))
    assert shown(ax, 3, 1) is np.ma.masked and shown(ax, 5, 1) == 2
    assert [x.get_xydata().tolist() for x in ax.lines if x.get_gid() == "undecided"] == [[[5, 1]]]


def test_a_logarithmic_grid_with_zero_against_the_temperature():
    lams, estimators = [0, 0.01, 0.1, 1, 10], ["block", "symbol", "T=2"]
    ax = draw(table({"lam": x, "estimator": y} for y in estimators for x in lams), y="temperature")
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")
    places = ticks(ax.xaxis)
    assert [shown(ax, places[f"{x:g}"], y) for y in (0, 1, 2) for x in lams] == list(range(15))


def test_at_one_signal_the_edge_runs_between_the_phases():
    # At k = 2 and λ = 5, c = 0.25 has no edge and recovers fully. At k = 1 every λ*₊ is below 4.
    upper = {(1, 0.25): math.nan, (1, 2.0): 3.83, (2, 0.25): math.nan, (2, 2.0): 7.99}
    rows = ({"k": k, "c": c, "lam_minus": math.nan, "lam_plus": x} for (k, c), x in upper.items())
    assert sorted(edges(draw(table(rows), "c", "k"))) == [
        *([1.125, 1.5], [1.125, 1.5], [1.125, 2.5], [2.875, 1.5])
    ]


def test_a_users_solver_over_its_parameter_and_size_has_no_edge():
    coin = {"title": "", "size": "members", "sequential": False, "solves_factors": False}
    row = LABELS | {"solver": "coin", "status": "converged", "error_stderr": 0.0}
    row |= {"lam_minus": math.nan, "lam_plus": math.nan}
    rows = pd.DataFrame(
        row | {"parameter bias": bias, "n": n, "error": 0.0, "gain": bias * n}
        for bias in (-1.0, 2.0)
        for n in (10.0, 100.0, 1000.0)
    )
    own = dataset_of(rows, dim="point", keys=keys_of(rows))
    own = own.assign_attrs(ATTRS, plugins=json.dumps({"coin": coin}))
    ax = draw(own, "bias", "n", "gain")
    assert (shown(ax, -1, 10), shown(ax, 2, 1000), ax.get_yscale()) == (-10, 2000, "log")
    assert ax.collections[0].norm(0) == 0.5
    assert not edges(ax) and not edges(draw(own.sel(n=10), "lam", "bias"))


def test_other_coordinates_must_not_vary():
    both = table(row | {"k": k} for row in refined() for k in (1, 2))
    with pytest.raises(InputError, match=r"several of k: .*\.sel\(k=1\)"):
        draw(both)
    with pytest.raises(InputError, match="two coordinates"):
        draw(both, "c", "c")
    with pytest.raises(InputError, match="y must be one of"):
        draw(both, y="alpha")
    assert shown(draw(both.sel(k=2)), 1, 1) == 1
