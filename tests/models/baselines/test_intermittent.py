"""Sparse demand: the TSB member, the count head, and means that keep their tail."""

import numpy as np
import pytest
from scipy import stats
from synthetic import frame_of, panel_of, request_of

import smoothcast
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.counts import negative_binomial_quantiles
from smoothcast.forecasts.forecast import LEVELS, QUANTILE_COLUMNS
from smoothcast.models.baselines.intermittent import Intermittent, IntermittentSettings


def test_count_quantiles_agree_with_scipy():
    rng = np.random.default_rng(0)
    mean = np.exp(rng.uniform(-4, 9, 300))
    variance = mean * (1 + np.exp(rng.uniform(-6, 3, 300)))
    expected = stats.nbinom.ppf(LEVELS, (mean**2 / (variance - mean))[:, None], (mean / variance)[:, None])
    found = negative_binomial_quantiles(mean, variance, LEVELS)
    np.testing.assert_array_equal(found[mean < 20], expected[mean < 20])
    np.testing.assert_allclose(found, expected, rtol=0.02)
    np.testing.assert_array_equal(
        negative_binomial_quantiles(*np.array([[3.0], [1.0]]), LEVELS)[0], stats.poisson.ppf(LEVELS, 3)
    )


def test_the_mean_is_tsbs():
    y = np.random.default_rng(0).poisson(0.5, 400).astype(float)
    chance, size = 1.0, 1.0
    for value in y:
        chance += 0.1 * ((value > 0) - chance)
        size += 0.2 * (value - size) * (value > 0)
    panel, settings = panel_of(y), IntermittentSettings(chance_rate=0.1, size_rate=0.2)
    model = Intermittent.fit(settings, Task(horizon=6, counts=True), request_of(panel))[0]
    np.testing.assert_allclose(model.forecast(panel, panel.ends()).mean, chance * size)


@pytest.mark.parametrize(("name", "overrides"), [("intermittent", []), ("nar", ["network.head=count"])])
def test_counts_get_the_whole_quantiles_of_their_law(name, overrides):
    rates = np.tile([0.3, 2.0], 20)
    frame = frame_of(*np.random.default_rng(0).poisson(rates, (300, 40)).T, freq="D")
    options = ["preset=quick", "training.steps=150", "calibration.enabled=false", *overrides]
    forecast = smoothcast.fit(frame, name, 1, overrides=options).predict(frame)
    found, rates = forecast[QUANTILE_COLUMNS].to_numpy(), rates[forecast["unique_id"].str[1:].astype(int)]
    assert (found % 1 == 0).all() and np.abs(found - stats.poisson.ppf(LEVELS, rates[:, None])).mean() < 0.25
    assert forecast["mean"].sum() == pytest.approx(rates.sum(), rel=0.08)


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("intermittent", []),
        ("gru", []),
        ("finetuned", []),
        ("ensemble", []),
        ("nar", ["diagnostics.transform=log"]),
    ],
)
def test_a_demand_beyond_the_outer_quantile_stays_in_the_mean(name, overrides):
    frame = frame_of(*(50.0 * (np.random.default_rng(0).random((30, 700)) < 0.015)), freq="D")
    options = ["preset=quick", "training.steps=150", *overrides]
    forecast = smoothcast.fit(frame, name, 3, overrides=options).predict(frame)
    assert forecast["mean"].mean() == pytest.approx(0.75, rel=0.3)
