import math

import numpy as np
import pytest
from support.solving import finish, make_job
from support.synthetic import noisy, results

from kfactor.analysis import fit_singularity
from kfactor.tasks.errors import InputError


def essential(delta):
    return 50 * np.exp(-11 / np.sqrt(delta)) * delta**-1.5


def power(delta):
    return 0.01 * delta**2.5 * (1 + 0.1 * delta)


def trials(law, deltas, *, noise, count, sign=1):
    """Independent curves with λ* = 8, told apart by c."""
    return results(
        row
        for i in range(count)
        for row in noisy(
            lambda lam: law(abs(8 - lam)),
            8 - sign * deltas,
            noise=noise,
            seed=i,
            c=i + 1.0,
            n=math.inf,
        )
    )


def evolved(lams, *, k, c):
    """Rows from density evolution."""
    for lam in lams:
        job = make_job("density", "block", k=k, c=c, lam=lam, n=math.inf)
        summary, _ = finish(job)
        found = {"error": summary.value, "error_stderr": summary.stderr, "status": summary.status}
        yield job.point._asdict() | found


def covered(fit, name, truth):
    return float(((fit[f"{name}_low"] <= truth) & (truth <= fit[f"{name}_high"])).mean())


def test_density_evolution_gives_the_known_singularity_of_the_planted_matching():
    lams = 4 - np.geomspace(0.01, 1, 14)
    # A wrong prediction, which a free fit may not use.
    rows = [row | {"lam_plus": 4.8} for row in evolved(lams, k=1, c=math.inf)]
    free = fit_singularity(results(rows)).isel(curve=0)
    fixed = fit_singularity(results(rows), lam_star=4).isel(curve=0)
    assert float(free.lam_star) == pytest.approx(4, rel=1e-3)
    assert float(free.alpha) == pytest.approx(2 * math.pi, rel=0.04)
    assert float(fixed.alpha) == pytest.approx(2 * math.pi, rel=0.01)
    assert covered(free, "lam_star", 4)
    for fit in (free, fixed):
        assert covered(fit, "alpha", 2 * math.pi)
        assert fit.order == "infinite"
        assert fit.power_p_value < 1e-10


@pytest.mark.parametrize(("edge", "sign"), [("upper", 1), ("lower", -1)])
def test_a_power_law_is_preferred_and_its_exponent_recovered(edge, sign):
    data = trials(power, np.geomspace(0.01, 2, 16), noise=0.01, count=12, sign=sign)
    fit = fit_singularity(data, edge=edge, resamples=100)
    assert set(fit.order.values) == {"finite"}
    np.testing.assert_allclose(fit.beta, 2.5, rtol=0.03)
    np.testing.assert_allclose(fit.power_lam_star, 8, atol=1e-3)
    assert covered(fit, "beta", 2.5) > 0.8


@pytest.mark.parametrize(("edge", "sign"), [("upper", 1), ("lower", -1)])
def test_intervals_cover_a_noisy_essential_singularity(edge, sign):
    data = trials(essential, np.geomspace(0.2, 3, 16), noise=0.02, count=30, sign=sign)
    fit = fit_singularity(data, edge=edge, lam_star=8, resamples=200)
    assert set(fit.order.values) == {"infinite"}
    assert covered(fit, "alpha", 11) >= 0.9
    np.testing.assert_allclose(fit.alpha, 11, rtol=0.08)


def test_poor_data_give_no_verdict():
    fit = fit_singularity(
        trials(essential, np.linspace(1, 4, 10), noise=0.03, count=15), resamples=100
    )
    assert not {"finite", "infinite"} & set(fit.order.values)
    assert fit.alpha.where(~fit.ok).isnull().all()
    assert (~fit.ok).sum() >= 13


@pytest.mark.parametrize("lam_star", ["free", 7.9946])
def test_a_coarse_grid_gives_no_verdict_although_its_errors_are_exact(lam_star):
    """A free power law passes through these six points, with λ* = 7.55."""
    rows = evolved(range(2, 8), k=2, c=2)
    assert fit_singularity(results(rows), lam_star=lam_star).order.item() in ("", "undecided")


def test_a_crossover_between_two_powers_is_not_of_infinite_order():
    data = trials(lambda d: 2e-3 * d**4 / (1 + d**2), np.linspace(0.6, 5, 14), noise=3e-3, count=6)
    for lam_star in ("free", 8):
        assert "infinite" not in fit_singularity(data, lam_star=lam_star, resamples=60).order


def test_each_curve_is_refused_for_its_own_reason():
    lams = 8 - np.geomspace(0.2, 3, 12)

    def curve(law=essential, lams=lams, **labels):
        return noisy(lambda lam: law(8 - lam), lams, noise=0.01, n=math.inf, **labels)

    rows = (
        curve(c=1.0, lam_plus=8.0) + curve(lams=lams[:4], c=2.0) + curve(c=3.0, lam_plus=math.nan)
    )
    rows += curve(lambda d: essential(d) * (2 + np.sin(40 * d)), c=4.0, lam_plus=8.0)
    rows += [row | {"error": 0.1} for row in curve(c=5.0)]
    fit = fit_singularity(results(rows), lam_star="predicted")
    assert list(fit.ok.values) == [True] + [False] * 4
    for reason, words in zip(
        fit.reason.values, ["", "has 4", "predicted", "neither law", "do not fall"], strict=True
    ):
        assert words in reason


@pytest.mark.parametrize(
    "arguments",
    [
        {"edge": "left"},
        {"lam_star": "fixed"},
        {"lam_star": math.nan},
        {"max_error": 0},
        {"resamples": 1},
        {"seed": -1},
    ],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        fit_singularity(trials(power, np.ones(1), noise=0.1, count=1), **arguments)
