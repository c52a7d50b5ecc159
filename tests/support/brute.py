"""Truth by enumeration."""

import numpy as np


def factors(n, u, v, capacity):
    """Every subset of the edges with the given degrees, one to a row."""
    subsets = (np.arange(1 << len(u))[:, None] >> np.arange(len(u)) & 1).astype(bool)
    incidence = np.eye(n, dtype=np.int8)[u] + np.eye(n, dtype=np.int8)[v]
    return subsets[(subsets @ incidence == capacity).all(axis=1)]
