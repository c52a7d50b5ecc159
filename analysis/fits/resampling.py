"""Replicas of measured errors: a bootstrap over instances, or else normal noise."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...store.reading.frames import Labels, Rows, counts, groups, held, keys_of, rows_of
from ...tasks.common.arguments import whole
from ...tasks.solver import COORDINATES
from .curves import generator

Reals = NDArray[np.float64]

RESAMPLED = {"resampled": 'the intervals come from resampled "instances", or from "error bars"'}


class Resampler:
    """Draws what each row's error might have been in another run."""

    def __init__(self, instances: xr.Dataset | None, *, resamples: int, seed: int) -> None:
        self.resamples = whole(resamples, "resamples", least=20)
        self.seed = whole(seed, "seed", least=0, any_size=True)
        self._errors: dict[frozenset[object], Reals] = {}
        if instances is not None:
            rows = rows_of(instances, "instance", "error", *COORDINATES, reader="open_instances")
            keys = keys_of(rows)
            for labels, own in groups(rows[[*keys, "error"]], keys):
                self._errors[frozenset(held(labels).items())] = own["error"].to_numpy()

    def draw(self, labels: Labels, rows: Rows) -> tuple[Reals, str]:
        """Replicas of the rows' errors, shaped (resamples, rows), and where they came from."""
        rng = generator(self.seed, labels)
        noise = rng.standard_normal((self.resamples, len(rows))) * standard_errors(rows)
        resampled, keys = 0, keys_of(rows)
        for column, row in enumerate(rows.to_dict("records")):
            point = held({key: row[key] for key in keys})
            errors = self._errors.get(frozenset(point.items()), ())
            count = int(row.get("samples", len(errors)))
            # A store that is being written may have grown between the two readings.
            if not 1 < count <= len(errors):
                continue
            resampled += 1
            values, times = np.unique(errors[:count], return_counts=True)
            if len(values) > 1:
                means = rng.multinomial(count, times / count, size=self.resamples) @ values / count
                noise[:, column] = means - times @ values / count
        return rows["error"].to_numpy() + noise, "instances" if resampled else "error bars"

    def draw_logs(self, labels: Labels, rows: Rows) -> tuple[Reals, str]:
        """The same for ln ϱ, to first order in the noise, so that no replica is undefined."""
        replicas, source = self.draw(labels, rows)
        error = rows["error"].to_numpy()
        return np.log(error) + replicas / error - 1, source


def standard_errors(rows: Rows) -> Reals:
    """The rows' error bars, none of them zero.

    If every instance was recovered, the mean is still uncertain by one wrong edge among them all.
    """
    stderr = np.maximum(rows["error_stderr"].to_numpy(), 1e-12 * rows["error"].to_numpy())
    if all(key in rows for key in ("solver", "k", "n", "samples")):
        edges = (rows["k"] * rows["n"] * rows["samples"]).to_numpy() / 2
        counted = counts(rows, "vertices").to_numpy() & (stderr == 0)
        stderr = np.where(counted, 1 / np.maximum(edges, 1), stderr)
    return np.where(stderr > 0, stderr, 1e-12)
