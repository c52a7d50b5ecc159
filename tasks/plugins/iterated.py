"""The base class of a user's solver that iterates a state until its observables settle."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..common.formatting import shown
from ..errors import KFactorError
from ..kernels.compile_time import work_clock
from ..population.solver import Population, PopulationSettings
from ..solver import Advice, Arrays, Job, Summary, target_stderr
from ..solver.sequential import SequentialSolver, review_at_looks
from ..statistics.settling import settle
from .own_solver import OwnSolver

State = dict[str, NDArray[Any]]


class IteratedSolver(OwnSolver, SequentialSolver):
    """A solver of your own that iterates a state, as a population does. Write `start` and `step`.

    Its table in a spec has the keys of [population]. The burn-in is found and discarded, the error
    bars allow for the correlation between steps, and the state is saved in checkpoints.

    Attributes
    ----------
    name : str
        Names its table in a spec.
    observables : dict
        What `step` returns, each with a long name. All must settle. `stderr` and `rtol` apply to
        "error", or without that to the first.
    parameters : dict
        Axes of its own, with their defaults.
    point : named tuple
        Where it is: `k`, `c`, `lam`, `n`, `estimator` and each parameter.
    model : Model
        The spec's model. `model.weights(k=, c=, lam=)` gives its two laws.

    Examples
    --------
    >>> import kfactor
    >>> class Tanks(kfactor.IteratedSolver):
    ...     name = "tanks"
    ...     observables = {"error": "mean level of the tanks"}
    ...
    ...     def start(self, rng):
    ...         return {"levels": rng.random(int(self.point.n))}
    ...
    ...     def step(self, state, rng):
    ...         state["levels"] /= 2
    ...         state["levels"] += rng.exponential(1 / self.point.lam, int(self.point.n))
    ...         return {"error": state["levels"].mean()}
    >>> point = dict(k=1, c=1, lam=4, n=1000, stderr=1e-3)
    >>> round(kfactor.evaluate(**point, solver="tanks", plugins=[Tanks]).error.item(), 2)
    0.5
    """

    settings_type, group, index = PopulationSettings, "traces", "iteration"
    _kinds_details: ClassVar = {name: Population.details[name] for name in ("tau", "burn_in")}
    _state: State | None = None

    @abstractmethod
    def start(self, rng: np.random.Generator) -> State:
        """Make the state to start from. It is called again before a checkpoint is restored.

        Parameters
        ----------
        rng : numpy.random.Generator
            Take every random number from it.

        Returns
        -------
        dict
            NumPy arrays of numbers, by name. They must hold all that changes from step to step.
        """

    @abstractmethod
    def step(self, state: State, rng: np.random.Generator) -> Mapping[str, float]:
        """Change the state in place, and measure each observable.

        Parameters
        ----------
        state : dict
            The arrays that `start` made.
        rng : numpy.random.Generator
            This step's own stream. Take every random number from it.

        Returns
        -------
        dict
            A finite number for each observable.
        """

    def _started(self) -> State:
        if self._state is None:
            self._state = self.start(self._generator("start"))
            self._check_state("start")
        return self._state

    def _check_state(self, method: str) -> None:
        """What a checkpoint could not bring back is refused now, and not hours later."""
        if not isinstance(self._state, dict):
            kind = type(self._state).__name__
            raise KFactorError(f"{self.name}: start() must return a dict of arrays, not {kind}")
        for key, array in self._state.items():
            is_numeric = isinstance(array, np.ndarray | np.generic) and array.dtype.kind in "biufc"
            if not (isinstance(key, str) and is_numeric):
                raise KFactorError(
                    f"{self.name}: after {method}(), state[{shown(key)}] must be a NumPy array of "
                    f"numbers under a name, and is of the type {type(array).__name__}"
                )

    def _go_on(self, summary: Summary, *, stop: int, deadline: float) -> Summary:
        """Iterate up to the next look."""
        state, passed, rows = self._started(), self._count(), []
        for index in range(passed, min(summary.wanted, stop)):
            rows.append(self._checked(self.step(state, self._generator(index)), "step"))
            self._check_state("step")
            if work_clock() >= deadline:
                break
        self._append({name: [row[name] for row in rows] for name in self.columns})
        return self.review(self.job, self._samples, passed=passed)

    def state(self) -> Arrays:
        traces = {f"trace_{name}": values for name, values in self._samples.items()}
        return traces | {f"state_{name}": np.asarray(x) for name, x in self._started().items()}

    def restore(self, state: Arrays) -> None:
        self._samples = {name: np.array(state[f"trace_{name}"]) for name in self.columns}
        own = self._started()
        saved = {x.removeprefix("state_"): state[x] for x in state if x.startswith("state_")}
        for name in own.keys() - saved.keys():
            del own[name]
        for name, array in saved.items():
            fresh: Any = own.get(name)
            like = isinstance(fresh, np.ndarray) and fresh.flags.writeable
            if like and (own[name].shape, own[name].dtype) == (array.shape, array.dtype):
                # `start` may have kept views of it.
                own[name][...] = array
            else:
                own[name] = np.array(array)

    @classmethod
    def review(cls, job: Job, samples: Arrays, *, passed: int = 0) -> Summary:
        """Judge the trace at each look. Those up to `passed` are known not to have ended it."""
        looks = replace(job.settings, min_iterations=_fewest_steps(job)).looks()
        return review_at_looks(samples, looks, lambda part: cls._judge(job, part), passed=passed)

    @classmethod
    def _judge(cls, job: Job, samples: Arrays) -> Summary:
        found = settle(samples)
        leading = found.estimates[cls._leading()]
        target = target_stderr(job.settings, leading.mean)
        is_enough = found.trusted and target > 0 and leading.stderr <= target
        summary = Summary(
            value=math.nan,
            stderr=math.nan,
            samples=len(samples[cls._leading()]),
            status="converged" if is_enough else "undecided",
            details={"tau": found.tau, "burn_in": found.burn_in},
        )
        return cls._with_estimates(summary, found.estimates)

    @classmethod
    def effort(cls, job: Job) -> tuple[float, int]:
        return cls._seconds_each(job), min(_fewest_steps(job), job.settings.max_iterations)

    @classmethod
    def likely_samples(cls, job: Job, summary: Summary) -> int:
        """The error bar falls as the root of the iterations."""
        target, guess = target_stderr(job.settings, summary.value), cls.effort(job)[1]
        if not (target and summary.stderr > 0):
            return guess
        ratio = summary.stderr / target
        return int(min(max(summary.samples * ratio * ratio, guess), job.settings.max_iterations))

    @classmethod
    def advice(cls, job: Job, summary: Summary) -> Advice:
        bars = [summary.details[f"{name}_stderr"] for name in cls.observables if name != "error"]
        bars += [summary.stderr] if "error" in cls.observables else []
        if any(map(math.isnan, bars)):
            return Advice("it has not settled, and so has no error bar", ("max_iterations",))
        if summary.value == 0 and job.settings.stderr is None:
            return Advice("no error was seen, so rtol cannot be met; give a stderr too")
        return Advice("too few iterations", ("max_iterations",))


def _fewest_steps(job: Job) -> int:
    """A short run takes a slow mode under noise for settled, and misses rare moves."""
    return job.settings.min_iterations or PopulationSettings.first_samples
