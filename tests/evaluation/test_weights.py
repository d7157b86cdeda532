from itertools import product

import numpy as np
import pytest
from synthetic import cutoffs_at

from smoothcast.evaluation.scores import Truth
from smoothcast.evaluation.weights import Evidence, cross_fitted, series_weights, shared_weights, stacked
from smoothcast.forecasts.forecast import LEVELS, NORMAL_QUANTILES

HORIZON = 4


def evidence_of(noise, cutoffs, stride=HORIZON, seed=0, y=None):
    """Member m misses series s's truth by normal errors of sd `noise[m][s]`, and knows it."""
    rng, noise = np.random.default_rng(seed), np.array(noise, float)
    at = cutoffs_at(*[10 + stride * np.arange(cutoffs)] * noise.shape[1])
    sds = noise[:, at.series, None]
    medians = sds * rng.standard_normal((len(noise), len(at), HORIZON))
    truth = Truth(at, np.zeros((len(at), HORIZON)) if y is None else y, np.ones(noise.shape[1]))
    return Evidence.of(truth, list(medians[..., None] + sds[..., None] * NORMAL_QUANTILES))


def pinball(errors):
    levels = LEVELS[2:11:2]
    return np.maximum(levels * errors, (levels - 1) * errors).sum()


@pytest.mark.parametrize("seed", range(3))
def test_stacking_finds_what_a_grid_search_does(seed):
    errors = evidence_of([[1], [1.3], [2]], 200, seed=seed).errors
    grid = [np.array([a, b, 50 - a - b]) / 50 for a, b in product(range(51), repeat=2) if a + b <= 50]
    least = min(pinball(np.tensordot(weights, errors, 1)) for weights in grid)
    assert pinball(np.tensordot(stacked(errors), errors, 1)) == pytest.approx(least, rel=1e-3)


def test_thin_evidence_gives_flatter_weights():
    """One member always misses by 1 and the other by 1.1, so stacking alone would drop the second."""

    def lead(cutoffs):
        truth = Truth(cutoffs_at(HORIZON * np.arange(cutoffs)), np.zeros((cutoffs, HORIZON)), np.ones(1))
        return shared_weights(Evidence.of(truth, [np.full((cutoffs, HORIZON, 13), m) for m in (1, 1.1)]))[0]

    assert lead(1) == pytest.approx(1 / 11 + 10 / 11 / (1 + 1.1**-4))
    assert lead(1) < lead(10) < 0.95 < lead(100)


def test_overlapping_cutoffs_count_once():
    assert evidence_of([[1, 1]], 9, stride=1).horizons().tolist() == [3, 3]
    assert evidence_of([[1, 1]], 9, stride=7).horizons().tolist() == [9, 9]


def test_each_series_leans_on_the_member_that_suits_it():
    shared, own = series_weights(evidence_of([[1, 3], [3, 1]], 30), 3)
    assert own[0, 0] > 0.95 and own[1, 1] > 0.95
    np.testing.assert_allclose(own[2], shared)  # it had no validation
    np.testing.assert_allclose(own.sum(1), 1)


@pytest.mark.parametrize("series", [1, 3, 12])
def test_a_truth_never_moves_the_weights_that_it_scores(series):
    noise, count = np.ones((3, series)), 20
    before = cross_fitted(evidence_of(noise, count, stride=1))
    y = np.zeros((series * count, HORIZON))
    touched = [(cutoff, 10 - cutoff) for cutoff in range(7, 11)]  # one value of the first series
    y[tuple(np.transpose(touched))] = 5.0
    after = cross_fitted(evidence_of(noise, count, stride=1, y=y))
    np.testing.assert_array_equal(after[7:11], before[7:11])
    assert not np.allclose(after, before)


def test_cross_fitting_does_not_flatter_a_crowd_of_equal_members():
    fitted, crossed, fresh = np.zeros(3)
    for seed in range(20):
        evidence, later = (evidence_of(np.ones((8, 1)), 6, seed=2 * seed + k) for k in (0, 1))
        fitted += pinball(np.tensordot(shared_weights(evidence), evidence.errors, 1))
        crossed += pinball(np.einsum("cm,mcsl->csl", cross_fitted(evidence), evidence.errors))
        fresh += pinball(np.tensordot(shared_weights(evidence), later.errors, 1))
    assert fitted < 0.97 * fresh
    assert 0.99 * fresh < crossed < 1.05 * fresh


def test_perfect_members_share_evenly():
    np.testing.assert_allclose(cross_fitted(evidence_of(np.zeros((2, 2)), 5)), 0.5)
