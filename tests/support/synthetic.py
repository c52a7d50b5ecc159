"""Tables shaped like a store's, filled from known laws."""

import json
import math

import numpy as np
import pandas as pd

from kfactor.store.reading.frames import dataset_of
from kfactor.tasks.solver import COORDINATES
from kfactor.tasks.solver.threshold import THRESHOLD

ATTRS = {"seed": 1, "model": json.dumps({"family": "exponential", "structure": "factor"})}
LABELS = {"solver": "population", "estimator": "block", "k": 2, "c": 2.0, "lam": 5.0, "n": 1e6}


def results(rows, **attrs):
    defaults = LABELS | {"status": "converged", "samples": 1000, "seconds": 1.0}
    defaults |= {"lam_minus": 0.144129538, "lam_plus": 7.99460447}
    table = pd.DataFrame([defaults | row for row in rows]).astype({"lam": float, "n": float})
    return dataset_of(table, dim="point", keys=COORDINATES).assign_attrs(ATTRS | attrs)


def noisy(law, lams, *, noise, seed=0, **labels):
    """Rows whose errors scatter about law(λ) by the given relative noise."""
    rng = np.random.default_rng(seed)
    return [
        labels
        | {"lam": lam, "error": law(lam) * (1 + noise * rng.normal())}
        | {"error_stderr": law(lam) * noise}
        for lam in lams
    ]


def series(blocks, index, **attrs):
    """A long table from pairs of labels and columns."""
    frames = [pd.DataFrame(LABELS | labels | columns) for labels, columns in blocks]
    table = pd.concat([frame.assign(**{index: range(len(frame))}) for frame in frames])
    dataset = dataset_of(table.astype({"n": float}), dim="sample", keys=())
    return dataset.set_coords([*COORDINATES, index]).assign_attrs(ATTRS | attrs)


def with_instances(blocks, **attrs):
    """Results and instances from pairs of labels and each instance's error."""
    blocks = [({"solver": "bp"} | labels, errors) for labels, errors in blocks]
    rows = [
        labels
        | {"error": x.mean(), "error_stderr": x.std(ddof=1) / math.sqrt(len(x)), "samples": len(x)}
        | {"recovered_fraction": np.mean(x == 0)}
        for labels, x in blocks
    ]
    instances = series([(labels, {"error": x}) for labels, x in blocks], "instance", **attrs)
    return results(rows, **attrs), instances


def thresholds(rows, **attrs):
    defaults = LABELS | {
        "edge": "upper",
        "predicted": 7.99460447,
        "status": "converged",
        "note": "",
    }
    table = pd.DataFrame([defaults | row for row in rows]).astype({"n": float})
    return dataset_of(table, dim="threshold", keys=THRESHOLD).assign_attrs(ATTRS | attrs)
