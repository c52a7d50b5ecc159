"""A population of soft fields, and the threads that iterate it."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.lanes import WIDTH
from ..kernels.streams import stream_key
from ..solver import Arrays
from .iteration import (
    COUNT_H,
    H_CENTRE,
    KEEP_H,
    KEEP_H_HAT,
    POOL_CENTRE,
    RENEW_H_HAT,
    STEPS,
    TRACE_POWERS,
    TRACE_ROW,
    Shared,
    Task,
    take_steps,
)
from .laws import CostTables, NoiseBounds
from .measure import FEW, MOMENTS, SUMS, histogram
from .noise import allocate_noise, class_count
from .scratch import aligned, allocate_scratch

BINS = 128
#: A chunk has this many fields, or more if there would be more chunks than this. Each has its own
#: random streams, so these two numbers fix every sample.
_LEAST_CHUNK, _MOST_CHUNKS = 2**14, 2**11


class Fields:
    """Noise fields H, and planted fields held as the terms Ω̂ − Ĥ that they send.

    Both are stored about their centres, which are kept in double precision, so drift costs no
    accuracy. With `near_recovery` the population sits infinitely close to full recovery: Ĥ hears
    only noise terms, and H only planted ones. With `bounds`, H is kept in classes, and noise terms
    are drawn from the lowest up. Each field starts at a random one of the `starts`, if there are
    any, and else at 0.
    """

    def __init__(
        self,
        laws: CostTables,
        bounds: NoiseBounds | None,
        *,
        size: int,
        key: int,
        near_recovery: bool,
        starts: NDArray[np.float32] | None = None,
    ) -> None:
        self._laws, self._bounds, self._starts = laws, bounds, starts
        chunk_size = max(_LEAST_CHUNK, -(-size // (_MOST_CHUNKS * WIDTH)) * WIDTH)
        chunks, classes = -(-size // chunk_size), class_count(size) if bounds else 0
        self._first, self._top = np.zeros(classes + 1, np.int64), np.zeros(classes)
        self._shared = Shared(
            *(aligned(size, np.float32) for _ in range(3)),
            centres=np.zeros(2),
            sums=np.zeros(chunks, SUMS),
            moments=np.zeros(1, MOMENTS),
            few=np.zeros(FEW, np.float32),
            places=np.zeros((chunks if bounds else 0, classes), np.uint32),
            next_chunk=aligned(1, np.int64),
            chunk_size=chunk_size,
            near_recovery=near_recovery,
            key=np.uint64(key % 2**64),
        )
        #: For each thread, the arguments that every call of the kernel begins with.
        self._threads: list[tuple[Any, ...]] = []
        self.iterations = 0

    def iterate(self, count: int, *, threads: int = 1) -> dict[str, NDArray[np.float64]]:
        """Renew every field `count` times, and return the trace."""
        trace, first = np.empty(count, TRACE_ROW), self.iterations + 1
        if first == 1:
            # Iteration 0 only keeps the fresh fields, both as H and as Ĥ.
            if self._starts is not None:
                self._scatter(self._starts)
            for step in (COUNT_H, KEEP_H, KEEP_H_HAT):
                self._take(step, step + 1, trace, threads=threads)
        self._take(first * STEPS, (first + count) * STEPS, trace, threads=threads)
        self.iterations += count
        units = self._laws.unit ** np.array(list(TRACE_POWERS.values()))
        return {name: trace[name] * unit for name, unit in zip(TRACE_POWERS, units, strict=True)}

    def _scatter(self, starts: NDArray[np.float32]) -> None:
        shared = self._shared
        rng = np.random.default_rng(int(shared.key))
        for at in range(0, len(shared.fresh), shared.chunk_size):
            part = shared.fresh[at : at + shared.chunk_size]
            part[:] = rng.choice(starts, len(part))
        shared.moments["highest"], shared.moments["span"] = starts.max(), np.ptp(starts)

    def _take(self, start: int, stop: int, trace: NDArray[Any], *, threads: int) -> None:
        """Take the steps from `start` up to `stop`, on at most one thread for each chunk."""
        crew = self._crew(min(threads, len(self._shared.sums)))
        whole = Task(
            start=start,
            stop=stop,
            work_on_chunks=True,
            close=True,
            trace=trace,
            first_traced=self.iterations + 1,
        )
        _share_out(whole, crew)

    def _crew(self, threads: int) -> list[tuple[Any, ...]]:
        while len(self._threads) < threads:
            self._threads.append(self._equip_thread())
        return self._threads[:threads]

    def _equip_thread(self) -> tuple[Any, ...]:
        laws, bounds, size = self._laws, self._bounds, len(self._shared.pool)
        noise = bounds and allocate_noise(bounds, size, first=self._first, top=self._top)
        return laws, noise, self._shared, allocate_scratch(laws.soft.shape[1])

    def planted_pairs(self) -> tuple[NDArray[np.float32], NDArray[np.float32], float]:
        """Fields Ĥ, as many terms Ω̂ − Ĥ′, and a gap, right after an iteration.

        Each pair is a planted edge, with the log-odds field − term + gap.
        """
        shared = self._shared
        gap = -float(shared.centres[POOL_CENTRE] + shared.centres[H_CENTRE])
        # A term was made from the field in the same place, so it meets the next one.
        return shared.fresh[1:], shared.pool[:-1], gap

    def draw_aside(self, out: NDArray[np.float32], laws: CostTables, *, threads: int) -> None:
        """Fill `out` with fields Ĥ of vertices that have other `laws`, those of a smaller k.

        They are held as those of `planted_pairs` are. The population and its streams do not notice.
        """
        chunks = -(-len(out) // self._shared.chunk_size)
        key = stream_key(int(self._shared.key), "aside", laws.soft.shape[1])
        aside = self._shared._replace(
            fresh=out,
            sums=np.zeros(chunks, SUMS),
            moments=np.zeros(1, MOMENTS),
            key=np.uint64(key % 2**64),
        )
        step = self.iterations * STEPS + RENEW_H_HAT
        task = Task(
            start=step,
            stop=step + 1,
            work_on_chunks=True,
            close=True,
            trace=np.empty(0, TRACE_ROW),
            first_traced=self.iterations,
        )
        crew = self._crew(min(threads, chunks))
        _share_out(task, [(laws, noise, aside, scratch) for _, noise, _, scratch in crew])

    def histograms(self) -> Arrays:
        """The histograms of Ĥ and H, right after an iteration."""
        arrays: dict[str, NDArray[Any]] = {}
        shared, centre = self._shared, self._shared.centres[H_CENTRE]
        for name, fields, offset in (
            ("h_hat", shared.fresh, -centre),
            ("h", shared.fields, centre),
        ):
            arrays[f"{name}_count"], edges = histogram(fields, BINS)
            edges = (edges + offset + self._laws.origin / 2) * self._laws.unit
            arrays[f"{name}_edges_low"], arrays[f"{name}_edges_high"] = edges[:-1], edges[1:]
        return arrays

    def state(self) -> Arrays:
        """The arrays of a checkpoint. Random streams are named by the iteration, and need none."""
        return {
            "pool": self._shared.pool,
            "noise_fields": self._shared.fields,
            "centres": self._shared.centres,
            "class_first": self._first,
            "class_top": self._top,
        }

    def restore(self, state: Arrays, iterations: int) -> None:
        for name, array in self.state().items():
            array[:] = state[name]
        self.iterations = iterations
        self._threads.clear()


def _share_out(task: Task, crew: list[tuple[Any, ...]]) -> None:
    """Carry out a task on one thread for each of the `crew`, the kernel's first arguments."""
    own, *others = crew
    if not others:
        take_steps(*own, task)
        return
    with ThreadPoolExecutor(len(others), thread_name_prefix="kfactor-population") as pool:
        for step in range(task.start, task.stop):
            chunks = task._replace(start=step, stop=step + 1, close=False)
            helping = [pool.submit(take_steps, *other, chunks) for other in others]
            take_steps(*own, chunks)
            for future in helping:
                future.result()
            take_steps(*own, chunks._replace(work_on_chunks=False, close=True))
