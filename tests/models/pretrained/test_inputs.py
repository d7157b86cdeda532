"""The network's inputs against closed forms, pandas and brute force."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import panel_of, seasonal_series

from smoothcast.models.pretrained import seasons
from smoothcast.models.pretrained.covariates import Covariates, extras_of
from smoothcast.models.pretrained.filters import ALPHAS, VALUE, filtered
from smoothcast.models.pretrained.forward import Architecture
from smoothcast.models.pretrained.history import history_of
from smoothcast.models.pretrained.peers import peer_index, standardized
from smoothcast.models.pretrained.windows import SeriesInputs, Window, queries_of

NOTHING = np.zeros(0)


def estimates(y, target, *periods):
    periods, out = np.array([*periods, 0.0][:2], float), seasons.workspace()
    own, peers = (history_of(values, periods[0]) for values in (y, NOTHING))
    seasons.seasonal_estimates(own, peers, 0.0, len(y), target, periods, out)
    return out


def queries(y, known, ahead, periods, index=NOTHING):
    source = SeriesInputs(y[: known[-1]], index[: known[-1]], np.array(periods, float), NOTHING)
    return queries_of([Window(source, np.array(known), np.array(ahead))], Architecture())[0]


@pytest.mark.parametrize("period", [4, 7, 12])
@pytest.mark.parametrize("step", [1, 3, 30])
def test_a_fixed_season_on_a_line_is_recovered_exactly(period, step):
    profile, time = np.random.default_rng(0).standard_normal(period), np.arange(3 * period + 1)
    profile -= profile.mean()
    target = len(time) - 1 + step
    found = estimates(50 + 0.7 * time + profile[time % period], target, period)[0]
    np.testing.assert_allclose(found[: seasons.SCALED], profile[target % period], atol=0.7 / period)
    assert found[seasons.SPREAD] < 0.7 / period


def test_the_estimates_are_means_and_a_median_of_deviations_from_a_centred_mean():
    y = np.random.default_rng(0).standard_normal(73)
    deviations = (y - pd.Series(y).rolling(7, center=True).mean()).to_numpy()[66::-7]
    found = estimates(y, 73, 7)[0]
    assert found[seasons.CYCLES] == 10
    assert found[seasons.MEDIAN] == pytest.approx(np.median(deviations[:7]))
    for column, kept in (seasons.RECENT, 0.6), (seasons.LONG, 0.93):
        assert found[column] == pytest.approx(np.average(deviations, weights=kept ** np.arange(10)))


def test_a_year_back_keeps_the_weekday_and_a_peak_keeps_its_date():
    y = np.zeros(500)
    y[[505 - 364, 505 - 365]] = 1.0, 100.0
    found = estimates(y, 505, 7, 365.25)[1]
    assert found[seasons.LATEST] == pytest.approx(1.0, abs=0.4) and found[seasons.PEAK] == 100


def test_the_levels_are_exponential_means_of_the_observed_values():
    y = seasonal_series(80)
    y[[5, 6, 40]] = np.nan
    found = filtered(history_of(y, 0.0), history_of(NOTHING, 0.0), np.zeros(2), 0).smoothed[:, VALUE]
    for column, alpha in enumerate(ALPHAS):
        expected = pd.Series(y).dropna().ewm(alpha=alpha).mean()
        np.testing.assert_allclose(found[expected.index, column], expected)


@given(
    st.integers(1, 60),
    st.integers(1, 900),
    st.sampled_from([(0, 0), (2, 0), (12, 0), (3, 21), (7, 30.4)]),
    st.integers(0, 99),
)
def test_a_cutoff_inside_a_training_window_sees_what_a_forecast_from_it_would(known, step, periods, seed):
    rng = np.random.default_rng(seed)
    y, index = rng.poisson(2, (2, 60)) * 1.0
    y[(rng.random(60) < 0.2) & (np.arange(60) != known - 1) & (np.arange(60) % 59 > 0)] = np.nan
    inside, alone = (
        queries(y, [known, 60], [step, 1], periods, index),
        queries(y, [known], [step], periods, index),
    )
    np.testing.assert_array_equal(inside.inputs[0, :known], alone.inputs[0])
    for name in alone._fields[2:]:
        assert np.isfinite(getattr(alone, name)).all()
        np.testing.assert_array_equal(getattr(inside, name)[0], getattr(alone, name)[0], name)


def test_the_peer_index_is_the_mean_of_the_others_at_the_same_time():
    series = [seasonal_series(length, seed=length) for length in (30, 20, 25)]
    series[0][12] = np.nan
    panel = replace(panel_of(*series), firsts=np.array([0, 10, 2]))
    table = pd.DataFrame(
        {i: pd.Series(standardized(y), panel.firsts[i] + np.arange(len(y))) for i, y in enumerate(series)}
    )
    for i, y in enumerate(series):
        expected = table.drop(columns=i).mean(axis=1).loc[panel.firsts[i] + np.arange(len(y))]
        np.testing.assert_allclose(peer_index(panel)[panel.rows(i)], expected, atol=1e-12)


def test_a_covariates_reference_has_the_slope_of_the_series_itself():
    x = np.random.default_rng(0).standard_normal((403, 1)).astype(np.float32)
    source, none = (
        SeriesInputs(5 + 3.0 * x[:, 0].astype(float), NOTHING, np.array([7.0, 0]), NOTHING),
        x[:, :0].copy(),
    )
    first = np.zeros(1, np.int64)
    found = extras_of(
        Covariates(x, none, none, none), source, first, first, np.array([[400]]), np.array([[3]]), np.ones(1)
    )
    plain, own, unusual, own_unusual = found.references[0, :, 0]
    assert plain == pytest.approx(x[402, 0] - x[399, 0])
    assert unusual == pytest.approx(x[402, 0] - x[[395, 388, 381, 374], 0].mean())
    assert (own / plain, own_unusual / unusual) == pytest.approx((3, 3), rel=0.01)
