"""A queue of like jobs, which learns how long they take."""

import math
from collections import deque
from typing import Generic, TypeVar

from ...tasks.solver import Solver

_Entry = TypeVar("_Entry")


class Lane(Generic[_Entry]):
    """Jobs of one solver, size and memory. Times are the solver's guesses, unless "seconds"."""

    def __init__(self, solver: type[Solver], memory: int, n: float) -> None:
        self.solver, self.memory = solver, memory
        # Long, indivisible jobs go first, so that short ones fill in around them at the end.
        self.rank = (-memory, not solver.sequential, -n)
        self.waiting: deque[_Entry] = deque()
        #: What could start now: how many workers it could occupy, and for how long in all.
        self.units, self.ready = 0, 0.0
        #: The unfinished jobs, waiting or not, and the time that they still need.
        self.jobs, self.left = 0, 0.0
        #: Seconds measured for each second guessed: lately, and with early endings, so far.
        self.factor = self.overall = 1.0
        self.spent = self._credited = self._lately = self._guessed = 0.0

    def measure(self, *, seconds: float, guessed: float, credited: float) -> None:
        self.spent += seconds
        self._credited += credited
        # The last few seconds count most, since cost drifts along a curve.
        fade = math.exp(-seconds / 4)
        self._lately = self._lately * fade + seconds
        self._guessed = self._guessed * fade + guessed
        if self._guessed > 0 and self._lately > 0:
            self.factor = self._lately / self._guessed
        if self._credited > 0:
            self.overall = self.spent / self._credited
