"""When belief propagation stops."""

from typing import Literal

WhenToStop = Literal["early", "paper"]
#: The estimate has converged once this many sweeps leave it unchanged.
STILL_SWEEPS = 50
#: Oscillation is judged over windows of this many sweeps, which most short periods divide.
_WINDOW = 60


def sweep_limit(n: int) -> int:
    """The paper's 5N sweeps, and on tiny graphs enough to see convergence."""
    return max(5 * n, 2 * STILL_SWEEPS)


class FlipHistory:
    """Follows the number of edges that each sweep moves in or out of the estimate.

    The paper's rule waits for the estimate to stand still. The early rule also gives up on a run
    whose flips have not thinned out for three windows in a row: it has settled into oscillation.
    """

    def __init__(self, stop: WhenToStop) -> None:
        self._early = stop == "early"
        self._windows = [0]
        self._still = 0
        self.sweeps = 0
        self.oscillating = False

    @property
    def converged(self) -> bool:
        return self._still >= STILL_SWEEPS

    def sweeps_before_a_verdict(self) -> int:
        """How many more sweeps there must be before either rule can stop the run."""
        return min(STILL_SWEEPS - self._still, _WINDOW - self.sweeps % _WINDOW)

    def note(self, flips: list[int]) -> None:
        """Take in the flips of some more sweeps, and not more than come before a verdict."""
        self.sweeps += len(flips)
        for count in flips:
            self._still = 0 if count else self._still + 1
        self._windows[-1] += sum(flips)
        if self.sweeps % _WINDOW == 0:
            recent = self._windows[-4:]
            steady = len(recent) == 4 and min(recent[1:]) >= 0.85 * recent[0] > 0
            self.oscillating = self._early and steady and self._still < _WINDOW // 4
            self._windows.append(0)
