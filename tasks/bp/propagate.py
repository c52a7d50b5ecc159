"""Belief propagation on a weighted graph. It is given costs, and never the planted edges."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..estimators import temperature_of
from ..graphs.pruning import prune
from ..graphs.structure import vertices
from .layout import lay_out
from .messages import Messages
from .stopping import FlipHistory, WhenToStop, sweep_limit

#: Beyond these log-odds a probability is 0 or 1 to rounding, though the fields may go on growing.
_CERTAIN = 40.0
#: Python handles Ctrl-C only between calls of a kernel.
_EDGES_PER_CALL = 10**6
#: Marginals are final once a sweep moves no log-odds by more than this,
_FINAL_CHANGE = 1e-6
#: or after so many further sweeps: on a cycle whose two sides nearly tie, they creep for ever.
_FURTHER_SWEEPS = 2000
#: A look at the log-odds costs as much as several sweeps.
_SWEEPS_PER_LOOK = 10


@dataclass(frozen=True, kw_only=True)
class Beliefs:
    """The estimate of belief propagation, which need not be a k-factor."""

    #: False if pruning showed that there is no k-factor.
    feasible: bool
    chosen: NDArray[np.bool_]
    #: At T > 0, ln[P(planted) / P(noise)]. For the block MAP, what the best k-factor
    #: without the edge costs more than the best with it. Infinite for pruned edges.
    #: Empty unless they were asked for.
    log_odds: NDArray[np.float64]
    sweeps: int
    converged: bool
    #: How many edges pruning left open.
    core_edges: int
    #: The Bethe entropy at T > 0, in nats. NaN unless it was asked for.
    entropy: float = math.nan


def propagate(
    n: int,
    u: ArrayLike,
    v: ArrayLike,
    cost: ArrayLike,
    k: ArrayLike,
    *,
    estimator: str,
    max_sweeps: int | None = None,
    stop: WhenToStop = "paper",
    tolerance: float | None = None,
    with_odds: bool = True,
    final_odds: bool = False,
    with_entropy: bool = False,
) -> Beliefs:
    """Prune, and pass messages on what is left.

    With a `tolerance`, the symbol MAP converges only when no log-odds move by more in a sweep.
    With `final_odds`, it sweeps on for the log-odds and the entropy alone: the estimate, `sweeps`
    and `converged` are what they would be without.
    """
    u, v, cost = vertices(u), vertices(v), np.asarray(cost, np.float64)
    temperature = temperature_of(estimator)
    if temperature not in (0, 1):
        # At any T > 0 the equations are the symbol MAP's, for the costs ω/T.
        cost, estimator = cost / temperature, "symbol"
    core = prune(n, u, v, cost, k)
    chosen, edges = core.taken, core.edges
    history, converged, messages = FlipHistory(stop), core.feasible, None
    if core.feasible and len(edges):
        layout = lay_out(u[edges], v[edges], cost[edges], core.capacity)
        messages = Messages(layout, estimator=estimator)
        limit, at_once = max_sweeps or sweep_limit(n), max(_EDGES_PER_CALL // len(edges), 1)
        while history.sweeps < limit and not (history.converged or history.oscillating):
            count = min(history.sweeps_before_a_verdict(), limit - history.sweeps, at_once)
            history.note(messages.sweep(count))
        converged = history.converged
        if tolerance is not None and estimator == "symbol":
            converged = _settle(messages, history, tolerance, max_sweeps or max(limit, 2000))
        chosen[edges] = messages.chosen()
        if final_odds:
            _sweep_on(messages)
    log_odds = np.where(chosen, np.inf, -np.inf) if with_odds else np.empty(0)
    if with_odds and messages:
        log_odds[edges] = messages.log_odds()
    entropy = math.nan
    if with_entropy:
        entropy = messages.entropy() if messages else 0.0
    return Beliefs(
        feasible=core.feasible,
        chosen=chosen,
        log_odds=log_odds,
        sweeps=history.sweeps,
        converged=converged,
        core_edges=len(edges),
        entropy=entropy,
    )


def _bounded_odds(messages: Messages) -> NDArray[np.float64]:
    return messages.log_odds().clip(-_CERTAIN, _CERTAIN)


def _sweep_on(messages: Messages) -> None:
    """Sweep until the marginals are final. The stop rules only see which of them are above ½."""
    for _ in range(_FURTHER_SWEEPS // _SWEEPS_PER_LOOK):
        before = _bounded_odds(messages)
        messages.sweep()
        if np.abs(_bounded_odds(messages) - before).max() <= _FINAL_CHANGE:
            return
        messages.sweep(_SWEEPS_PER_LOOK - 1)


def _settle(messages: Messages, history: FlipHistory, tolerance: float, limit: int) -> bool:
    """Sweep until the log-odds stand still. Returns whether they did within the limit."""
    before = _bounded_odds(messages)
    while history.sweeps < limit:
        history.note(messages.sweep())
        after = _bounded_odds(messages)
        if np.abs(after - before).max() <= tolerance:
            return True
        before = after
    return False
