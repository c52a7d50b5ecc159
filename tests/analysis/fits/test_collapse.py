import itertools

import numpy as np
import pytest
from support.synthetic import noisy, results

from kfactor.analysis import fit_collapse
from kfactor.analysis.fits.collapse import Overlap


def power_rows(seed=0, sizes=(100, 400, 1600, 6400)):
    """λ* = 8, ν = 2, β = 1.5."""
    rows = []
    for n in sizes:

        def law(lam, n=n):
            return 0.1 * n**-0.75 * np.log1p(np.exp((8 - lam) * n**0.5 / 4)) ** 1.5

        lams = 8 + np.linspace(-20, 8, 12) / n**0.5
        rows += noisy(law, lams, noise=0.02, seed=7 * seed + n, c=seed + 1.0, n=n)
    return rows


def log_rows(seed=0):
    """λ* = 8, b = 2, ϱ₀ = 1/2."""
    rows = []
    for n in (100, 1000, 10_000, 100_000):

        def law(lam, length=np.log(n) + 2):  # noqa: B008
            return 0.5 * np.exp(length * (0.25 * np.tanh((8 - lam) * length**2 / 100) - 0.7))

        rows += noisy(
            law, np.linspace(6.5, 8.5, 16), noise=0.02, seed=7 * seed + n, c=seed + 1.0, n=n
        )
    return rows


CASES = {
    "power": (power_rows, {"lam_star": 8, "nu": 2, "beta": 1.5}),
    "log": (log_rows, {"lam_star": 8, "offset": 2}),
}


@pytest.mark.parametrize("form", CASES)
@pytest.mark.long
def test_each_form_recovers_its_parameters_and_the_other_does_worse(form):
    rows, truth = CASES[form]
    fit = fit_collapse(results(row for seed in range(5) for row in rows(seed)), form=form)
    other = fit_collapse(results(rows()), form="log" if form == "power" else "power")
    assert 0.4 < fit.quality.min() <= fit.quality.max() < 2 < 5 < other.quality.item()
    for name, value in truth.items():
        low, high = fit[f"{name}_low"], fit[f"{name}_high"]
        assert ((low < value) & (value < high)).sum() >= 4
        assert 0.85 * value < low.min() < high.max() < 1.15 * value


@pytest.mark.long
@pytest.mark.parametrize("form", CASES)
def test_coverage(form):
    rows, truth = CASES[form]
    fit = fit_collapse(results(row for seed in range(60) for row in rows(seed)), form=form)
    for name, value in truth.items():
        assert ((fit[f"{name}_low"] < value) & (value < fit[f"{name}_high"])).mean() >= 0.9


def test_exponents_are_unbounded_while_the_log_form_fits_as_well():
    rows = [row | {"error_stderr": 8 * row["error_stderr"]} for row in log_rows()]
    fit = fit_collapse(results(rows)).isel(curve=0)
    assert fit.ok and fit.nu_high == fit.beta_high == np.inf


def test_the_quality_is_that_of_the_definition():
    rng = np.random.default_rng(3)
    bounds = np.array([0, 5, 11, 15])
    parts = [slice(*pair) for pair in itertools.pairwise(bounds)]
    x = np.concatenate([np.sort(rng.normal(size=part.stop - part.start)) for part in parts])
    y, sigma = rng.normal(size=15), rng.uniform(0.5, 2, 15)
    terms = []
    for i in range(15):
        near = [
            j + step
            for part in parts
            for j in range(part.start, part.stop - 1)
            for step in (0, 1)
            if not part.start <= i < part.stop and x[j] <= x[i] <= x[j + 1]
        ]
        if near:
            (_, line), cov = np.polyfit(
                x[near] - x[i], y[near], 1, w=1 / sigma[near], cov="unscaled"
            )
            terms.append((y[i] - line) ** 2 / (sigma[i] ** 2 + cov[1, 1]))
    assert Overlap(x, bounds).quality(y, sigma) == pytest.approx(np.mean(terms))


def test_refusals():
    assert "has 2" in fit_collapse(results(power_rows(sizes=(100, 400)))).reason.item()
    same = [
        row
        for n in (100, 200, 400)
        for row in noisy(lambda lam: np.exp(-lam), np.arange(3, 9), noise=0.02, seed=n, n=n)
    ]
    assert "without rescaling" in fit_collapse(results(same)).reason.item()
