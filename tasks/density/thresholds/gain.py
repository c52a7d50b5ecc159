"""How far inside full recovery one point lies, by density evolution. Its root is the edge."""

import math
from typing import ClassVar

from ...estimators import temperature_of
from ...kernels.compile_time import clock_stopped
from ...solver import Arrays, Column, Job, Settings, Summary
from ..sequence import DensitySequence


class Gain(DensitySequence):
    """One sample: ln of the factor on the noise at which the error would just vanish."""

    settings_type, probe = Settings, True
    group, index = "gains", "probe"
    columns: ClassVar = {
        "log_gain": Column("f8", "ln of the factor on the noise at which the error vanishes"),
        "uncertainty": Column("f8", "extrapolation and discretisation error of log_gain"),
    }

    def _sample(self) -> dict[str, float]:
        with clock_stopped():
            from .probing import measure

        point, temperature = self.job.point, temperature_of(self.job.point.estimator)
        weights = self.job.model.weights(k=point.k, c=point.c, lam=point.lam)
        weights.check_temperature(temperature)
        log_gain, uncertainty = measure(weights, point.k, temperature)
        return {"log_gain": log_gain, "uncertainty": uncertainty}

    @classmethod
    def review(cls, job: Job, samples: Arrays) -> Summary:
        if not len(samples["log_gain"]):
            return Summary(value=math.nan, stderr=math.nan, samples=0, status="running", wanted=1)
        value, uncertainty = float(samples["log_gain"][0]), float(samples["uncertainty"][0])
        return Summary(value=value, stderr=uncertainty, samples=1, status="converged")

    @classmethod
    def effort(cls, job: Job) -> tuple[float, int]:
        return 2.0 if temperature_of(job.point.estimator) else 0.3, 1
