from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.stattools import acf, pacf
from synthetic import panel_of, seasonal_series

from smoothcast.diagnostics.diagnose import diagnose
from smoothcast.diagnostics.diagnosis import Diagnosis
from smoothcast.diagnostics.seasons import choose_seasons
from smoothcast.diagnostics.settings import DiagnosticsSettings

pytestmark = pytest.mark.filterwarnings("error")


def run(*series, candidates=(), horizon=6, covariates=0, **settings):
    panel = panel_of(*series, covariates=covariates)
    return diagnose(panel, horizon, candidates, DiagnosticsSettings(**settings))


def noise(length, root=0.0, seed=0):
    return lfilter([1], [1, -root], np.random.default_rng(seed).standard_normal(length))


def wave(length, period):
    return np.sin(2 * np.pi * np.arange(length) / period)


def seasons_of(y, candidates):
    return [
        season.period
        for season in choose_seasons([y], candidates, 0.05)
        if season.kept and not season.assumed
    ]


@pytest.mark.parametrize("root", [-0.5, 0, 0.8, 1])
@pytest.mark.parametrize(("length", "candidates"), [(40, (12,)), (400, (24, 168)), (200, ())])
def test_false_seasons_are_rare(root, length, candidates):
    assert sum(bool(seasons_of(noise(length, root, seed), candidates)) for seed in range(100)) <= 1


def test_a_weak_season_is_kept_but_not_anchored_on():
    series = [0.3 * wave(1500, 24) + noise(1500, seed=seed) for seed in range(20)]
    assert sum(seasons_of(y, (24, 168)) == [24] for y in series) >= 19
    assert run(series[0], candidates=(24,)).task.seasonal_differences == 0


@pytest.mark.parametrize("candidates", [(), (24, 168)])
@pytest.mark.parametrize("periods", [(7,), (12,), (24,), (37,), (24, 168), (10, 24)])
def test_periods_are_found_with_or_without_the_calendar(periods, candidates):
    y = sum(3 * wave(2000, period) for period in periods) + noise(2000, 0.5)
    assert run(y, candidates=candidates).task.seasons == periods


@pytest.mark.parametrize("candidates", [(), (24, 168)])
def test_a_harmonic_is_not_a_season(candidates):
    y = 2 * wave(1000, 24) + 3 * wave(1000, 12) + noise(1000)
    assert run(y, candidates=candidates).task.seasons == (24,)


def test_the_calendars_season_is_assumed_from_a_cycle_and_a_half():
    short, assumed, shown = (run(seasonal_series(length), candidates=(12,)) for length in (17, 18, 24))
    assert [one.task.seasons for one in (short, assumed, shown)] == [(), (12,), (12,)]
    assert "assumed" in assumed.summary()[0] and "assumed" not in shown.summary()[0]


def test_enough_data_speaks_against_it():
    assert all(run(noise(36, seed=seed), candidates=(12,)).task.seasons for seed in range(10))
    assert sum(bool(run(noise(120, seed=seed), candidates=(12,)).task.seasons) for seed in range(40)) <= 2
    assert run(*(noise(36, seed=seed) for seed in range(30)), candidates=(12,)).task.seasons == ()


def test_a_random_walk_under_heavy_noise_is_not_stationary():
    walks = [noise(3000, 1, seed) + 30 * noise(3000, seed=100 + seed) for seed in range(20)]
    found = [run(y) for y in walks]
    assert sum(one.series[0].levels.adf.p_value < 0.05 for one in found) >= 12  # Dickey-Fuller is fooled
    assert sum(one.task.differences for one in found) >= 17
    assert "has a unit root" in run(walks[1] + 300 * wave(3000, 24), candidates=(24,)).summary()[1]
    assert sum(run(noise(3000, 0.9, seed)).task.differences for seed in range(20)) <= 1


@pytest.mark.parametrize("candidates", [(), (12,)])
def test_a_season_survives_gaps_an_outlier_and_no_noise(candidates):
    y = seasonal_series(300)
    gappy = np.where(noise(300, seed=5) > 0.6, np.nan, y)
    for one in gappy, np.r_[y[:99], 1e6, y[100:]], wave(300, 12), wave(305, 12) + np.arange(305):
        assert run(one, candidates=candidates).task.seasons == (12,)


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e12, 0), (1, 1e12), (1e200, 0)])
def test_units_do_not_matter(scale, offset):
    y = seasonal_series(300)
    assert run(y * scale + offset).task == run(y).task


