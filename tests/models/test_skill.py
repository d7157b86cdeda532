"""Every registered model must learn: it beats the trivial forecasts on data that suits it."""

import numpy as np
import pytest
from synthetic import cutoffs_at, frame_of, request_of, seasonal_series

from smoothcast.config.composition import compose
from smoothcast.data.encoding import Encoding
from smoothcast.data.layout import Layout
from smoothcast.diagnostics.task import Task
from smoothcast.fitting.loop.context import Context
from smoothcast.fitting.loop.members import fit_member
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.reading.frames import table_of

HORIZON, SEASON, LENGTH, TEST = 6, 12, 600, 120
# The quick preset's 40 steps of history are too few for the CRCNN to find its origins under noise.
CONFIG = compose(["preset=quick", "training.steps=150", "model.crcnn.history=96"])
WAVE = seasonal_series(LENGTH, SEASON, noise=0.6)
WALK = 100 + np.random.default_rng(0).standard_normal(LENGTH).cumsum()


def errors(name, y):
    """The model's mean absolute error over that of each trivial forecast."""
    table = table_of(frame_of(y, freq="MS", start="1950"), Layout())
    encoding = Encoding.of(table, table.lengths - TEST)
    panel, _ = encoding.panel(table, HORIZON)
    anchored = "difference" not in CONFIG.model[name]  # a dynamical system should model the wave itself
    task = Task(horizon=HORIZON, seasons=(SEASON,), lookback=SEASON, seasonal_differences=int(anchored))
    request = request_of(panel.until(panel.lengths - TEST), HORIZON, 60, training=CONFIG.training)
    context = Context(columns=table.schema, encoding=encoding, task=task)
    model = Forecaster.alone(context, fit_member(CONFIG.spec(name), context, request))
    known = np.arange(LENGTH - TEST, LENGTH - HORIZON, 5)
    rows = known[:, None] + np.arange(HORIZON)
    own = np.abs(model.raw(panel, cutoffs_at(known)).median - y[rows]).mean()
    trivial = {"mean": y[:-TEST].mean(), "last value": y[known - 1, None], "last season": y[rows - SEASON]}
    return {key: own / np.abs(forecast - y[rows]).mean() for key, forecast in trivial.items()}


@pytest.mark.parametrize(
    "name", [name for name in CONFIG.model if "naive" not in name and name != "intermittent"]
)
def test_it_finds_a_wave_under_noise(name):
    """An untrained network repeats the last season, whose noise makes its error 1.4 times the least."""
    found = errors(name, WAVE)
    assert found["last season"] < 0.9 and found["last value"] < 0.5 and found["mean"] < 0.5, found


def test_the_naive_models_beat_a_constant_where_each_is_right():
    assert errors("naive", WALK)["mean"] < 0.5
    assert errors("seasonal_naive", WAVE)["mean"] < 0.5
