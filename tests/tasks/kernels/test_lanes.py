"""Lanes, against NumPy."""

import numpy as np
import pytest
from scipy import stats

from kfactor.tasks.kernels.elementary import exp32, log32
from kfactor.tasks.kernels.jit import kernel
from kfactor.tasks.kernels.lane_arrays import gather, gather_fours, load, store
from kfactor.tasks.kernels.lane_streams import STATE_WORDS, random_words, seed_lanes
from kfactor.tasks.kernels.lanes import WIDTH, choose, count_of, first_lanes, least, total

F = np.float32


@kernel
def exp_and_log(values, exps, logs):
    for at in range(0, len(values), WIDTH):
        store(exps, at, exp32(load(values, at)))
        store(logs, at, log32(load(values, at)))


def test_exp_and_log_are_good_to_single_precision():
    x = np.r_[np.linspace(-86, 0, 2048), np.geomspace(1e-30, 1e30, 2048), np.linspace(0.5, 2, 512)]
    x = np.r_[x, [-np.inf, np.nan] * (WIDTH // 2)].astype(F)
    exps, logs = np.empty((2, len(x)), F)
    exp_and_log(x, exps, logs)
    assert exps[:2048] == pytest.approx(np.exp(x[:2048].astype(float)), rel=3e-7, abs=0)
    assert not exps[-WIDTH:].any()
    assert logs[2048:-WIDTH] == pytest.approx(np.log(x[2048:-WIDTH].astype(float)), rel=4e-7)


@kernel
def exercise(values, places, out):
    a, b, c, d = gather_fours(values, places, 0)
    store(out, 0, a - 2 * b + c / d)
    store(out, WIDTH, choose(first_lanes(5), gather(values, places, 0), max(b, 0.5)))
    return total(a), least(d), count_of(b < c)


def test_gathers_arithmetic_and_reductions():
    rng = np.random.default_rng(0)
    values, places = rng.random(99, F), rng.integers(0, 96, WIDTH, np.uint32)
    out, (a, b, c, d) = np.empty(2 * WIDTH, F), (values[places + i] for i in range(4))
    assert exercise(values, places, out) == (np.cumsum(a)[-1], d.min(), np.sum(b < c))
    assert np.array_equal(out, np.r_[a - 2 * b + c / d, a[:5], np.maximum(b, 0.5)[5:]])


@kernel
def fill_with_words(state, words):
    random_words(state, words, len(words) - WIDTH)


def test_each_lane_is_a_xoshiro_generator_of_its_own():
    state, words = np.empty(STATE_WORDS, np.uint32), np.empty(4001 * WIDTH, np.uint32)
    seed_lanes(state, np.uint64(1))
    # The first outputs of xoshiro128++ from the state 1, 2, 3, 4.
    state[3::WIDTH] = 1, 2, 3, 4
    fill_with_words(state, words)
    assert words[3::WIDTH][:4].tolist() == [641, 1573767, 3222811527, 3517856514]
    lanes = words.reshape(-1, WIDTH).T / 2**32
    assert stats.kstest(lanes.ravel(), "uniform").pvalue > 1e-3
    assert np.abs(np.corrcoef(lanes) - np.eye(WIDTH)).max() < 5 / np.sqrt(4000)
