from dataclasses import replace

import numpy as np
import pytest
import torch
from synthetic import cutoffs_at, panel_of, request_of, seasonal_series

from smoothcast.diagnostics.task import Task
from smoothcast.models.networks.bodies import Additive
from smoothcast.models.networks.model import NetworkModel
from smoothcast.models.networks.network import Network
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.networks.weights import Draws
from smoothcast.models.windowed.batches import Sizes
from smoothcast.runtime.errors import RunError, UnsuitableError
from smoothcast.training.settings import TrainingSettings

PAPER = {"anchor": "none", "strategy": "direct", "head": "point", "calendar": False, "readout_init": "glorot"}


def fit(panel, task, steps=150, validation=0, training=None, **settings):
    training = TrainingSettings(steps=steps, **(training or {}))
    request = request_of(panel, task.horizon, validation, training=training)
    return NetworkModel.fit(NetworkSettings(**{"units": 8, "lookback": 6, **settings}), task, request)


def autoregression(length, coefficient=0.8, seed=0):
    y = np.random.default_rng(seed).standard_normal(length)
    for t in range(1, length):
        y[t] += coefficient * y[t - 1]
    return y


@pytest.mark.parametrize(("inputs", "units"), [(1, 5), (1, 50), (14, 10)])
@pytest.mark.parametrize(
    ("body", "blocks", "extra"),
    [("rnn", 1, 0), ("es_rnn", 1, 1), ("alpha", 1, 1), ("alpha_t", 2, 0), ("gru", 3, 0), ("lstm", 4, 0)],
)
def test_parameter_counts_of_the_paper(body, blocks, extra, inputs, units):
    settings = NetworkSettings(body=body, units=units, lookback=30, **PAPER)
    sizes = Sizes(length=1000, values=1000, past=inputs - 1, future=0, time_features=0, static=0)
    network = Network(settings, Task(horizon=1), sizes, 0)
    count = sum(parameter.numel() for parameter in network.parameters())
    assert count == blocks * units * (inputs + units + 1) + extra + units + 1


def test_hidden_layer_autoregression_has_the_lectures_parameter_count():
    _, info = fit(panel_of(autoregression(200)), Task(horizon=1), 2, body="hidden", **PAPER)
    assert info.parameters == 8 * 6 + 2 * 8 + 1


def test_additive_body_has_no_interactions_and_is_linear_with_one_knot():
    x = torch.randn(1, 3, 200, generator=torch.Generator().manual_seed(0))
    for knots in 1, 4:
        body = Additive(3, NetworkSettings(body="additive", units=knots), torch.Generator())
        body.prepare(x)
        run = body.draw(Draws())
        alone = [run(x * torch.eye(3)[lag][:, None], [])[0] for lag in range(3)]
        torch.testing.assert_close(run(x, [])[0], sum(alone))
        assert torch.allclose(run(-x, [])[0], -run(x, [])[0], atol=1e-4) == (knots == 1)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"strategy": "direct", "head": "student_t"},
        {"strategy": "rolling", "head": "gaussian"},
        {"strategy": "rolling", "head": "point", "anchor": "none"},
        {"body": "additive", "strategy": "direct", "units": 2},
    ],
)
def test_learns_the_law_of_an_autoregression(settings):
    y, steps = autoregression(4000), np.arange(1, 5)
    model, _ = fit(panel_of(y[:3500]), Task(horizon=4), 250, **settings)
    known = np.arange(3500, 3900, 2)
    forecast = model.forecast(panel_of(y), cutoffs_at(known))
    assert np.abs(forecast.median - y[known - 1, None] * 0.8**steps).mean() < 0.2
    exact = 2 * 1.2816 * np.sqrt((1 - 0.64**steps) / 0.36)
    np.testing.assert_allclose(
        (forecast.quantiles[..., 10] - forecast.quantiles[..., 2]).mean(0), exact, rtol=0.12
    )


def test_paths_are_correlated_like_the_process():
    y = autoregression(3000)
    model, _ = fit(panel_of(y), Task(horizon=2), 200, strategy="rolling", head="gaussian")
    paths = model.paths(panel_of(y), cutoffs_at([3000]), 4000)[0]
    assert np.corrcoef(paths.T)[0, 1] == pytest.approx(0.8 / 1.64**0.5, abs=0.07)


