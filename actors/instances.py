"""The actor for solvers whose samples are independent."""

import time
from collections.abc import Sequence

from ..tasks.solver import Solver
from .messages import Call, Fault, Reply, Result
from .precompile import warm


class InstanceActor:
    """Holds one batch of instances at a time, and keeps nothing between calls."""

    def __init__(self, solvers: Sequence[type[Solver]] = ()) -> None:
        self._solvers = solvers

    def locate(self) -> str:
        """The id of this actor's node. The answer also says that it has started."""
        import ray

        return ray.get_runtime_context().get_node_id()

    def advance(self, call: Call) -> Reply:
        """Work through the orders until the time is up. The last may be left half done."""
        assert call.solver is not None
        results: list[Result] = []
        spent = 0.0
        for order in call.orders:
            began = time.perf_counter()
            batch = fault = None
            try:
                warm(call.solver, meanwhile=self._solvers)
                began = time.perf_counter()
                batch = call.solver(order.job).advance(
                    start=order.start, stop=order.stop, seconds=call.seconds - spent
                )
            except Exception as error:
                fault = Fault.of(error)
            results.append(Result(order.job.point, time.perf_counter() - began, batch, fault))
            spent += results[-1].elapsed
            if spent >= call.seconds:
                break
        return Reply(results, started=len(results))
