"""The interface that all solvers share.

A solver turns a point into a sequence of samples: instances, iterations or grid levels. Sample i
depends on the model, the seed, the point and i, and on nothing else. A pure function, `review`,
reads the sequence and says what it shows and where it ends. So batches merge by concatenation,
and results cannot depend on workers, timing or stages.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from .observables import Observing
from .physics import Physics
from .point import Column
from .revisions import Revisions
from .scheduling import Scheduling
from .work import Advice, Arrays, Batch, Job, Settings, Summary


class Solver(Physics, Observing, Scheduling, Revisions):
    """Computes the samples of one job, and judges them.

    Its four base classes hold the rest of the interface, each for another kind of caller.
    """

    #: What to call it in a sentence; by default, its registered name.
    title: ClassVar[str] = ""
    settings_type: ClassVar[type[Settings]]
    #: The store's group for the samples, and the name of their index. Solvers may share a group:
    #: a column that one of them lacks is NaN, or 0, in its samples.
    group: ClassVar[str]
    index: ClassVar[str]
    #: The arrays of `Batch.finals`, all of one fixed length.
    finals: ClassVar[Mapping[str, Column]] = {}

    def __init__(self, job: Job) -> None:
        self.job = job
        #: How many threads `advance` may use. Its samples do not depend on that.
        self.threads = 1

    @abstractmethod
    def advance(self, *, start: int, stop: int, seconds: float) -> Batch:
        """Compute samples from `start` on, until `stop`, or until about `seconds` have passed.

        An independent solver computes at least one. A sequential one must be given the `start`
        that it has reached; it reviews as it goes, and also returns when the job is finished,
        which may be before its first sample.
        """

    def state(self) -> Arrays:
        """All that a sequential solver needs to go on, its samples included. No copy is made."""
        return {}

    def restore(self, state: Arrays) -> None:
        """Go on from a `state` of the same point, whatever its settings were."""

    @classmethod
    @abstractmethod
    def review(cls, job: Job, samples: Arrays) -> Summary:
        """Judge the first samples of a point; there may be none, given as empty columns.

        Samples beyond the place where this job ends are ignored, so the answer is the same
        however many a store holds.
        """

    @classmethod
    def advice(cls, job: Job, summary: Summary) -> Advice | None:
        """Why a point ended as "undecided", and what would decide it."""
        return None
