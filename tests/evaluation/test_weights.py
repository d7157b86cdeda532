import numpy as np
import pytest
from synthetic import cutoffs_at

from smoothcast.evaluation.weights import RunningLosses

HORIZON = 4


def followed(losses, stride=HORIZON, prior=None, most=8):
    """From [model, series, cutoff, step] losses: the weights at each cutoff, and the tally after them."""
    models, series, count, _ = losses.shape
    cutoffs = cutoffs_at(*[10 + stride * np.arange(count)] * series)
    tally = RunningLosses.empty(np.ones(models) / models if prior is None else np.array(prior), series)
    times = cutoffs.known[:, None] + np.arange(1 + HORIZON)
    return tally.follow(cutoffs, times, losses.reshape(models, -1, HORIZON), most)


def steady(sizes, count):
    """Model m always loses `sizes[m][s]` on series s."""
    return np.array(sizes, float)[..., None, None] * np.ones((count, HORIZON))


def test_the_prior_rules_until_errors_arrive_and_then_gives_way():
    weights, _ = followed(steady([[1.0], [1.2]], 20), prior=[0.2, 0.8])
    np.testing.assert_allclose(weights[0], [0.2, 0.8])
    assert weights[1, 0] == pytest.approx(0.2 / (0.2 + 0.8 * 1.2 ** (-12 / 11 * (1 + 3 * np.log(1.2)))))
    assert (np.diff(weights[:, 0]) > 0).all() and weights[-1, 0] > 0.6


def test_overlapping_cutoffs_count_once():
    assert followed(steady([[1], [2]], 8), stride=1)[1].horizons == pytest.approx(2, rel=0.05)
    assert followed(steady([[1], [2]], 2), stride=7)[1].horizons == pytest.approx(2, rel=0.05)


def test_each_series_leans_on_the_model_that_suits_it():
    weights = followed(steady([[1, 3], [3, 1]], 30))[1].weights(8)
    assert weights[0, 0] > 0.95 and weights[1, 1] > 0.95
    np.testing.assert_allclose(weights[2], 0.5)  # a new series
    np.testing.assert_allclose(weights.sum(1), 1)


def test_old_errors_fade():
    losses = np.concatenate([steady([[1], [2]], 200), steady([[2], [1]], 100)], axis=2)
    weights = followed(losses)[0]
    assert weights[199, 0] > 0.99 and weights[-1, 1] > 0.99


@pytest.mark.parametrize("seed", range(5))
def test_an_error_moves_no_weight_before_its_time(seed):
    rng = np.random.default_rng(seed)
    losses, time = rng.exponential(size=(3, 4, 30, HORIZON)), rng.integers(5, 25)
    later = np.arange(30)[:, None] + 1 + np.arange(HORIZON) > time
    changed = np.where(later, rng.exponential(size=losses.shape), losses)
    before, after = (followed(own, stride=1)[0].reshape(4, 30, 3) for own in (losses, changed))
    np.testing.assert_array_equal(after[:, : time + 1], before[:, : time + 1])
    assert not np.allclose(after, before)


def test_a_sample_of_overlapping_cutoffs_says_as_much_as_all_of_them():
    losses = steady([[1.0], [0.9]], 80)
    sampled = losses.copy()
    sampled[1, :, np.arange(80) % HORIZON > 0] = np.nan
    whole, part = (followed(own, stride=1)[1].weights(8)[0, 1] for own in (losses, sampled))
    assert whole > 0.7 and part == pytest.approx(whole, abs=0.01)


def test_only_the_best_keep_a_weight():
    tally = followed(steady([[1.0], [1.05], [1.1], [9.0]], 10))[1]
    assert (tally.weights(8)[0] > 0).tolist() == [True, True, True, False]
    assert (tally.weights(2)[0] > 0).tolist() == [True, True, False, False]


def test_perfect_models_keep_their_prior_and_beat_all_others():
    np.testing.assert_allclose(followed(steady([[0], [0], [1]], 5))[1].weights(8)[0], [0.5, 0.5, 0])
