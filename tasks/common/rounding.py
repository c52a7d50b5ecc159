"""When two values on an axis are one point."""

import math

#: NumPy's ranges miss the decimals that they stand for by a few units in the last place.
_SLIP = 1e-14


def rounded(value: float) -> float:
    """To 12 digits. Values that agree that far are one point, however they were computed."""
    return float(f"{value:.12g}")


def as_meant(value: float) -> float:
    """0.3 for 0.30000000000000004. A value that is near no shorter one, such as 1/3, is kept."""
    short = rounded(value)
    return short if math.isclose(value, short, rel_tol=_SLIP) else value
