"""The interface that all solvers share. Start with `base.Solver`."""

from .base import Solver as Solver
from .physics import NARROW_WINDOW as NARROW_WINDOW
from .point import COORDINATES as COORDINATES
from .point import CURVE as CURVE
from .point import POINT_COLUMNS as POINT_COLUMNS
from .point import Column as Column
from .point import Point as Point
from .revisions import Correction as Correction
from .work import NOT_BEGUN as NOT_BEGUN
from .work import Advice as Advice
from .work import Arrays as Arrays
from .work import Batch as Batch
from .work import Job as Job
from .work import Settings as Settings
from .work import SizeUnit as SizeUnit
from .work import Status as Status
from .work import Summary as Summary
from .work import ladder as ladder
from .work import target_stderr as target_stderr
