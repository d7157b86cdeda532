"""The long view's parts against closed forms, pandas and numpy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smoothcast.forecasts.forecast import LEVELS
from smoothcast.models.pretrained import rules
from smoothcast.models.pretrained.drivers import effects_at, solve_ridge, terms_of
from smoothcast.models.pretrained.forward import Architecture
from smoothcast.models.pretrained.rhythm import strongest_period
from smoothcast.models.pretrained.windows import SeriesInputs, Window, queries_of

PERIODS = st.sampled_from([(0, 0), (2, 0), (12, 0), (3, 21), (7, 30.4)])


def viewed(y, known, ahead, periods, future=None):
    future = np.zeros((0, 0)) if future is None else future
    source = SeriesInputs(y[: known[-1]], np.zeros(0), np.array(periods, float), future)
    return queries_of([Window(source, np.array(known), np.array(ahead))], Architecture(long_view=True))


def forecasts(y, ahead, *periods):
    """[profile, anchor]"""
    out = np.empty(rules.RULES)
    rules.forecast_rules(rules.profiles_of(y, np.array(periods, float)), len(y), ahead, ahead, out)
    return out.reshape(rules.PROFILES, rules.ANCHORS)


@pytest.mark.parametrize("ahead", [1, 7, 8, 20])
def test_the_plainest_rules_are_the_naive_forecasts_and_a_moving_average(ahead):
    y, lag = np.random.default_rng(0).standard_normal(300), -(-ahead // 7) * 7
    found = forecasts(y, ahead, 7, 0)
    assert found[0, rules.LAST] == pytest.approx(y[-1])
    assert found[0, rules.SAME_PHASE] == pytest.approx(y[ahead - 1 - lag])
    assert found[0, rules.MIDDLING] == pytest.approx(y[-max(4, ahead) :].mean())
    assert found[1, rules.LAST] == pytest.approx(y[-1] + y[ahead - 1 - lag] - y[-1 - lag])


def test_every_seasonal_rule_repeats_an_exact_season():
    cycle = np.random.default_rng(0).uniform(1, 2, 12)
    np.testing.assert_allclose(forecasts(np.tile(cycle, 9), 17, 12, 36)[1:], cycle[4])


def test_momentum_follows_a_line_and_not_a_jump():
    assert forecasts(np.arange(100.0), 10, 0, 0)[0, rules.MOMENTUM] == pytest.approx(99 + 7)
    assert forecasts(np.r_[np.zeros(99), 5], 10, 0, 0)[0, rules.MOMENTUM] == pytest.approx(5)


def test_a_slow_profile_is_an_exponential_mean_at_each_phase():
    y = np.random.default_rng(0).choice([-1.0, 1.0], 400)
    found = rules.profiles_of(y, np.array([4.0, 0])).values[:, 2]
    expected = pd.Series(y).groupby(np.arange(400) % 4).transform(lambda own: own.ewm(alpha=0.35).mean())
    np.testing.assert_allclose(found[200:], expected[200:], atol=1e-6)


def test_the_error_at_a_distance_grows_as_a_random_walks_does():
    ratios = []
    for seed in range(20):
        y, ahead = np.random.default_rng(seed).standard_normal(1500).cumsum(), np.array([1, 9, 27])
        queries, view = viewed(y, [1500] * 3, ahead, (0, 0))
        ratios.append(view.error * queries.scale / np.sqrt(2 / np.pi * ahead))
    np.testing.assert_allclose(np.mean(ratios, 0), 1, atol=0.15)


def test_the_values_taken_are_numpys_quantiles():
    y = np.random.default_rng(0).poisson(4, 400) * 1.0
    queries, view = viewed(y, [400], [2], (7, 0))
    found = queries.last + queries.scale * view.taken[0]
    for own, values in zip(found, (y[-128:], y[401 - 7 :: -7][:21]), strict=True):
        np.testing.assert_allclose(own, np.quantile(values, LEVELS, method="weibull"), atol=1e-5)


@given(st.integers(1, 90), st.integers(1, 900), PERIODS, st.integers(0, 99))
def test_a_cutoff_inside_a_training_window_sees_nothing_later(known, step, periods, seed):
    rng = np.random.default_rng(seed)
    y, future = rng.poisson(2, 120) * 1.0, rng.standard_normal((1020, 2))
    y[(rng.random(120) < 0.2) & ~np.isin(np.arange(120), [0, known - 1, 119])] = np.nan
    other = np.r_[y[:known], rng.uniform(0, 50, 120 - known)]
    first, second = (viewed(own, [known, 120], [step, 1], periods, future)[1] for own in (y, other))
    for name, one, two in zip(first._fields, first, second, strict=True):
        assert np.isfinite(one).all()
        np.testing.assert_array_equal(one[0], two[0], name)


@pytest.mark.parametrize("period", [3, 5, 12, 37])
def test_the_period_of_a_job_is_found(period):
    y = 3.0 * (np.arange(800) % period == 0) + np.random.default_rng(0).standard_normal(800) / 2
    found, strength = strongest_period(y, 288)
    assert found == period and strength > 0.25


def test_noise_and_a_known_season_have_no_further_period():
    noise = np.random.default_rng(0).standard_normal(800)
    assert strongest_period(noise, 0)[1] < 0.2
    assert strongest_period(noise + 9 * (np.arange(800) % 7 == 0), 7)[1] < 0.2


def test_the_ridge_regression_is_numpys():
    x = np.random.default_rng(0).standard_normal((50, 6))
    sums, found = x.T @ x, np.zeros(6)
    share = solve_ridge(np.tril(sums), 5, 2, np.zeros((6, 6)), found)
    penalty = np.diag([1, 1, 6, 6, 6] + 0.01 * np.diag(sums)[1:])
    expected = np.linalg.solve(sums[1:, 1:] + penalty, sums[1:, 0])
    np.testing.assert_allclose(found[1:], expected)
    assert share == pytest.approx(expected @ sums[1:, 0] / sums[0, 0])


def test_an_offers_effect_is_found_beside_a_season_and_a_trend():
    offer = 1.0 * (np.random.default_rng(0).random(714) < 0.3)
    offer[[706, 713]] = 0, 1
    y = (5 * offer + 0.1 * np.arange(714) + 9 * (np.arange(714) % 7 == 2))[:700]
    terms = terms_of(y, np.c_[offer, np.ones(714)], 0)
    effects, _ = effects_at(terms, np.ones(700, bool), 7.0, np.array([700, 700]), np.array([7, 14]))
    assert terms.linear == 1 and effects[1, 0] - effects[0, 0] == pytest.approx(5, rel=0.05)
