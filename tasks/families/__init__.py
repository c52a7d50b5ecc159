"""The laws of the planted and the noise weights. A new family is one file, and a line here."""

from collections.abc import Mapping
from importlib.metadata import EntryPoint

from ..common import entry_points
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


def _installed() -> Mapping[str, EntryPoint]:
    return entry_points.installed("kfactor.families", taken=tuple(FAMILIES))


def family_names() -> list[str]:
    """Our own families, and those of the entry-point group `kfactor.families`."""
    return [*FAMILIES, *_installed()]


def family_type(name: str) -> type[Weights]:
    """The class of one of `family_names`."""
    if name in FAMILIES:
        return FAMILIES[name]
    return entry_points.load(_installed()[name], Weights)
