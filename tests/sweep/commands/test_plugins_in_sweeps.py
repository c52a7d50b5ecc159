"""A user's solvers and observables, through real runs and real stores."""

import json
import shutil
import signal
import sys
import tomllib
import types

import numpy as np
import pytest
import xarray as xr
from support.own_code import ANYWHERE, EXAMPLE, darts, tanks, written
from support.sweeps import Command, assert_same, samples_in
from typer.testing import CliRunner

import kfactor
from kfactor.store.writing.writer import Store
from kfactor.sweep.cli import app
from kfactor.sweep.commands.running import execute
from kfactor.sweep.scheduler.loop import Intervals

SPEC = tomllib.loads(EXAMPLE.with_suffix(".toml").read_text(encoding="utf-8"))
SPEC["grid"]["lam"] = [1, 4]
GRAPHS = {"grid": ANYWHERE | {"lam": [1, 2]}, "exact": {"n": 60, "instances": 70}}
OBSERVABLES = """
@kfactor.observable
def picked(instance, estimate):
    return instance.weights[estimate.chosen].sum()

@kfactor.observable
def edges(instance, estimate):
    "number of edges"
    return len(instance.u)
"""
FLAKY = """
class Flaky(kfactor.IndependentSolver):
    name = "flaky"
    observables = {"error": "a number"}

    def sample(self, rng):
        return {"error": rng.random() / (self.point.lam - 2)}
"""


def run(spec, store, *plugins, **options):
    return kfactor.run(spec, store, plugins=plugins, progress=False, **options)


def asking(*names, **settings):
    return GRAPHS | {"exact": GRAPHS["exact"] | {"observables": list(names)} | settings}


def test_the_example_has_its_known_answers_and_the_same_bits_however_it_is_run(
    tmp_path, shared_ray
):
    one, two, staged = (tmp_path / name for name in ("one", "two", "staged"))
    assert not run(SPEC, one, EXAMPLE, workers=1).failures
    execute(SPEC, two, plugins=EXAMPLE, progress=False, intervals=Intervals(step=0.002))
    loose = {name: SPEC[name] | {"rtol": 0.02} for name in ("darts", "tanks")}
    run(SPEC | loose | {"exact": {"n": 200, "instances": 30}}, staged, EXAMPLE)
    run(SPEC, staged, EXAMPLE)
    assert_same(one, two)
    assert_same(one, staged)
    assert run(SPEC, one, EXAMPLE).computed == 0
    assert not any(work.to_do for work in kfactor.preview(SPEC, one, plugins=EXAMPLE).work)

    results = kfactor.open_results(one)
    thrown, filled = results.sel(solver="darts"), results.sel(solver="tanks")
    assert (abs(thrown.error - darts(thrown.radius)) < 3.5 * thrown.error_stderr).all()
    for name, truth in zip(("error", "spread"), tanks(filled.lam, filled.leak), strict=True):
        assert (abs(filled[name] - truth) < 3.5 * filled[f"{name}_stderr"]).all()
    assert thrown.lam_plus.isnull().all() and results.sel(solver="exact").lam_plus.notnull().all()
    here = kfactor.evaluate(spec=SPEC, solver="tanks", plugins=EXAMPLE)
    assert here.spread.values.tolist() == filled.spread.values.tolist()
    assert kfactor.open_traces(one, leak=0.5).sizes["sample"] == filled.samples.sum()
    cube = results.error.unstack().sel(estimator="block", k=1, c=3, lam=1, n=200, solver="exact")
    assert cube.count() == 1 and cube.sel(radius=[0.5, 1]).count() == 0


