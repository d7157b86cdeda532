import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.seasonal import MSTL, STL
from synthetic import panel_of, request_of, seasonal_series

from smoothcast.diagnostics.task import Task
from smoothcast.models.baselines.ets import Ets, EtsSettings, ets_forecast, fit_ets
from smoothcast.models.baselines.stl import seasonal_part, stl


def simulate(rows, relative, factors, seed=0, alpha=0.4, beta=0.04, gamma=0.2, phi=0.9, state=None, paths=1):
    """[path, row] from the textbook's equations, and the last state."""
    rng = np.random.default_rng(seed)
    level, slope, seasonal = state or (100.0, 0.0, [1.2, 0.7, 1.0, 1.1] if factors else [20, -30, 0, 10])
    seasonal, y = list(seasonal), []
    for _ in range(rows):
        base, old = level + phi * slope, seasonal.pop(0)
        mean = base * old if factors else base + old
        error = rng.standard_normal(paths) * (0.01 * mean if relative else 1)
        y.append(mean + error)
        level = base + alpha * error / (old if factors else 1)
        slope = phi * slope + beta * error / (old if factors else 1)
        seasonal.append(old + gamma * error / (base if factors else 1))
    return np.array(y).T, (level, slope, seasonal)


def test_ets_recovers_parameters_and_agrees_with_statsmodels():
    y = simulate(2000, False, False)[0][0]
    fit = fit_ets(y, 4, EtsSettings(error="additive", trend="damped", seasonal="additive"))
    alpha, beta, gamma, phi = fit["rates"]
    found = [alpha, alpha * beta, (1 - alpha) * gamma, phi]
    assert found == pytest.approx([0.4, 0.04, 0.2, 0.9], abs=0.05)
    start = {"initialization_method": "heuristic", "seasonal_periods": 4}
    reference = ETSModel(pd.Series(y), trend="add", damped_trend=True, seasonal="add", **start).smooth(found)
    expected = reference.get_prediction(2000, 2009)
    mean, sd = ets_forecast(fit, y, 2000, np.array([2000]), 10)
    assert mean[0] == pytest.approx(expected.predicted_mean.to_numpy())
    assert sd[0] ** 2 == pytest.approx(np.asarray(expected.var_pred_mean), rel=0.02)


@pytest.mark.parametrize("factors", [False, True])
def test_relative_errors_are_chosen_and_match_simulated_futures(factors):
    (y,), state = simulate(2000, True, factors)
    fit = fit_ets(y, 4, EtsSettings(seasonal="multiplicative" if factors else "additive"))
    assert fit["form"].tolist() == [1, factors, 1, 4]
    futures, _ = simulate(10, True, factors, seed=1, state=state, paths=20_000)
    mean, sd = ets_forecast(fit, y, 2000, np.array([2000]), 10)
    assert (np.abs(mean[0] - futures.mean(axis=0)) < 0.3 * sd[0]).all()
    assert sd[0] == pytest.approx(futures.std(axis=0), rel=0.1)


def test_a_growing_season_is_multiplicative_unless_a_value_is_not_positive():
    y = seasonal_series(120, noise=0.1) * np.linspace(1, 5, 120)
    assert fit_ets(y, 12, EtsSettings())["form"].tolist() == [1, 1, 1, 12]
    y[0] = 0
    assert fit_ets(y, 12, EtsSettings())["form"][:2].tolist() == [0, 0]


@pytest.mark.parametrize(("rows", "period"), [(24, 12), (61, 12), (200, 7), (700, 24)])
def test_stl_agrees_with_statsmodels(rows, period):
    y = seasonal_series(rows, period) + np.sqrt(np.arange(rows))
    spans = STL(y, period, seasonal=11).config
    jumps = {f"{name}_jump": -(-spans[name] // 10) for name in ("trend", "low_pass")}
    expected = STL(y, period, seasonal=11, seasonal_deg=0, **jumps).fit(inner_iter=2, outer_iter=0)
    seasonal, trend = stl(y, period)
    assert seasonal == pytest.approx(expected.seasonal, abs=2e-3)
    assert trend == pytest.approx(expected.trend, abs=2e-2)


def test_two_seasons_agree_with_statsmodels_and_survive_gaps():
    y = seasonal_series(600, 6) + seasonal_series(600, 42, seed=1)
    options = {"seasonal_deg": 0, "inner_iter": 2, "outer_iter": 0}
    expected = MSTL(y, periods=(6, 42), stl_kwargs=options).fit().seasonal
    found = seasonal_part(y, (6, 42), 6)
    assert found[:600] == pytest.approx(expected.sum(axis=1), abs=0.01)
    assert found[600:] == pytest.approx(expected[-6:, 0] + expected[-42:-36, 1], abs=0.01)
    y[500:520] = np.nan
    assert seasonal_part(y, (6, 42), 6) == pytest.approx(found, abs=0.4)


def test_large_relative_errors_do_not_blow_the_bands_open():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        y = np.ceil(np.exp(2 + rng.normal(0, 0.5, 90).cumsum() / 2 + 2.5 * (rng.random(90) < 0.1)))
        panel = panel_of(y, horizon=13)
        model = Ets.fit(EtsSettings(), Task(horizon=13), request_of(panel, 13))[0]
        assert model.forecast(panel, panel.ends()).quantiles.max() < 20 * y.max()
