import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima_process import arma_generate_sample
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.stattools import kpss as reference_kpss
from synthetic import cutoffs_at, panel_of, request_of, seasonal_series

from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import NORMAL_QUANTILES
from smoothcast.models.baselines.ar import Autoregression, _tamed
from smoothcast.models.baselines.arima import Arima, kpss
from smoothcast.models.baselines.arma import from_partials, lag_polynomial
from smoothcast.models.baselines.innovations import exact_residuals
from smoothcast.models.baselines.least_squares import EXACT
from smoothcast.models.baselines.naive import Naive, SeasonalNaive


def simulate(ar, ma, rows, seed=0):
    return arma_generate_sample(ar, ma, rows, distrvs=np.random.default_rng(seed).standard_normal, burnin=200)


def run(kind, y, task, **settings):
    panel = panel_of(y, horizon=task.horizon)
    model, _ = kind.fit(kind.settings_type(**settings), task, request_of(panel))
    forecast = model.forecast(panel, panel.ends())
    return (
        model.fits["s0"],
        forecast.mean[0],
        (forecast.quantiles[0, :, -1] - forecast.mean[0]) / NORMAL_QUANTILES[-1],
    )


def test_naive_forecasts_by_hand():
    y, task = [1, 5, 2, 8, 4, np.nan], Task(horizon=3, seasons=(2,))
    _, mean, sd = run(Naive, y, task)
    assert mean.tolist() == [4, 4, 4]
    assert sd**2 == pytest.approx((16 + 9 + 36 + 16) / 4 * np.array([2, 3, 4]))
    _, mean, sd = run(SeasonalNaive, y, task)
    assert mean.tolist() == [4, 8, 4]
    assert sd**2 == pytest.approx((1 + 9 + 4) / 3 * np.array([1, 2, 2]))
    assert run(SeasonalNaive, y, task, season=3)[1].tolist() == [8, 4, 2]


def test_ar_agrees_with_statsmodels():
    y = 10 + simulate([1, -0.6, 0.3, -0.2], [1], 300)
    fit, mean, sd = run(Autoregression, y, Task(horizon=8), order=3)
    reference = AutoReg(y, 3).fit()
    expected = reference.get_prediction(300, 307)
    assert -fit["ar"][1:] == pytest.approx(reference.params[1:])
    assert mean == pytest.approx(expected.predicted_mean)
    assert sd == pytest.approx(expected.se_mean * np.sqrt(297 / 293))  # ours is the unbiased variance


def test_ar_reaches_a_season_beyond_the_look_back():
    y = simulate(np.r_[1, np.zeros(11), -0.8], [1], 2000)
    fit, _, _ = run(Autoregression, y, Task(horizon=2, seasons=(12,), lookback=3))
    assert fit["ar"][12] == pytest.approx(-0.8, abs=0.04)


def test_ar_does_not_explode():
    y = 1.3 ** np.arange(30) + simulate([1], [1], 30)
    assert run(Autoregression, y, Task(horizon=100), order=1)[1].max() < 100 * y.max()


def test_seasonal_arima_recovers_parameters_and_agrees_with_the_kalman_filter():
    delta = np.convolve([1, -1], [1, 0, 0, 0, -1])
    y = simulate(np.convolve([1, -0.5], delta), np.convolve([1, 0.4], [1, 0, 0, 0, -0.6]), 1500)
    orders = {"order": (1, 1, 1), "seasonal_order": (0, 1, 1)}
    fit, mean, sd = run(Arima, y, Task(horizon=10, seasons=(4,)), **orders)
    found = [-fit["ar"][1], fit["ma"][1], fit["ma"][4], fit["scalars"][3] ** 2]
    assert found == pytest.approx([0.5, 0.4, -0.6, 1], abs=0.07)
    expected = SARIMAX(y, order=(1, 1, 1), seasonal_order=(0, 1, 1, 4)).filter(found).get_forecast(10)
    assert mean == pytest.approx(expected.predicted_mean, abs=1e-4)
    assert sd == pytest.approx(expected.se_mean, rel=1e-5)