def test_differences():
    def orders(y):
        task = run(y, candidates=(12,)).task
        return task.differences, task.seasonal_differences

    assert orders(noise(600, 0.7)) == (0, 0)
    assert orders(noise(600, 1)) == orders(np.arange(600.0)) == (1, 0)
    assert orders(seasonal_series(600)) == (0, 1)
    assert orders(noise(600, 1) + wave(600, 12)) == (1, 0)


def test_memory_is_the_order_of_an_autoregression():
    y = lfilter([1], np.r_[1, -0.4, np.zeros(13), -0.3], noise(2000))
    result = run(y, horizon=15)
    assert (result.correlogram.memory, result.task.lookback, result.warnings) == (15, 15, ())
    assert result.correlogram.acf[:30] == pytest.approx(acf(y, nlags=30)[1:])
    assert result.correlogram.pacf[:30] == pytest.approx(pacf(y, 30, method="ywm")[1:])
    assert "The horizon (16) is longer" in run(y, horizon=16).summary()[-1]
    assert run(y, max_lookback=5).task.lookback == 5


def test_white_noise_seldom_has_a_memory():
    assert sum(run(noise(300, seed=seed)).correlogram.memory > 0 for seed in range(40)) <= 4


def test_settings_are_obeyed():
    y = seasonal_series(300)
    result = run(y, seasons=(12, 7), lookback=500, differences=1)
    assert (result.task.seasons, result.task.lookback, result.task.differences) == ((7, 12), 500, 1)
    assert ["season of 7 steps" in warning for warning in result.warnings] == [True]
    assert run(y, seasons=(1,)).task.seasons == ()


def test_a_panel_is_sampled_evenly_and_votes():
    result = run(*(noise(300, 1 if seed else 0, seed) for seed in range(9)), max_series=5)
    assert [series.id for series in result.series] == ["s0", "s2", "s4", "s6", "s8"]
    assert (result.task.differences, result.task.seasons) == (1, ())
    assert result.summary()[0] == "The diagnostics use 5 of the 9 series."


@pytest.mark.parametrize("blur", [0, 0.01])
def test_a_covariate_that_determines_the_target_is_named(blur):
    panel = panel_of(noise(5000, 0.5, seed=1), covariates=1)
    panel = replace(panel, past=panel.y[:, None] + blur * panel.past)
    result = diagnose(panel, 1, (), DiagnosticsSettings(), ["echo", "price"])
    assert any("echo" in warning and "rho^2" in warning for warning in result.warnings)


def check_sound(*series, **options):
    result = run(*series, **options)
    assert Diagnosis.model_validate_json(result.model_dump_json()) == result
    assert result.task.lookback <= max(map(len, series))
    assert result.summary()
    return result


@pytest.mark.parametrize("length", [1, 2, 3, 5, 10, 16, 31, 200])
def test_degenerate_series(length):
    steps = np.arange(length)
    shapes = [steps * 0, steps * 0 + 0.1, steps * np.nan, steps, steps**2, steps == 0, steps == length - 1]
    shapes += [steps > length // 2, noise(length) > 1.3, np.where(steps % 2, np.nan, noise(length))]
    for y in shapes:
        seasons = check_sound(y, candidates=(4, 12), covariates=1).seasons
        assert not any(one.kept for one in seasons if length == 200 or not one.assumed)
        check_sound(y, seasons=(2, 12))
    check_sound(*shapes, steps % 2, seasonal_series(100), covariates=1)


@given(st.lists(st.lists(st.sampled_from([0, 0, 1, -3, 1e12, np.nan]), min_size=1), min_size=1, max_size=3))
def test_any_values_give_a_sound_diagnosis(series):
    check_sound(*series, candidates=(2, 7), covariates=1)
    check_sound(*(values * 6 for values in series), covariates=1)


def test_undated_public_panels(mirror):
    hourly = pd.read_csv(mirror / "m4_hourly/Hourly-train.csv", index_col=0).T
    monthly = pd.read_csv(mirror / "tourism/monthly_in.csv").iloc[3:]
    for table, seasons in (hourly, (24, 168)), (monthly, (12,)):
        assert run(*(table[name].dropna() for name in table)).task.seasons == seasons


def test_share_prices_have_a_unit_root_and_no_season(mirror):
    close = pd.read_csv(mirror / "ibm/IBM_2006-01-01_to_2018-01-01.csv").Close
    task = run(close[:2400], candidates=(5,)).task
    assert (task.seasons, task.differences) == ((), 1)
