import numpy as np
import pytest
from scipy import stats
from synthetic import cutoffs_at

from smoothcast.evaluation import bands, misses, significance
from smoothcast.evaluation.scores import Truth, covered
from smoothcast.forecasts.forecast import LEVELS, Forecast


def walks(rng, count=400, horizon=8, series=1):
    """A random walk's errors at every cutoff, and their true law. Series share most of each shock."""
    shocks = 0.9**0.5 * rng.standard_normal(count + horizon)
    level = (shocks + 0.1**0.5 * rng.standard_normal((series, count + horizon))).cumsum(1)
    windows = np.lib.stride_tricks.sliding_window_view(level, horizon + 1, 1).reshape(-1, horizon + 1)
    y = windows[:, 1:] - windows[:, :1]
    truth = Truth(cutoffs_at(*[np.arange(count)] * series), y, np.ones(series))
    return truth, Forecast.gaussian(0 * y, 0 * y + np.arange(1, horizon + 1) ** 0.5)


@pytest.mark.parametrize(("horizon", "series"), [(1, 1), (8, 1), (4, 10)])
def test_true_bands_are_seldom_rejected(horizon, series):
    rng, rejected = np.random.default_rng(0), []
    for _ in range(200):
        truth, forecast = walks(rng, 300, horizon, series)
        inside = covered(truth.y, forecast, 80)
        error = truth.blocking.share_error(inside.sum(1), truth.seen.sum(1))
        tests = np.array(misses.miss_tests(truth, inside == 0, 0.2))
        rejected.append([*(tests < 0.05), abs(inside.mean() - 0.8) > error])
    print("size", horizon, series, np.mean(rejected, 0))
    assert (np.mean(rejected, 0) < 0.1).all() and np.mean(rejected, 0)[2] > 0.01


def test_narrow_bands_and_clustered_misses_are_caught():
    truth, forecast = walks(np.random.default_rng(0))
    assert misses.miss_tests(truth, covered(truth.y, forecast, 60) == 0, 0.2)[0] < 0.001
    spells = np.broadcast_to((np.arange(400) % 100 < 20)[:, None], truth.y.shape)
    rate, independence = misses.miss_tests(truth, spells, 0.2)
    assert independence < 0.001 and rate > 0.5


def test_the_tests_agree_with_scipy():
    table = np.array([[70, 10], [11, 9]])
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").pvalue
    assert misses.christoffersen(table[None]) == pytest.approx([expected])
    assert misses.kupiec(np.array([9]), np.array([80]), 0.05) == pytest.approx(
        [2 * stats.binom.sf(8, 80, 0.05)]
    )
    first, second = np.random.default_rng(0).random((2, 12))
    p_value = significance.diebold_mariano(first, second, False)[0]
    assert p_value == pytest.approx(stats.ttest_rel(first, second).pvalue)


@pytest.mark.parametrize("count", [100, 500])
def test_equal_models_are_seldom_told_apart(count):
    rng, rejected = np.random.default_rng(0), []
    for trial in range(300):
        truths = [walks(rng, count)[0] for _ in range(4)]
        totals = np.column_stack([truths[0].blocking.totals(np.abs(one.y).sum(1)) for one in truths])
        worst = significance.confidence_set(totals, True).min() if trial < 60 else np.nan
        rejected.append([significance.diebold_mariano(totals[:, 0], totals[:, 1], True)[0], worst])
    pairs, sets = (np.array(rejected) < 0.05).sum(0) / [300, 60]
    print("size", count, pairs, sets)
    assert 0.005 < pairs < 0.09 and sets < 0.12


def test_twins_tie_and_a_worse_model_is_left_out():
    truth, _ = walks(np.random.default_rng(0), 100, 2, series=12)
    loss = np.abs(truth.y).sum(1)
    table = significance.differences(
        truth, {"a": loss, "worse": 2 * loss, "twin": loss, "off": loss + 1}, "a"
    )
    assert list(table["dm_p"] < 0.05) == list(table["mcs_p"] < 0.05) == [False, True, False, True]
    assert list(table.loc["worse", ["loss_gap", "mean_rank"]]) == pytest.approx([1, 4])
    assert table.loc["a", "mean_rank"] == 1.5
    assert table.loc["a", "mean_rank_error"] == pytest.approx(3.633 * (20 / 144) ** 0.5 / 2, rel=1e-3)


def test_the_interval_score_is_two_pinball_losses():
    truth, forecast = walks(np.random.default_rng(0))
    error, levels = truth.y[..., None] - forecast.quantiles[..., [2, 10]], np.array([0.1, 0.9])
    expected = 10 * np.maximum(levels * error, (levels - 1) * error).sum(-1)
    np.testing.assert_allclose(bands.interval_score(truth.y, forecast, 80), expected)


@pytest.mark.parametrize(("law", "room"), [(stats.norm(), 0.1), (stats.poisson(0.6), 0.35)])
def test_the_true_law_has_a_flat_pit(law, room):
    y = law.rvs((50_000, 1), random_state=0).astype(float)
    truth = Truth(cutoffs_at(np.arange(len(y))), y, np.ones(1))
    shares = bands.pit_histogram(truth, Forecast(y, np.tile(law.ppf(LEVELS), (len(y), 1, 1))))
    np.testing.assert_allclose(shares, np.diff(bands.PIT_EDGES), rtol=room)


def test_rolling_coverage_and_variance_shares_by_hand():
    truth, forecast = walks(np.random.default_rng(0), 100, 1)
    rolled = bands.rolling_mean(truth, (np.arange(100) < 50)[:, None] * 1.0)
    assert list(rolled[[9, 49, 52, 99]]) == [1, 1, 0.7, 0]
    parts = {"weights": np.array([[1.0], [0], [5]]), "noise": np.array([[3.0], [0], [5]])}
    shares = bands.variance_shares(Forecast(forecast.mean[:3], forecast.quantiles[:3], parts))
    assert (shares["weights"], shares["noise"]) == ([0.375], [0.625])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("count", "value"), [(0, 1.0), (1, 1.0), (60, np.nan), (60, 1.0)])
def test_little_evidence_gives_gaps_and_no_warning(count, value):
    truth = Truth(cutoffs_at(np.arange(count)), np.full((count, 1), value), np.zeros(1))
    forecast, enough = Forecast.gaussian(np.ones((count, 1)), np.zeros((count, 1))), count * value == 60
    row = bands.band_scores(truth, forecast, forecast)
    table = significance.differences(truth, dict.fromkeys("abc", np.zeros(count)), "a")
    found = [row["coverage_80_error"], row["kupiec_95_p"], *table.loc["b", ["dm_p", "mcs_p"]]]
    assert list(np.isfinite(found)) == [enough] * 4
    assert bands.band_curves(truth, forecast)["value"].notna().any() == (count * value > 0)
