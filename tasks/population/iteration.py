"""An iteration of a population, as steps that any number of threads can share.

An iteration renews H from the old fields, and then Ĥ from the old Ĥ and the new H. Each half has
the steps below. An even step works through the population in chunks, which threads take as they
come free. An odd one is for a single thread, and sums up the one before. A chunk's random numbers
depend on the step and on the chunk alone, so the result is the same whoever takes which.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel
from ..kernels.lane_arrays import load, store
from ..kernels.lane_streams import random_words, uniform
from ..kernels.lanes import WIDTH, choose
from ..kernels.machine import take_number
from ..kernels.streams import substream
from .classes import lay_out_classes, place_fields
from .laws import CostTables
from .measure import add_up, find_scale, noise_taken, soft_errors, sum_chunk
from .noise import NoiseProcess, restart
from .scratch import Draws, Scratch, start_streams
from .update import fill_pool, update

Floats = NDArray[np.float32]
#: Make fresh fields; find their median; sum them; move their centre and note the trace; count H in
#: its classes; lay those out; keep the fresh fields, as H or as the pool; and nothing.
UPDATE, FIND_SCALE, SUM, CONCLUDE, COUNT, LAY_OUT, KEEP, REST = range(8)
HALF = REST + 1
STEPS = 2 * HALF
#: The rows of the trace, each with the power of a field that it is.
TRACE = {
    "h_mean": 1,
    "h_var": 2,
    "h_hat_mean": 1,
    "h_hat_var": 2,
    "soft_error": 0,
    "position": 1,
    "velocity": 1,
}


class Shared(NamedTuple):
    """What all threads see. There is room for lanes to overhang the end of each array of fields."""

    #: (n,) the terms Ω̂ − Ĥ, the fields H, and the fields that the last update made.
    pool: Floats
    fields: Floats
    fresh: Floats
    #: (2,) what to add to the pool, and to the noise fields.
    centres: NDArray[np.float64]
    #: (chunks,) SUMS and (1,) MOMENTS of the fresh fields, and room for FEW of them.
    sums: Any
    moments: Any
    few: Floats
    #: (chunks, classes) each chunk's fields in each class, and then the places for them.
    places: NDArray[np.uint32]
    #: (1,) the first chunk that no thread has taken.
    next_chunk: NDArray[np.int64]
    chunk_size: int
    near_recovery: bool
    key: np.uint64


@kernel
def take_steps(
    laws: CostTables,
    noise: NoiseProcess | None,
    shared: Shared,
    scratch: Scratch,
    start: int,
    stop: int,
    trace: NDArray[np.float64],
    first_column: int,
) -> None:
    """Take these steps. Iteration i begins at i·STEPS, and fills trace[:, i − first_column]."""
    for step in range(start, stop):
        kind, planted = step % HALF, step // HALF & 1
        if kind & 1:
            shared.next_chunk[0] = 0
        if kind == FIND_SCALE:
            find_scale(shared.fresh, shared.sums, shared.moments[0], shared.few)
        elif kind == CONCLUDE:
            add_up(shared.sums, len(shared.fresh), shared.moments[0])
            column = step // STEPS - first_column
            _conclude(laws, shared.moments[0], shared.centres, planted, trace[:, column])
        elif kind == LAY_OUT and not planted:
            if noise is not None:
                lay_out_classes(shared.places, shared.moments[0], noise.first, noise.top)
        elif not kind & 1 and (kind != COUNT or (len(shared.places) and not planted)):
            chunk = take_number(shared.next_chunk)
            while chunk < len(shared.sums):
                _work_on_chunk(laws, noise, shared, scratch, step, chunk)
                chunk = take_number(shared.next_chunk)


@kernel
def _work_on_chunk(
    laws: CostTables,
    noise: NoiseProcess | None,
    shared: Shared,
    scratch: Scratch,
    step: int,
    chunk: int,
) -> None:
    """Do one chunk of an even step."""
    kind, planted = step % HALF, step // HALF & 1
    pool, fields, centres = shared.pool, shared.fields, shared.centres
    sums, moments = shared.sums[chunk], shared.moments[0]
    part = slice(chunk * shared.chunk_size, (chunk + 1) * shared.chunk_size)
    fresh, own_pool, own_fields = shared.fresh[part], pool[part], fields[part]
    counter = substream(substream(shared.key, step), chunk)
    start_streams(scratch.draws, counter)
    gap = np.inf if shared.near_recovery else -centres[0] - centres[1]
    if kind == UPDATE:
        if noise is not None:
            # The classes change once in an iteration, between its two updates.
            restart(noise, step // STEPS + planted)
        sums.overturned = update(laws, noise, pool, fields, planted, gap, fresh, scratch)
    elif kind == SUM:
        if planted:
            sums.error = _errors(laws, shared, part, gap, ~counter)
        elif laws.keep_old:
            share = moments.overturned / 2
            _keep_some(own_fields, centres[1] - centres[0], share, fresh, scratch.draws)
        sum_chunk(fresh, moments, sums)
    elif planted:
        fill_pool(laws.planted, fresh, moments.centre, own_pool, scratch.draws)
    elif noise is None:
        for at in range(0, len(fresh), WIDTH):
            store(own_fields, at, load(fresh, at) - moments.centre)
    else:
        places, labels = shared.places[chunk], scratch.draws.places
        place_fields(fresh, moments, places, fields, kind == KEEP, labels)


@kernel
def _errors(laws: CostTables, shared: Shared, part: slice, gap: float, counter: Any) -> float:
    """The sum of the errors over a part of the fresh fields Ĥ."""
    counted, fields = laws.noise_below.size > 0, shared.fields
    missed = soft_errors(shared.fresh[part], shared.pool[part], gap, laws.symbol and not counted)
    if not counted or shared.near_recovery:
        return missed
    taken = noise_taken(fields[part], fields, 2 * shared.centres[1], laws.noise_below, counter)
    return (missed + taken) / 2


@kernel
def _keep_some(old: Floats, offset: float, share: float, fresh: Floats, draws: Draws) -> None:
    """Put `old` + `offset` in place of a random `share` of `fresh`."""
    for at in range(0, len(fresh), WIDTH):
        fine = random_words(draws.state, draws.words, WIDTH)
        kept = uniform(load(draws.words, 0), fine) < share
        store(fresh, at, choose(kept, load(old, at) + offset, load(fresh, at)))


@kernel
def _conclude(laws: CostTables, moments: Any, centres: Any, planted: int, trace: Any) -> None:
    """Move the centre of the fields that were renewed, and note them in a column of the trace."""
    if planted:
        position = moments.centre - centres[1]
        trace[4], trace[5] = moments.error, position + laws.origin / 2
        trace[6], centres[0] = position + centres[0], -position
    else:
        # Where noise decides most fields, a common shift of H comes back with its sign flipped and
        # would ring for ever. Damping it moves no fixed point, and no drift.
        damping = 0.0 if laws.keep_old else moments.overturned / 2
        centres[1] += (centres[0] + moments.centre - centres[1]) * (1 - damping)
        position = centres[1]
    trace[2 * planted] = position + moments.mean - moments.centre + laws.origin / 2
    trace[2 * planted + 1] = moments.variance
