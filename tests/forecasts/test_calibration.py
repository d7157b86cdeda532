import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import cutoffs_at, panel_of

from smoothcast.forecasts.calibration import Calibration, CalibrationSettings, Errors
from smoothcast.forecasts.forecast import LEVELS, NORMAL_QUANTILES, Forecast
from smoothcast.forecasts.mean_bias import Demand, Upside
from smoothcast.forecasts.paths import restretched
from smoothcast.forecasts.ratios import SIDES, TAILS, Ratios

SETTINGS = CalibrationSettings()


def no_change(walks, known, horizon, sd=1.0):
    """Errors of the last value, with a band that wrongly has one width at every step."""
    walks = np.atleast_2d(walks)
    cutoffs = cutoffs_at(*[known] * len(walks))
    times = cutoffs.known[:, None] + np.arange(-1, horizon)
    values = walks[cutoffs.series[:, None], times]
    forecast = Forecast.gaussian(values[:, :1].repeat(horizon, 1), sd * np.ones((len(cutoffs), horizon)))
    return Errors(tuple(map(str, range(len(walks)))), cutoffs, forecast, values[:, 1:], times)


def started(errors):
    return Calibration.start(SETTINGS, errors).follow(errors)[1]


def inside(errors, forecast, low):
    return (forecast.quantiles[..., low] <= errors.y) & (errors.y <= forecast.quantiles[..., -1 - low])


@pytest.mark.parametrize("seed", range(5))
def test_widths_on_a_random_walk_are_the_exact_ones(seed):
    walk = np.random.default_rng(seed).standard_normal(4100).cumsum()
    calibration = started(no_change(walk, np.arange(1, 2001), 10, sd=0.3))
    quantiles = calibration.follow(no_change(walk, np.arange(2010, 4010), 10, sd=0.3))[0].quantiles
    for low in 0, 2:
        exact = -2 * NORMAL_QUANTILES[low] * np.sqrt(np.arange(1, 11))
        np.testing.assert_allclose((quantiles[..., -1 - low] - quantiles[..., low]).mean(0), exact, rtol=0.15)


@pytest.mark.parametrize("change", [2.0, 0.5])
def test_coverage_comes_back_after_the_noise_changes(change):
    """Averaged over 20 walks, each calibrated alone, in windows of 100 cutoffs."""
    rolling = {0: [], 2: []}
    for seed in range(20):
        shocks = np.random.default_rng(seed).standard_normal(2020) * np.where(
            np.arange(2020) < 1510, 1, change
        )
        later = no_change(shocks.cumsum(), np.arange(1010, 2010), 5)
        forecast = started(no_change(shocks.cumsum(), np.arange(1, 1000), 5)).follow(later)[0]
        for low, windows in rolling.items():
            windows.append(inside(later, forecast, low).reshape(10, -1).mean(1))
    for low, windows in rolling.items():
        gaps = np.abs(np.mean(windows, axis=0) - (1 - 2 * LEVELS[low]))
        assert gaps[:5].max() < 0.05
        assert gaps[5] > gaps[6:].max()
        assert gaps[6:].max() < 0.05


def test_skewed_errors_get_each_level_right():
    y = np.random.default_rng(0).exponential(size=8001) - np.log(2)
    first, later = (no_change(y, known, 1) for known in (np.arange(1, 2000), np.arange(2000, 8000)))
    first, later = (e._replace(forecast=Forecast.gaussian(0 * e.y, 0 * e.y + 1)) for e in (first, later))
    below = later.y[..., None] <= started(first).follow(later)[0].quantiles
    np.testing.assert_allclose(below.mean((0, 1)), LEVELS, atol=0.02)


def test_a_panel_of_short_series_pools_their_scaled_errors():
    rng = np.random.default_rng(0)
    scales = 10.0 ** rng.uniform(-3, 3, (1500, 1))
    walks = scales * rng.standard_normal((1500, 10)).cumsum(1)
    first, later = (no_change(walks, [known], 4, sd=scales / 5) for known in (1, 5))
    forecast = started(first).follow(later)[0]
    np.testing.assert_allclose(inside(later, forecast, 2).mean(0), 0.8, atol=0.04)


@given(st.integers(0, 99), st.integers(110, 190), st.integers(1, 6))
def test_an_error_counts_only_once_its_time_has_passed(seed, now, stride):
    walks = np.random.default_rng(seed).standard_normal((2, 210)).cumsum(1)
    calibration = started(no_change(walks, np.arange(1, 90), 4))
    later = no_change(walks, np.arange(100, 200, stride), 4)
    altered = later._replace(y=np.where(later.times[:, 1:] > now, later.y + 50, later.y))
    before, after = (calibration.follow(errors)[0].quantiles for errors in (later, altered))
    issued = later.times[:, 0] <= now
    np.testing.assert_array_equal(before[issued], after[issued])
    assert not np.allclose(before[~issued], after[~issued])
    np.testing.assert_array_equal(before[..., 6], later.forecast.median)


