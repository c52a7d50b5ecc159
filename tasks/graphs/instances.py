"""Random instances of the planted problem, in time and memory linear in their edges."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..families import Weights
from ..kernels.jit import kernel
from ..kernels.streams import draw_uniform, stream_key
from ..model import Model


@dataclass(frozen=True, kw_only=True)
class Instance:
    """A weighted graph and its truth.

    Labels are exchangeable, and edges are sorted by (u, v) with u < v, so that neither tells
    which edges are planted. With two sides, u is on the first and v on the second.
    """

    n: int
    u: NDArray[np.int32]
    v: NDArray[np.int32]
    weights: NDArray[np.float64]
    planted: NDArray[np.bool_]


def plant(
    model: Model,
    *,
    k: int,
    c: float,
    lam: float,
    n: int,
    seed: int,
    index: int = 0,
    laws: Weights | None = None,
) -> Instance:
    """Instance number `index` of an ensemble; c = inf gives the complete graph.

    A caller that makes many can pass the model's `laws` at these parameters, to save building them.
    """
    model.hidden.check_graph(k=k, c=c, n=n)
    expected = model.hidden.expected_edges(k=k, c=c, n=n)
    laws = laws or model.weights(k=k, c=c, lam=lam, n=n)
    parameters = itertools.chain.from_iterable(model.values.items())
    key = stream_key(seed, "instance", k, c, lam, n, index, *parameters)
    rng = np.random.Generator(np.random.PCG64(key))
    hidden = model.hidden.draw(n, k, rng)
    counter = np.uint64(rng.bit_generator.random_raw())
    room = int(expected + 4 * math.sqrt(expected))
    chance = min(c / model.hidden.complete_degree(n), 1.0)
    second = n // 2 if model.hidden.sides == 2 else 0
    while True:
        u, v, planted = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, bool)
        if (size := _add_noise(hidden, chance, second, counter, u, v, planted)) >= 0:
            break
        room *= 2
    planted, weights = planted[:size], np.empty(size)
    # Numbers index much faster than a mask with no pattern.
    weights[np.flatnonzero(planted)] = laws.sample_planted(rng, k * n // 2)
    weights[np.flatnonzero(~planted)] = laws.sample_noise(rng, size - k * n // 2)
    return Instance(n=n, u=u[:size], v=v[:size], weights=weights, planted=planted)


@kernel
def _add_noise(
    hidden: NDArray[np.int32],
    probability: float,
    second: int,
    counter: Any,
    u: NDArray[np.int32],
    v: NDArray[np.int32],
    planted: NDArray[np.bool_],
) -> int:
    """List the hidden edges and the noise edges in order. Returns their number, or −1 if no room.

    The gaps between noise edges along a row of the adjacency matrix are geometric. `second` is the
    first vertex of the second side, or 0 if there is only one.
    """
    n, k = hidden.shape
    scale = 1 / math.log1p(-probability) if probability < 1 else 0.0
    size = 0
    for i in range(second or n):
        row = hidden[i]
        for a in range(1, k):
            while a and row[a] < row[a - 1]:
                row[a], row[a - 1] = row[a - 1], row[a]
                a -= 1
        a, j = 0, max(i, second - 1)
        while j < n:
            counter, uniform = draw_uniform(counter)
            j = min(j + 1 + int(min(scale * math.log(uniform), n)), n)
            fresh = j < n
            while a < k and row[a] <= j:
                if row[a] > i:
                    if size == len(u):
                        return -1
                    u[size], v[size], planted[size] = i, row[a], True
                    size += 1
                fresh &= row[a] != j
                a += 1
            if fresh:
                if size == len(u):
                    return -1
                u[size], v[size], planted[size] = i, j, False
                size += 1
    return size
