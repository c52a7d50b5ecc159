"""Prints as JSON what every solver gives on the platform that runs this, at k = 2."""

import json
import platform

import kfactor

BOTH = ["block", "symbol"]
CASES = [
    {"solver": "bp", "estimator": BOTH, "c": 2, "lam": 2, "n": 200, "instances": 10},
    # Python would run a smaller graph itself, with no machine code.
    {"solver": "exact", "estimator": "block", "c": 2, "lam": 2, "n": 5000, "instances": 6},
    {"solver": "mcmc", "estimator": "symbol", "c": 2, "lam": 2, "n": 40, "instances": 3},
    {"solver": "density", "estimator": BOTH, "c": 2, "lam": 2},
    {"solver": "population", "estimator": BOTH, "c": 2, "lam": 2, "n": 20_000, "stderr": 3e-4},
    # With this much noise, other kernels draw only the terms that matter.
    {"solver": "population", "estimator": BOTH, "c": 20, "lam": 5, "n": 20_000, "stderr": 3e-4},
    {"solver": "density", "estimator": BOTH, "c": 20, "lam": 5},
]


def main():
    rows = {}
    for case in CASES:
        results = kfactor.evaluate(k=2, **case).reset_index("point").to_dataframe()
        for row in results.drop(columns="seconds").to_dict("records"):
            rows[f"{row['solver']} {row['estimator']} c={row['c']:g}"] = row
    print(json.dumps({"machine": platform.machine(), "rows": rows}))


if __name__ == "__main__":
    main()
