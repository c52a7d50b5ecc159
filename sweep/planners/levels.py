"""Where an observable crosses a level, or recovery sets in, within a range of any real axis."""

import math
from collections.abc import Sequence

from ...spec.contents import Spec
from ...tasks import theory
from ...tasks.common.rounding import rounded
from ...tasks.errors import InputError
from ...tasks.estimators import estimator_at, temperature_of
from ...tasks.families import Weights
from ...tasks.population.drift import DriftSettings
from ...tasks.solver import CURVE, Job, Point, Summary
from ...tasks.solver.threshold import RECOVERY, SHARES, Threshold
from ...tasks.theory.roots import sign_changes
from .crossing import first_iterations, share_reading
from .range_search import RangeResult, search_range
from .root_fit import Reading
from .rounds import Plan, Rounds

#: An estimate nearer to 0 than this share of the range is wanted as precisely as one that far off.
_NEAR_ZERO = 0.01


class LevelCrossings(Rounds):
    """Gives one row for each line of the grid along the axis of the search."""

    def __init__(self, spec: Spec, curves: Sequence[Point] | None = None) -> None:
        curves = spec.curves(spec.bisect.along) if curves is None else curves
        super().__init__(self._plan(spec, curve) for curve in curves)

    def _plan(self, spec: Spec, curve: Point) -> Plan[None]:
        row = yield from _Line(spec, curve).plan()
        self._settled.append(row)


