"""The example plugin, its known answers, and plugins that a test writes."""

import math
import textwrap
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples/plugin.py"
#: For a solver that reads none of them.
ANYWHERE = {"k": 1, "c": 3, "lam": 2}
GAMMA = {
    "family": "custom",
    "planted": {"dist": "gamma", "a": "shape", "scale": "1/lam"},
    "noise": {"dist": "uniform", "scale": "c"},
}


def darts(radius):
    return 1 - math.pi * radius**2 / 4


def tanks(lam, leak):
    """The mean and the variance of the levels."""
    return 1 / (lam * leak), 1 / lam**2 / (1 - (1 - leak) ** 2)


def written(folder, text, name="mine.py"):
    path = folder / name
    path.write_text("import numpy as np\nimport kfactor\n" + textwrap.dedent(text))
    return path


def gamma_with(shape):
    """The model with one shape written into it."""
    return GAMMA | {"planted": GAMMA["planted"] | {"a": shape}}
