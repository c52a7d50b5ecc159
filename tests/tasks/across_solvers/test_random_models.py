"""All solvers and the theory, against one another, on random models.

To search further, give a range of fresh seeds: KFACTOR_SEEDS=5000:5100 pytest -m long THIS_FILE
"""

import math
import os

import pytest
from support import agreement, density
from support.random_models import random_case

from kfactor.tasks import theory

FIRST, LAST = map(int, os.environ.get("KFACTOR_SEEDS", "4000:4200").split(":"))


def edges_against_phases(case, lams):
    """An odd number of predicted edges lies between two λ just if their phases differ."""
    figures = case.predicted
    edges = [figures["lam_minus"], figures["lam_plus"], *figures.get("other_edges", [])]
    findings = []
    for lam in lams:
        partial = theory.criterion(case.weights(lam), case.k, case.temperature) > 0
        low, high = sorted([lam, case.lam])
        crossed = sum(low < edge < high for edge in edges if edge)
        if (partial != (figures["phase"] == "partial recovery")) != crossed % 2:
            findings.append(f"the edges {edges} do not give the phase at {lam}")
    return findings


def measured_against_predicted_edge(case):
    side, key = ("upper", "lam_plus") if case.seed % 2 else ("lower", "lam_minus")
    found = density.edge(side, case.model, case.k, case.c)
    edge = theory.predict(case.model, k=case.k, c=case.c)[key]
    if found.status == "recovered" or edge is None:
        agree = edge is None and found.status != "converged"
        return [] if agree else [f"the {side} edge is {found.status}, and predicted at {edge}"]
    low, high = found.details["low"], found.details["high"]
    if low * (1 - 1e-7) <= edge <= high * (1 + 1e-7):
        return []
    return [f"the {side} edge is in [{low}, {high}], and predicted at {edge}"]


def sampler_against_propagation(case, n=200):
    """On the same graphs, they differ only through short cycles."""
    sampled, believed = (case.run(x, n, instances=4)[1]["error"] for x in ("mcmc", "bp"))
    stderr = (sampled - believed).std(ddof=1) / math.sqrt(len(sampled))
    return agreement.differ("mcmc against bp", sampled.mean(), believed.mean(), stderr, slack=4 / n)


def findings(seed):
    case, lams = random_case(seed)
    found = edges_against_phases(case, lams)
    found += agreement.theory_against_draws(case)
    found += agreement.density_against_theory(case)
    found += agreement.population_against_density(case)
    if case.temperature == 0:
        found += agreement.graphs_against_density(case, "exact", n=4000, instances=10)
    # Colder, BP need not converge on a graph where costs tie.
    if case.temperature >= 0.4 or not case.weights().ties_matter(case.k):
        found += agreement.graphs_against_density(case, "bp", n=2000, instances=10)
    if case.temperature >= 1:
        found += sampler_against_propagation(case)
    if seed % 5 == 4:
        found += measured_against_predicted_edge(case)
    return found


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.long
def test_a_few_models(seed):
    assert not findings(seed), random_case(seed)[0]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(FIRST, LAST))
def test_hundreds_of_models(seed):
    assert not findings(seed), random_case(seed)[0]
