import random

import pytest
from support import scripted

from kfactor.sweep.scheduler import checkpoints


@pytest.fixture(autouse=True)
def fresh_script(monkeypatch):
    # These tests commit thousands of times, and none of them pulls the plug.
    monkeypatch.setattr("os.fsync", lambda _: None)
    random.seed(0)
    # Tests of other folders use the scripted solvers too, in any order.
    scripted.computed.clear()
    yield
    scripted.hooks.clear()


@pytest.fixture
def free_checkpoints(monkeypatch):
    """Checkpoints that cost nothing, so that populations are saved at every step."""
    monkeypatch.setattr(checkpoints.Checkpoints, "cost", lambda *_: 0.0)
