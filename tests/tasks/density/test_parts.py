import numpy as np
import pytest
from scipy import stats

from kfactor.tasks.density import vertex
from kfactor.tasks.density.linear import LUFactors


@pytest.mark.parametrize("size", [1, 3, 4, 5, 38])
def test_factors_against_lapack(size):
    rng = np.random.default_rng(size)
    matrix, right = rng.normal(size=(size, size)), rng.normal(size=size)
    solution = LUFactors(matrix.copy()).solve(right)
    np.testing.assert_allclose(solution, np.linalg.solve(matrix, right), rtol=1e-9)


@pytest.mark.parametrize("k", [1, 2, 7])
def test_the_vertex_rule_keeps_its_tails(k):
    a, b = (x.ravel() for x in np.meshgrid([1e-30, 0.3, 0.999], [1e-25, 2.0, 90.0]))
    j = np.arange(k + 1)[:, None]
    f = (stats.binom.pmf(j, k - 1, a) * stats.poisson.sf(j, b)).sum(axis=0)
    g = (stats.binom.pmf(j, k, a) * stats.poisson.cdf(j - 1, b)).sum(axis=0)
    np.testing.assert_allclose(vertex.laws(k, a, b), [f, g], rtol=1e-11)


@pytest.mark.parametrize("k", [1, 2, 7])
def test_slopes_against_differences(k):
    a, b, h = np.array([0.1, 0.7]), np.array([0.5, 4.0]), 1e-6
    f_a, g_a = np.subtract(vertex.laws(k, a + h, b), vertex.laws(k, a - h, b)) / (2 * h)
    f_b, g_b = np.subtract(vertex.laws(k, a, b + h), vertex.laws(k, a, b - h)) / (2 * h)
    np.testing.assert_allclose(vertex.slopes(k, a, b), [f_a, f_b, g_a, g_b], atol=1e-8)