@pytest.mark.long
def test_it_is_refined_and_bisected(tmp_path, shared_ray):
    spec = {"grid": ANYWHERE | {"lam": [1, 3, 9]}, "tanks": {"n": 200, "rtol": 0.01}}
    assert run(spec | {"refine": {"points": 2}}, tmp_path / "s", EXAMPLE).computed == 5
    search = {"observable": "error", "level": 0.8}
    [row] = kfactor.bisect(spec | {"bisect": search}, tmp_path / "s", plugins=EXAMPLE).thresholds
    assert row.status == "converged" and row.low < 2.5 < row.high and np.isnan(row.predicted)
    search = {"along": "radius", "between": [0, 1], "observable": "error", "level": 0.5}
    spec = {"grid": ANYWHERE, "darts": {"n": 200}, "bisect": search}
    kfactor.bisect(spec, tmp_path / "s", plugins=EXAMPLE)
    thrown, filled = kfactor.open_thresholds(tmp_path / "s").to_dataframe().to_dict("records")
    assert thrown["low"] < (2 / np.pi) ** 0.5 < thrown["high"] and thrown["lam"] == 2
    assert (thrown["along"], filled["along"]) == ("radius", "lam")
    assert filled["lam"] == filled["value"] == row.value
    assert kfactor.bisect(spec, tmp_path / "s", plugins=EXAMPLE).computed == 0


@pytest.mark.long
def test_a_kill_and_a_resume_change_no_bit(tmp_path, no_ray):
    # Each step counts itself, so the resumed run shows that it began at a checkpoint.
    text = EXAMPLE.read_text(encoding="utf-8").replace(
        '        levels = state["levels"]\n',
        '        levels = state["levels"]\n'
        f'        with open({str(tmp_path / "steps")!r}, "a") as log:\n'
        '            log.write(".")\n'
        '        __import__("time").sleep(0.01)\n',
    )
    (tmp_path / "slow.py").write_text(text, encoding="utf-8")
    spec = "[grid]\nk=1\nc=1\nlam=2\n[tanks]\nn=100\nmin_iterations=900\nmax_iterations=900\n"
    (tmp_path / "spec.toml").write_text(spec)
    words = "run", "spec.toml", "-o", "killed", "--plugin", "slow.py", "--workers", "1"
    with Command(*words, folder=tmp_path) as command:
        command.until(lambda: samples_in(tmp_path / "killed"))
        command.until(lambda: kfactor.status(tmp_path / "killed").checkpoints)
        command.signal_group(signal.SIGKILL)
        command.finish()
    assert 0 < samples_in(tmp_path / "killed") < 900
    with Command(*words, folder=tmp_path) as command:
        assert command.finish()[0] == 0
    assert 900 <= (tmp_path / "steps").stat().st_size < 1300
    whole = kfactor.evaluate(spec=spec, solver="tanks", plugins=EXAMPLE)
    resumed = kfactor.open_results(tmp_path / "killed")
    xr.testing.assert_equal(resumed.drop_vars("seconds"), whole.drop_vars("seconds"))


def test_code_with_kernels_goes_to_workers_that_lack_its_files(tmp_path, shared_ray, monkeypatch):
    (tmp_path / "hidden_helper.py").write_text(
        "import numba\n@numba.njit\ndef total(rng):\n    return rng.random() + rng.random()\n"
    )
    text = "import hidden_helper\n" + FLAKY.replace(
        "rng.random() / (self.point.lam - 2)", "hidden_helper.total(rng)"
    )
    spec = {"grid": ANYWHERE, "flaky": {"n": 2, "instances": 50}}
    [from_file] = run(spec, tmp_path / "s", written(tmp_path, text)).results.values()
    assert abs(from_file.value - 1) < 3 * from_file.stderr
    # The same text in a notebook is the same solver, and extends the store.
    monkeypatch.setitem(sys.modules, "__main__", notebook := types.ModuleType("__main__"))
    exec("import kfactor\n" + text, vars(notebook))
    assert run(spec, tmp_path / "s", notebook.Flaky).computed == 0
    spec["flaky"]["instances"] = 60
    assert run(spec, tmp_path / "s", notebook.Flaky).computed == 1
    del sys.modules["hidden_helper"]


