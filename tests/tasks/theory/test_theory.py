import json
import math

import numpy as np
import pytest
from scipy import integrate
from support.models import CUSTOM_EXPONENTIAL, CUSTOM_GAUSSIAN, LAPLACE, SHIFTED, WIDER, custom, law

from kfactor.tasks import theory
from kfactor.tasks.errors import InputError
from kfactor.tasks.model import Model

EXPONENTIAL = Model()
THRESHOLDS = [
    (1, 1.2, None, None),
    (1, 1.25, 1.610516543, 2.493288177),
    (1, 2, 0.351744825, 3.827841107),
    (2, 2, 0.144129538, 7.99460447),
    (3, 4, 0.02175643, 11.999999999),
    (2, 20, 0.001265908, 8.0),
]


@pytest.mark.parametrize("model", [EXPONENTIAL, CUSTOM_EXPONENTIAL], ids=["built-in", "custom"])
@pytest.mark.parametrize(("k", "c", "lower", "upper"), THRESHOLDS)
def test_thresholds_match_the_reference(model, k, c, lower, upper):
    expected = pytest.approx((lower, upper), rel=1e-6) if lower else (None, None)
    assert theory.thresholds(model, k=k, c=c) == expected


@pytest.mark.parametrize("k", [1, 2, 5, 10])
def test_dense_limits(k):
    assert theory.thresholds(EXPONENTIAL, k=k, c=math.inf) == pytest.approx((None, 4 * k))
    folded = theory.thresholds(Model(family="folded_gaussian"), k=k, c=math.inf)
    assert folded == pytest.approx((1 / (2 * math.pi * k * k), None))
    assert theory.thresholds(Model(family="gaussian"), k=k, c=math.inf) == (None, None)


def test_custom_dense_limits():
    assert theory.thresholds(CUSTOM_EXPONENTIAL, k=2, c=math.inf) == pytest.approx((None, 8))
    assert CUSTOM_GAUSSIAN.weights(k=2, c=math.inf, lam=3).swamped


def test_roots_that_nearly_touch():
    # With x = cλ/2 the criterion reads ck = x / (2 (1 − e^−x)²), least where e^x = 1 + 2x.
    x = 1.2564312086261695
    least = x / (2 * math.expm1(-x) ** 2)
    assert theory.thresholds(EXPONENTIAL, k=1, c=least * (1 - 1e-8)) == (None, None)
    lower, upper = theory.thresholds(EXPONENTIAL, k=1, c=least * (1 + 1e-8))
    assert lower < 2 * x / least < upper < lower * 1.001


def test_tiny_lower_threshold():
    assert theory.thresholds(EXPONENTIAL, k=2, c=1e6)[0] == pytest.approx(5e-13, rel=1e-5)


@pytest.mark.parametrize("model", [Model(family="gaussian"), CUSTOM_GAUSSIAN])
def test_gaussian_threshold(model):
    expected = (None, 2 * math.sqrt(math.log(200)))
    assert theory.thresholds(model, k=2, c=100) == pytest.approx(expected)
    assert theory.thresholds(model, k=2, c=math.inf, n=100) == pytest.approx(expected)
    assert theory.thresholds(model, k=1, c=1) == (None, None)


@pytest.mark.parametrize(("k", "c", "lam"), [(1, 1.5, 2), (2, 2, 0.2), (10, 0.11, 50), (3, 40, 1)])
def test_hard_fields_solve_their_equations(k, c, lam):
    mu_hat = 1 - math.exp(-c * lam)
    mu_k = 1 - (1 - mu_hat) ** k
    q = q_hat = 1.0
    for _ in range(5000):
        q_hat = 1 - math.exp(-c * mu_k * q)
        q = (1 - (1 - mu_hat * q_hat) ** k) / mu_k
    weights = EXPONENTIAL.weights(k=k, c=c, lam=lam)
    assert theory.hard_fields(weights, k) == pytest.approx((q, q_hat), rel=1e-9)


