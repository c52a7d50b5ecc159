"""The ensemble, apart from the parameters that a sweep varies."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from .errors import InputError
from .families import Weights, family_names, family_type
from .families.custom import Law, custom_weights
from .families.dense_limit import DEGREES
from .structures import STRUCTURES, Structure


@dataclass(frozen=True, kw_only=True)
class Model:
    """A weight family and a planted structure. Only the custom family takes laws."""

    family: str = "exponential"
    structure: str = "factor"
    planted: Law | None = None
    noise: Law | None = None

    def __post_init__(self) -> None:
        for key, choices in (("family", family_names()), ("structure", STRUCTURES)):
            if (value := getattr(self, key)) not in choices:
                raise InputError(f"model.{key}: {value!r} is not one of {', '.join(choices)}")
        for key in ("planted", "noise"):
            if self.family == "custom" and getattr(self, key) is None:
                raise InputError(f'model.{key} is missing: family = "custom" needs both laws')
            if self.family != "custom" and getattr(self, key) is not None:
                raise InputError(f'model.{key} is read only with family = "custom"')

    @property
    def hidden(self) -> Structure:
        """The planted structure, with its rules."""
        return STRUCTURES[self.structure]

    def uses(self, variable: str) -> bool:
        """Whether a custom law's parameters mention this variable."""
        return any(variable in law.variables for law in (self.planted, self.noise) if law)

    @functools.cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names that the custom laws' formulas use beside lam, c, k and n, in order."""
        laws = filter(None, (self.planted, self.noise))
        return tuple(sorted({name for law in laws for name in law.own_names}))

    @property
    def values(self) -> dict[str, float]:
        """The values that `at` gave those names."""
        return dict(self.planted.bound) if self.planted else {}

    def at(self, values: Mapping[str, float]) -> "Model":
        """The model with a value for each of its `parameters`. Other names are passed over."""
        bound = tuple((name, float(values[name])) for name in self.parameters if name in values)
        return _bound(self, bound) if bound else self

    def moving_parameters(self, *, k: int, c: float, lam: float, n: float) -> list[float]:
        """The values of the custom laws' formulas that use λ; NaN where one has none."""
        degree = min(self.hidden.complete_degree(n), DEGREES[0]) if math.isinf(c) else c
        values, found = {"lam": lam, "c": degree, "k": k, "n": n}, []
        for law in filter(None, (self.planted, self.noise)):
            if law.moving:
                numbers = law.numbers(values)
                found += [numbers[name] for name in law.moving]
        return found

    @property
    def needs_lam(self) -> bool:
        """Whether the laws depend on λ. Points of a model that does not have lam = 0."""
        return self.uses("lam") if self.family == "custom" else family_type(self.family).needs_lam

    def weights(self, *, k: int, c: float, lam: float, n: float = math.inf) -> Weights:
        """The laws on a graph of n vertices, where c = inf stands for n, or n/2 with two sides.

        Raises InputError if they are not defined at these parameters.
        """
        c = self.hidden.complete_degree(n) if math.isinf(c) else c
        if self.planted and self.noise:
            return custom_weights(self.planted, self.noise, k=k, c=c, lam=lam, n=n)
        family = family_type(self.family)
        if not (0 < lam < math.inf or (lam == 0 and family.allows_zero_lam)):
            least = "at least 0" if family.allows_zero_lam else "above 0"
            raise InputError(f"lam must be finite and {least} for {self.family} weights, not {lam}")
        return family(c=float(c), lam=float(lam))

    def to_dict(self) -> dict[str, Any]:
        """The spec's [model] table, which is valid JSON."""
        laws = {key: law.to_dict() for key in ("planted", "noise") if (law := getattr(self, key))}
        return {"family": self.family, "structure": self.structure, **laws}

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> "Model":
        """Read a [model] table whose keys are known. Raises InputError for a bad value."""
        fields = dict(table)
        for key in ("planted", "noise"):
            if fields.get(key) is not None:
                fields[key] = Law.from_dict(fields[key], key=f"model.{key}")
        return cls(**fields)


@functools.lru_cache(maxsize=4096)
def _bound(model: Model, bound: tuple[tuple[str, float], ...]) -> Model:
    """The many jobs of a curve share one object."""
    assert model.planted and model.noise
    planted, noise = (replace(law, bound=bound) for law in (model.planted, model.noise))
    return replace(model, planted=planted, noise=noise)