def test_an_exception_names_its_line_and_fails_only_its_point(tmp_path, shared_ray):
    path, store = written(tmp_path, FLAKY), tmp_path / "s"
    (tmp_path / "spec.toml").write_text("[grid]\nk=1\nc=1\nlam=[1,2,3]\n[flaky]\nn=2\n")
    words = ["run", str(tmp_path / "spec.toml"), "-o", str(store)]
    refused = CliRunner().invoke(app, words)
    assert refused.exit_code == 2 and "--plugin" in refused.stderr and not store.exists()
    done = CliRunner().invoke(app, [*words, "--plugin", str(path)])
    assert done.exit_code == 1 and "Traceback" not in done.output
    assert f"{path}, line 9, in sample: ZeroDivisionError" in done.stderr
    assert kfactor.open_results(store).status.values.tolist() == [
        "converged",
        "failed",
        "converged",
    ]


def test_changed_code_never_mixes_in_silence(tmp_path, shared_ray):
    def attempt(text, lams, store="s"):
        spec = {"grid": ANYWHERE | {"lam": lams}, "flaky": {"n": 2, "instances": 20}}
        return run(spec, tmp_path / store, written(tmp_path, text))

    # Code that has given nothing may change freely.
    assert attempt(FLAKY.replace("rng.random()", "undefined"), [3]).failures
    assert attempt(FLAKY, [3, 4]).computed == 2
    before = kfactor.open_results(tmp_path / "s")
    doubled = FLAKY.replace("rng.random()", "2 * rng.random()")
    with pytest.raises(kfactor.InputError, match="code of the solver flaky has changed") as refusal:
        attempt(doubled, [3, 5])
    with pytest.raises(kfactor.InputError, match=r"had the parameters \[\] .* now has \['x'\]"):
        attempt(FLAKY + '    revision = 2; parameters = {"x": 1.0}', [3])
    xr.testing.assert_identical(before, kfactor.open_results(tmp_path / "s"))

    shutil.copytree(tmp_path / "s", tmp_path / "vouched")
    fingerprint = json.loads(before.plugins)["flaky"]["code"]
    assert fingerprint in str(refusal.value)
    tidied = FLAKY.replace("rng.random()", "1.0 * rng.random()") + f'    same_as = "{fingerprint}"'
    assert attempt(tidied, [3, 4, 5], "vouched").computed == 1

    # A run that is cut short leaves the old rows marked, for readers that lack the plugin too.
    renewed = written(tmp_path, doubled + "    revision = 2", "renewed.py")
    spec = kfactor.load_spec({"grid": ANYWHERE, "flaky": {"n": 2}}, plugins=renewed)
    settings = {"flaky": spec.solvers["flaky"].settings}
    identity = {"model": spec.model, "seed": 1, "spec": "", "solver_type": spec.solver_type}
    Store(tmp_path / "s", settings=settings, **identity).close()
    with pytest.warns(match="earlier revision of its plugin"):
        assert (kfactor.open_results(tmp_path / "s").outdated != "").all()
    assert attempt(doubled + "    revision = 2", [3]).computed == 2
    after = kfactor.open_results(tmp_path / "s")
    assert after.error.values.tolist() == (2 * before.error).values.tolist()
    assert kfactor.open_instances(tmp_path / "s").sizes["sample"] == 40


def test_no_spec_or_store_imports_code(tmp_path, shared_ray, monkeypatch):
    marker = tmp_path / "imported"
    path = written(tmp_path, FLAKY + f"open({str(marker)!r}, 'w').close()", "flaky.py")
    spec = {"grid": ANYWHERE | {"lam": 3}, "flaky": {"n": 2, "instances": 5}}
    run(spec, tmp_path / "s", path)
    marker.unlink()
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    assert kfactor.status("s").solvers["flaky"].samples == 5
    assert kfactor.export("s", "s.csv", table="instances") == 5
    assert run(GRAPHS, "s").computed == 2
    for more in ({}, {"plugins": ["flaky.py"]}):
        with pytest.raises(kfactor.InputError, match="is not a known key"):
            run(spec | more, "s")
    assert not marker.exists()