def test_unweighted_recovers_exactly_up_to_ck_one():
    model = Model(family="unweighted")
    assert theory.predict(model, k=2, c=0.5)["phase"] == "full recovery"
    assert theory.predict(model, k=2, c=0.51)["phase"] == "partial recovery"


def test_gaussian_drift_velocity():
    # v(θ) = (1 − θ)λ² − ln(ck)/θ is greatest at θ = √ln(ck) / λ.
    for lam in (0.5, 3.0, 6.0):
        weights = Model(family="gaussian").weights(k=2, c=10, lam=lam)
        expected = lam**2 - 2 * lam * math.sqrt(math.log(20))
        assert theory.drift_velocity(weights, 2) == pytest.approx(expected)


def test_velocity_vanishes_at_both_thresholds():
    for lam in theory.thresholds(EXPONENTIAL, k=2, c=2):
        assert abs(theory.drift_velocity(EXPONENTIAL.weights(k=2, c=2, lam=lam), 2)) < 1e-9


def test_cutoff_amplitude_in_the_dense_limit():
    amplitude = theory.cutoff_amplitude(EXPONENTIAL, k=2, c=math.inf, lam=8)
    assert amplitude == pytest.approx(math.pi**2, rel=1e-4)


@pytest.mark.parametrize("theta", [-0.3, 0, 0.2, 0.5, 1, 1.7])
def test_folded_overlap_against_quadrature(theta):
    def integrand(w):
        return (np.sqrt(2 / (np.pi * 0.7)) * np.exp(-w * w / 1.4)) ** theta

    weights = Model(family="folded_gaussian").weights(k=1, c=3, lam=0.7)
    assert math.exp(weights.log_overlap(theta)) == pytest.approx(integrate.quad(integrand, 0, 3)[0])


def test_disjoint_supports_need_no_solver():
    model = custom({"dist": "uniform", "loc": "lam"}, {"dist": "uniform"})
    figures = theory.predict(model, k=2, c=8, lam=3)
    assert (figures["mu"], figures["bhattacharyya"], figures["pruning_suffices"]) == (0, 0, True)
    # The overlap is 1 − λ.
    assert figures["lam_plus"] == pytest.approx(0.75)


@pytest.mark.parametrize("family", ["exponential", "gaussian", "folded_gaussian", "unweighted"])
@pytest.mark.parametrize("c", [0.1, 3, math.inf])
@pytest.mark.parametrize("lam", [1e-9, 2, 1e6])
def test_predictions_are_strict_json(family, c, lam):
    figures = theory.predict(Model(family=family), k=2, c=c, lam=lam)
    assert json.loads(json.dumps(figures, allow_nan=False)).keys() == theory.LABELS.keys()


def test_a_root_next_to_where_a_law_stops_being_defined():
    model = custom({"dist": "expon", "scale": "1/(lam - 1)"}, {"dist": "uniform", "scale": "c"})
    assert theory.thresholds(model, k=2, c=2) == pytest.approx((1.144129538, 8.99460447))


@pytest.mark.parametrize(
    "model",
    [CUSTOM_GAUSSIAN, LAPLACE, WIDER, Model(family="gaussian"), Model(family="unweighted")],
)
def test_swamped_laws_have_no_edge_and_no_recovery(model):
    figures = theory.predict(model, k=2, c=math.inf, lam=3)
    assert (figures["lam_minus"], figures["lam_plus"]) == (None, None)
    assert figures["phase"] == "no recovery"


def test_swamped_laws_that_part_have_an_edge_there():
    figures = theory.predict(SHIFTED, k=2, c=math.inf, lam=0.58)
    assert (figures["lam_plus"], figures["mu_hat"]) == pytest.approx((1, 0.42))
    assert figures["phase"] == "partial recovery"


def test_an_edge_that_keeps_moving_is_none():
    model = custom(law("halfcauchy", scale="1/lam"), law("uniform", scale="c"))
    assert theory.thresholds(model, k=2, c=math.inf) == (None, None)
    assert "keeps moving" in theory.no_measurable_edges(model, k=2, c=math.inf)


