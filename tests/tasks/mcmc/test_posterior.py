"""The exact sums and the sampler, against enumeration and independent sums."""

import numpy as np
import pytest
from scipy.special import expit
from support.posteriors import by_rows, dense_graph, enumerated

from kfactor.tasks.errors import InputError
from kfactor.tasks.mcmc.posterior import posterior, probabilities

PRISM = [0, 1, 2, 3, 4, 5, 0, 1, 2], [1, 2, 0, 4, 5, 3, 3, 4, 5]


def small_problem(seed):
    """Mixed degrees, some of them upper limits; flat costs to steep ones."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 9))
    u, v = np.triu_indices(n, 1)
    kept = rng.permutation(len(u))[: rng.integers(n + 2, 15)]
    u, v = u[kept], v[kept]
    factor = rng.random(len(u)) < rng.choice([0.3, 0.5])
    capacity = np.bincount(np.r_[u[factor], v[factor]], minlength=n)
    cost = rng.normal(size=len(u)) * rng.choice([0, 1, 3, 10])
    at_most = rng.random(n) < rng.choice([0, 0, 0.3, 1])
    return (n, u, v, cost, capacity), {"at_most": at_most, "values": rng.normal(size=len(u))}


@pytest.mark.parametrize("seed", range(60))
def test_exact_sums_match_enumeration_and_only_proofs_are_certain(seed):
    graph, more = small_problem(seed)
    truth, mean, variance = enumerated(*graph, **more)
    found = posterior(*graph, **more)
    assert found.sampled_edges == found.doubt_stderr == found.stderr.max() == 0
    assert expit(found.log_odds) == pytest.approx(truth, rel=1e-9, abs=1e-290)
    assert (found.mean, found.variance) == pytest.approx((mean, variance))
    n, u, v, cost, capacity = graph
    counted, _, _ = enumerated(n, u, v, 0 * cost, capacity, **more)
    assert (
        np.isin(probabilities(found.log_odds), (0, 1)) == (abs(counted - 0.5) > 0.4999999)
    ).all()


def test_samples_match_enumeration_within_their_stated_errors():
    edges, moments = [], []
    for seed in range(60):
        graph, more = small_problem(seed)
        truth, mean, variance = enumerated(*graph, **more)
        found = posterior(*graph, **more, sums=False, effort=0.05, seed=seed)
        assert expit(found.log_odds) == pytest.approx(truth, abs=0.04)
        doubtful = abs(truth - 0.5) < 0.49
        edges += list((expit(found.log_odds) - truth)[doubtful] / found.stderr[doubtful])
        if doubtful.any():
            moments += [(found.mean - mean) / found.mean_stderr]
            moments += [(found.variance - variance) / found.variance_stderr]
    for scores in (edges, moments):
        assert len(scores) > 50
        assert 0.75 < np.sqrt(np.mean(np.square(scores))) < 1.35


DENSE = [("complete", 24, 1), ("two sides", 32, 1), ("two sides", 20, 2), ("band", 32, 2)]
LARGER = [("complete", 28, 1), ("complete", 32, 1), ("two sides", 24, 2), ("two sides", 26, 2)]


def largest_miss(shape, n, k, lam, seed):
    u, v, weights, _ = dense_graph(shape, n, k, lam, seed)
    truth = by_rows(n, u, v, -lam * weights, k)
    found = posterior(n, u, v, -lam * weights, k, sums=False, seed=seed)
    stated = probabilities(found.log_odds)
    assert found.converged
    assert 0 < stated.min() <= stated.max() < 1
    # The tail may be overstated, but not understated by more than the sampling allows.
    assert truth[stated < 1e-3].sum() < 1.3 * stated[stated < 1e-3].sum() + 1e-4
    return np.abs(stated - truth).max()


@pytest.mark.parametrize("lam", [0.5, 2, 3.5])
@pytest.mark.parametrize(("shape", "n", "k"), DENSE)
def test_dense_graphs_match_exact_sums(shape, n, k, lam):
    assert largest_miss(shape, n, k, lam, seed=0) < 0.02


@pytest.mark.long
@pytest.mark.parametrize(("shape", "n", "k"), DENSE + LARGER)
def test_dense_graphs_match_exact_sums_at_every_signal(shape, n, k):
    signals = [0.25, 1, 1.5, 2, 2.5, 3, 4]
    misses = [largest_miss(shape, n, k, lam, seed) for seed, lam in enumerate(signals)]
    print(f"\n{shape}, N = {n}, k = {k}: off by at most {max(misses):.4f}")
    assert max(misses) < 0.02


@pytest.mark.parametrize("at_most", [False, True])
@pytest.mark.parametrize("temperature", [0.1, 0.03, 0.003])
def test_tight_odd_clusters_do_not_trap_the_worm(temperature, at_most):
    rng, n = np.random.default_rng(6), 15 if at_most else 18
    points = rng.normal(size=(n // 3, 2)).repeat(3, axis=0) + 0.1 * rng.normal(size=(n, 2))
    u, v = np.triu_indices(n, 1)
    graph = n, u, v, (np.hypot(*(points[u] - points[v]).T) - 1) / temperature, 1
    exact = posterior(*graph, at_most=at_most)
    found = posterior(*graph, at_most=at_most, sums=False, effort=0.5)
    assert exact.sampled_edges == 0 < found.sampled_edges
    assert expit(found.log_odds) == pytest.approx(expit(exact.log_odds), abs=0.02)


@pytest.mark.parametrize("sums", [True, False])
def test_a_long_cycle_keeps_its_doubt(sums):
    n = 400
    cost = np.random.default_rng(0).normal(0, 5, n)
    cost[0] += 1 - cost[::2].sum() + cost[1::2].sum()
    found = posterior(n, np.arange(n), (np.arange(n) + 1) % n, cost, 1, sums=sums)
    assert expit(found.log_odds[::2]) == pytest.approx(expit(-1), abs=1e-9 if sums else 0.02)


@pytest.mark.parametrize("sums", [True, False])
@pytest.mark.parametrize("huge", [1e3, 1e20, 1e290])
def test_huge_costs_leave_the_small_ones_their_digits(huge, sums):
    n, u, v = 6, *np.triu_indices(6, 1)
    cost = np.random.default_rng(0).normal(size=15)
    truth, _, _ = enumerated(n, u, v, np.r_[-60, 60, cost[2:]], 2)
    found = posterior(n, u, v, np.r_[-huge, huge, cost[2:]], 2, sums=sums, effort=0.2)
    assert expit(found.log_odds) == pytest.approx(truth, abs=1e-9 if sums else 0.02)
    assert np.isfinite(found.log_odds).all()
    proved = posterior(n, u, v, np.r_[-np.inf, np.inf, cost[2:]], 2, sums=sums, effort=0.2)
    assert probabilities(proved.log_odds)[:2].tolist() == [1, 0]


def test_a_range_beyond_the_floats_is_refused():
    triangles = [0.1, 0.5, 0.9, 0, 0, 0]
    found = posterior(6, *PRISM, triangles + [1e6] * 3, 1)
    assert expit(found.log_odds) == pytest.approx(enumerated(6, *PRISM, triangles + [50] * 3, 1)[0])
    with pytest.raises(InputError, match="too wide a range"):
        posterior(6, *PRISM, triangles + [1e20] * 3, 1)


def test_no_factor_gives_none():
    assert posterior(6, *PRISM, [0] * 6 + [np.inf] * 3, 1) is None
    assert posterior(6, *PRISM, [-np.inf] * 2 + [0] * 7, 1, at_most=True) is None
    assert posterior(6, *PRISM, [0] * 9, 4) is None


def test_pieces_are_independent_and_their_moments_add():
    u, v, weights, _ = dense_graph("complete", 8, 1, 1, seed=0)
    one = posterior(8, u, v, weights, 1, values=weights)
    twice = 16, np.r_[u, u + 8], np.r_[v, v + 8], np.tile(weights, 2), 1
    two = posterior(*twice, values=twice[3], sums=False, effort=0.3)
    assert expit(two.log_odds) == pytest.approx(expit(np.tile(one.log_odds, 2)), abs=0.02)
    assert abs(two.mean - 2 * one.mean) < 4 * two.mean_stderr < 0.1
    assert abs(two.variance - 2 * one.variance) < 4 * two.variance_stderr < 0.1
