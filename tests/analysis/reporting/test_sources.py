"""Reports on several stores and on tables, their order, and their provenance."""

import json
import math

import pytest
import xarray as xr
from support.reports import Page, blank_batch, point, row, threshold, writer
from support.synthetic import noisy, results
from typer.testing import CliRunner

import kfactor
from kfactor.analysis import reporting
from kfactor.store.format.parts import Task
from kfactor.store.joining.output import MergeWarning
from kfactor.sweep.cli import app
from kfactor.tasks.common.provenance import described, source_hash


@pytest.fixture
def page_of(tmp_path, monkeypatch):
    """The page, without drawing its figures."""
    monkeypatch.setattr(reporting, "_draw", lambda chart, folder: "data:,")
    return lambda source: Page(kfactor.report(source, tmp_path / "r.html"))


def stored(path, lams, error=0.1, thresholds=(), **options):
    rows = {point(lam=lam): row(error, samples=10) for lam in lams}
    with writer(path, **options) as store:
        batches = [blank_batch(where, 10) for where in rows]
        store.commit(rows=rows, batches=batches, thresholds=list(thresholds))
    return path


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    """Two of one seed, and one of another."""
    folder = tmp_path_factory.mktemp("stores")
    first = stored(folder / "a", [1, 2], thresholds=[threshold(1e3, 7.0)])
    return first, stored(folder / "b", [3]), stored(folder / "c", [2], 0.3, seed=8)


def points(page):
    return [(x.get("λ"), x["error"], x["samples"]) for x in page.tables[1]]


def test_the_command_takes_several_stores(stores, page_of, tmp_path):
    done = CliRunner().invoke(
        app, ["report", *map(str, stores[:2]), "-o", str(tmp_path / "r.html")]
    )
    assert done.exit_code == 0, done.output
    page = Page(tmp_path / "r.html")
    assert [lam for lam, *_ in points(page)] == ["1", "2", "3"]
    assert "a and b" in page.text and "1 threshold" in page.text
    assert page.text.count(described()) == 2


def test_seeds_pool_as_stores_and_as_a_table(stores, page_of):
    merged = kfactor.merge(stores)
    for source in (list(stores), merged, [kfactor.merge(stores[:2]), stores[2]]):
        page = page_of(source)
        assert points(page) == [("1", "0.1", "10"), ("2", "0.2", "20"), ("3", "0.1", "10")]
        assert "7, 8" in page.text and source_hash() in page.text
    assert points(page_of(merged.sel(lam=2))) == [(None, "0.2", "20")]


def test_tables_of_evaluate_and_of_thresholds(stores, page_of):
    assert "0.0151189" in page_of(kfactor.evaluate(k=2, c=2, lam=5)).text
    assert "1 threshold" in page_of(kfactor.open_thresholds(stores[0])).text
    with pytest.raises(kfactor.InputError, match="results or thresholds"):
        page_of(kfactor.open_instances(stores[0]))


def test_two_models_are_refused(page_of):
    one, other = (results(noisy(lambda lam: 0.1, [x], noise=0.1, lam_plus=x)) for x in (2, 8))
    with pytest.raises(kfactor.InputError, match="different models"):
        page_of(xr.concat([one, other], "point"))


def test_the_code_of_the_results_is_not_taken_for_that_of_the_page(page_of):
    versions = {"kfactor-sweep": "0.1", "kfactor-source": "abc", "kfactor-commit": "def"}
    text = page_of(
        results(noisy(lambda lam: 0.1, [2], noise=0.1), versions=json.dumps(versions))
    ).text
    assert "kfactor 0.1 (source abc, commit def)" in text and f"by kfactor {described()}" in text


def test_missing_parts_are_named(tmp_path, page_of):
    parts = [stored(tmp_path / f"{i}", [i + 1], task=Task("run", "x", i, 3)) for i in (0, 1)]
    assert "parts 1-2 are missing" in page_of(parts[0]).text
    with pytest.warns(MergeWarning, match="part 2 is missing"):
        assert "part 2 is missing, and parts 0-1 are unfinished" in page_of(parts).text


def test_a_figure_and_a_map_come_before_the_table_and_the_terms(tmp_path):
    rows = [
        each
        for c in (1, 2, 5, math.inf)
        for each in noisy(lambda lam: 0.0, [20, 30, 40, 50], noise=0, c=c, status="recovered")
    ]
    html = kfactor.report(results(rows), tmp_path / "r.html").read_text(encoding="utf-8")
    order = [
        "<figcaption>The error (",
        "<figcaption>The error over λ and c",
        "<table",
        'id="terms"',
    ]
    assert sorted(order, key=html.index) == order
