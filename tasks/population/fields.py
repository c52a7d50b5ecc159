"""A population of soft fields, and its iteration."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel
from ..kernels.streams import draw, draw_uniform, positive, substream
from ..solver import Arrays
from .laws import CostTables
from .measure import describe, histogram, noise_taken, soft_error
from .noise import NoiseProcess, allocate, classify, restart
from .quantiles import subtract_from_costs
from .update import BLOCK, update

F = np.float32
Floats = NDArray[np.float32]
BINS = 128
#: The columns that `Fields.iterate` returns, each with the power of a field that it is.
TRACE = {
    "soft_error": 0,
    "position": 1,
    "velocity": 1,
    "h_hat_mean": 1,
    "h_hat_var": 2,
    "h_mean": 1,
    "h_var": 2,
}


class Fields:
    """Noise fields H, and planted fields held as the terms Ω̂ − Ĥ that they send.

    Both are stored about their centres, which are kept in double precision, so drift costs no
    accuracy. With `near_recovery` the population sits infinitely close to full recovery: Ĥ hears
    only noise terms, and H only planted ones.
    """

    def __init__(self, laws: CostTables, *, size: int, key: int, near_recovery: bool) -> None:
        self._laws, self._near_recovery, self._key = laws, near_recovery, np.uint64(key % 2**64)
        self._noise = allocate(size, laws.mass)
        self._pool, self._fields, self._fresh = (np.zeros(size, F) for _ in range(3))
        #: What to add to the pool, and to the noise fields.
        self._centres = np.zeros(2)
        self.iterations = 0

    def iterate(self, count: int) -> dict[str, NDArray[np.float64]]:
        """Renew every field `count` times, and return the trace."""
        trace = np.empty((len(TRACE), count))
        arrays = self._pool, self._fields, self._fresh, self._centres
        _iterate(
            self._laws, self._noise, *arrays, self._near_recovery, self._key, self.iterations, trace
        )
        self.iterations += count
        trace *= self._laws.unit ** np.array(list(TRACE.values()))[:, None]
        return dict(zip(TRACE, trace, strict=True))

    def histograms(self) -> Arrays:
        """The histograms of Ĥ and H, right after an iteration."""
        arrays: dict[str, NDArray[Any]] = {}
        centre = self._centres[1]
        for name, fields, offset in (("h_hat", self._fresh, -centre), ("h", self._fields, centre)):
            counts = arrays[f"{name}_count"] = np.zeros(BINS, np.int64)
            low, high = histogram(fields, counts)
            edges = low + (high - low) / BINS * np.arange(BINS + 1) + offset + self._laws.origin / 2
            edges *= self._laws.unit
            arrays[f"{name}_edges_low"], arrays[f"{name}_edges_high"] = edges[:-1], edges[1:]
        return arrays

    def state(self) -> Arrays:
        """The arrays of a checkpoint. Random streams are named by the iteration, and need none."""
        return {
            "pool": self._pool,
            "fields": self._fields,
            "centres": self._centres,
            "class_first": self._noise.first,
            "class_top": self._noise.top,
        }

    def restore(self, state: Arrays, iterations: int) -> None:
        for name, array in self.state().items():
            array[:] = state[name]
        self.iterations = iterations


@kernel
def _fill_pool(laws: CostTables, fields: Floats, centre: float, pool: Floats, counter: Any) -> None:
    """Set the pool to Ω̂ − (Ĥ − centre), with a new cost for each field."""
    origin, odds, against = F(centre), np.empty(BLOCK, F), np.empty(BLOCK, F)
    for begin in range(0, len(pool), BLOCK):
        part, terms = fields[begin : begin + BLOCK], pool[begin : begin + BLOCK]
        for i in range(len(part)):
            counter, bits = draw(counter)
            odds[i], against[i] = positive(bits), positive(~bits)
        for i in range(len(part)):
            odds[i] /= against[i]
            terms[i] = part[i] - origin
        subtract_from_costs(laws.planted, odds, terms, len(part))


@kernel
def _keep_some(old: Floats, offset: float, share: float, fresh: Floats, counter: Any) -> None:
    """Put `old` + `offset` in place of a random `share` of `fresh`. Both have the shape (n,)."""
    for i in range(len(fresh)):
        counter, uniform = draw_uniform(counter)
        if uniform < share:
            fresh[i] = old[i] + offset


@kernel
def _iterate(
    laws: CostTables,
    noise: NoiseProcess,
    pool: Floats,
    fields: Floats,
    fresh: Floats,
    centres: NDArray[np.float64],
    near_recovery: bool,
    key: Any,
    done: int,
    trace: NDArray[np.float64],
) -> None:
    """Each iteration renews H from the old fields, and then Ĥ from the old Ĥ and the new H.

    `pool`, `fields` and the work space `fresh` have the shape (n,), and `centres` (2,). One
    iteration is run for each column of `trace` (len(TRACE), count), after `done` earlier ones.
    """
    if done == 0:
        zero = np.float64(0)
        _fill_pool(laws, fresh, zero, pool, substream(key, 0))
        classify(fresh, zero, zero, zero, noise, fields)
    restart(noise, laws)
    for step in range(trace.shape[1]):
        stream = 3 * (done + step)
        gap = np.inf if near_recovery else -centres[0] - centres[1]
        counter = substream(key, stream + 1)
        overturned = update(laws, noise, pool, fields, np.bool_(0), gap, fresh, counter)
        # Where noise decides most fields, a common shift of H comes back with its sign flipped and
        # would ring for ever. Damping it moves no fixed point, and no drift.
        damping = overturned / 2
        if laws.ties_matter:
            # A shift would outweigh the terms that break ties, so some old fields stay instead.
            _keep_some(
                fields, centres[1] - centres[0], damping, fresh, substream(~key, done + step)
            )
            damping = 0.0
        centre, mean, variance, highest, lowish = describe(fresh)
        classify(fresh, centre, highest, highest - lowish, noise, fields)
        restart(noise, laws)
        centres[1] += (centres[0] + centre - centres[1]) * (1 - damping)
        trace[5, step] = centres[1] + mean - centre + laws.origin / 2
        trace[6, step] = variance

        gap = np.inf if near_recovery else -centres[0] - centres[1]
        counter = substream(key, stream + 2)
        update(laws, noise, pool, fields, np.bool_(1), gap, fresh, counter)
        counted = laws.noise_below.size > 0
        trace[0, step] = soft_error(fresh, pool, gap, laws.symbol and not counted)
        if counted and not near_recovery:
            counter = substream(~key, done + step)
            taken = noise_taken(fields, 2 * centres[1], laws.noise_below, counter)
            trace[0, step] = (trace[0, step] + taken) / 2
        centre, mean, variance, _, _ = describe(fresh)
        _fill_pool(laws, fresh, centre, pool, substream(key, stream + 3))
        position = centre - centres[1]
        trace[1, step], trace[2, step] = position + laws.origin / 2, position + centres[0]
        trace[3, step], trace[4, step] = mean - centres[1] + laws.origin / 2, variance
        centres[0] = -position
