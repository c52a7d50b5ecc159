"""How a solver keeps faith with the stores and specs of its earlier releases.

These are the defaults. Each solver sets its own `revision`, and `kfactor.store.mending` knows what
the earlier ones got wrong.
"""

from typing import ClassVar, NamedTuple

from ..model import Model
from .point import Point
from .work import Summary


class Correction(NamedTuple):
    """What was wrong with a row that an earlier revision of its solver made."""

    #: A phrase for the user.
    reason: str
    #: Whether the samples themselves are wrong. Otherwise it is enough to review them again.
    discard_samples: bool


class Revisions:
    """The part of `Solver` that matters only once it has changed."""

    #: Raise this whenever the samples, or their review, change at any point. Stores record it.
    revision: ClassVar[int] = 1
    #: The oldest revision whose samples follow the same law as today's, where they were right.
    #: A row with older samples is kept as it is, but starts again if it needs more of them.
    same_law_since: ClassVar[int] = 1
    #: For a plugin: the fingerprint of its code, which a store keeps; and that of earlier code
    #: whose samples it would give too.
    code: ClassVar[str] = ""
    same_as: ClassVar[str] = ""
    #: Estimators that it lacked in a release. It passes over them where `grid.estimator` also names
    #: its default, so that the specs of that release keep their rows.
    on_request: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def correction(
        cls, model: Model, point: Point, summary: Summary, *, revision: int
    ) -> Correction | None:
        """What is wrong with a row that this earlier `revision` made; None if it is right.

        This is for other packages' solvers. The faults of our own are in `kfactor.store.mending`.
        """
        return None
