"""`status` and `export`, as functions and as commands."""

import csv
import errno
import io
import json
import os

import numpy as np
import pandas as pd
import pytest
from support import stores
from support.stores import A, B, P, batch, finished, play, point, row, writer
from typer.testing import CliRunner

import kfactor
from kfactor.analysis import open_results
from kfactor.sweep import InputError, KFactorError, export, status
from kfactor.sweep.cli import app

SPEC = "[grid]\nk = 2\nc = 2\nlam = [1, 2, 3, 4]\n[bp]\nn = 100\n"
REASON = '=cmd|"calc", [bold]λ\x1b[2J\nnext'


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.fixture
def store(tmp_path):
    """A store that is being written, with a point in four of the states."""
    running, failed = point(lam=1.0), point(lam=3.0)
    with writer(tmp_path / "store", spec=SPEC) as live:
        for commit in stores.SCRIPT:
            live.commit(**commit)
        rows = {
            running: row(running, 2, "running"),
            failed: row(failed, 0, "failed", reason=REASON),
        }
        live.commit(batches=[batch(running, 0, 2)], rows=rows)
        live.save_checkpoint(P, samples=6, state={"x": np.zeros(8)})
        yield tmp_path / "store"


def test_status_counts_points_by_state(store):
    progress = status(store)
    bp = progress.solvers["bp"]
    counts = {state: count for state, count in bp.points.items() if count}
    assert counts == {"converged": 2, "running": 1, "failed": 1, "waiting": 1}
    assert (bp.samples, bp.seconds) == (13, 6.5)
    assert list(progress.solvers) == ["bp", "drift", "population"]
    assert progress.failures == {point(lam=3.0): REASON}
    assert progress.thresholds == (stores.threshold(7.95),)
    assert (progress.checkpoints, progress.checkpoint_bytes, progress.damaged) == (1, 64, ())


def test_a_table_and_its_store_may_be_given_from_home(store, monkeypatch):
    monkeypatch.setenv("HOME", str(store.parent))
    assert export("~/store", "~/t.csv") == len(pd.read_csv(store.parent / "t.csv")) > 0
    with pytest.raises(InputError, match="could damage the store"):
        export(store, "~/store/zarr.txt")


def test_the_status_command(store):
    text = command("status", store).stdout
    assert "Points finished: 4 of 7" in text
    assert "[bold]λ\\x1b[2J next" in text and "\x1b" not in text
    data = json.loads(command("status", store, "--json").stdout)
    assert data["solvers"]["bp"]["points"]["waiting"] == 1
    assert data["failures"][0]["reason"] == REASON
    assert data["thresholds"][0]["n"] is None


def test_a_grid_waits_unless_it_was_given_to_a_bisection(tmp_path):
    with writer(tmp_path, spec=SPEC) as live:
        assert "0 of 4" in command("status", tmp_path).stdout
        live.commit(**finished(point(lam=7.7)), thresholds=[stores.threshold()])
    assert "1 of 1" in command("status", tmp_path).stdout


@pytest.mark.parametrize("pattern", ["checkpoints/*/c.0", "journal/commits-*/c.1"])
def test_status_reports_damage(tmp_path, monkeypatch, pattern):
    stores.publish_every(monkeypatch, 100)
    with writer(tmp_path) as live:
        live.commit(**finished(A))
        live.commit(**finished(B))
        live.save_checkpoint(P, samples=6, state={})
        next(tmp_path.glob(pattern)).unlink()
        result = command("status", tmp_path)
    assert result.exit_code == 2 and "damaged" in result.stderr


def test_status_checks_the_samples_too(tmp_path):
    (play(tmp_path) / "traces/error/c/0").unlink()
    with pytest.raises(InputError, match="traces/error/c/0 is missing"):
        status(tmp_path)


