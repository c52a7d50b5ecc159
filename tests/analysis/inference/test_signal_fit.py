"""Learning λ: against the likelihood by enumeration, and on planted instances."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from kfactor import InputError, generate
from kfactor.analysis.inference.ensemble import find_ensemble
from kfactor.analysis.inference.graphfiles import read_graph
from kfactor.analysis.inference.signal_fit import fit_signal


def custom(planted, noise=None):
    laws = {"planted": planted, "noise": noise or {"dist": "norm"}}
    return {"spec": {"model": {"family": "custom", **laws}}}


def fitted(graph, *, k, c, family=None, spec=None, capacity=None, **more):
    ensemble = find_ensemble(k=k, family=family, lam=1, c=c, spec=spec)
    return fit_signal(read_graph(graph), ensemble, capacity=capacity or k, **more)


#: A model, and its two laws at λ, written out again.
MODELS = {
    "exponential": ({}, lambda x: (stats.expon(scale=1 / x), stats.uniform(0, 1.5))),
    "gaussian": ({"family": "gaussian"}, lambda x: (stats.norm(x), stats.norm())),
    "folded_gaussian": (
        {"family": "folded_gaussian"},
        lambda x: (stats.halfnorm(scale=x**0.5), stats.uniform(0, 1.5)),
    ),
    "counts": (
        custom({"dist": "poisson", "mu": "3 * lam"}, {"dist": "poisson", "mu": 1}),
        lambda x: (stats.poisson(3 * x), stats.poisson(1)),
    ),
    "both laws move": (
        custom({"dist": "norm", "loc": "lam"}, {"dist": "logistic", "scale": "1/lam"}),
        lambda x: (stats.norm(x), stats.logistic(scale=1 / x)),
    ),
}


@pytest.mark.parametrize("sides", [False, True])
@pytest.mark.parametrize("name", MODELS)
def test_the_fit_is_the_maximum_of_the_enumerated_likelihood(name, sides):
    model, laws = MODELS[name]
    u, v = np.divmod(np.arange(15), 5) + np.array([[0], [3]]) if sides else np.triu_indices(6, 1)
    at_most = np.arange(v.max() + 1) >= (3 if sides else 6)
    subsets = (np.arange(1 << 15)[:, None] >> np.arange(15) & 1).astype(bool)
    degrees = subsets @ (np.eye(len(at_most))[u] + np.eye(len(at_most))[v])
    factors = subsets[((degrees == 2) | (at_most & (degrees < 2))).all(axis=1)]
    w = np.where(factors[0], *(law.rvs(15, random_state=4) for law in laws(1.6)))

    def minus_log(lam):
        logs = (x.logpmf(w) if name == "counts" else x.logpdf(w) for x in laws(lam))
        return -special.logsumexp(np.where(factors, *logs).sum(axis=1))

    best = optimize.minimize_scalar(minus_log, bounds=(0.05, 20)).x
    stderr = 1e-3 / np.sqrt(np.dot([1, -2, 1], [minus_log(best + h) for h in (-1e-3, 0, 1e-3)]))
    matrix = np.full((len(at_most),) * 2, np.nan)
    matrix[u, v] = w
    fit = fitted(np.ma.masked_invalid(matrix), k=2, c=1.5, at_most=at_most, **model)
    assert fit.lam == pytest.approx(best, abs=0.02 * stderr)
    assert fit.stderr == pytest.approx(stderr, rel=0.05)


@pytest.mark.parametrize(
    ("model", "lam"),
    [
        ({"family": "exponential"}, 1e6),
        ({"family": "exponential"}, 0.01),
        ({"family": "folded_gaussian"}, 1e-8),
        (custom({"dist": "laplace", "loc": "lam"}), 2),
        (custom({"dist": "bernoulli", "p": "lam"}, {"dist": "bernoulli", "p": 0.1}), 0.9),
        (custom({"dist": "norm", "loc": "lam", "scale": 0.01}, {"dist": "norm", "scale": 50}), 37),
    ],
)
def test_the_search_finds_a_signal_of_any_size(model, lam):
    drawn = generate(n=200, k=1, c=3, lam=lam, **model)
    fit = fitted(drawn.graph, k=1, c=3, effort=0.1, **model)
    assert abs(fit.lam - lam) < 3 * fit.stderr < lam / 2


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ({"family": "unweighted"}, "has none"),
        (custom({"dist": "uniform", "loc": "lam"}), "range of the weights moves"),
        (custom({"dist": "norm", "loc": "2 + 0 * lam"}), "no clear maximum|too little"),
        (custom({"dist": "norm", "loc": "lam + 9 / lam - 6"}), "maxima near both"),
    ],
)
def test_a_signal_that_is_not_identified_is_refused(model, reason):
    with pytest.raises(InputError, match=reason):
        fitted(generate(n=30, k=1, c=3, lam=1, **model).graph, k=1, c=3, effort=0.1, **model)


def test_weights_that_speak_against_any_signal_are_refused():
    u, v, weights = generate(n=30, k=1, c=3, lam=0, family="gaussian").graph
    with pytest.raises(InputError, match="cannot be fitted"):
        fitted((u, v, weights - 1), k=1, c=3, family="gaussian", effort=0.1)


def test_impossible_weights_and_graphs_are_reported_as_such():
    with pytest.raises(InputError, match="impossible"):
        fitted(([0, 2], [1, 3], [1, -1]), k=1, c=3)
    assert fitted(([0, 0, 0], [1, 2, 3], [1, 2, 1]), k=1, c=3) is None


@pytest.mark.long
@pytest.mark.parametrize(
    ("place", "lam"),
    [
        ({"n": 500, "k": 2, "c": 2, "family": "exponential"}, 3),
        ({"n": 200, "k": 1, "c": 4, "family": "gaussian"}, 1.2),
        ({"n": 100, "k": 1, "c": np.inf, "family": "folded_gaussian"}, 0.3),
        ({"n": 200, "k": 2, "c": 3, **custom({"dist": "laplace", "loc": "lam"})}, 1.5),
    ],
)
def test_the_fit_is_unbiased_and_its_interval_covers(place, lam):
    model = {key: value for key, value in place.items() if key != "n"}
    graphs = (generate(**place, lam=lam, seed=seed).graph for seed in range(200))
    fits = [fitted(graph, **model, effort=0.1) for graph in graphs]
    values, errors = np.transpose([(fit.lam, fit.stderr) for fit in fits])
    error, covered = values.std(ddof=1) / np.sqrt(200), np.mean(abs(values - lam) < 1.96 * errors)
    print(
        f"\n{place}, λ = {lam}: mean {values.mean():.4f} ± {error:.4f}, scatter "
        f"{values.std(ddof=1):.4f}, stated {errors.mean():.4f}, covered {covered:.1%}"
    )
    assert abs(values.mean() - lam) < 3 * error
    assert covered >= 0.9
