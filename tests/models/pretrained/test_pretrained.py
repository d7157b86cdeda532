"""What the shipped weights must do, on series whose future is known."""

import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from synthetic import frame_of, panel_of, request_of, seasonal_series

import smoothcast
from smoothcast.diagnostics.task import Task
from smoothcast.models.pretrained.forward import Architecture
from smoothcast.models.pretrained.model import SHIPPED, Pretrained, PretrainedSettings
from smoothcast.models.pretrained.network import Examples, PretrainedNetwork, tensors
from smoothcast.models.pretrained.windows import queries_of, windows_of
from smoothcast.models.store import read_model, write_model


def forecast(*series, periods=(12,), horizon=12, future=None):
    panel = panel_of(*series, horizon=horizon)
    panel = panel if future is None else replace(panel, future=future[: len(panel.y)])
    model, _ = Pretrained.fit(
        PretrainedSettings(), Task(horizon=horizon), request_of(panel, horizon, periods=periods)
    )
    return model.forecast(panel, panel.ends())


@pytest.mark.parametrize("long_view", [False, True])
@pytest.mark.parametrize("cell", ["alpha_t", "gru", "lstm"])
def test_numpy_gives_what_plain_torch_gives(cell, long_view):
    network = PretrainedNetwork(Architecture(cell=cell, units=9, width=11, depth=3, long_view=long_view))
    network.fused = False
    torch.nn.init.normal_(network.last.weight, std=0.2)
    weights = {name: value.numpy() for name, value in network.state_dict().items()}
    model, panel = (
        Pretrained(network.architecture, weights, (4.0, 12.0), 2, True),
        panel_of(seasonal_series(50), seasonal_series(31)),
    )
    known = (panel.starts + panel.lengths)[:, None].repeat(2, 1)
    windows = windows_of(model.source(panel), panel.starts, known, np.array([[1, 2], [1, 2]]))
    queries, view = queries_of(windows, model.architecture)
    law = network.law(*tensors(Examples(queries, view, queries.unit, queries.unit))[:2])
    expected = queries.last[:, None] + queries.scale[:, None] * law.quantiles.detach().numpy()
    np.testing.assert_allclose(
        model.forecast(panel, panel.ends()).quantiles.reshape(4, -1), expected, rtol=1e-4
    )