def test_a_restored_state_calibrates_as_the_backtest_would_have_gone_on():
    walk = np.random.default_rng(0).standard_normal(400).cumsum()
    calibration, later = started(no_change(walk, np.arange(1, 300), 3)), no_change(walk, [303], 3)
    restored = Calibration.restore(*calibration.state()).apply(later.ids, later.cutoffs, later.forecast)
    np.testing.assert_allclose(restored.quantiles, calibration.follow(later)[0].quantiles)
    assert not np.allclose(restored.quantiles, later.forecast.quantiles)


def test_few_errors_or_no_band_leave_the_forecast_raw():
    walk = np.random.default_rng(0).standard_normal(200).cumsum()
    for known, sd in (np.arange(1, 6), 1.0), (np.arange(1, 100), 0.0):
        calibration, later = started(no_change(walk, known, 3, sd)), no_change(walk, [150], 3, sd)
        assert not calibration.ready
        np.testing.assert_array_equal(calibration.follow(later)[0].quantiles, later.forecast.quantiles)


def test_the_histogram_gives_the_quantiles_of_its_scores():
    scores = np.random.default_rng(0).standard_t(3, (50_000, len(SIDES))) + 0.1
    ratios = Ratios.empty(1).plus(scores, np.zeros(len(scores), int), np.ones(1), memory=1e9)
    exact = [np.quantile(column, 1 - tail) for column, tail in zip(scores.T, TAILS, strict=True)]
    np.testing.assert_allclose(ratios.factors()[0], exact, rtol=0.01)


def test_paths_take_the_wanted_quantiles_and_keep_their_ranks():
    paths = np.random.default_rng(0).standard_normal((1, 4000, 3)).cumsum(2)
    wanted = Forecast.gaussian(np.ones((1, 3)), np.full((1, 3), 5.0))
    moved = restretched(paths, wanted)
    np.testing.assert_allclose(Forecast.of_paths(moved).quantiles, wanted.quantiles, atol=0.05)
    np.testing.assert_array_equal(moved.argsort(1), paths.argsort(1))


@pytest.mark.parametrize("cutoffs", [20, 400])
def test_trusted_bands_move_as_far_as_the_evidence_outweighs_their_prior(cutoffs):
    walk = np.random.default_rng(0).standard_normal(500).cumsum()
    errors = no_change(walk, np.arange(1, cutoffs + 1), 1, sd=0.3)
    given = errors.ids, errors.cutoffs, errors.forecast
    trusted = Calibration.start(SETTINGS, errors, trusted=True).follow(errors)[1]
    moves = [one.apply(*given).quantiles - errors.forecast.quantiles for one in (trusted, started(errors))]
    np.testing.assert_allclose(moves[0], cutoffs / (cutoffs + SETTINGS.prior) * moves[1], atol=1e-9)


def test_the_credibility_of_a_sparse_level_is_low_at_a_steady_rate_and_high_at_a_moving_one():
    rng = np.random.default_rng(0)
    steady, moving = rng.poisson(0.4, (40, 600)), rng.poisson(np.repeat([0.1, 1.2, 0.2], 200), (40, 600))
    panel = panel_of(*steady, *moving, rng.poisson(20, 600))
    demand = Demand.of(panel, panel.ends())
    assert demand.credibility[:40].mean() < 0.25 < 0.9 < demand.credibility[40:80].mean()
    np.testing.assert_allclose(demand.rate[:40], steady.mean(1))
    np.testing.assert_allclose(demand.size[:40], steady.sum(1) / (steady > 0).sum(1))
    assert np.isnan(demand.size[-1]) and demand.steadied(np.full((81, 2), 30.0), True)[-1, 0] == 30


def test_means_that_lean_towards_the_median_are_made_to_add_up():
    rng, count = np.random.default_rng(0), 400
    median, times = np.full((count, 1), 100.0), np.arange(count)[:, None] + np.arange(2)
    y, skewed = rng.lognormal(np.log(median), 0.8), median[..., None] * np.exp(0.8 * NORMAL_QUANTILES)
    means, after = Upside().follow(times, y, median, skewed, 1.0, 1)
    assert means[0] == 100 and means[100:].mean() == pytest.approx(100 * np.exp(0.32), rel=0.1)
    np.testing.assert_allclose(after.apply(median, median[..., None] + NORMAL_QUANTILES), median)