@given(st.integers(0, 10**6), st.tuples(*[st.integers(0, 2)] * 4), st.sampled_from([3, 4, 12]))
def test_the_exact_likelihood_is_that_of_the_full_covariance(seed, orders, season):
    rng = np.random.default_rng(seed)
    theta, w = np.r_[rng.uniform(-0.8, 0.8, sum(orders)), 0.3], rng.standard_normal(60)
    ar, ma, seasonal_ar, seasonal_ma = map(from_partials, np.split(theta, np.cumsum(orders))[:4])
    psi = lfilter(
        np.convolve(lag_polynomial(ma), lag_polynomial(seasonal_ma, season)),
        np.convolve(lag_polynomial(ar), lag_polynomial(seasonal_ar, season)),
        np.eye(1, 20_000)[0],
    )
    covariance = toeplitz([psi[lag:] @ psi[: len(psi) - lag] for lag in range(60)])
    factor = exact_residuals(theta, w, np.array([*orders, season, EXACT]), out := np.empty(60))
    assert 120 * np.log(factor) == pytest.approx(np.linalg.slogdet(covariance)[1], abs=1e-5)
    assert out @ out / factor**2 == pytest.approx((w - 0.3) @ np.linalg.solve(covariance, w - 0.3), rel=1e-5)


def test_a_short_seasonal_arima_has_statsmodels_exact_estimates_and_forecast():
    delta = np.convolve([1, -1], [1, 0, 0, 0, -1])
    y = simulate(delta, np.convolve([1, -0.4], [1, 0, 0, 0, -0.8]), 36)
    fit, mean, _ = run(Arima, y, Task(horizon=10, seasons=(4,)), order=(0, 1, 1), seasonal_order=(0, 1, 1))
    reference = SARIMAX(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 4), use_exact_diffuse=True)
    found = [fit["ma"][1], fit["ma"][4], 1]
    assert found[:2] == pytest.approx(reference.fit(disp=False).params[:2], abs=0.05)
    assert mean == pytest.approx(reference.filter(found).forecast(10), abs=1e-6)


def test_arima_chooses_differences_and_drift():
    task = Task(horizon=20, seasons=(12,))
    walk = np.cumsum(0.5 + simulate([1], [1], 400))
    fit, mean, _ = run(Arima, walk, task)
    assert fit["delta"].tolist() == [1, -1]
    assert mean[-1] - walk[-1] == pytest.approx(10, abs=2)
    assert len(run(Arima, seasonal_series(200), task)[0]["delta"]) == 13
    assert len(run(Arima, simulate([1, -0.3], [1], 400, seed=1), task)[0]["delta"]) == 1


def test_kpss_agrees_with_statsmodels():
    y = simulate([1, -0.8], [1], 300)
    with warnings.catch_warnings(action="ignore"):
        assert kpss(y) == pytest.approx(reference_kpss(y, nlags=3)[0])


@pytest.mark.parametrize("kind", [Autoregression, Arima])
def test_future_covariates_are_regressors(kind):
    panel = panel_of(simulate([1, -0.7], [1], 600), covariates=2, seed=5)
    panel = replace(panel, y=panel.y + 20 * panel.future[:, 0])
    panel.future[100, 0] = panel.y[100] = np.nan
    model, _ = kind.fit(kind.settings_type(), Task(horizon=6), request_of(panel, validation=100))
    assert model.fits["s0"]["regression"][1] == pytest.approx([20, 0], abs=0.15)
    cutoffs = cutoffs_at(np.arange(500, 590))
    assert np.abs(model.forecast(panel, cutoffs).mean - panel.truth(cutoffs, 6)).mean() < 1.5


@pytest.mark.parametrize("season", [2, 48, 336])
def test_only_the_explosive_root_is_tamed(season):
    seasonal = np.r_[1, np.zeros(season - 1), -0.9]
    tamed = _tamed(-np.convolve([1, -1.003], seasonal)[1:])
    np.testing.assert_allclose(tamed, -np.convolve([1, -1.001], seasonal)[1:], atol=1e-9)
