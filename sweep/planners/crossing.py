"""One edge at one finite size: the root search, driven by a solver's results."""

import math
import zlib
from dataclasses import replace

from ...spec.contents import Spec
from ...tasks import theory
from ...tasks.common.rounding import rounded
from ...tasks.errors import InputError
from ...tasks.families import Weights
from ...tasks.population.drift import DriftSettings
from ...tasks.solver import NARROW_WINDOW, Job, Point, Summary
from ...tasks.solver.registry import solver_type
from ...tasks.solver.sampling import InstanceSettings
from ...tasks.solver.threshold import Threshold
from .root_fit import Reading
from .root_search import SearchResult, search_root
from .rounds import Plan


class Crossing:
    """Maps λ to a place x, linear in ln λ, along which recovery sets in as x rises."""

    def __init__(self, spec: Spec, curve: Point, row: Threshold) -> None:
        self._spec, self._curve, self._row = spec, curve, row
        self._solver, self._model = spec.solver_type(curve.solver), spec.model.at(curve.parameters)
        self._drifts = "drift" in self._solver.probes
        self._vertices = self._solver.vertices(curve)
        self._outward = 1 if row.edge == "upper" else -1
        # Each edge and size has a lattice of its own. Then no two searches share a point, and
        # their errors stay independent even where a bracket is all that they can give.
        jitter = zlib.crc32(f"{row.edge} {row.n:.0f}".encode()) / 2**32 - 0.5
        self._origin = round(16 * self._guess()) / 16 + jitter / 8

    def plan(self) -> Plan[Threshold]:
        """Search, and return the row filled in."""
        search = search_root(
            tolerance=math.log1p(self._spec.bisect.rtol),
            first=self._first,
            budget=self._spec.bisect.budget,
            allowed=self._allowed,
            hint=self._narrow_middle(),
        )
        readings: dict[float, Reading] = {}
        while True:
            try:
                request = search.send(readings) if readings else next(search)
            except StopIteration as stop:
                return self._conclude(stop.value)
            summaries = yield [self._job(x, samples) for x, samples in request.items()]
            readings = {}
            for x, summary in zip(request, summaries, strict=True):
                if summary.status == "failed":
                    note = f"The run at λ = {self._lam(x):g} failed."
                    return replace(self._row, status="failed", note=note)
                readings[x] = self._reading(summary, request[x])
                if math.isnan(readings[x].value):
                    note = f"The run at λ = {self._lam(x):g} gave no estimate."
                    return replace(self._row, note=note)

    def _lam(self, x: float) -> float:
        return rounded(math.exp(self._origin + self._outward * x))

    def _weights(self, lam: float) -> Weights | None:
        """None where custom laws are not defined."""
        try:
            return self._model.weights(k=self._row.k, c=self._row.c, lam=lam, n=self._vertices)
        except InputError:
            return None

    def _allowed(self, x: float) -> bool:
        # In the dense limit an update above T = 0 sums over ever more edges as the signal fades.
        dense = self._drifts and self._row.estimator != "block" and math.isinf(self._row.c)
        return not (dense and abs(x) > 3) and self._weights(self._lam(x)) is not None

    def _first(self, x: float) -> int:
        if not self._drifts:
            return InstanceSettings.first_samples
        weights = self._weights(self._lam(x))
        return first_iterations(weights, self._row.k) if weights else DriftSettings.first_samples

    def _guess(self) -> float:
        """The ln λ to start from: a predicted edge, or else where recovery looks hardest."""
        row = self._row
        edges = self._solver.predicted_edges(self._spec.model, self._curve)
        if lam := edges[row.edge == "upper"] or edges[row.edge != "upper"]:
            return math.log(lam)
        scores = {
            x: round(theory.criterion(weights, row.k), 3)
            for x in sorted((step / 2 for step in range(-12, 13)), key=abs)
            if (weights := self._weights(math.exp(x)))
        }
        return max(scores, key=scores.__getitem__, default=0.0)

    def _narrow_middle(self) -> float | None:
        """The place of the middle of the predicted partial recovery, if that is narrow."""
        upper = self._row.edge == "upper"
        window = self._solver.predicted_window(self._spec.model, self._curve, upper=upper)
        if window > NARROW_WINDOW:
            return None
        # Rounded, so that the last bits of the prediction do not move the point.
        step = 2.0 ** math.floor(math.log2(window / 8))
        middle = self._outward * (self._guess() - self._origin) - window / 2
        return round(middle / step) * step

    def _job(self, x: float, samples: int) -> Job:
        spec, point = self._spec, self._curve._replace(lam=self._lam(x))
        if self._drifts:
            point = point._replace(solver=self._solver.probes["drift"])
            return probe(spec, point, iterations=samples)
        job = spec.job(point)
        return replace(job, settings=job.settings.with_samples(samples))

    def _reading(self, summary: Summary, samples: int) -> Reading:
        if self._drifts:
            stderr = math.inf if math.isnan(summary.stderr) else summary.stderr
            return Reading(summary.value, stderr, samples)
        level = self._spec.bisect.level
        share = summary.details.get("recovered_fraction", math.nan)
        return share_reading(share, level, samples)

    def _conclude(self, outcome: SearchResult) -> Threshold:
        row, options = self._row, self._spec.bisect
        spent = f"The budget of {options.budget} samples ran out before"
        if outcome.interval:
            low, lam, high = sorted(map(self._lam, outcome.interval))
            row = replace(row, lam=lam, low=low, high=high)
            if outcome.verdict == "found":
                return replace(row, status="converged")
            return replace(row, note=f"{spent} rtol was reached.")
        if outcome.verdict == "spent":
            return replace(row, note=f"{spent} a transition was bracketed or ruled out.")
        inner, outer = map(self._lam, outcome.span)
        if outcome.verdict == "above":
            state = "Recovery is full"
            where = f"at every λ tried, from {min(inner, outer):.3g} to {max(inner, outer):.3g}"
        else:
            state = "Recovery is partial"
            where = f"as far {'up' if self._outward > 0 else 'down'} as λ = {outer:.3g}"
        if not self._drifts:
            state = f"The probability of exact recovery is {outcome.verdict} {options.level:g}"
        return replace(row, status="none", note=f"{state} {where}.")


def share_reading(share: float, level: float, samples: int) -> Reading:
    """It has the variance that the share has at the root. Its own would vanish at 0 and at 1."""
    return Reading(share - level, math.sqrt(level * (1 - level) / samples), samples)


def first_iterations(weights: Weights, k: int) -> int:
    """The least for a drift to be measured by.

    Just past the pruning bound, fields seldom compete. The front then takes many hundreds of
    iterations to form, and a short run would put the edge up to 1% too far in.
    """
    slow = 1 < theory.pruning_number(weights, k) < 1.05
    return 4 * DriftSettings.first_samples if slow else DriftSettings.first_samples


def probe(spec: Spec, point: Point, **settings: float) -> Job:
    """A job for a solver that has no table in the spec."""
    settings_type = solver_type(point.solver).settings_type
    return Job(model=spec.model, seed=spec.seed, point=point, settings=settings_type(**settings))
