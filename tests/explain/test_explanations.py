"""Each explanation against a closed form, finite differences or statsmodels."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from statsmodels.tsa.stattools import pacf
from synthetic import frame_of, panel_of, request_of, seasonal_series

import smoothcast
from smoothcast.data.panel import Cutoffs
from smoothcast.diagnostics.task import Task
from smoothcast.explain.memory import half_life
from smoothcast.explain.networks import additive_curve, gradients, last_step, network_explanations
from smoothcast.models.networks.cells import unroll
from smoothcast.models.networks.model import NetworkModel
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.training.settings import TrainingSettings

PANEL = panel_of(seasonal_series(300), horizon=3, covariates=1)
PLAIN = {"anchor": "none", "strategy": "direct", "head": "point", "lookback": 6}


@cache
def fitted(**settings):
    task = Task(horizon=3, seasons=(12,), seasonal_differences=1)
    request = request_of(PANEL, 3, training=TrainingSettings(steps=40))
    return NetworkModel.fit(NetworkSettings(units=5, **settings), task, request)[0]


def last_window(model, panel=PANEL):
    return next(model.batches(panel, panel.ends(), 1))[0]


def shown(model, title):
    exhibit = next(
        one for one in network_explanations(model, PANEL, 0, ["wind", "offer"]) if one.title == title
    )
    return {line.name: line.y for line in exhibit.lines}


def nudged(column, row, by):
    values = getattr(PANEL, column).copy()
    values[row] += by
    return replace(PANEL, **{column: values})


@pytest.mark.parametrize(
    ("alpha", "steps"), [(0.4744, 1.077), (0.118, 5.520), (0.251, 2.398), (0.744, 0.508)]
)
def test_half_lives_are_the_papers(alpha, steps):
    assert half_life(alpha) == pytest.approx(steps, abs=1e-3)


@pytest.mark.parametrize(
    "settings", [{"body": "gru"}, {"body": "lstm", "strategy": "direct"}, {"body": "rnn"} | PLAIN]
)
def test_sensitivities_are_the_forecasts_finite_differences(settings):
    model = fitted(**settings)
    slopes, sd = gradients(model.network, last_window(model), 3), model.scales.moments.target[0, 1]

    def slope(column, row):
        up, down = (model.forecast(nudged(column, row, by), PANEL.ends()) for by in (0.01, -0.01))
        return (up.median[0, 2] - down.median[0, 2]) / 0.02

    for lag in 1, 2, 5:
        assert slopes.y[model.network.reach - lag, 0] == pytest.approx(slope("y", 300 - lag), abs=3e-3)
    expected = slope("future", 302) * model.scales.moments.future[0, 1] / sd
    assert slopes.ahead[-1, 0, 0] == pytest.approx(expected, abs=3e-3) and expected != 0


def test_lags_and_covariates_are_labelled_in_order():
    rng = np.random.default_rng(0)
    y, (used, idle) = rng.standard_normal(3000) * 0.1, rng.standard_normal((2, 3000))
    for t in range(3, 3000):
        y[t] += 0.6 * y[t - 3] + used[t - 1]
    frame = frame_of(y).assign(idle=idle, used=used)
    options = [f"network.{key}={value}" for key, value in PLAIN.items()] + ["training.steps=300"]
    found = smoothcast.fit(frame, "nar", 1, past=["idle", "used"], season=1, overrides=options).explain(frame)
    lags = found[found["exhibit"] == "Sensitivity to each lag"].set_index("x")["value"]
    assert lags.idxmax() == 3 and lags[3] == pytest.approx(0.6, abs=0.06)
    sizes = found[found["exhibit"] == "Sensitivity to each covariate"].set_index("line")["value"]
    assert sizes["used"] == pytest.approx(1 / y.std(), rel=0.1) and sizes["idle"] < 0.1


@pytest.mark.parametrize("body", ["rnn", "alpha"])
def test_the_spectral_radius_has_its_closed_form(body):
    model = fitted(body=body)
    step, figures = last_step(model.network, last_window(model)), shown(model, "Memory of the recurrence")
    weights, alpha = step.weights[0].detach().numpy(), step.alpha.item()
    recurrent = weights[:, -6:-1]
    candidate = np.tanh(weights @ np.r_[step.x[0, :, 0], step.state[0, :, 0], 1])
    jacobian = (1 - alpha) * np.eye(5) + alpha * (1 - candidate[:, None] ** 2) * recurrent
    np.testing.assert_allclose(step.jacobian(), jacobian, atol=1e-5)
    for name, matrix in {"spectral radius": jacobian, "spectral radius of U": recurrent}.items():
        assert figures[name] == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max(), abs=1e-4)
    if body == "alpha":
        assert (1 - figures["alpha"]) ** figures["half-life"] == pytest.approx(0.5)


@pytest.mark.parametrize("body", ["alpha_t", "gru"])
def test_alphas_path_is_what_the_cell_gives_a_saturated_candidate(body):
    model = fitted(body=body)
    step = last_step(model.network, last_window(model))
    weights = step.weights.detach().clone()
    weights[0, -5:, -1] = 1e3  # the candidate is then 1, so the new state is h + alpha (1 - h)
    after = unroll(body, weights, step.alpha, step.x, step.state)[1]
    alpha = (after - step.state) / (1 - step.state)
    assert shown(model, "Alpha over time")["mean"][-1] == pytest.approx(alpha.mean().item(), abs=1e-4)


def test_an_additive_curve_is_the_forecast_along_one_lag():
    model = fitted(body="additive", **PLAIN)
    windows = next(model.batches(PANEL, Cutoffs(np.zeros(50, int), np.arange(251, 301)), 1))[0]
    (grid, curve), (mean, sd) = additive_curve(model.network, windows, 2), model.scales.moments.target[0]
    values = (nudged("y", 298, mean + sd * x - PANEL.y[298]) for x in grid[::10].tolist())
    forecasts = np.array([model.forecast(panel, PANEL.ends()).mean[0, 0] for panel in values])
    np.testing.assert_allclose(np.diff(curve.detach()[::10]), np.diff(forecasts) / sd, atol=1e-5)
    assert np.ptp(forecasts) > 1e-3


def test_an_autoregressions_impulse_response_and_pacfs():
    y = np.random.default_rng(0).standard_normal(2000)
    for t in range(1, 2000):
        y[t] += 0.7 * y[t - 1]
    model = smoothcast.fit(frame_of(y), "ar", 5, season=1, overrides=["model.ar.order=1"])
    lines = {name: rows.to_numpy() for name, rows in model.explain(frame_of(y)).groupby("line")["value"]}
    phi = lines["response"][0]
    assert phi == pytest.approx(0.7, abs=0.04)
    np.testing.assert_allclose(lines["response"], phi ** np.arange(1, 6))
    for name, series in {
        "data": y[-120:],
        "forecasts": y[-121:-1],
        "residuals": y[-120:] - phi * y[-121:-1],
    }.items():
        np.testing.assert_allclose(lines[name], pacf(series, 40, "ldb")[1:], atol=1e-8)


def test_weight_and_noise_uncertainty_add_up_to_the_band():
    frame = frame_of(100 + np.random.default_rng(0).standard_normal(400).cumsum())
    options = ["preset=quick", "network.paths=1000", "calibration.enabled=false"]
    model = smoothcast.fit(frame, "bayes_rnn", 2, overrides=options)
    parts = model.explain(frame).query("exhibit == 'Weight and noise uncertainty'")
    assert set(parts["line"]) == {"weights", "noise"}
    band = model.predict(frame).eval("(`q0.9` - `q0.1`) / 2.5631")
    np.testing.assert_allclose((parts["value"] ** 2).groupby(parts["x"]).sum() ** 0.5, band, rtol=0.06)