@given(st.floats(-9, 12), st.integers(1, 80), st.integers(0, 99))
def test_it_is_equivariant_to_the_unit(power, length, seed):
    series = [seasonal_series(length, seed=seed), seasonal_series(length, seed=seed + 1).round()]
    plain, scaled = forecast(*series), forecast(10**power * series[0], 3 * series[1])
    np.testing.assert_allclose(scaled.quantiles[0] / 10**power, plain.quantiles[0], rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(scaled.mean[1] / 3, plain.mean[1], rtol=1e-4)


@pytest.mark.parametrize("offset", [1e4, 1e12, -1e3, -1e12])
def test_a_series_far_from_zero_is_forecast_as_well_as_one_near_it(offset):
    y = seasonal_series(108)
    near, far = forecast(y[:96]), forecast(y[:96] + offset)
    assert np.abs(far.median - offset - y[96:]).mean() < 1.4 * np.abs(near.median - y[96:]).mean()
    assert np.ptp(far.quantiles, axis=-1).mean() < 1.5 * np.ptp(near.quantiles, axis=-1).mean()


def test_one_value_is_enough_for_a_band_around_it():
    low, median, high = forecast([40.0]).quantiles[0, 0, [0, 6, 12]]
    assert low < 39 and high > 41 and median == pytest.approx(40, rel=0.1)


def test_a_random_walks_band_widens_as_it_should_at_any_horizon():
    walks = 1000 + np.random.default_rng(0).standard_normal((40, 500)).cumsum(1)
    bands = np.array([forecast(walk, periods=(), horizon=2000).quantiles[0] for walk in walks])
    ratios = np.median(bands[..., 10] - bands[..., 2], 0) / (2 * 1.2816 * np.sqrt(np.arange(1, 2001)))
    assert ratios.min() > 0.65 and ratios.max() < 1.4


def test_it_trusts_a_season_only_as_far_as_the_data_does():
    noise = 20 + np.random.default_rng(0).standard_normal((30, 36))
    assert (
        np.mean([forecast(y).median.std() for y in noise]) < 0.25
    )  # the mean of three cycles would have 0.58
    errors = [
        forecast(seasonal_series(36, seed=k)).median - seasonal_series(48, noise=0, seed=k)[36:]
        for k in range(30)
    ]
    assert np.abs(errors).mean() < 0.3  # a flat line would have 1.9


def test_it_uses_a_peak_that_it_has_seen_once_and_more_so_if_other_series_share_it():
    def lift(shared, seed):
        series = 100 + 4 * np.random.default_rng(seed).standard_normal((12, 70))
        series[: 12 if shared else 1, 22] += 40
        median = forecast(*series, periods=(52.1775,), horizon=8).median[0]
        return (median[4] - np.median(median)) / 40

    alone, together = (np.mean([lift(shared, seed) for seed in range(10)]) for shared in (False, True))
    assert alone > 0.15 and together > alone + 0.15, (alone, together)


def test_it_follows_two_seasons_through_gaps():
    hours, rng = np.arange(24 * 44), np.random.default_rng(0)
    clean = 50 + (10 + 8 * np.sin(2 * np.pi * hours / 24)) * np.where(hours // 24 % 7 < 5, 1, 0.3)
    y = np.where(rng.random(len(hours)) < 0.15, np.nan, clean + 0.5 * rng.standard_normal(len(hours)))[
        : 24 * 39
    ]
    y[-5:] = np.nan
    assert np.abs(forecast(y, periods=(24, 168), horizon=120).median[0] - clean[24 * 39 :]).mean() < 0.8


def test_it_learns_a_bent_effect_of_a_covariate_from_the_series_itself():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((620, 2))
    clean = 100 + 10 * np.abs(x[:, 0] - 0.3)  # the second covariate does nothing
    y = (clean + rng.standard_normal(620))[:600]
    told, blind = (forecast(y, periods=(7, 365.25), horizon=20, future=own) for own in (x, None))
    assert np.abs(told.median[0] - clean[600:]).mean() < 0.4 * np.abs(blind.median[0] - clean[600:]).mean()


def test_it_finds_the_period_of_a_scheduled_job():
    clean = 10 + 5.0 * (np.arange(1070) % 7 == 3)
    y = clean[:1000] + 0.3 * np.random.default_rng(0).standard_normal(1000)
    assert np.abs(forecast(y, periods=(288, 2016), horizon=70).median[0] - clean[1000:]).mean() < 0.25


def test_a_clean_series_gets_a_band_about_as_wide_as_its_noise():
    clean = 50 + 20 * np.sin(2 * np.pi * np.arange(1000) / 24)
    series = clean + 0.2 * np.random.default_rng(0).standard_normal((20, 1000))
    bands = np.array([forecast(y, periods=(24, 168), horizon=24).quantiles[0] for y in series])
    assert np.mean(bands[..., 10] - bands[..., 2]) == pytest.approx(2 * 1.2816 * 0.2, rel=0.15)


def test_it_believes_a_shift_that_has_lasted():
    y = 100 + 20 * (np.arange(300) >= 285) + np.random.default_rng(0).standard_normal(300)
    np.testing.assert_allclose(forecast(y, periods=(7, 365.25), horizon=14).median, 120, atol=2.5)


def test_two_years_of_days_are_enough_for_the_third():
    days = np.arange(1095)
    clean = 100 + 0.02 * days + 20 * np.sin(2 * np.pi * days / 365.25) + 8 * (days % 7 > 4)
    y = clean[:730] + 2 * np.random.default_rng(0).standard_normal(730)
    error = forecast(y, periods=(7, 365.25), horizon=365).median[0] - clean[730:]
    assert np.abs(error).mean() < 4  # last year's values would be off by 7.3


def test_sparse_demand_has_a_median_of_zero_and_keeps_its_mean():
    demand = np.random.default_rng(0).poisson(0.25, (60, 60)) * 1.0
    found = smoothcast.fit(
        frame_of(*demand, freq="MS"), "pretrained", 6, overrides="calibration.enabled=false"
    )
    rows = found.predict(frame_of(*demand, freq="MS"))
    assert rows["q0.5"].mean() < 0.03 and rows["mean"].mean() == pytest.approx(0.25, rel=0.2)


@pytest.mark.parametrize(
    ("freq", "season", "periods"),
    [
        ("YS", None, ()),
        ("QS", None, (4,)),
        ("MS", None, (12,)),
        ("MS", 1, ()),
        ("MS", 5, (5,)),
        ("W", None, (52.1775,)),
        ("W", 52, (52.1775,)),
        ("B", None, (5, 260.8875)),
        ("D", None, (7, 365.2425)),
        ("h", None, (24, 168)),
        ("min", None, (60, 1440)),
    ],
)
def test_it_gets_the_calendars_seasons_though_no_test_finds_them(freq, season, periods):
    frame = frame_of(50 + np.random.default_rng(0).standard_normal(30), freq=freq, start="1990")
    model = smoothcast.fit(frame, "pretrained", 3, season=season)
    assert model.model.periods == pytest.approx(periods)
    np.testing.assert_allclose(model.predict(frame)["q0.5"], 50, atol=1.5)


def test_undated_data_gets_the_season_that_the_diagnostics_find():
    frame = pd.DataFrame({"unique_id": "a", "ds": np.arange(200), "y": seasonal_series(200, 9)})
    assert smoothcast.fit(frame, "pretrained", 3).model.periods == (9,)


def test_a_saved_model_keeps_its_own_weights_and_needs_no_torch(tmp_path):
    about, weights = read_model(SHIPPED)
    write_model(
        tmp_path / "mine", {"architecture": about["architecture"]}, {k: 0.9 * w for k, w in weights.items()}
    )
    frame = frame_of(seasonal_series(30), freq="MS")
    own = smoothcast.fit(frame, "pretrained", 3, overrides=[f"model.pretrained.weights='{tmp_path}/mine'"])
    own.save(tmp_path / "saved")
    shutil.rmtree(tmp_path / "mine")
    frame.to_parquet(tmp_path / "frame")
    script = "import sys, pandas, smoothcast; frame = pandas.read_parquet('frame')\n"
    script += "smoothcast.load('saved').predict(frame).to_parquet('found'); assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "found"), own.predict(frame))
    assert not own.predict(frame).equals(smoothcast.fit(frame, "pretrained", 3).predict(frame))
    for folder in "mine", "saved":
        with pytest.raises(smoothcast.InputError, match=f"{folder} holds no pretrained weights"):
            smoothcast.fit(
                frame, "pretrained", 3, overrides=[f"model.pretrained.weights='{tmp_path / folder}'"]
            )


def test_the_shipped_weights_are_small_and_say_how_they_were_made():
    about, _ = read_model(SHIPPED)
    assert sum(file.stat().st_size for file in SHIPPED.iterdir()) < 5_000_000
    steps, losses = zip(*about["curves"]["validation_loss"], strict=True)
    assert (steps[-1], about["seed"]) == (about["training"]["steps"], 0) and losses[-1] < losses[0]
