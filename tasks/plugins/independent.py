"""The base class of a user's solver whose samples are independent."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ..solver import Arrays, Column, Job, Summary
from ..solver.sampling import InstanceSettings, SamplingSolver
from ..statistics.estimate import Estimate, independent_mean
from .own_solver import OwnSolver

#: Equal values say nothing of how far off a rare other one lies, so fewer than these end no job.
_FEWEST_EQUAL = 1000


class IndependentSolver(OwnSolver, SamplingSolver):
    """A solver of your own, each of whose samples stands alone. Write `sample`.

    Its table in a spec has the keys of [exact]. Samples are shared among the workers, stored one
    by one, and averaged with error bars.

    Attributes
    ----------
    name : str
        Names its table in a spec.
    observables : dict
        What `sample` returns, each with a long name. `stderr` and `rtol` apply to "error", or
        without that to the first.
    parameters : dict
        Axes of its own, with their defaults.
    point : named tuple
        Where it is: `k`, `c`, `lam`, `n`, `estimator` and each parameter.
    model : Model
        The spec's model. `model.weights(k=, c=, lam=)` gives its two laws.

    Examples
    --------
    >>> import kfactor
    >>> class Darts(kfactor.IndependentSolver):
    ...     name = "darts"
    ...     parameters = {"radius": 1.0}
    ...     observables = {"error": "share of darts that miss the disc"}
    ...
    ...     def sample(self, rng):
    ...         x, y = rng.random((2, int(self.point.n)))
    ...         return {"error": (x**2 + y**2 > self.point.radius**2).mean()}
    >>> point = dict(k=1, c=1, lam=1, n=1000, parameters={"radius": [0.5, 0.8]})
    >>> kfactor.evaluate(**point, solver="darts", plugins=[Darts]).error.values.round(2)
    array([0.8, 0.5])
    """

    settings_type = InstanceSettings
    _kinds_columns: ClassVar = {"drawn": Column("bool", "whether it drew any random number")}

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> Mapping[str, float]:
        """Measure each observable once.

        Parameters
        ----------
        rng : numpy.random.Generator
            This sample's own stream. Take every random number from it.

        Returns
        -------
        dict
            A finite number for each observable.
        """

    def _sample(self, index: int) -> Mapping[str, float]:
        rng = self._generator(index)
        bits: Any = rng.bit_generator
        before = bits.state
        values = self._checked(self.sample(rng), "sample")
        return values | {"drawn": bits.state != before or bits.seed_seq.n_children_spawned > 0}

    @classmethod
    def _mean(cls, samples: Arrays, name: str) -> Estimate:
        """Equal values are exact if they were not drawn. Otherwise others may be rare."""
        values = samples[name]
        if len(values) and not samples["drawn"].any() and values.min() == values.max():
            return Estimate(float(values[0]), 0.0)
        return independent_mean(values)

    @classmethod
    def _estimate(cls, job: Job, samples: Arrays) -> Estimate:
        estimate, values = cls._mean(samples, cls._leading()), samples[cls._leading()]
        is_early = len(values) < min(_FEWEST_EQUAL, job.settings.instances)
        if is_early and estimate.stderr and values.min() == values.max():
            return Estimate(estimate.mean, math.inf)
        return estimate

    @classmethod
    def _summarise(cls, job: Job, samples: Arrays, summary: Summary) -> Summary:
        return cls._with_estimates(summary, {x: cls._mean(samples, x) for x in cls.observables})

    @classmethod
    def effort(cls, job: Job) -> tuple[float, int]:
        return cls._seconds_each(job), job.settings.instances
