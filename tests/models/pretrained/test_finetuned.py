from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from synthetic import frame_of, panel_of, request_of, seasonal_series

import smoothcast
from smoothcast.data.windows import training_rows
from smoothcast.diagnostics.task import Task
from smoothcast.models.pretrained.covariates import Covariates
from smoothcast.models.pretrained.finetuned import Finetuned, FinetunedSettings
from smoothcast.models.pretrained.model import Pretrained
from smoothcast.models.pretrained.tuning import TunedHead, training_pool

RAW = ["calibration.enabled=false"]


def test_with_too_little_data_it_equals_pretrained():
    frame = frame_of(np.r_[seasonal_series(60), [np.nan] * 3], freq="MS").assign(offer=np.arange(63) % 2)
    tuned, plain = (
        smoothcast.fit(frame, name, 3, future="offer").predict(frame) for name in ("finetuned", "pretrained")
    )
    pd.testing.assert_frame_equal(tuned, plain, check_exact=True)


def test_training_that_does_not_help_is_thrown_away():
    frame = frame_of(seasonal_series(600), freq="D")
    tuned = smoothcast.fit(
        frame, "finetuned", 3, overrides=["model.finetuned.learning_rate=10", "training.steps=50"]
    )
    pd.testing.assert_frame_equal(tuned.predict(frame), smoothcast.fit(frame, "pretrained", 3).predict(frame))


def test_covariates_start_at_zero_weight_and_numpy_repeats_the_trained_head():
    panel, task = panel_of(seasonal_series(300), horizon=3, covariates=2), Task(horizon=3, seasons=(12,))
    request = request_of(panel, 3)
    model, covariates = (
        Finetuned.restore(
            FinetunedSettings(), task, Pretrained.fit(FinetunedSettings(), task, request)[0].state()
        ),
        Covariates.of(panel, request.scaling()),
    )
    batch = training_pool(model, panel, covariates, training_rows(panel, panel.lengths, 3, 8), 0, 0)
    queries, view, extras = (
        type(group)(*(part.numpy() for part in group)) for group in (*batch.examples[:2], batch.extras)
    )
    head = TunedHead(model, covariates)
    with torch.no_grad():
        np.testing.assert_allclose(
            head.law(batch).quantiles, model.law(queries, view, None).quantiles, atol=1e-4
        )
        for weights in head.mix, head.effects:
            weights.normal_(0, 0.01)
        moved = replace(model, weights=model.weights | head.weights()).law(queries, view, extras).quantiles
        np.testing.assert_allclose(head.law(batch).quantiles, moved, atol=1e-3, rtol=1e-4)
    assert np.abs(moved - model.law(queries, view, None).quantiles).mean() > 0.05


@pytest.mark.parametrize("role", ["future", "past"])
def test_it_learns_what_a_covariate_does(role):
    """The past covariate leads the target by one step."""
    rng, horizon = np.random.default_rng(0), 1
    x = 1.0 * (rng.random((20, 202)) < 0.3)
    clean = 20 + 8 * (x[:, 1:] if role == "future" else x[:, :-1])
    y = np.c_[clean[:, :-1] + rng.standard_normal((20, 200)), np.full(20, np.nan)]
    frame = frame_of(*y, freq="W").assign(x=x[:, 1:].ravel())
    model = smoothcast.fit(frame, "finetuned", horizon, overrides=RAW, **{role: "x"})
    assert np.abs(model.predict(frame)["q0.5"] - clean[:, -1]).mean() < 1  # without it, at least 2.4


def test_a_static_covariate_tells_what_a_short_history_cannot():
    rng = np.random.default_rng(0)
    slopes = rng.choice([-0.3, 0.3], 300)
    frame = frame_of(*(50 + slopes[:, None] * np.arange(40) + rng.standard_normal((300, 40))), freq="MS")
    model = smoothcast.fit(frame.assign(kind=slopes.repeat(40)), "finetuned", 6, static="kind", overrides=RAW)
    flat = frame_of(50 + rng.standard_normal(10), freq="MS")
    up, down = (model.predict(flat.assign(kind=kind))["q0.5"].iloc[-1] for kind in (0.3, -0.3))
    assert up > down + 1
