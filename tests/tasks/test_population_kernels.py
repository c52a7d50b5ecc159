"""One update of the tuned kernels, against the equations written out plainly."""

import math

import numpy as np
import pytest
from scipy import stats
from support.models import WIDER

from kfactor.tasks import theory
from kfactor.tasks.kernels.elementary import exp32, log32
from kfactor.tasks.model import Model
from kfactor.tasks.population.laws import soft_laws
from kfactor.tasks.population.noise import allocate, classify, restart
from kfactor.tasks.population.quantiles import subtract_from_costs
from kfactor.tasks.population.update import update

F = np.float32


def test_exp_and_log_are_good_to_single_precision():
    for x in np.linspace(-86, 0, 2001).astype(F):
        assert exp32(x) == pytest.approx(math.exp(x), rel=3e-7)
    assert exp32(F(-np.inf)) == 0
    for x in np.r_[np.geomspace(1e-30, 1e30, 2001), np.linspace(0.5, 2, 500)].astype(F):
        assert log32(x) == pytest.approx(math.log(x), rel=4e-7)


@pytest.mark.parametrize("family", ["exponential", "gaussian", "folded_gaussian"])
def test_tables_keep_the_far_tails(family):
    weights = Model(family=family).weights(k=2, c=50, lam=3)
    laws = soft_laws(weights, 2, "block")
    odds = np.geomspace(1e-19, 1e19, 1001).astype(F)
    for table, exact in (
        (laws.planted, weights.planted_quantile),
        (laws.noise, weights.noise_quantile),
    ):
        values = np.zeros_like(odds)
        subtract_from_costs(table, odds.copy(), values, len(odds))
        assert values == pytest.approx(exact(odds.astype(float)) - laws.origin, rel=1e-6, abs=1e-6)


def plain_update(rng, weights, k, laws, pool, fields, planted, size):
    q, q_hat = theory.hard_fields(weights, k)
    mass = weights.c * weights.mu * (1 - (1 - weights.mu_hat) ** k) * q
    soft = rng.random((size, k - planted)) < weights.mu_hat * q_hat
    count = rng.poisson(mass, size)
    keep = count > 0 if planted else soft.any(axis=1)
    soft, count = soft[keep], count[keep]
    shape = len(count), count.max()
    costs = weights.cost(weights.sample_noise(rng, shape[0] * shape[1])).reshape(shape)
    noise = costs - laws.origin - rng.choice(fields, shape)
    noise[np.arange(shape[1]) >= count[:, None]] = np.inf
    terms = np.c_[np.where(soft, rng.choice(pool, soft.shape), -np.inf), noise]
    if not laws.symbol:
        return np.sort(terms)[:, k - 1]
    polynomials = np.zeros((k + 1, len(terms)))
    polynomials[0] = 1
    for y in np.exp(-np.maximum(terms, -60)).T:
        polynomials[1:] += y * polynomials[:-1]
    return np.log(polynomials[k - 1] / polynomials[k])


@pytest.mark.parametrize("estimator", ["block", "symbol"])
@pytest.mark.parametrize("planted", [False, True])
@pytest.mark.parametrize(
    ("model", "k", "c", "lam", "size"),
    [
        (Model(), 2, 2, 5, 50),
        (Model(), 2, 2, 0.15, 3000),
        (Model(), 1, 15, 3, 3000),
        (Model(), 5, 3, 0.4, 200_000),
        (Model(family="gaussian"), 3, 12, 2, 3000),
        (WIDER, 2, 3, 1.5, 3000),
    ],
    ids=["tiny", "mostly-hard", "dense", "k5", "gaussian", "wider"],
)
def test_an_update_has_the_law_of_the_cavity_equations(model, k, c, lam, size, planted, estimator):
    rng, weights = np.random.default_rng(5), model.weights(k=k, c=c, lam=lam)
    laws = soft_laws(weights, k, estimator)
    pool, fresh = rng.normal(size=size).astype(F), rng.gumbel(size=size).astype(F)
    noise, fields, out = allocate(size, laws.mass), np.empty(size, F), np.empty(60_000, F)
    classify(fresh, 0.0, float(fresh.max()), float(fresh.max()) + 1, noise, fields)
    assert np.array_equal(np.sort(fields), np.sort(fresh))
    restart(noise, laws)
    update(laws, noise, pool, fields, planted, 0.0, out, np.uint64(9))
    expected = plain_update(rng, weights, k, laws, pool, fields, planted, 60_000)
    # The pool's members are atoms of the law, which rounding must not split.
    assert (
        stats.ks_2samp(
            out + rng.normal(0, 1e-4, len(out)), expected + rng.normal(0, 1e-4, len(expected))
        ).pvalue
        > 1e-4
    )
