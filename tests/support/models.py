"""Custom models that restate the built-in families, and some that are awkward."""

from kfactor.tasks.model import Model


def law(dist, **parameters):
    return {"dist": dist, **parameters}


def custom(planted, noise):
    return Model.from_dict({"family": "custom", "planted": planted, "noise": noise})


CUSTOM_EXPONENTIAL = custom({"dist": "expon", "scale": "1/lam"}, {"dist": "uniform", "scale": "c"})
CUSTOM_GAUSSIAN = custom({"dist": "norm", "loc": "lam"}, {"dist": "norm"})
#: The cost falls without bound in both tails.
WIDER = custom({"dist": "norm", "scale": "lam"}, {"dist": "norm"})
#: The cost is flat in both tails.
LAPLACE = custom({"dist": "laplace", "loc": "lam"}, {"dist": "laplace"})
#: The cost is flat, and both laws reach beyond the common support.
SHIFTED = custom({"dist": "uniform", "loc": "lam"}, {"dist": "uniform"})
