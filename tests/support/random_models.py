"""Random models: continuous and discrete laws, shifts and narrow scales, k, c, T and structure."""

import math

import numpy as np

from kfactor.tasks.model import Model

from .agreement import Case
from .models import law

#: Continuous laws, with the range of each shape parameter.
CONTINUOUS = {
    "norm": {},
    "uniform": {},
    "expon": {},
    "laplace": {},
    "cauchy": {},
    "logistic": {},
    "gumbel_r": {},
    "halfnorm": {},
    "semicircular": {},
    "triang": {"c": (0.05, 0.95)},
    "trapezoid": {"c": (0.1, 0.4), "d": (0.6, 0.9)},
    "gamma": {"a": (0.6, 8)},
    "beta": {"a": (0.8, 6), "b": (0.8, 6)},
    "lognorm": {"s": (0.2, 1.5)},
    "t": {"df": (1.5, 8)},
    "weibull_min": {"c": (0.7, 4)},
    "pareto": {"b": (1, 5)},
    "dweibull": {"c": (1, 4)},
    "skewnorm": {"a": (0.5, 6)},
    "rice": {"b": (0.3, 4)},
}
TEMPERATURES = (0, 0, 0, 0, 1, 1, 0.003, 0.05, 0.4, 2, 3.5)


def spread(rng, low, high):
    """Uniform in its logarithm, with three digits."""
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def pick(rng, options):
    return options[rng.integers(len(options))]


def shaped(rng):
    name = pick(rng, list(CONTINUOUS))
    return law(name, **{shape: spread(rng, *ends) for shape, ends in CONTINUOUS[name].items()})


def continuous_laws(rng):
    """Two laws, and a function that draws a λ at which they are likely to overlap."""
    planted = shaped(rng)
    noise = dict(planted) if rng.random() < 0.4 else shaped(rng)
    scale = spread(rng, 1e-3, 30)
    shift = spread(rng, 1, 300) + 6 * scale
    noise |= {"loc": shift, "scale": scale}
    if rng.random() < 0.6:
        planted |= {"loc": "lam", "scale": scale * pick(rng, (1, 1, 0.2, 3))}
        return planted, noise, lambda: shift + scale * rng.uniform(-1, 1) * pick(rng, (0.7, 2, 5))
    planted |= {"loc": shift, "scale": f"{scale} / lam"}
    return planted, noise, lambda: spread(rng, 0.03, 30)


def discrete_laws(rng):
    odds, mean = spread(rng, 0.02, 1), spread(rng, 0.2, 300)
    trials = int(rng.integers(2, 12))
    # Each has the planted law, the noise, and the λ at which they are alike.
    planted, noise, alike = pick(
        rng,
        [
            (law("bernoulli", p="lam / (1 + lam)"), law("bernoulli", p=odds / (1 + odds)), odds),
            (law("binom", n=trials, p="lam / (1 + lam)"), law("binom", n=trials, p=0.3), 0.43),
            (law("poisson", mu="lam"), law("poisson", mu=mean), mean),
            (law("geom", p="1 / (1 + lam)"), law("geom", p=1 / (1 + mean)), mean),
            (law("poisson", mu="lam"), law("nbinom", n=2, p=2 / (2 + mean)), mean),
            (law("poisson", mu="lam"), law("randint", low=0, high=trials), trials / 2),
            (law("dlaplace", a="lam"), law("skellam", mu1=3, mu2=2), 0.5),
        ],
    )
    shift = {"loc": int(rng.integers(-20, 20))}
    reach = 3 / math.sqrt(1 + mean) if noise["dist"] == "poisson" else 3.5
    return planted | shift, noise | shift, lambda: alike * math.exp(reach * rng.uniform(-1, 1))


def random_case(seed):
    """A case, and some more values of λ at which its laws are likely to overlap."""
    rng = np.random.default_rng(seed)
    k, kind = pick(rng, (1, 1, 2, 2, 3, 5)), rng.random()
    table = {"structure": pick(rng, ["factor", "bipartite"] + ["cycle"] * (k == 2))}
    if kind < 0.1:
        table["family"] = pick(rng, ("exponential", "gaussian"))
        lams = [spread(rng, 0.3, 8) for _ in range(12)]
    else:
        planted, noise, draw = discrete_laws(rng) if kind < 0.45 else continuous_laws(rng)
        table |= {"family": "custom", "planted": planted, "noise": noise}
        lams = [float(draw()) for _ in range(12)]
    c, temperature = spread(rng, 1.2 / k, 20), pick(rng, TEMPERATURES)
    return Case(Model.from_dict(table), k, c, lams[0], temperature, seed), lams[1:]
