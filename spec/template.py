"""The spec to start from."""

# ASCII only, so that any shell can redirect it to a file.
_TEMPLATE = """\
# Run this with `kfactor run spec.toml -o results.zarr`. The same command resumes, and after you
# add points or tighten a target it computes only what is missing.

seed = 1                  # with the model, it fixes every random number

[model]
family = "exponential"    # or gaussian, folded_gaussian, unweighted, custom
structure = "factor"      # or "bipartite", or "cycle": a Hamiltonian cycle, which needs k = 2
# family = "custom" takes two laws of scipy.stats. Their parameters are numbers, or
# formulas with + - * / ^, sqrt, log and exp, in lam, c, k, n and any name that [grid] sweeps:
# planted = { dist = "expon", scale = "1/lam" }
# noise = { dist = "uniform", scale = "c" }

[grid]                    # each axis is a value, a list, or { start, stop, num, log = false }
k = 2                     # degree of the planted factor
c = [2, 5]                # mean degree of the noise; inf is the dense limit, or a complete graph
lam = { start = 1, stop = 10, num = 10 }    # the signal
estimator = ["block", "symbol"]
# temperature = [0.5, 2]  # more estimators: the block MAP is T = 0, and the symbol MAP T = 1

# Each table below runs one solver on the whole grid. Remove those that you don't want.

[population]              # population dynamics: the error on an infinite graph
n = 10_000                # fields in the population; a list gives several sizes
stderr = 1e-3             # stop at this standard error,
max_iterations = 2000     # or after this many iterations

[bp]                      # belief propagation on random instances
n = 500                   # vertices; a list gives several sizes
instances = 100           # for each point
# stderr = 1e-3           # stop earlier, on reaching this standard error,
# rtol = 0.05             # or this relative one

# [exact]                 # the exact block MAP, on the same instances as bp
# n = 500
# instances = 100

# [mcmc]                  # the true symbol MAP, by sampling, on those instances too
# n = 100
# instances = 100

# [density]               # density evolution: the error on an infinite graph, free of noise
# estimator = ["block", "symbol"]    # any solver's table may replace the grid's estimators
# With estimator = "symbol" alone, observables = ["mmse", "entropy"] measures those too.

# [refine]                # more values of lam, where the curves need them
# points = 12             # for each curve

# [bisect]                # read by `kfactor bisect`, which measures thresholds and ignores grid.lam
# edge = ["lower", "upper"]
# rtol = 0.01             # the relative half-width of the 95% interval to reach
# along = "c"             # or search along another axis,
# between = [0.1, 10]     # within this range,
# observable = "error"    # for where any observable
# level = 0.05            # crosses this level
"""


def init() -> str:
    """Give a commented spec to start from, which runs as it is.

    Returns
    -------
    str
        TOML text. Save it and edit it, or pass it to `run`.

    Examples
    --------
    >>> import kfactor
    >>> list(kfactor.load_spec(kfactor.init()).solvers)
    ['population', 'bp']
    """
    return _TEMPLATE
