"""Solvers and families that another installed package registers."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ENTRY_POINTS = """
[kfactor.solvers]
twin = visitor:BeliefPropagation
greedy = documented:Greedy
broken = absent_module:Solver
stranger = visitor:Slow
bp = absent_module:Solver
[kfactor.families]
slow = visitor:Slow
"""
FAMILY = """
from kfactor.tasks.families.exponential import Exponential

class Slow(Exponential):
    def __init__(self, *, c, lam):
        super().__init__(c=c, lam=lam / 2)
"""
STUDY = """
import re, sys
from pathlib import Path
import kfactor, xarray as xr
from kfactor.sweep.cluster.embedded import embedded_ray

def study(name):
    store = f"{name}.zarr"
    spec = {
        "grid": {"k": 1, "c": 3, "lam": [1, 1.5, 2, 2.5, 3, 5]},
        name: {"n": [20, 40, 80, 160], "instances": 120},
        "refine": {"points": 2},
        "bisect": {"edge": "upper", "rtol": 0.2, "budget": 1500},
    }
    assert not kfactor.run(spec, store).failures and not kfactor.bisect(spec, store).failures
    results, edges = kfactor.open_results(store), kfactor.open_thresholds(store)
    instances = kfactor.open_instances(store)
    merged = kfactor.merge(results, store)[["error"]]
    tables = [results.drop_vars("seconds"), edges, instances, merged]
    tables += [kfactor.extrapolate_error(results, instances=instances)]
    tables += [kfactor.extrapolate_threshold(edges), kfactor.fit_collapse(results)]
    tables += [kfactor.fit_singularity(results, lam_star="predicted")]
    assert results.lam_plus.notnull().all() and edges.predicted.notnull().all()
    assert edges.lam.notnull().any() and results.sizes["point"] > 4 * 8
    assert tables[4].ok.any()
    kfactor.report(store, f"{name}.html")
    page = Path(f"{name}.html").read_text()
    flat = [x.reset_index(list(set(x.indexes) & set(x.dims))).drop_vars("solver") for x in tables]
    # The pictures differ in their legends, and the times from run to run.
    figures = page.count("<figure")
    words = re.sub(r"(?s)<svg.*?</svg>|<img[^>]*>|<[^>]*>", " ", page)
    return flat, figures, re.findall(r"\\b\\d\\.\\d{3,}", re.sub(rf"\\b{name}\\b", "", words))

with embedded_ray(cpus=2):
    ours, theirs = study("bp"), study("twin")
for one, other in zip(ours[0], theirs[0], strict=True):
    xr.testing.assert_equal(one, other)
assert ours[1:] == theirs[1:] and ours[1] and ours[2]
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs Python where a package is installed that holds a copy of our BP solver's file."""
    site = tmp_path_factory.mktemp("site")
    source = (ROOT / "tasks/bp/solver.py").read_text()
    source = source.replace("from ..", "from kfactor.tasks.")
    source = re.sub(r"from \.(?=\w)", "from kfactor.tasks.bp.", source)
    (site / "visitor.py").write_text(source + FAMILY)
    manual = (ROOT / "docs/reference/extending.md").read_text()
    (site / "documented.py").write_text(re.search(r"```python\n(.*?)```", manual, re.S)[1])
    (metadata := site / "visitor-1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: visitor\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(ENTRY_POINTS)

    def run(*words):
        environment = os.environ | {"PYTHONPATH": str(site)}
        options = {"cwd": site, "env": environment, "capture_output": True, "text": True}
        return subprocess.run([sys.executable, *words], **options)

    return run


@pytest.mark.long
def test_a_copy_of_bp_is_treated_exactly_as_bp_is(python, no_ray):
    done = python("-c", STUDY)
    assert done.returncode == 0, done.stderr[-3000:]


def test_the_solver_in_the_manual_works_and_loses_to_the_exact_one(python):
    script = """
import kfactor
point = dict(k=2, c=2, lam=5, n=100, instances=20)
greedy, exact = (kfactor.evaluate(**point, solver=x).error.item() for x in ("greedy", "exact"))
assert 0 < exact < greedy < 0.5
"""
    done = python("-c", script)
    assert done.returncode == 0, done.stderr


def test_a_family_from_another_package(python):
    script = """
import kfactor
slow, usual = kfactor.evaluate(k=2, c=2, lam=10, family="slow"), kfactor.evaluate(k=2, c=2, lam=5)
assert slow.error.item() == usual.error.item()
assert abs(kfactor.predict(k=2, c=2, family="slow")["lam_plus"] - 2 * 7.99460447) < 1e-7
"""
    done = python("-c", script)
    assert done.returncode == 0, done.stderr
    assert "Ignoring 'bp' of absent_module" in done.stderr


@pytest.mark.parametrize(
    ("solver", "message"), [("broken", "No module named"), ("stranger", "not a subclass of Solver")]
)
def test_a_faulty_package_is_named(python, solver, message):
    point = ["--k", "2", "--c", "2", "--lam", "5"]
    done = python("-m", "kfactor.sweep.cli", "evaluate", *point, "--solver", solver)
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr
