"""The stochastic GRU on panels."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import torch
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import huber
from synthetic import cutoffs_at, panel_of, request_of

from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo
from smoothcast.models.stochastic.departures import huber_ridge
from smoothcast.models.stochastic.model import StochasticModel
from smoothcast.models.stochastic.settings import StochasticSettings
from smoothcast.runtime.errors import InputError
from smoothcast.training.settings import TrainingSettings

HORIZON = 6
Y = lfilter([1], [1, -0.9], np.random.default_rng(1).standard_normal(3000))
Y[[50, 51, 700, 2895]] = np.nan
PANEL, CUTOFFS = panel_of(Y, covariates=1), cutoffs_at(np.arange(2900, 2990, 3))
PAPER = {"anchor": "none", "calendar": False, "windows": "disjoint", "lookback": 10, "mlp_layers": 4}


@cache
def fitted(steps=250, **changes):
    settings = StochasticSettings(units=12, step_share=1, **changes)
    request = request_of(PANEL, HORIZON, 300, training=TrainingSettings(steps=steps, batch_size=64))
    return StochasticModel.fit(settings, Task(horizon=HORIZON), request)


def test_it_learns_an_autoregressions_mean_spread_and_dependence():
    model, info = fitted()
    decay = 0.9 ** np.arange(1, HORIZON + 1)
    sd = np.sqrt((1 - decay**2) / (1 - 0.81))
    forecast = model.forecast(PANEL, CUTOFFS)
    assert np.abs((forecast.mean - Y[CUTOFFS.known - 1, None] * decay) / sd).mean() < 0.25
    widths = (forecast.quantiles[..., 10] - forecast.quantiles[..., 2]).mean(0)
    np.testing.assert_allclose(widths, 2 * 1.2816 * sd, rtol=0.25)
    paths = model.paths(PANEL, CUTOFFS[:2], 4000)
    assert np.corrcoef(paths[0, :, -2], paths[0, :, -1])[0, 1] > 0.6  # 0.88 in truth
    assert abs(np.corrcoef(paths[0, :, -1], paths[1, :, -1])[0, 1]) < 0.06
    np.testing.assert_allclose(Forecast.of_paths(paths).quantiles, forecast.quantiles[:2], atol=0.7)
    assert info.curves["train_kl"][-1][1] > 0.1
    assert not info.notes
    assert not forecast.variances


@pytest.mark.parametrize("changes", [{}, {"steps": 5, **PAPER}], ids=["default", "paper"])
def test_a_step_ignores_later_targets_later_covariates_and_its_batch(changes):
    model, row = fitted(**changes)[0], np.arange(len(PANEL.y))
    future = np.where(row[:, None] >= 2903, 3.0, PANEL.future)
    altered = replace(PANEL, y=np.where(row >= 2900, 9.0, PANEL.y), future=future)
    before, after = (model.forecast(panel, CUTOFFS[:1]).quantiles[0] for panel in (PANEL, altered))
    np.testing.assert_array_equal(after[:3], before[:3])
    assert not np.allclose(after[3], before[3])
    np.testing.assert_allclose(model.forecast(PANEL, CUTOFFS).quantiles[0], before, atol=1e-4)


def test_disjoint_windows_tile_the_training_rows():
    model, known = fitted(steps=5, **PAPER)[0], np.arange(1, 45)
    scaled = model.view.scaled(PANEL, model.scales)
    contexts = model._windows(scaled, cutoffs_at(known), np.full(44, 45)).y[:10].T
    np.testing.assert_array_equal(
        np.unique(contexts, axis=0), np.unique(scaled.y[:40].reshape(4, 10), axis=0)
    )


def test_the_kl_is_weighed_in_training_only_and_its_collapse_is_reported():
    model, info = fitted(steps=5, kl_weight=0.25)[0], FitInfo()
    network, windows = model.network, next(model.batches(PANEL, CUTOFFS, 1))[0]
    training, scoring = (
        network.train(mode).losses(windows, torch.Generator().manual_seed(0)) for mode in (True, False)
    )
    assert (scoring["loss"] - training["loss"]).item() == pytest.approx(0.75 * scoring["kl"].item(), rel=1e-4)
    for layer in network.core.posterior_net, network.core.prior_net[-1]:
        torch.nn.init.zeros_(layer.weight)
        torch.nn.init.zeros_(layer.bias)
    network.finish(windows, info)
    assert "collapsed" in info.notes[0]


def test_the_starting_regression_minimises_a_penalised_huber_loss():
    rng = np.random.default_rng(0)
    x, seen = rng.standard_normal((2, 300)), rng.random(300) < 0.8
    y = [1.0, -2.0] @ x + rng.standard_t(2, 300)
    best = minimize(lambda b: huber(1, y - b @ x)[seen].sum() + 2.5 * b @ b, np.zeros(2)).x
    slopes = huber_ridge(*(torch.tensor(part)[None] for part in (x, y, seen)), 5.0)
    np.testing.assert_allclose(slopes.flatten(), best, atol=0.02)


def test_an_anchor_without_a_trained_horizon_is_refused():
    with pytest.raises(InputError, match="anchor=none"):
        StochasticSettings.parse({"windows": "disjoint"})