class _Line:
    """Maps the range to places from 0 to 1, by its logarithm if it lies above 0.

    A reading is above 0 where the observable is above its level, or where recovery is partial.
    """

    def __init__(self, spec: Spec, curve: Point) -> None:
        self._spec, self._curve, self._options = spec, curve, spec.bisect
        self._start, self._stop = spec.search_range
        self._solver = spec.solver_type(curve.solver)
        self._settings = spec.solvers[curve.solver].settings
        #: The solver that tells the phases apart for this one, if it takes another.
        self._probe = self._solver.probes.get("drift") if self._follows_recovery else None
        if self._probe:
            self._settings = spec.solver_type(self._probe).settings_type()
        #: The largest mean seen, or 1: how far off the unseen outcome of a run of zeros may lie.
        self._largest = 1.0
        edges = self._options.edge
        self._edge = edges[0] if len(edges) == 1 else "either"

    @property
    def _follows_recovery(self) -> bool:
        return self._options.observable == RECOVERY

    def plan(self) -> Plan[Threshold]:
        """Search, and return the row."""
        search = search_range(
            rising={"lower": True, "upper": False}.get(self._edge),
            allowance=self._allowance,
            first=self._first,
            budget=self._options.budget,
            noisy=self._settings.with_samples(1) != self._settings.with_samples(2),
        )
        readings: dict[float, Reading] = {}
        failed: list[float] = []
        while True:
            try:
                request = search.send(readings) if readings else next(search)
            except StopIteration as stop:
                return self._conclude(stop.value, failed)
            jobs = [self._job(x, samples) for x, samples in request.items()]
            # In a very narrow range, two places can round to one point.
            distinct = {job.point: job for job in jobs}
            summaries = dict(zip(distinct, (yield list(distinct.values())), strict=True))
            means = [abs(self._mean(summary)[0]) for summary in summaries.values()]
            self._largest = max([self._largest, *filter(math.isfinite, means)])
            readings = {}
            for (x, samples), job in zip(request.items(), jobs, strict=True):
                readings[x] = self._reading(summaries[job.point], samples)
                if summaries[job.point].status == "failed":
                    failed.append(x)

    def _value(self, x: float) -> float:
        start, stop = self._start, self._stop
        if x in (0, 1):
            return stop if x else start
        value = start ** (1 - x) * stop**x if start > 0 else start * (1 - x) + stop * x
        return rounded(value) + 0.0

    def _place(self, value: float) -> float:
        start, stop = self._start, self._stop
        if start > 0:
            return (math.log(value) - math.log(start)) / (math.log(stop) - math.log(start))
        return (value - start) / (stop - start)

    def _allowance(self, x: float) -> tuple[float, float]:
        value = self._value(x)
        size = (
            value if self._start > 0 else max(abs(value), _NEAR_ZERO * (self._stop - self._start))
        )
        reach = self._options.rtol * size
        return self._place(value - reach), self._place(value + reach)

    def _point(self, x: float) -> Point:
        if self._options.along == "temperature":
            return self._curve._replace(estimator=estimator_at(self._value(x)))
        return self._curve._replace(**{self._options.along: self._value(x)})

    def _weights(self, point: Point) -> Weights | None:
        """None where the laws are not defined."""
        model, n = self._spec.model.at(point.parameters), self._solver.vertices(point)
        try:
            return model.weights(k=point.k, c=point.c, lam=point.lam, n=n)
        except InputError:
            return None

    def _first(self, x: float) -> int:
        if isinstance(self._settings, DriftSettings) and (weights := self._weights(self._point(x))):
            return first_iterations(weights, self._curve.k)
        # A user who knows that the iteration starts slowly says so there.
        return max(self._settings.first_samples, getattr(self._settings, "min_iterations", 0))

    def _job(self, x: float, samples: int) -> Job:
        point = self._point(x)._replace(solver=self._probe or self._curve.solver)
        settings = self._settings.with_samples(samples)
        return Job(model=self._spec.model, seed=self._spec.seed, point=point, settings=settings)

    def _reading(self, summary: Summary, samples: int) -> Reading:
        name, level = self._options.observable, self._options.level
        if summary.status == "failed":
            return Reading(math.nan, math.nan, samples)
        if self._probe:
            return Reading(-summary.value, summary.stderr, samples)
        if self._follows_recovery:
            # Recovery is partial where more instances fall short than the level allows.
            missed = 1 - summary.details.get("recovered_fraction", math.nan)
            return share_reading(missed, 1 - level, samples)
        if name in SHARES:
            return share_reading(summary.details.get(name, math.nan), level, samples)
        value, stderr = self._mean(summary)
        if value == level and stderr == 0:
            # At the level is not above it, so that a search can find where an error vanishes.
            return Reading(-math.inf, 0.0, samples)
        return Reading(value - level, stderr if value else stderr * self._largest, samples)

    def _mean(self, summary: Summary) -> tuple[float, float]:
        """The observable's, with its error bar."""
        name, details = self._options.observable, summary.details
        if name == "error":
            return summary.value, summary.stderr
        return details.get(name, math.nan), details.get(f"{name}_stderr", math.nan)

    def _conclude(self, result: RangeResult, failed: list[float]) -> Threshold:
        options, curve = self._options, self._curve
        value = low = high = math.nan
        if result.interval:
            value, low, high = map(self._value, result.interval)
        statuses = {"found": "converged", "above": "none", "below": "none", "elsewise": "none"}
        status = statuses.get(result.verdict, "undecided")
        if result.verdict == "unreadable" and failed:
            status = "failed"
        return Threshold(
            **{name: getattr(curve, name) for name in CURVE},
            edge=self._edge,  # pyright: ignore[reportArgumentType]
            lam=value if options.along == "lam" else curve.lam,
            value=value,
            low=low,
            high=high,
            predicted=self._predicted(result.interval.root) if result.interval else math.nan,
            status=status,  # pyright: ignore[reportArgumentType]
            note=self._note(result, failed),
            along=options.along,
            observable=options.observable,
            level=None if self._probe else options.level,
            between=(self._start, self._stop),
            parameters=curve.parameters,
        )

    def _note(self, result: RangeResult, failed: list[float]) -> str:
        options, verdict = self._options, result.verdict
        along, goal = (
            options.along,
            "rtol was reached" if result.interval else "a crossing was seen",
        )
        tried = (
            f"the {result.places} values of {along} tried, from {self._start:g} to {self._stop:g}"
        )
        if verdict in ("above", "below"):
            return f"{self._state(above=verdict == 'above')} at all {tried}."
        if verdict == "elsewise":
            return f"No {self._edge} edge shows at {tried}, but the other one does."
        notes = []
        if verdict == "spent":
            notes.append(f"The budget of {options.budget} samples ran out before {goal}.")
        elif verdict == "blurred":
            notes.append(f"The solver's own accuracy gave out before {goal}.")
        elif verdict == "unreadable" and not failed:
            notes.append(f"A run gave no estimate before {goal}.")
        if failed:
            notes.append(f"The run at {along} = {self._value(failed[-1]):g} failed.")
        for low, high in result.others:
            ends = f"{self._value(low):.4g} and {self._value(high):.4g}"
            notes.append(f"There is another crossing between {ends}.")
        return " ".join(notes)

    def _state(self, *, above: bool) -> str:
        name, level = self._options.observable, self._options.level
        if self._probe:
            return f"Recovery is {'partial' if above else 'full'}"
        if self._follows_recovery:
            return f"The probability of exact recovery is {'below' if above else 'above'} {level:g}"
        return f"The {name} is {'above' if above else 'not above'} {level:g}"

    def _predicted(self, near: float) -> float:
        """The criterion's own root nearest to this place. It is shown, and steers nothing."""
        if not (self._follows_recovery and self._solver.solves_factors):
            return math.nan

        def excess(x: float) -> float:
            if not 0 <= x <= 1 or (weights := self._weights(point := self._point(x))) is None:
                return math.nan
            value = theory.criterion(weights, point.k, temperature_of(point.estimator))
            return min(max(value, -1e100), 1e100)

        changes = sign_changes(excess, [step / 32 for step in range(33)])
        roots = [change.low for change in changes if change.low == change.high]
        return self._value(min(roots, key=lambda x: abs(x - near))) if roots else math.nan
