"""Every solver as aarch64 code, and as x86 code without FMA, beside this processor's code."""

import functools
import json
import os
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest
from support.processors import AVX_ALONE, PLAIN_X86

pytestmark = pytest.mark.platforms

HERE = Path(__file__).parent
INSTALLED = HERE.parents[1] / "out/platforms"
#: Each platform's kind of machine, its Python, and its variables.
PLATFORMS = {
    "native": ("x86_64", [sys.executable], {}),
    "aarch64": ("aarch64", [HERE / "arm.sh", "python", INSTALLED / "arm"], {}),
    "avx-alone": ("x86_64", [sys.executable], AVX_ALONE),
    "plain-x86": ("x86_64", [sys.executable], PLAIN_X86),
}
OTHERS = [name for name in PLATFORMS if name != "native"]
#: Errors at infinite size and their relative uncertainties, from an independent density evolution.
TRUTH = {
    "block c=2": (0.141088, 1e-6),
    "symbol c=2": (0.1269, 1e-3),
    "block c=20": (0.01526769, 1e-6),
}


@functools.cache
def printed_on(platform):
    _, python, variables = PLATFORMS[platform]
    # One cache for all, so that a kernel which reached the wrong processor would show.
    variables = os.environ | variables | {"KFACTOR_CACHE_DIR": str(INSTALLED / "kernels")}
    words = [*python, "-P", HERE / "solver_rows.py"]
    return subprocess.run(words, env=variables, capture_output=True, text=True)


def row_on(platform, case):
    done = printed_on(platform)
    assert done.returncode == 0, done.stderr
    printed = json.loads(done.stdout)
    assert printed["machine"] == PLATFORMS[platform][0]
    return printed["rows"][case]


@pytest.mark.parametrize("platform", OTHERS)
@pytest.mark.parametrize("case", ["bp block", "bp symbol", "exact block", "mcmc symbol"])
def test_the_same_edges_of_a_graph_are_wrong(platform, case):
    row, native = (row_on(each, f"{case} c=2") for each in (platform, "native"))
    assert row["error"] > 0
    for name in ("status", "samples", "error", "error_stderr"):
        assert row[name] == native[name]


@pytest.mark.parametrize("platform", OTHERS)
@pytest.mark.parametrize("case", [*TRUTH, "symbol c=20"])
def test_density_evolution_differs_by_rounding_alone(platform, case):
    row, native = (row_on(each, f"density {case}") for each in (platform, "native"))
    assert row["status"] == "converged"
    assert row["error"] == pytest.approx(native["error"], rel=1e-9)


@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize(
    ("solver", "case"), [*product(["density", "population"], TRUTH), ("exact", "block c=2")]
)
def test_the_error_is_the_true_one(platform, solver, case):
    row, (truth, uncertainty) = row_on(platform, f"{solver} {case}"), TRUTH[case]
    assert row["error_stderr"] < 0.03 * truth
    assert abs(row["error"] - truth) < 4 * row["error_stderr"] + uncertainty * truth


@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_population_agrees_with_density_evolution_where_there_is_no_other_figure(platform):
    row, truth = row_on(platform, "population symbol c=20"), row_on("native", "density symbol c=20")
    assert row["error_stderr"] < 0.03 * truth["error"]
    assert abs(row["error"] - truth["error"]) < 4 * row["error_stderr"]


@pytest.mark.parametrize("case", [*TRUTH, "symbol c=20"])
def test_populations_without_fma_have_the_same_bits_as_each_other(case):
    avx, plain = (row_on(each, f"population {case}") for each in ("avx-alone", "plain-x86"))
    assert (avx["error"], avx["error_stderr"]) == (plain["error"], plain["error_stderr"])
