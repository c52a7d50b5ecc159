"""Logarithms of densities that SciPy computes from the density itself, which underflows.

Each function takes a value at loc = 0 and scale = 1, and SciPy's shape parameters.
"""

import math
from collections.abc import Callable

import numpy as np

from .base import Reals

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def _rice(x: Reals, b: float) -> Reals:
    from scipy.special import i0e

    return np.log(x) - (x - b) ** 2 / 2 + np.log(i0e(x * b))


def _foldnorm(x: Reals, c: float) -> Reals:
    return np.logaddexp(-((x - c) ** 2) / 2, -((x + c) ** 2) / 2) - _LOG_ROOT_TWO_PI


def _log_bessel(order: Reals, z: float) -> Reals:
    """ln I(order, z). Where even e^−z·I underflows, by Debye's expansion (DLMF 10.41.3)."""
    from scipy.special import ive

    radius = np.hypot(order, z)
    square = (order / radius) ** 2
    first = (3 - 5 * square) / 24 / radius
    second = (81 - 462 * square + 385 * square**2) / 1152 / radius**2
    exponent = radius + order * np.log(z / (order + radius))
    debye = exponent - np.log(radius) / 2 - _LOG_ROOT_TWO_PI + np.log1p(first + second)
    scaled = ive(order, z)
    return np.where(scaled > 1e-280, np.log(scaled) + z, debye)


def _skellam(x: Reals, mu1: float, mu2: float) -> Reals:
    return x / 2 * math.log(mu1 / mu2) - mu1 - mu2 + _log_bessel(abs(x), 2 * math.sqrt(mu1 * mu2))


def _boltzmann(x: Reals, lambda_: float, N: float = math.inf) -> Reals:
    return math.log(math.expm1(-lambda_) / math.expm1(-lambda_ * N)) - lambda_ * x


LOG_DENSITIES: dict[str, Callable[..., Reals]] = {
    "laplace": lambda x: -abs(x) - math.log(2),
    "hypsecant": lambda x: math.log(2 / math.pi) - np.logaddexp(x, -x),
    "moyal": lambda x: -(x + np.exp(-x)) / 2 - _LOG_ROOT_TWO_PI,
    "rice": _rice,
    "foldnorm": _foldnorm,
    "dlaplace": lambda x, a: math.log(math.tanh(a / 2)) - a * abs(x),
    "logser": lambda x, p: x * math.log(p) - np.log(-x * math.log1p(-p)),
    "boltzmann": _boltzmann,
    "planck": _boltzmann,
    "skellam": _skellam,
}