def test_an_untrained_network_is_seasonal_naive():
    y, task = seasonal_series(200), Task(horizon=15, seasons=(12,), seasonal_differences=1)
    model, _ = fit(panel_of(y, horizon=15), task, 1, training={"learning_rate": 1e-12})
    forecast = model.forecast(panel_of(y, horizon=15), cutoffs_at([200]))
    np.testing.assert_allclose(forecast.median[0], np.tile(y[-12:], 2)[:15], rtol=1e-5)


@pytest.mark.parametrize(("kind", "delay"), [("future", 0), ("past", 1)])
def test_covariates_are_read_at_the_right_step(kind, delay):
    panel = panel_of(np.zeros(1500), covariates=1)
    panel = replace(panel, y=3 * np.roll(getattr(panel, kind)[:, 0], delay)).until(panel.lengths)
    model, _ = fit(panel.until(np.array([1200])), Task(horizon=2), 300)
    cutoffs = cutoffs_at(np.arange(1200, 1490))
    assert np.abs(model.forecast(panel, cutoffs).median - panel.truth(cutoffs, 2))[:, 0].mean() < 0.6


def test_a_carried_state_remembers_beyond_the_window():
    y = autoregression(300)
    altered = np.r_[y[:-6] + 3, y[-6:]]
    for carry in 0, 1:
        model, _ = fit(panel_of(y), Task(horizon=1), 5, body="alpha", carry=carry, **PAPER)
        first, second = (model.forecast(panel_of(one), cutoffs_at([300])).mean for one in (y, altered))
        assert np.array_equal(first, second) == (carry == 0)


def test_l1_shrinks_input_weights_only():
    panel = panel_of(autoregression(500))
    weights = [
        fit(panel, Task(horizon=1), body="rnn", l1=l1, **PAPER)[0].network.strategy.body.layers[0].value.abs()
        for l1 in (0.0, 0.3)
    ]
    assert weights[1][:, 0].mean() < 0.3 * weights[0][:, 0].mean()
    assert weights[1][:, 1:-1].mean() > 0.7 * weights[0][:, 1:-1].mean()


def test_early_stopping_keeps_the_best_check():
    panel = panel_of(np.random.default_rng(0).standard_normal(260))
    _, info = fit(panel, Task(horizon=2), 600, 100, {"max_epochs": 999, "patience": 2}, units=32)
    steps, losses = zip(*info.curves["validation_loss"], strict=True)
    assert info.chosen["steps"] == steps[np.argmin(losses)] == steps[-3]
    assert steps[-1] < 600


@pytest.mark.parametrize(("scale", "offset"), [(1e12, 0), (1e-9, 0), (1, 1e12)])
def test_units_do_not_matter(scale, offset):
    y, task = seasonal_series(200), Task(horizon=3, seasons=(12,), seasonal_differences=1)
    plain, moved = (
        fit(panel_of(one), task, 10)[0].forecast(panel_of(one), cutoffs_at([200])).quantiles
        for one in (y, y * scale + offset)
    )
    np.testing.assert_allclose((moved - offset) / scale, plain, atol=0.01)


def test_a_series_never_seen_is_scaled_by_its_own_history():
    y, task = seasonal_series(200), Task(horizon=3, seasons=(12,), seasonal_differences=1)
    model, _ = fit(panel_of(y), task, 10)
    forecast = model.forecast(panel_of(y, 1000 * y), cutoffs_at([200], [200]))
    np.testing.assert_allclose(forecast.quantiles[1], 1000 * forecast.quantiles[0], rtol=1e-4)


def test_too_few_windows_is_a_reason_to_skip():
    with pytest.raises(UnsuitableError, match="training windows"):
        fit(panel_of([1, 2, 4, 3, 5]), Task(horizon=2))


def test_divergence_is_an_error():
    with pytest.raises(RunError, match="diverged"):
        fit(panel_of(autoregression(200)), Task(horizon=1), 30, training={"learning_rate": 1e30}, **PAPER)
