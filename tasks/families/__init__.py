"""The laws of the planted and the noise weights. A new family is one file, and a line here."""

from .base import Weights
from .custom import Custom
from .exponential import Exponential
from .folded_gaussian import FoldedGaussian
from .gaussian import Gaussian
from .unweighted import Unweighted

FAMILIES: dict[str, type[Weights]] = {
    "exponential": Exponential,
    "gaussian": Gaussian,
    "folded_gaussian": FoldedGaussian,
    "unweighted": Unweighted,
    "custom": Custom,
}

__all__ = ["FAMILIES", "Weights"]
