"""A law's parameter is a coordinate like the others. It is called alpha, as a fit's variable is."""

import math

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from support.reports import Coin, Page, gamma, threshold, writer

import kfactor
from kfactor.tasks import theory
from kfactor.tasks.errors import InputError
from kfactor.tasks.model import Model

SHAPES = [1.0, 2.0]
PLACE = {"spec": {"model": gamma("alpha")}, "k": 1, "c": 3, "lam": 1.5}


def graphs(shapes=SHAPES, **changes):
    settings = {"solver": "bp", "n": [50, 100, 200], "instances": 20} | changes
    return kfactor.evaluate(**PLACE, parameters={"alpha": shapes}, **settings)


@pytest.fixture(scope="module")
def table():
    """Graphs and density evolution at two shapes, beside a solver with another parameter."""
    shapes = {"alpha": SHAPES}
    coin = {"solver": "coin", "plugins": [Coin], "n": [50, 100, 200], "instances": 5}
    return kfactor.merge(
        graphs(),
        kfactor.evaluate(**PLACE, parameters=shapes),
        kfactor.evaluate(**PLACE, parameters=shapes | {"bias": [0.2, 0.4]}, **coin),
    )


def through_netcdf(table):
    saved = table.reset_index("point").to_netcdf(engine="h5netcdf")
    return xr.load_dataset(saved, engine="h5netcdf")


FORMS = {
    "whole": lambda x: x,
    "cube": lambda x: x.unstack(),
    "one solver": lambda x: x.sel(solver="bp"),
    "netCDF": through_netcdf,
    "a coordinate of the user's": lambda x: x.assign_coords(tag=("point", np.arange(x.point.size))),
    "no attributes": lambda x: x.drop_attrs(deep=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_fit_over_two_shapes_equals_the_separate_fits(table, form):
    fit = kfactor.extrapolate_error(FORMS[form](table)).sel(solver="bp")
    assert fit.alpha.values.tolist() == SHAPES
    for place, shape in enumerate(SHAPES):
        alone = kfactor.extrapolate_error(graphs(shape))
        assert alone.ok.item()
        for name in ("error", "error_low", "error_high"):
            assert fit[name].values[place] == alone[name].item()


def test_each_shape_has_its_own_reference(table):
    fit = kfactor.extrapolate_error(table)
    for each in (fit.sel(solver="bp"), fit.unstack().sel(solver="bp").isel(bias=-1).squeeze()):
        assert np.isnan(each.bias).all()
        np.testing.assert_array_equal(each.reference, table.error.sel(solver="density"))


def test_a_parameter_makes_way_for_a_variable_of_the_fit(table):
    fit = kfactor.fit_singularity(table.sel(solver="density"))
    assert fit.parameter_alpha.values.tolist() == SHAPES
    assert fit.alpha.isnull().all()
    # Without its label, the parameter is not mistaken for the variable.
    kfactor.plot_singularity(table, fit.isel(curve=0, drop=True), ax=Figure().add_subplot())
    np.testing.assert_array_equal(fit.predicted, table.lam_plus.sel(solver="density"))


def test_figures_tell_the_shapes_apart(table):
    density = table.sel(solver="density")
    ax = kfactor.plot_error(density, ax=Figure().add_subplot())
    assert ax.get_legend_handles_labels()[1] == ["alpha = 1", "alpha = 2"]
    assert len({each.lines[0].get_color() for each in ax.containers}) == 2
    assert "bias" not in ax.get_title()
    ax = kfactor.plot_error(density, x="alpha", ax=Figure().add_subplot())
    np.testing.assert_array_equal(ax.lines[0].get_xydata().T, [SHAPES, density.error])
    names = kfactor.plot_error(table, ax=Figure().add_subplot()).get_legend_handles_labels()[1]
    assert len(set(names)) == table.point.size
    assert not any("nan" in name or ("bias" in name) != ("coin" in name) for name in names)


def test_merge_pools_each_shape_alone(table):
    merged = kfactor.merge(table, through_netcdf(kfactor.merge(graphs(seed=12))))
    assert merged.point.size == table.point.size
    assert merged.attrs["seeds"] == ["1", "12"]
    for shape in SHAPES:
        alone = kfactor.merge(graphs(shape), graphs(shape, seed=12))
        for name in ("error", "error_stderr", "samples"):
            np.testing.assert_array_equal(merged[name].sel(solver="bp", alpha=shape), alone[name])
    with pytest.raises(InputError, match="lost its label alpha"):
        kfactor.merge(graphs(1.0).reset_index("point").drop_vars("alpha"))


def edges(shape, **fields):
    _, limit = theory.thresholds(Model.from_dict(gamma(shape)), k=2, c=2.0)
    sizes = {n: limit * math.exp(-9.87 / (math.log(n) + 1.4) ** 2) for n in (1e2, 1e3, 1e4)}
    return [threshold(n, lam, predicted=limit, **fields) for n, lam in sizes.items()]


def test_thresholds_take_the_theory_of_their_own_shape(tmp_path):
    with writer(tmp_path / "both", Model.from_dict(gamma("alpha"))) as store:
        store.commit(thresholds=[x for a in SHAPES for x in edges(a, parameters={"alpha": a})])
    fit = kfactor.extrapolate_threshold(kfactor.open_thresholds(tmp_path / "both"))
    for shape in SHAPES:
        with writer(tmp_path / str(shape), Model.from_dict(gamma(shape))) as store:
            store.commit(thresholds=edges(shape))
        alone = kfactor.extrapolate_threshold(kfactor.open_thresholds(tmp_path / str(shape)))
        for name in ("lam_star", "amplitude"):
            assert fit[name].sel(alpha=shape).item() == pytest.approx(alone[name].item())
    page = Page(kfactor.report(tmp_path / "both", tmp_path / "r.html"))
    assert [row["alpha"] for row in page.tables[0]] == ["1"] * 3 + ["2"] * 3
    assert [row["predicted"] for row in page.tables[1]] == [
        f"{x:.7g}" for x in fit.predicted.values
    ]