def test_numbers_read_back_to_the_bit_and_text_stays_text(store, tmp_path):
    assert command("export", store, "-o", tmp_path / "out.csv").exit_code == 0
    frame = pd.read_csv(tmp_path / "out.csv", dtype=str)
    results = open_results(store)
    assert list(frame)[:8] == ["solver", "estimator", "k", "c", "lam", "n", "error", "error_stderr"]
    for name in set(frame) - {"reason", "outdated"}:
        values = results[name].values
        np.testing.assert_array_equal(np.array(frame[name].tolist(), dtype=values.dtype), values)
    assert frame.reason.dropna().tolist() == ['\'=cmd|"calc", [bold]λ\\u001b[2J\\u000anext']
    assert command("export", store).stdout == (tmp_path / "out.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "column", "values"),
    [
        ("instances", "instance", [0, 1, *range(9), 0, 1]),
        ("traces", "iteration", range(6)),
        ("histograms", "h_count", [6, 7, 8, 9]),
        ("thresholds", "lam", [7.95]),
    ],
)
def test_the_other_tables(store, tmp_path, table, column, values):
    stream = io.StringIO()
    assert export(store, stream, table=table) == len(values)
    rows = csv.DictReader(io.StringIO(stream.getvalue()))
    assert [(r["estimator"], r[column]) for r in rows] == [("block", str(v)) for v in values]
    assert export(play(tmp_path / "empty", []), tmp_path / "none.csv", table=table) == 0
    assert (tmp_path / "none.csv").read_text().startswith("solver,estimator,k,c,")


def test_a_failed_export_leaves_the_earlier_file(store, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "out.csv").write_text("earlier")
    with monkeypatch.context() as patch, pytest.raises(KFactorError, match="No space"):
        patch.setattr(os, "fsync", full)
        export(store, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "earlier"
    assert sorted(os.listdir(tmp_path)) == ["out.csv", "store"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["store", "-o", "store/zarr.json"], "could damage the store"),
        (["store", "-o", "store"], "is a folder"),
        (["store", "-o", "nowhere/out.csv"], "folder does not exist"),
        (["store", "-o", "out.xlsx"], "ends in .csv"),
        (["store", "-o", "s3://bucket/out.csv"], "local file"),
        (["store", "--table", "result"], "choose from results"),
        (["absent", "-o", "out.csv"], "there is no store"),
    ],
)
def test_bad_arguments_change_nothing(store, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    before = stores.contents(tmp_path)
    result = command("export", *arguments)
    assert result.exit_code == 2 and message in result.stderr
    assert stores.contents(tmp_path) == before


POINT = {"k": 2, "c": 2, "lam": [2, 5], "solver": "exact", "n": 20, "instances": 10}


def latex_rows(table, path):
    export(table, path)
    lines = [line for line in path.read_text().splitlines() if line.endswith(r" \\")]
    heads, *rows = (line.removesuffix(r" \\").split(" & ") for line in lines)
    return [dict(zip(heads, cells, strict=True)) for cells in rows]


@pytest.mark.parametrize(
    ("value", "stderr", "cell"),
    [
        (7.9946041, 5.2e-6, "$7.994604(5)$"),
        (8.71e-6, 1.2e-6, r"$8.7(12)\times10^{-6}$"),
        (0.0, 0.0, "$0$"),
        (np.nan, np.nan, "--"),
    ],
)
def test_latex_has_each_error_in_brackets(tmp_path, value, stderr, cell):
    results = kfactor.evaluate(**POINT)
    results.error[0], results.error_stderr[0] = value, stderr
    results.status[0] = r"a_b & 5% \input{x}"
    first, _ = latex_rows(results, tmp_path / "t.tex")
    assert (first[r"$\varrho$"], first[r"$\lambda$"]) == (cell, "$2$")
    assert "&" not in first["status"].replace(r"\&", "") and r"\input" not in first["status"]


def test_a_merged_table_and_several_tables_are_exported(tmp_path):
    runs = [kfactor.evaluate(**POINT, seed=seed) for seed in (1, 2)]
    merged = kfactor.merge(runs)
    for name, source in {"one.csv": merged, "several.csv": runs}.items():
        assert export(source, tmp_path / name) == 2
        table = pd.read_csv(tmp_path / name)
        assert table.samples.tolist() == [20, 20]
        assert table.error.tolist() == pytest.approx(merged.error.values, rel=1e-15)


def test_two_runs_of_one_seed_count_once_with_a_warning():
    with pytest.warns(match="same seed"):
        merged = kfactor.merge([kfactor.evaluate(**POINT), kfactor.evaluate(**POINT)])
    assert merged.samples.values.tolist() == [10, 10]


@pytest.mark.filterwarnings("ignore:Runs with the same seed")
def test_the_command_takes_several_stores(store, tmp_path):
    assert command("export", store, store, "-o", tmp_path / "t.tex").exit_code == 0
    assert r"\begin{tabular}" in (tmp_path / "t.tex").read_text()
