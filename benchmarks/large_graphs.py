"""Belief propagation at N = 10⁶, c = 5: peak memory, and a sweep's time beside that at N = 10⁵."""

import multiprocessing
import resource
import time

import numpy as np
from scale_sweeps import spread

from kfactor.tasks.bp.layout import lay_out
from kfactor.tasks.bp.messages import Messages
from kfactor.tasks.bp.solver import BeliefPropagation, BeliefSettings
from kfactor.tasks.graphs.instances import plant
from kfactor.tasks.graphs.pruning import prune
from kfactor.tasks.model import Model
from kfactor.tasks.solver import Job, Point

K, C, LAM = 2, 5.0, 4.0


def whole_instance(estimator: str) -> str:
    point = Point("bp", estimator, K, C, LAM, 1e6)
    job = Job(model=Model(), seed=1, point=point, settings=BeliefSettings())
    BeliefPropagation.warm(job)
    batch = BeliefPropagation(job).advance(start=0, stop=1, seconds=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    error, sweeps = batch.samples["error"][0], batch.samples["sweeps"][0]
    return f"peak {peak:.0f} MB, {batch.seconds:.0f} s, {sweeps} sweeps, error {error:.4f}"


def open_messages(n: int, estimator: str) -> tuple[Messages, int]:
    graph = plant(Model(), k=K, c=C, lam=LAM, n=n, seed=1)
    cost = Model().weights(k=K, c=C, lam=LAM).cost(graph.weights)
    core = prune(n, graph.u, graph.v, cost, K)
    layout = lay_out(graph.u[core.edges], graph.v[core.edges], cost[core.edges], core.capacity)
    return Messages(layout, estimator=estimator), len(core.edges)


def nanoseconds_per_edge(messages: Messages, edges: int) -> float:
    messages.sweep()
    began = time.perf_counter()
    for _ in range(5):
        messages.sweep()
    return (time.perf_counter() - began) / 5 / edges * 1e9


def main() -> None:
    for estimator in ("block", "symbol"):
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            print(f"{estimator}: {fresh.apply(whole_instance, [estimator])}", flush=True)
    for estimator in ("block", "symbol"):
        graphs = [open_messages(n, estimator) for n in (10**5, 10**6)]
        small, large = np.array([[nanoseconds_per_edge(*g) for g in graphs] for _ in range(5)]).T
        print(
            f"{estimator}: {spread(small, '.1f')} ns/edge at 10⁵, {spread(large, '.1f')} at 10⁶: "
            f"{spread(large / small, '.2f')} times"
        )


if __name__ == "__main__":
    main()
