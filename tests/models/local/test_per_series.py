from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import cutoffs_at, panel_of, request_of, seasonal_series

from smoothcast.diagnostics.task import Task
from smoothcast.models.baselines.ar import Autoregression
from smoothcast.models.baselines.arima import Arima
from smoothcast.models.baselines.ets import Ets
from smoothcast.models.baselines.mstl import Mstl
from smoothcast.models.baselines.naive import Naive, SeasonalNaive
from smoothcast.models.transforms.deseasonalize import Deseasonalized
from smoothcast.models.transforms.model import Wrapped

TASK = Task(horizon=6, seasons=(12,))
SEASONAL = [SeasonalNaive, Autoregression, Arima, Ets, Mstl, Deseasonalized]
every_model = pytest.mark.parametrize("kind", [Naive, *SEASONAL])


def settings_of(kind):
    if kind is Deseasonalized:
        return Wrapped(inner=Autoregression, inner_settings=Autoregression.settings_type())
    return kind.settings_type()


def fit(kind, panel, task=TASK, **options):
    return kind.fit(settings_of(kind), task, request_of(panel, **options))


def gappy(length, seed=0):
    y = seasonal_series(length, seed=seed)
    y[:3] = y[40:43] = y[130:200] = np.nan
    return y


@every_model
def test_a_forecast_depends_on_nothing_after_its_cutoff_nor_on_other_cutoffs(kind):
    y = gappy(260)
    model, _ = fit(kind, panel_of(y[:70]))
    together = model.forecast(panel_of(y), cutoffs_at(np.arange(1, 261)))
    for known in [*range(1, 45), *range(45, 261, 7)]:
        panel = panel_of(y[:known])
        assert np.array_equal(model.forecast(panel, panel.ends()).quantiles[0], together.quantiles[known - 1])


@every_model
def test_threads_storage_order_and_validation_rows_change_nothing(kind):
    series = [gappy(100), seasonal_series(80, seed=1), np.zeros(50)]
    panel = panel_of(*series)
    expected = fit(kind, panel, validation=10)[0].forecast(panel, panel.ends()).quantiles
    model, _ = fit(kind, panel_of(*[y[:-10] for y in series]), threads=2)
    state = model.state()
    assert not any("s0" in name for name in state.arrays)
    shuffled = replace(panel_of(*series[::-1]), ids=panel.ids[::-1])
    found = kind.restore(settings_of(kind), TASK, state).forecast(shuffled, shuffled.ends()).quantiles
    assert np.array_equal(found[::-1], expected)


@every_model
def test_a_new_series_is_fitted_up_to_its_first_cutoff(kind):
    panel = panel_of(gappy(100), seasonal_series(100, seed=1))
    cutoffs = cutoffs_at([80], [80, 90])
    seen, unseen = fit(kind, panel, validation=20)[0], fit(kind, panel_of(gappy(80)))[0]
    assert np.array_equal(unseen.forecast(panel, cutoffs).quantiles, seen.forecast(panel, cutoffs).quantiles)


@pytest.mark.parametrize("kind", SEASONAL)
def test_history_may_start_at_another_phase(kind):
    y = seasonal_series(306)
    model, _ = fit(kind, panel_of(y[:200]))
    panel = panel_of(y[175:300])
    assert np.abs(model.forecast(panel, panel.ends()).mean[0] - y[300:]).mean() < 0.5


@every_model
def test_degenerate_series_fall_back_with_one_note(kind):
    panel = panel_of([7.0], np.full(40, 3.0), np.zeros(40), np.full(9, np.nan), seasonal_series(60))
    model, info = fit(kind, panel)
    assert model.forecast(panel, panel.ends()).mean[:4, -1].tolist() == [7, 3, 0, 0]
    assert len(info.notes) == 1
    assert info.notes[0].startswith("4 of 5 series")


@every_model
@given(
    values=st.lists(st.sampled_from([0.0, 0.0, 1.0, 2.0, 50.0, np.nan]), min_size=1, max_size=40),
    repeats=st.integers(1, 5),
    slope=st.sampled_from([0, 1]),
    differences=st.integers(0, 1),
)
def test_awkward_series_get_bounded_forecasts(kind, values, repeats, slope, differences):
    y = np.tile(values, repeats) + slope * np.arange(len(values) * repeats)
    panel = panel_of(y)
    model, _ = fit(kind, panel, Task(horizon=6, seasons=(4, 12), differences=differences))
    assert np.abs(model.forecast(panel, cutoffs_at(np.arange(1, len(y) + 1))).quantiles).max() < 1e5


@every_model
@pytest.mark.parametrize(("scale", "shift"), [(1e12, 0), (1e-9, 0), (1, 1e11)])
def test_units_do_not_matter(kind, scale, shift):
    y, quantiles = seasonal_series(150, level=0.0), []
    for panel in panel_of(y), panel_of(y * scale + shift):
        quantiles.append(fit(kind, panel)[0].forecast(panel, panel.ends()).quantiles)
    assert (quantiles[1] - shift) / scale == pytest.approx(quantiles[0], abs=0.01)


@pytest.mark.parametrize("kind", SEASONAL)
def test_intervals_cover_simulated_data(kind):
    panel = panel_of(*[seasonal_series(700, seed=seed) for seed in range(4)])
    cutoffs = cutoffs_at(*[np.arange(400, 690, 6)] * 4)
    quantiles = fit(kind, panel, validation=300)[0].forecast(panel, cutoffs).quantiles
    truth = panel.truth(cutoffs, 6)
    covered = ((quantiles[..., 0] < truth) & (truth < quantiles[..., -1])).mean()
    assert (0.87 if kind is Mstl else 0.92) < covered < 0.98  # mstl takes its seasons as known


def test_seasonal_naive_matches_the_published_m4_hourly_scores(mirror):
    train, test = (
        pd.read_csv(mirror / "m4_hourly" / f"Hourly-{part}.csv", index_col=0).to_numpy(float)
        for part in ("train", "test")
    )
    panel = panel_of(*[row[~np.isnan(row)] for row in train], horizon=48)
    model, _ = fit(SeasonalNaive, panel, Task(horizon=48, seasons=(24, 168)))
    errors = np.abs(model.forecast(panel, panel.ends()).median - test)
    scale = np.nanmean(np.abs(train[:, 24:] - train[:, :-24]), axis=1, keepdims=True)
    assert (errors / scale).mean() == pytest.approx(1.19321, abs=1e-5)
    assert errors.sum() / test.sum() == pytest.approx(0.048309, abs=1e-6)


def test_the_transform_adds_its_seasons_back_to_paths():
    class Repeating(Naive):
        def paths(self, panel, cutoffs, count):
            return np.repeat(self.forecast(panel, cutoffs).mean[:, None], count, axis=1)

    panel, cutoffs = panel_of(*[seasonal_series(100, noise=0)] * 2), cutoffs_at([5, 80], [9, 90])
    settings = Wrapped(inner=Repeating, inner_settings=Naive.settings_type())
    paths = Deseasonalized.fit(settings, TASK, request_of(panel))[0].paths(panel, cutoffs, 3)[:, 2]
    assert paths[1::2] == pytest.approx(panel.truth(cutoffs, 6)[1::2])
    assert paths[::2, -1] == pytest.approx(panel.y[[4, 8]])  # too early for a decomposition
