"""A name in a law's formulas is an axis like the others."""

import json
import math

import pandas as pd
import pytest
import xarray as xr
from support.own_code import ANYWHERE, EXAMPLE, GAMMA, gamma_with
from support.sweeps import assert_same
from typer.testing import CliRunner

import kfactor
from kfactor.spec.document import unparse
from kfactor.sweep.cli import app

SPEC = {
    "model": GAMMA,
    "grid": {"k": 1, "c": 3, "lam": [2, 8], "shape": [1, 2]},
    "density": {},
    "exact": {"n": 60, "instances": 20},
    "population": {"n": 2000, "stderr": 3e-3},
    "refine": {"points": 2},
    "bisect": {"edge": "upper"},
}


def with_grid(**axes):
    return SPEC | {"grid": SPEC["grid"] | axes}


def only_density(spec):
    return {key: table for key, table in spec.items() if key not in ("exact", "population")}


def sweep(spec, store):
    outcome = kfactor.run(spec, store, progress=False)
    kfactor.bisect(only_density(spec), store, progress=False)
    return outcome


@pytest.mark.long
def test_each_value_agrees_with_a_store_of_its_own(tmp_path, shared_ray):
    both, staged, literal = (tmp_path / name for name in ("both", "staged", "literal"))
    outcome = sweep(SPEC, both)
    assert outcome.computed == 24 and {point.shape for point in outcome.results} == {1, 2}
    assert "shape" in str(outcome).split()
    results = kfactor.open_results(both)
    assert results.indexes["point"].names[-2:] == ["n", "shape"]
    for shape in (2, 1):
        assert sweep(with_grid(shape=shape), staged).computed == 12
    assert_same(both, staged)
    assert kfactor.run(SPEC, staged).computed == 0

    grid = {name: SPEC["grid"][name] for name in ("k", "c", "lam")}
    sweep(only_density(SPEC) | {"model": gamma_with(2), "grid": grid}, literal)
    own = kfactor.open_results(literal)
    assert len(own.indexes["point"].names) == 6
    for name in ("lam", "error", "error_stderr", "lam_minus", "lam_plus"):
        assert (own[name].values == results.sel(solver="density", shape=2)[name].values).all()
    edges = kfactor.open_thresholds(both)
    assert edges.shape.values.tolist() == [1, 2]
    assert edges.lam[1] == kfactor.open_thresholds(literal).lam.item()
    # With shape 1 the law is the exponential one.
    assert edges.low[0] < kfactor.predict(k=1, c=3)["lam_plus"] < edges.high[0]

    assert (
        kfactor.open_histograms(both, shape=2).shape.values.tolist()
        == [2] * (kfactor.open_histograms(both).sel(shape=2).sizes["point"])
    )
    kfactor.export(both, tmp_path / "t.csv", table="instances")
    table = pd.read_csv(tmp_path / "t.csv")
    assert list(table)[5:8] == ["n", "shape", "instance"]
    row = table.query("shape == 2 and lam == 2 and instance == 17").iloc[0]
    graph = kfactor.generate(spec=SPEC, n=60, k=1, lam=2, parameters={"shape": 2}, instance=17)
    found = kfactor.solve(graph, k=1, spec=SPEC, lam=2, parameters={"shape": 2}, truth=graph)
    assert (found.error, found.weight) == pytest.approx((row.error, row.weight), rel=1e-12)
    assert "shape" in xr.open_zarr(both).coords
    assert kfactor.status(both).solvers["exact"].points["waiting"] == 0


def test_released_points_keep_their_streams():
    """The figures are those that the last release gave."""
    point = {"k": 2, "c": 2, "lam": 3}
    graphs = kfactor.evaluate(**point, solver="exact", n=50, instances=5)
    assert graphs.weight.item() == pytest.approx(18.044510044610337, rel=1e-13)
    spec = kfactor.load_spec({"grid": point, "population": {"n": 10}, "bp": {"n": 10}})
    assert spec.curves()[0]._replace(lam=3).identity() == ["population", "block", 2, 2, 3, 10]
    assert [table.settings.fingerprint() for table in spec.solvers.values()] == [
        "PopulationSettings(stderr=0.0002, min_iterations=0, max_iterations=2000)",
        "BeliefSettings(instances=1000, stderr=None, stop='early')",
    ]


