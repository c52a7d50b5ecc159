import math

import pytest

from kfactor.sweep.scheduler.limits import parse_duration, read_limits
from kfactor.tasks.errors import InputError

DURATIONS = {
    "90": 90,
    "1e3": 1000,
    "2.5s": 2.5,
    "30m": 1800,
    " 12H ": 43200,
    "1h 30min": 5400,
    "1:30:00": 5400,
    "2-00:00:01": 172801,
    "1d": 86400,
}


@pytest.mark.parametrize("text", DURATIONS)
def test_durations(text):
    assert parse_duration(text) == DURATIONS[text]


@pytest.mark.parametrize("text", ["", "0", "-5", "nan", "1:30", "1:70:00", "5 weeks", "1m1h", "h"])
def test_bad_durations(text):
    with pytest.raises(InputError, match="time_limit takes a time"):
        parse_duration(text)


@pytest.mark.parametrize("value", [0, -1, math.nan, "two"])
@pytest.mark.parametrize("name", ["workers", "time_limit"])
def test_bad_limits(name, value):
    with pytest.raises(InputError, match=name):
        read_limits(**{"workers": None, "time_limit": None} | {name: value})