def test_an_observable_is_filled_in_and_changes_no_other_bit(tmp_path, shared_ray):
    path, store = written(tmp_path, OBSERVABLES), tmp_path / "s"
    run(GRAPHS, store)
    before = kfactor.open_results(store), kfactor.open_instances(store)
    assert run(asking("picked"), store, path).computed == 2
    # A looser spec fills in all that the rows count, and the other observable stays.
    run(asking("edges", instances=10), store, path)
    results, instances = kfactor.open_results(store), kfactor.open_instances(store)
    new = ["picked", "edges", "picked_stderr", "edges_stderr"]
    xr.testing.assert_equal(results.drop_vars(new), before[0])
    xr.testing.assert_equal(instances.drop_vars(new[:2]), before[1])
    assert (
        instances.picked == instances.weight
    ).all() and results.edges.long_name == "number of edges"
    assert results.edges[1] == instances.edges[70:].mean()
    assert results.edges_stderr[1] == pytest.approx(
        float(instances.edges[70:].std(ddof=1)) / 70**0.5
    )
    assert instances.edges[87] == len(kfactor.generate(n=60, **ANYWHERE, instance=17).u)
    for spec in (GRAPHS, asking("picked", "edges")):
        assert run(spec, store, path).computed == 0
    run(asking("picked", "edges"), tmp_path / "at once", path)
    assert_same(store, tmp_path / "at once")

    # A row that grows without them has no mean of them, until they are asked for again.
    run(asking(instances=90), store)
    assert kfactor.open_results(store).edges.isnull().all()
    run(asking("edges", instances=90), store, path)
    assert kfactor.open_instances(store).edges.notnull().all()


def test_an_observable_that_fails_or_changes_harms_no_row(tmp_path, shared_ray):
    store = tmp_path / "s"
    run(GRAPHS, store)
    before = kfactor.open_results(store)
    broken = written(tmp_path, OBSERVABLES.replace("len(instance.u)", "instance.u.sort()"))
    outcome = run(asking("edges"), store, broken)
    assert ["line 11, in edges: ValueError" in x for x in outcome.failures.values()] == [True] * 2
    xr.testing.assert_equal(before, kfactor.open_results(store))
    run(asking("edges"), store, written(tmp_path, OBSERVABLES))
    changed = OBSERVABLES.replace("instance.u", "instance.v")
    with pytest.raises(kfactor.InputError, match="observable edges has changed") as refusal:
        run(asking("edges"), store, written(tmp_path, changed))
    vouched = changed.replace(
        "@kfactor.observable\ndef edges", f"{str(refusal.value).split()[-1]}\ndef edges"
    )
    assert run(asking("edges"), store, written(tmp_path, vouched)).computed == 0


def test_two_observables_of_one_name_do_not_pool(tmp_path):
    texts = {1: OBSERVABLES, 2: OBSERVABLES.replace("instance.u", "instance.v")}
    runs = [
        kfactor.evaluate(spec=asking("edges"), solver="exact", seed=x, plugins=written(tmp_path, y))
        for x, y in texts.items()
    ]
    with pytest.raises(kfactor.InputError, match="observable edges that come from different code"):
        kfactor.merge(*runs)


def test_a_name_keeps_its_meaning_in_a_store(tmp_path, shared_ray):
    run(asking("edges"), tmp_path / "s", written(tmp_path, OBSERVABLES))
    path = written(tmp_path, FLAKY + '    parameters = {"edges": 1}')
    with pytest.raises(kfactor.InputError, match="already uses the name 'edges'"):
        run({"grid": ANYWHERE, "flaky": {"n": 2}}, tmp_path / "s", path)