def test_an_edge_that_cannot_be_established_is_refused():
    model = custom(law("norm", loc="lam*sqrt(log(c))"), law("norm"))
    assert theory.thresholds(model, k=2, c=math.inf) == (None, None)
    with pytest.raises(InputError, match="no dense limit"):
        theory.predict(model, k=2, c=math.inf)


def test_edges_far_out():
    assert theory.thresholds(CUSTOM_EXPONENTIAL, k=2, c=1e9) == pytest.approx(
        (5e-19, 8), rel=1e-6, abs=0
    )
    upper = theory.thresholds(CUSTOM_GAUSSIAN, k=2, c=1e100)[1]
    assert upper == pytest.approx(2 * math.sqrt(math.log(2e100)), rel=1e-9)


@pytest.mark.long
def test_quadrature_makes_no_edge_at_the_pruning_bound_or_at_singular_laws():
    kinked = custom(law("triang", c=0.3, loc="lam"), law("triang", c=0.3))
    assert theory.thresholds(kinked, k=2, c=0.5) == (None, None)
    # B tends to √8/3 as λ → 0, where most weights underflow.
    singular = custom(law("gamma", a="lam"), law("gamma", a="2*lam"))
    lower, upper = theory.thresholds(singular, k=2, c=3)
    log_b = math.lgamma(1.5 * upper) - (math.lgamma(upper) + math.lgamma(2 * upper)) / 2
    assert (lower, 6 * math.exp(2 * log_b)) == (None, pytest.approx(1))


def test_several_windows():
    figures = theory.predict(custom(law("norm", loc="(lam-3)*(lam-8)"), law("norm")), k=2, c=3)
    edges = [figures["lam_minus"], *figures["other_edges"], figures["lam_plus"]]
    assert edges == sorted(edges) and len(edges) == 4
    assert [abs((x - 3) * (x - 8)) for x in edges] == pytest.approx([2 * math.log(6) ** 0.5] * 4)


@pytest.mark.parametrize("model", [EXPONENTIAL, CUSTOM_EXPONENTIAL], ids=["built-in", "custom"])
@pytest.mark.parametrize(
    ("k", "c", "lower", "upper"),
    [(1, 2, 0.230622, 5.51037), (2, 2, 0.0535037, 8.81024), (3, math.inf, None, 10.8828)],
)
def test_the_amplitudes_of_the_singularity(model, k, c, lower, upper):
    figures = theory.predict(model, k=k, c=c, temperature=1)
    assert figures["alpha_minus"] == (lower and pytest.approx(lower, 3e-6))
    assert figures["alpha_plus"] == pytest.approx(upper, 3e-6)


def test_no_amplitude_where_the_singularity_is_not_essential():
    assert theory.predict(EXPONENTIAL, k=2, c=1)["alpha_plus"] == pytest.approx(7.79283, 3e-6)
    assert theory.predict(EXPONENTIAL, k=2, c=1, temperature=2.5)["alpha_plus"] is None
    flat = theory.predict(SHIFTED, k=2, c=8)
    assert flat["lam_plus"] and flat["alpha_plus"] is None


@pytest.mark.parametrize("model", [EXPONENTIAL, CUSTOM_EXPONENTIAL], ids=["built-in", "custom"])
@pytest.mark.parametrize("temperature", [0.5, 2, 3, 50])
def test_the_dense_edge_at_any_temperature(model, temperature):
    t = max(temperature, 2)
    edges = theory.thresholds(model, k=2, c=math.inf, temperature=temperature)
    assert edges == pytest.approx((None, 2 * t * t / (t - 1)))
    weights = model.weights(k=2, c=math.inf, lam=edges[1])
    assert abs(theory.drift_velocity(weights, 2, temperature)) < 1e-7


def test_heat_widens_the_partial_phase():
    assert theory.predict(EXPONENTIAL, k=1, c=3, lam=4.3)["phase"] == "full recovery"
    hot = theory.predict(EXPONENTIAL, k=1, c=3, lam=4.3, temperature=10 / 3)
    assert (hot["phase"], round(hot["lam_plus"], 2)) == ("partial recovery", 4.69)
    assert hot["drift_velocity"] < 0