def test_each_value_has_random_numbers_of_its_own():
    one, other = (
        kfactor.generate(spec=SPEC, n=60, k=1, lam=2, parameters={"shape": shape})
        for shape in (2, 2 + 1e-9)
    )
    assert one.v.tolist() != other.v.tolist()


def test_the_commands_take_set(tmp_path):
    (tmp_path / "spec.toml").write_text(unparse(SPEC | {"darts": {"n": 10}}))

    def command(*words):
        spec = ["--spec", tmp_path / "spec.toml"]
        done = CliRunner().invoke(app, list(map(str, [*words, *spec])), catch_exceptions=False)
        return done.stdout if done.exit_code == 0 else done.stderr

    rows = json.loads(command("evaluate", "--set", "shape=1,3", "--plugin", EXAMPLE, "--json"))
    assert [(row["lam"], row["shape"]) for row in rows] == [(2, 1), (2, 3), (8, 1), (8, 3)]
    figures = json.loads(command("predict", "-k", 1, "-c", 3, "--set", "shape=3", "--json"))
    assert figures["lam_plus"] == rows[1]["lam_plus"]
    ensemble = "-k", 1, "--lam", 9, "--set", "shape=2"
    command("generate", "-n", 20, *ensemble, "--instance", 4, "-o", tmp_path / "g.csv")
    assert "--set shape=2" in (tmp_path / "g.csv").read_text()
    assert "instance 4" in (tmp_path / "g.truth.csv").read_text()
    assert "shape = 2" in command("solve", tmp_path / "g.csv", *ensemble)
    assert "2 values, and one is needed: pass --set shape=" in command("predict", "-k", 1, "-c", 3)
    assert "did you mean 'shape'" in command("predict", "-k", 1, "-c", 3, "--set", "shap=1")
    assert "as in a=2" in command("predict", "-k", 1, "-c", 3, "--set", "shape")


def formula(text):
    return SPEC | {"model": gamma_with(text), "grid": ANYWHERE}


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (with_grid(shap=1), "grid.shap is not a known key.*did you mean 'shape'"),
        (with_grid(radius=1), "grid.radius is not a known key"),
        (with_grid(shape=None), "model.planted.a uses 'shape', .* grid.shape is missing"),
        (with_grid(shape=[]), "grid.shape is empty"),
        (with_grid(shape=math.inf), "grid.shape must be finite"),
        (with_grid(shape="2"), "grid.shape must be a number"),
        (with_grid(shape=[-1, 1]), "gamma is not defined for a = -1.* shape = -1"),
        (with_grid(shape={"start": 1, "stop": 2, "num": 10**6}), "grid.shape has 1,000,000"),
        (with_grid(shape=[1, 2, 3]) | {"model": gamma_with("(shape - 2)^2")}, "shape = 2"),
        (formula("lamda"), "uses 'lamda'.*did you mean 'lam'"),
        (formula("N"), "'N' cannot name a parameter.*did you mean 'n'"),
        (formula("status"), "'status' cannot name a parameter"),
        (formula("_x"), "'_x' cannot name a parameter"),
        ({"grid": ANYWHERE, "darts": {"n": 9, "radius": 1}}, r"radius belongs in \[grid\]"),
        (SPEC | {"exact": {"n": 60, "observables": "missed"}}, "did you mean 'missed_weight'"),
        (SPEC | {"density": {"observables": ["missed_weight"]}}, r"\[density\] solves none"),
        (SPEC | {"exact": {"n": 60, "observables": [1]}}, "exact.observables must be a string"),
    ],
)
def test_refusals(spec, message):
    with pytest.raises(kfactor.InputError, match=message):
        kfactor.load_spec(spec, plugins=EXAMPLE)
