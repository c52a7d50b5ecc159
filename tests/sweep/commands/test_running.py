"""`run` and `bisect` on a real Ray, with real stores."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import scripted
from support.driving import assert_exact, drive
from support.solving import finish, make_job
from support.sweeps import assert_same, wait_for
from typer.testing import CliRunner

from kfactor.analysis import open_histograms, open_results, open_thresholds
from kfactor.sweep import InputError, run
from kfactor.sweep.cli import app
from kfactor.sweep.commands.running import execute, preview
from kfactor.sweep.scheduler.loop import Intervals
from kfactor.tasks.solver import registry

pytestmark = pytest.mark.usefixtures("shared_ray")

SMALL = {
    "grid": {"k": 2, "c": 2, "lam": [2, 9], "estimator": "block"},
    "bp": {"n": 60, "instances": 30},
    "population": {"n": 2000, "stderr": 2e-3},
}
LARGE = {
    "grid": {"k": 2, "c": 2, "lam": [0.01, 2, 5, 9], "estimator": ["block", "symbol"]},
    "bp": {"n": [60, 100], "instances": 300, "stderr": 5e-3},
    "population": {"n": 2000, "stderr": 5e-4, "max_iterations": 300},
}


def command(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def test_workers_steps_and_stages_change_no_bit(tmp_path):
    import ray

    one, two, staged = (tmp_path / name for name in ("one", "two", "staged"))
    assert run(LARGE, one, workers=1).computed == 24
    with ThreadPoolExecutor(1) as thread:
        thread.submit(execute, LARGE, two, workers=2, intervals=Intervals(step=0.005)).result()
    early = run(SMALL, staged).results
    late = run(LARGE, staged).results
    assert sum(late[point].samples > summary.samples for point, summary in early.items()) >= 2
    assert_same(one, two)
    assert_same(one, staged)
    assert open_histograms(one).sizes["point"] == 6

    # The same numbers come from the solver alone, with no scheduler.
    summary, _ = finish(make_job("bp", "symbol", lam=2, n=100, instances=300, stderr=5e-3))
    row = open_results(two).sel(solver="bp", estimator="symbol", k=2, c=2, lam=2, n=100)
    assert (row.error, row.error_stderr) == (summary.value, summary.stderr)

    before = open_results(staged).seconds.values
    for spec in (LARGE, SMALL):
        assert run(spec, staged).computed == 0
        assert not any(work.to_do for work in preview(spec, staged).work)
    assert_same(one, staged)
    np.testing.assert_array_equal(open_results(staged).seconds, before)
    with pytest.raises(InputError, match="seed"):
        run(SMALL | {"seed": 2}, staged)
    # The caller's Ray goes on, with its cores free.
    wait_for(lambda: ray.available_resources().get("CPU") == 2)


def test_a_worker_that_dies_fails_its_point_alone(tmp_path):
    from kfactor.sweep.cluster.ray_pool import RayPool

    good = [scripted.job("population", lam) for lam in range(3)]
    bad = scripted.job("population", c=scripted.EXITS)
    outcome = drive(tmp_path, [bad, *good], pool=RayPool(elastic=True), intervals=Intervals())
    assert list(outcome.failures) == [bad.point]
    assert "crashed or was killed" in outcome.failures[bad.point]
    assert_exact(tmp_path, good)


def test_the_command_exits_1_for_a_failed_point_and_retries_it(tmp_path, monkeypatch, request):
    spec, store = tmp_path / "spec.toml", tmp_path / "store"
    spec.write_text("[grid]\nk = 2\nc = [2, 13]\nlam = 1\n[bp]\nn = 50\nsamples = 10")
    monkeypatch.setitem(registry.SWEEP_SOLVERS, "bp", "support.scripted:Dice")
    registry.solver_type.cache_clear()
    request.addfinalizer(registry.solver_type.cache_clear)
    for counts in ("1 computed, 0 already stored", "0 computed, 1 already stored"):
        result = command("run", spec, "-o", store, "--workers", 1)
        assert result.exit_code == 1
        assert f"{counts}, 1 failed" in result.stdout
        assert re.search(
            "bp block k=2 c=13 lam=1 n=50: .*ZeroDivisionError: no luck", result.stderr
        )
    assert list(open_results(store).status.values) == ["converged", "failed"]


def test_bisect_prints_json_and_resumes(tmp_path):
    spec, store = tmp_path / "spec.toml", tmp_path / "store"
    spec.write_text('[grid]\nk = 1\nc = inf\n[density]\n[bisect]\nedge = "upper"')
    assert "Points to compute: 1." in command("bisect", spec, "-o", store, "--dry-run").stdout
    assert not store.exists()
    (row,) = json.loads(command("bisect", spec, "-o", store, "--json").stdout)
    names = ("solver", "estimator", "k", "c", "edge", "n")
    assert [row[name] for name in names] == ["density", "block", 1, None, "upper", None]
    assert row["low"] <= row["lam"] <= row["high"]
    assert (row["lam"], row["predicted"]) == pytest.approx((4, 4), rel=1e-3)
    assert open_thresholds(store).lam.item() == row["lam"]
    table = command("bisect", spec, "-o", store).stdout
    assert "upper" in table and "0 computed, 1 already stored" in table


def test_the_time_limit_is_a_clean_stop(tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_text("[grid]\nk = 2\nc = 2\nlam = 2\n[bp]\nn = 50\ninstances = 1e9")
    result = command("run", spec, "-o", tmp_path / "store", "--time-limit", "3s")
    assert result.exit_code == 0
    assert "unfinished" in result.stdout and "time limit" in result.stderr


def test_another_address_than_the_callers_ray_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"ray\.shutdown"):
        run(SMALL, tmp_path / "store", address="127.0.0.1:1")
