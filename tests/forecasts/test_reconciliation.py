import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.sparse import csr_array

from smoothcast.forecasts.reconciliation import TRUST, coherent_means, shrunk_correlation

SUMS = np.array([[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [1, 0, 0, 1, 0, 0], [1] * 6], float)
SUMMING = np.vstack([np.eye(6), SUMS])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("correlated", [False, True])
def test_it_is_generalised_least_squares(seed, correlated):
    rng = np.random.default_rng(seed)
    means, spreads = rng.normal(10, 5, (10, 3)), rng.uniform(0.5, 3, (10, 3))
    correlation = np.corrcoef(rng.normal(size=(10, 30))) if correlated else np.eye(10)
    found = coherent_means(
        means, spreads, csr_array(SUMS), correlation if correlated else None, np.zeros(6, bool)
    )
    for step in range(3):
        weights = np.linalg.inv(correlation * np.outer(spreads[:, step], spreads[:, step]))
        series = np.linalg.solve(SUMMING.T @ weights @ SUMMING, SUMMING.T @ weights @ means[:, step])
        np.testing.assert_allclose(found[:, step], SUMMING @ series, atol=1e-5)


def test_series_stop_at_zero_and_a_certain_one_stays():
    means, spreads, floored = (
        np.array([[0.1, 9, 9, 0.2, 5, 5, 9, 6, 0, 14]]).T,
        np.ones((10, 1)),
        np.ones(6, bool),
    )
    found = coherent_means(means, spreads, csr_array(SUMS), None, floored)
    np.testing.assert_allclose(found[:, 0], SUMMING @ nnls(SUMMING, means[:, 0])[0], atol=1e-6)
    assert found[0] == 0
    spreads[1] = 0
    assert coherent_means(means, spreads, csr_array(SUMS), None, floored)[1] == 9


def test_a_correlation_is_kept_only_as_far_as_it_is_evident():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(2000, 30))
    assert np.abs(shrunk_correlation(noise[:20], 20) - np.eye(30)).max() < 0.05
    shared = shrunk_correlation(noise + rng.normal(size=(2000, 1)), 2000)
    assert shared[np.triu_indices(30, 1)].mean() == pytest.approx(TRUST / 2, rel=0.05)
