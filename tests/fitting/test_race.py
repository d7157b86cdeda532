"""Costly models go on only if a short trial shows that they help."""

import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of

import smoothcast

OPTIONS = ["preset=quick", "training.steps=400", "ensemble.seeds=1", "ensemble.costly=[nar]"]
MODELS = ["ets", "nar", "ensemble"]


def logistic_map():
    """It looks like noise to a linear model."""
    y = [0.3]
    for _ in range(799):
        y.append(3.9 * y[-1] * (1 - y[-1]))
    return np.array(y)


def compared(y, *overrides):
    frame = frame_of(y, freq="D")
    return smoothcast.compare(frame, 1, models=MODELS, test=100, overrides=[*OPTIONS, *overrides])


@pytest.fixture(scope="module")
def noise():
    return 50 + np.random.default_rng(0).standard_normal(800)


def test_a_model_that_helps_goes_on_and_is_trained_as_if_it_had_been_named():
    raced, named = (compared(logistic_map(), *more) for more in ([], ["ensemble.costly=[]"]))
    assert set(raced.leaderboard["status"]) == {"ok"}
    pd.testing.assert_frame_equal(raced.backtest, named.backtest)


def test_one_that_adds_nothing_is_dropped_with_the_reason(noise):
    result = compared(noise)
    row = result.leaderboard.set_index("model").loc["nar"]
    assert row["status"] == "skipped" and row["reason"].startswith("Dropped after a short trial")
    assert "nar" not in set(result.backtest["model"])
    assert set(compared(noise, "ensemble.least_gain=null").leaderboard["status"]) == {"ok"}


def test_the_test_has_no_say(noise):
    y = np.r_[noise[:700], 47 + 6 * logistic_map()[:100]]
    reasons = (compared(own).leaderboard.set_index("model").loc["nar", "reason"] for own in (y, noise))
    assert len(set(reasons)) == 1


def test_fit_races_as_compare_does(noise):
    model = smoothcast.fit(frame_of(noise, freq="D"), "ensemble", 1, overrides=["preset=quick"])
    assert "pretrained" in model.weights.names and "alpha_t" not in model.weights.names
