import base64
import math
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from support.reports import MARKUP, Page, point, row, threshold, writer

from kfactor import analysis, sweep
from kfactor.tasks.errors import InputError


def test_the_command_on_a_real_sweep(tmp_path, shared_ray):
    store, output, folder = tmp_path / "s.zarr", tmp_path / "new" / "r.html", tmp_path / "figures"
    spec = {
        "grid": {"k": 2, "c": 2, "lam": [2, 12]},
        "population": {"n": 2000, "stderr": 0.01, "min_iterations": 100},
        "bp": {"n": [30, 60, 120], "instances": 40},
    }
    sweep.run(spec, store, progress=False)
    words = ["report", store, "-o", output, "--figures", folder]
    done = subprocess.run([sys.executable, "-m", "kfactor.sweep.cli", *words], capture_output=True)
    assert (done.returncode, done.stdout.decode().strip()) == (0, str(output)), done.stderr
    assert b"Warning" not in done.stderr
    page = Page(output)
    for words in ("Drift velocities", "Limits", "8 points", "numpy", "instances = 40"):
        assert words in page.text
    (drift,) = page.tables[-1]
    assert {"p (steady)", "theory's v", "against the theory"} < drift.keys() and "p" not in drift
    assert drift["against the theory"] in ("consistent", "–")
    assert all(link.startswith(("#", "data:")) for link in page.links)
    images = [base64.b64decode(link.split(",")[1]) for link in page.links if "svg" in link[:20]]
    assert all(b"<svg" in image for image in images)
    for suffix, magic in (("pdf", b"%PDF"), ("png", b"\x89PNG")):
        assert [x.read_bytes()[:4] for x in folder.glob(f"*.{suffix}")] == [magic] * len(images)
    assert {"error", "size", "trace", "fields"} <= {x.name.split("-")[0] for x in folder.iterdir()}

    ax = analysis.plot_histogram(analysis.open_histograms(store, lam=2), ax=Figure().add_subplot())
    x, density = np.nan_to_num(ax.lines[0].get_xydata()).T
    assert np.trapezoid(density, x) == pytest.approx(1, abs=0.02)
    plain = xr.open_zarr(store, chunks=None)
    limits = [analysis.extrapolate_error(x) for x in (plain, analysis.open_results(store))]
    xr.testing.assert_equal(*limits)
    assert analysis.merge(store, store).samples.equals(analysis.open_results(store).samples)


def test_a_store_being_written_with_markup_in_its_text(tmp_path):
    path = tmp_path / "<b>&.zarr"
    with writer(path) as store:
        assert "no results yet" in Page(analysis.report(path, tmp_path / "r.html")).text
        rows = {
            point(): row(status="running"),
            point(lam=6): row(math.nan, "failed", reason=MARKUP),
        }
        store.commit(rows=rows)
        page = Page(analysis.report(path, tmp_path / "r.html"))
    assert not {"script", "b", "img"} & page.tags
    assert page.text.count(MARKUP) == 2
    assert "<b>&.zarr" in page.text and "still running or interrupted: 1" in page.text


def test_thresholds_alone(tmp_path):
    found = [threshold(n, 8 * math.exp(-9.87 / (math.log(n) + 1.4) ** 2)) for n in (1e2, 1e3, 1e4)]
    with writer(tmp_path / "s") as store:
        store.commit(
            thresholds=[*found, threshold(1e2, math.nan, "lower", status="none", note="flat")]
        )
    text = Page(analysis.report(tmp_path / "s", tmp_path / "r.html")).text
    for words in ("4 thresholds", "Thresholds at infinite size", "predicted phases", "flat"):
        assert words in text


def test_scaling_fits_appear_where_there_are_data_for_them(tmp_path):
    rng = np.random.default_rng(5)
    rows = {}
    for n in (100, 400, 1600):
        for x in np.linspace(-20, 8, 10):
            error = 0.1 * n**-0.75 * np.log1p(np.exp(-x / 4)) ** 1.5
            rows[point(lam=8 + x / n**0.5, n=n)] = row(
                error * rng.normal(1, 0.02), stderr=error / 50
            )
    with writer(tmp_path / "s") as store:
        store.commit(rows=rows)
    text = Page(analysis.report(tmp_path / "s", tmp_path / "r.html")).text
    assert "Upper edge, power form (bp, block, k = 2, c = 2)" in text
    assert "no fit for 3 of 3 curves" in text


@pytest.mark.parametrize(
    "points",
    [
        [point()],
        [point("density", c=c, lam=0, n=math.inf) for c in (0.2, 1.0, math.inf)],
        [point("population", k=k, c=math.inf) for k in (1, 2)],
    ],
)
def test_stores_without_a_curve_in_lambda(tmp_path, points):
    with writer(tmp_path / "s") as store:
        store.commit(rows={each: row(0.0, "recovered", 0.0, lam_plus=None) for each in points})
    assert "img" in Page(analysis.report(tmp_path / "s", tmp_path / "r.html")).tags


def test_bad_places_are_refused_and_nothing_is_lost(tmp_path):
    writer(tmp_path / "s").close()
    kept = tmp_path / "spec.toml"
    kept.write_text("mine")
    for store, output, figures, words in (
        ("s", "spec.toml", None, "html"),
        ("s", "s", None, "is a folder"),
        ("s", "spec.toml/r.html", None, "is a file"),
        ("s", "r.html", kept, "is a file"),
        ("absent", "new/r.html", None, "absent"),
    ):
        with pytest.raises(InputError, match=words):
            analysis.report(tmp_path / store, tmp_path / output, figures=figures)
    assert kept.read_text() == "mine"
    assert sorted(x.name for x in tmp_path.iterdir()) == ["s", "spec.toml"]
