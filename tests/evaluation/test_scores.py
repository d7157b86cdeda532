import numpy as np
import pytest
from scipy import stats
from synthetic import cutoffs_at

from smoothcast.evaluation.champion import ChampionSettings, choose, cutoff_losses, standard_error
from smoothcast.evaluation.scores import Truth, scores, step_scores
from smoothcast.forecasts.forecast import Forecast


def test_scores_by_hand():
    """The third series is constant: it counts in pooled scores, and not in scaled ones."""
    y = np.array([[10, 12], [14, np.nan], [100, 130], [5, 5]], float)
    truth = Truth(cutoffs_at([1, 2], [1], [1]), y, scales=np.array([2.0, 10.0, 0.0]))
    mean = np.array([[11, 10], [11, 0], [100, 100], [5, 5]], float)
    forecast = Forecast.gaussian(mean, np.zeros_like(mean))
    result = scores(truth, forecast)
    assert result["mae"] == pytest.approx(36 / 7)
    assert result["rmse"] == pytest.approx((914 / 7) ** 0.5)
    assert result["mase"] == result["sql"] == pytest.approx((2 / 2 + 15 / 10) / 2)
    assert result["nd"] == pytest.approx(36 / 276) == result["wql"]
    assert result["coverage_95"] == pytest.approx(3 / 7)
    assert result["ql_90"] == pytest.approx(2 * (0.9 * 35 + 0.1) / 276)
    assert result["mape"] == pytest.approx((1 / 10 + 2 / 12 + 3 / 14 + 30 / 130) / 7)
    np.testing.assert_allclose(step_scores(truth, forecast)["mae"], [1, 32 / 3])


def test_the_true_law_has_nominal_coverage_and_the_closed_form_loss():
    y = 100 + np.random.default_rng(0).standard_normal((50_000, 1))
    truth = Truth(cutoffs_at(np.arange(len(y))), y, np.ones(1))
    result = scores(truth, Forecast.gaussian(np.full_like(y, 100), np.ones_like(y)))
    expected = 2 * stats.norm.pdf(stats.norm.ppf(np.arange(1, 10) / 10)).mean()
    assert result["sql"] == pytest.approx(expected, rel=0.01)
    assert result["wql"] == pytest.approx(expected / 100, rel=0.01)
    assert (result["coverage_80"], result["coverage_95"]) == pytest.approx((0.8, 0.95), abs=0.005)


def flat_truth(count, horizon=1):
    return Truth(cutoffs_at(np.arange(count)), np.zeros((count, horizon)), np.ones(1))


def test_standard_error_allows_for_overlap():
    rng, truth = np.random.default_rng(0), flat_truth(1200, horizon=8)
    draws = [np.convolve(rng.standard_normal(1207), np.ones(8), "valid") for _ in range(100)]
    assert np.mean([standard_error(truth, one) for one in draws]) == pytest.approx(8 * 1200**0.5, rel=0.12)


@pytest.mark.parametrize(
    ("gap", "noise", "champion"),
    [(0.01, 0.5, "naive"), (0.01, 0.01, "gru"), (0.1, 5.0, "gru"), (-0.2, 0, "naive")],
)
def test_the_robust_model_wins_only_within_noise_and_tolerance(gap, noise, champion):
    wobble = np.random.default_rng(0).standard_normal(300)
    losses = {"naive": 1 + gap + noise * (wobble - wobble.mean()), "gru": np.ones(300)}
    assert choose(flat_truth(300), losses, ["naive"], ChampionSettings()).name == champion


@pytest.mark.parametrize("metric", ["sql", "mase"])
def test_cutoff_losses_add_up_to_the_score(metric):
    rng = np.random.default_rng(0)
    truth = Truth(cutoffs_at([1, 2, 3], [1]), rng.standard_normal((4, 3)), np.array([1.0, 7.0]))
    forecast = Forecast.gaussian(rng.standard_normal((4, 3)), np.ones((4, 3)))
    assert cutoff_losses(truth, forecast, metric).sum() == pytest.approx(scores(truth, forecast)[metric])
