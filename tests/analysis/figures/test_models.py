"""Curves take the user's names and colours, and two models are never taken for one."""

import json
import math

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from support.synthetic import noisy, results

import kfactor
from kfactor import InputError


def family(name, edge, lams=(1, 2, 9), cs=(2.0,), scale=0.3):
    rows = [
        row | {"lam_minus": math.nan, "lam_plus": edge, "entropy": row["error"] - 0.1}
        for c in cs
        for row in noisy(lambda lam: scale / lam, lams, noise=0.01, c=c)
    ]
    return results(rows, model=json.dumps({"family": name, "structure": "factor"}))


EXPONENTIAL, GAUSSIAN = family("exponential", 8), family("gaussian", 2.5, scale=0.2)


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_two_families_have_a_name_a_look_and_an_edge_each(ax):
    for table in (EXPONENTIAL, GAUSSIAN):
        kfactor.plot_error(table, ax=ax)
    edges = ["predicted λ* = 8 (exponential)", "predicted λ* = 2.5 (gaussian)"]
    assert legend(ax) == ["exponential", "gaussian", *edges]
    assert ax.get_legend_handles_labels()[1] == ["exponential", "gaussian"]
    first, second = (line for line, *_ in ax.containers)
    assert first.get_color() != second.get_color()
    assert first.get_linestyle() != second.get_linestyle()
    marks = {x.get_xdata()[0]: x.get_color() for x in ax.lines if x.get_gid() == "predicted"}
    assert marks == {8: first.get_color(), 2.5: second.get_color()}
    ax.clear()
    assert legend(kfactor.plot_error(GAUSSIAN, ax=ax)) == ["predicted λ* = 2.5"]


def test_the_title_keeps_only_what_both_calls_share(ax):
    for c in (1.0, 2.0):
        kfactor.plot_error(family("exponential", 8, cs=[c]), ax=ax)
    assert legend(ax)[:2] == ["c = 1", "c = 2"]
    assert ax.get_title().startswith("k = 2, block, population")


def test_runs_that_no_label_tells_apart_are_numbered(ax):
    for scale in (0.2, 0.3):
        kfactor.plot_error(family("exponential", 8, scale=scale), ax=ax)
    assert legend(ax)[:2] == ["set 1", "set 2"]


def test_a_label_and_a_colour_are_taken_as_they_are(ax):
    kfactor.plot_error(family("gaussian", 2.5, cs=[1.0, 2.0]), ax=ax, label="$a_1$", color="red")
    assert legend(ax)[:2] == ["$a_1$, c = 1", "$a_1$, c = 2"]
    assert {to_hex(line.get_color()) for line in ax.lines} == {"#ff0000"}
    assert len({line.get_linestyle() for line, *_ in ax.containers}) == 2
    with pytest.raises(InputError, match="color must be"):
        kfactor.plot_error(GAUSSIAN, ax=ax, color="reddish")


@pytest.mark.parametrize("plot", [kfactor.plot_error, kfactor.plot_singularity, kfactor.plot_map])
@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (GAUSSIAN, "mixes different models"),
        (family("gaussian", 2.5, lams=[1.5, 3]), "differ in their predicted edge"),
        (family("gaussian", math.nan, lams=[1.5, 3]), "differ in their predicted edge"),
        (family("exponential", 8, scale=0.2), "a point twice"),
    ],
)
def test_a_table_of_two_models_is_refused(ax, plot, other, reason):
    with pytest.raises(InputError, match=reason):
        plot(xr.concat([EXPONENTIAL, other], "point"), ax=ax)
    assert not ax.lines


def test_two_families_are_not_joined_along_c(ax):
    def at(name, c):
        edges = kfactor.predict(k=2, c=c, family=name)
        row = {"c": c, "error": 0.1, "error_stderr": 0.01}
        return row | {key: edges[key] or math.nan for key in ("lam_minus", "lam_plus")}

    versions = json.dumps({"kfactor-sweep": kfactor.__version__})
    one, two = (
        results([at("exponential", 1.0), at(name, 2.0)], versions=versions)
        for name in ("exponential", "gaussian")
    )
    assert kfactor.plot_error(one, x="c", ax=ax).containers[0][0].get_xdata().tolist() == [1, 2]
    for plot in (kfactor.plot_error, kfactor.plot_map):
        with pytest.raises(InputError, match=r"c = 2.* not those of exponential weights"):
            plot(two, x="c", y="error" if plot is kfactor.plot_error else "lam", ax=ax)


def test_pieces_of_one_curve_are_joined(ax):
    pieces = [EXPONENTIAL, family("exponential", 8, lams=[3]), EXPONENTIAL]
    kfactor.plot_error(xr.concat(pieces, "point"), ax=ax)
    assert ax.containers[0][0].get_xdata().tolist() == [1, 2, 3, 9]


def test_an_observable_is_drawn_with_its_sign(ax):
    kfactor.plot_error(EXPONENTIAL, y="entropy", ax=ax)
    np.testing.assert_array_equal(ax.containers[0][0].get_ydata(), EXPONENTIAL.entropy)
    assert ax.get_ylabel() == "entropy" and ax.get_ylim()[0] < EXPONENTIAL.entropy.min() < 0
    with pytest.raises(InputError, match="entropy has negative values"):
        kfactor.plot_error(EXPONENTIAL, y="entropy", log=True, ax=ax)
    with pytest.raises(InputError, match=r"y must be one of .*'entropy'"):
        kfactor.plot_error(EXPONENTIAL, y="mmse", ax=ax)
