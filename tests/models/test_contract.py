"""What every registered model must do. A new entry in conf/config.yaml inherits these tests."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from synthetic import cutoffs_at, frame_of, request_of, seasonal_series

from smoothcast.config.composition import compose
from smoothcast.data.encoding import Encoding
from smoothcast.data.layout import Layout
from smoothcast.diagnostics.task import Task
from smoothcast.fitting.loop.context import Context
from smoothcast.fitting.loop.members import fit_member
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.models.registry import ModelSpec
from smoothcast.reading.frames import table_of

HORIZON, SEASON = 5, 12
CONFIG = compose(
    [
        "preset=quick",
        "training.steps=12",
        "model.chronos2.backtest_tokens=9000",
        "model.chronos2.backtest_forecasts=1000",
    ]
)
VARIANTS = {
    "direct_student": ("gru", {"strategy": "direct", "head": "student_t", "layers": 2}),
    "rolling_gaussian": ("lstm", {"strategy": "rolling", "head": "gaussian", "carry": 1}),
    "rolling_quantile": ("nar", {"strategy": "rolling"}),
    "rolling_point": ("alpha", {"strategy": "rolling", "head": "point", "anchor": "none"}),
    "last_anchor": ("alpha_t", {"anchor": "last", "l1": 1e-3, "carry": 2}),
    "count_head": ("nar", {"head": "count"}),
    "on_logarithms": ("ar", {"transform": "log"}),
    "after_mstl": ("rnn", {"transform": "mstl"}),
}
ENTRIES = CONFIG.model | {name: CONFIG.model[base] | more for name, (base, more) in VARIANTS.items()}
every_model = pytest.mark.parametrize("name", ENTRIES)


def make_frame():
    """Two series with gaps and every kind of covariate, and a horizon of future rows."""
    rng = np.random.default_rng(0)
    series = [seasonal_series(180 + HORIZON, SEASON, seed=seed) * (1 + 9 * seed) for seed in range(2)]
    for y in series:
        y[[30, 31, 100, 151]] = y[-HORIZON:] = np.nan
    frame = frame_of(*series)
    offer = rng.choice(["none", "half"], len(frame))
    return frame.assign(
        y=frame["y"] * np.where(offer == "half", 1.1, 1),
        wind=rng.standard_normal(len(frame)),
        offer=offer,
        region=frame["unique_id"].map({"s0": "north", "s1": "south"}),
    )


FRAME = make_frame()
TABLE = table_of(FRAME, Layout(past="wind", future="offer", static="region"))
ENCODING = Encoding.of(TABLE, TABLE.lengths - 60)
PANEL, _ = ENCODING.panel(TABLE, HORIZON)
CUTOFFS = cutoffs_at([150, 152, 160, 175], [150, 152, 160, 175])


def fit(name, seed=0, **options):
    task = Task(horizon=HORIZON, seasons=(SEASON,), lookback=SEASON, seasonal_differences=1)
    task = task.replace(effects=True, stops_after=6)
    request = request_of(PANEL.until(PANEL.lengths - 30), HORIZON, 30, seed=seed, training=CONFIG.training)
    context = Context(columns=TABLE.schema, encoding=ENCODING, task=task)
    member = fit_member(ModelSpec.parse(name, ENTRIES[name]), context, replace(request, **options))
    return Forecaster.alone(context, member), member.info


fitted = cache(fit)


@every_model
def test_quantiles_are_finite_and_ordered(name):
    forecast = fitted(name)[0].model.forecast(PANEL, CUTOFFS)
    assert forecast.quantiles.shape == (len(CUTOFFS), HORIZON, 13)
    assert np.isfinite(forecast.quantiles).all()
    assert (np.diff(forecast.quantiles) >= 0).all()
    assert (forecast.quantiles[..., -1] > forecast.quantiles[..., 0]).all()


@every_model
@pytest.mark.parametrize("known", [150, 152, 160])
def test_nothing_after_a_cutoff_changes_its_forecast(name, known):
    model, rng = fitted(name)[0].model, np.random.default_rng(1)
    step = np.arange(len(PANEL.y)) - PANEL.starts[PANEL.row_series]
    later = (step >= known) & (step < PANEL.lengths[PANEL.row_series])
    altered = replace(
        PANEL,
        y=np.where(later, rng.uniform(1, 500, len(step)), PANEL.y),
        past=np.where(later[:, None], 9.0, PANEL.past),
        future=np.where(step[:, None] >= known + HORIZON, 1 - PANEL.future, PANEL.future),
    )
    before, after = model.forecast(PANEL, CUTOFFS), model.forecast(altered, CUTOFFS)
    unaffected = CUTOFFS.known <= known
    np.testing.assert_array_equal(after.quantiles[unaffected], before.quantiles[unaffected])
    np.testing.assert_array_equal(after.mean[unaffected], before.mean[unaffected])
    assert not np.allclose(after.mean[~unaffected], before.mean[~unaffected])


@every_model
def test_the_same_seed_gives_the_same_numbers_on_any_number_of_threads(name):
    first, second = fitted(name)[0], fit(name, threads=2)[0]
    np.testing.assert_array_equal(first.raw(PANEL, CUTOFFS).quantiles, second.raw(PANEL, CUTOFFS).quantiles)


@every_model
def test_a_refit_takes_what_validation_chose(name):
    first, info = fitted(name)
    again, repeated = fit(name, validation=CUTOFFS[:0], chosen=info.chosen)
    assert repeated.chosen == info.chosen
    np.testing.assert_allclose(again.raw(PANEL, CUTOFFS).mean, first.raw(PANEL, CUTOFFS).mean, rtol=1e-6)


def test_another_seed_gives_another_network():
    assert not np.allclose(
        fit("gru", 1)[0].raw(PANEL, CUTOFFS).mean, fitted("gru")[0].raw(PANEL, CUTOFFS).mean
    )


@every_model
def test_series_are_matched_by_name_not_position(name):
    model = fitted(name)[0]
    swapped = pd.concat([FRAME[FRAME["unique_id"] == one] for one in ("s1", "s0")])
    again = model.predict(swapped).sort_values(["unique_id", "step"], ignore_index=True)
    pd.testing.assert_frame_equal(again, model.predict(FRAME), rtol=1e-4)


@every_model
def test_it_explains_itself(name):
    shown = fitted(name)[0].explain(FRAME)
    assert {"Impulse response", "PACF of the residuals"} <= set(shown["exhibit"])
    assert set(shown["unique_id"]) == {"s0", "s1"} and np.isfinite(shown["value"]).all()


@pytest.fixture(scope="module")
def reloaded(tmp_path_factory, chronos_folder):
    folder = tmp_path_factory.mktemp("models")
    FRAME.to_parquet(folder / "frame.parquet")
    for name in ENTRIES:
        fitted(name)[0].save(folder / name)
    script = """
import sys, pandas, smoothcast
frame = pandas.read_parquet("frame.parquet")
for name in sys.argv[1:]:
    smoothcast.load(name).predict(frame).to_parquet(f"{name}.parquet")
assert not {"pytorch_lightning", "mlflow", "prefect", "hydra"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, *ENTRIES], cwd=folder, check=True)
    return folder


@every_model
def test_a_new_process_loads_the_same_numbers(name, reloaded):
    assert sorted(path.name for path in (reloaded / name).iterdir()) == [
        "arrays.safetensors",
        "calibration.safetensors",
        "model.json",
    ]
    again = pd.read_parquet(reloaded / f"{name}.parquet")
    pd.testing.assert_frame_equal(again, fitted(name)[0].predict(FRAME), check_exact=True)
