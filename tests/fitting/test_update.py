"""A model that goes on learning, and one that meets data it has not kept up with."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of, panel_of, seasonal_series

import smoothcast
from smoothcast.config.composition import compose
from smoothcast.data.splits import arrival_cutoffs
from smoothcast.runtime import progress

FORMATS = Path(__file__).parents[1] / "formats"
WEEKLY = [seasonal_series(600, 7, seed=seed) for seed in range(3)]


def days(length, series=WEEKLY[:2]):
    return frame_of(*(y[:length] for y in series), freq="D")


@cache
def fitted(name, length=200):
    return smoothcast.fit(days(length), name, 7, overrides=["preset=quick", "model.bottleneck_ecnn.code=4"])


def noted(call):
    events = []
    with progress.listening(events.append):
        return call(), " ".join(event.text for event in events)


@pytest.mark.parametrize("name", [*compose().model, "ensemble"])
def test_every_model_updates_takes_a_new_series_and_is_saved_whole(name, tmp_path):
    model, later = fitted(name), days(230, WEEKLY)
    before, updated = model.predict(days(200)), model.update(later)
    pd.testing.assert_frame_equal(model.predict(days(200)), before, check_exact=True)
    assert updated.calibration.count > model.calibration.count
    forecast = updated.predict(later)
    assert (
        list(forecast["unique_id"].unique()) == ["s0", "s1", "s2"] and forecast["mean"].between(10, 30).all()
    )
    model.save(tmp_path)
    pd.testing.assert_frame_equal(
        smoothcast.load(tmp_path).update(later).predict(later), forecast, check_exact=True
    )


def test_a_statistical_model_is_refitted():
    later, raw = (
        days(260),
        ["calibration.enabled=false", "diagnostics.lookback=8", "diagnostics.differences=0"],
    )
    updated = smoothcast.fit(days(200), "ar", 7, overrides=raw).update(later)
    pd.testing.assert_frame_equal(
        updated.predict(later), smoothcast.fit(later, "ar", 7, overrides=raw).predict(later)
    )


def test_a_network_learns_a_new_effect():
    offer = np.random.default_rng(0).random(907) < 0.3
    y = seasonal_series(907, 7) + 8 * offer * (np.arange(907) >= 300)
    frame = frame_of(y, freq="D").assign(offer=offer.astype(float))
    model = smoothcast.fit(frame[:300], "nar", 7, future="offer", overrides=["training.patience=0"])

    def error(model):
        tables = (frame[: end + 7].assign(y=frame["y"][:end]) for end in range(800, 900, 7))
        return np.abs(np.concatenate([model.predict(table)["q0.5"] for table in tables]) - y[800:905]).mean()

    updated = model
    for end in range(400, 801, 100):
        updated = updated.update(frame[:end])
    assert error(updated) < 0.85 * error(model)


def test_the_weights_and_bands_follow_the_new_errors():
    walk = np.r_[WEEKLY[0][:200], 60 + 2 * np.random.default_rng(0).standard_normal(400).cumsum()]
    options = {"overrides": ["preset=quick"]}
    model = smoothcast.compare(days(200, [walk]), 7, models=["ets", "mstl", "ensemble"], **options).champion
    updated = model.update(days(600, [walk]))
    assert model.name == "ensemble" and not np.allclose(updated.weights.table, model.weights.table, atol=0.05)
    assert updated.calibration.horizons == pytest.approx(model.calibration.horizons + 400 / 7, rel=0.1)


@pytest.mark.parametrize("seed", range(10))
def test_every_new_value_is_scored_by_a_small_update(seed):
    rng = np.random.default_rng(seed)
    horizon, arrived, series = rng.integers(1, 9), rng.integers(1, 6), rng.choice([1, 3, 400])
    panel = panel_of(*[np.arange(40.0)] * series, horizon=horizon)
    cutoffs = arrival_cutoffs(panel, panel.lengths - arrived, horizon, 1, 1)
    first, last = cutoffs.known, cutoffs.known + horizon - 1
    assert (last >= 40 - arrived).all() and (first < 40).all() and len(set(cutoffs.series)) == series
    steps = {step for known in first for step in range(horizon) if 40 - arrived <= known + step < 40}
    assert steps == set(range(horizon))


def test_with_nothing_new_it_stays():
    model, notes = noted(lambda: fitted("nar").update(days(200)))
    assert model is fitted("nar") and "has seen all" in notes


def test_a_table_that_would_make_it_forget_is_refused():
    later = days(230)
    with pytest.raises(smoothcast.InputError, match=r"'s0' starts at 2021-07-23.*earlier rows"):
        fitted("ets").update(later[later["ds"] > days(200)["ds"].max()])
    with pytest.raises(smoothcast.InputError, match=r"'s0' ends at 2021-04-13.*newest data"):
        fitted("ets").update(days(100))


@pytest.mark.parametrize("folder", sorted(FORMATS.glob("1*/models/*")), ids=lambda folder: folder.name)
def test_a_model_of_format_1_updates(folder):
    table = pd.read_csv(folder.parents[1] / "input.csv", parse_dates=["ds"])
    model = smoothcast.load(folder)
    updated = model.update(table)
    assert updated is not model and updated.update(table) is updated
    before, after = (each.predict(table) for each in (model, updated))
    level = after["unique_id"].map(
        table.dropna(subset="y").groupby("unique_id").tail(12).groupby("unique_id")["y"].mean()
    )
    assert (np.abs(after["q0.5"] - level) < np.maximum(np.abs(before["q0.5"] - level), level / 4)).all()


def test_it_says_when_it_is_far_behind():
    assert "behind" not in noted(lambda: fitted("ets").predict(days(220)))[1]
    assert "100 steps behind" in noted(lambda: fitted("ets").predict(days(300)))[1]
    assert "behind" not in noted(lambda: fitted("ets").update(days(300)).predict(days(300)))[1]


@pytest.mark.parametrize("name", ["ets", "alpha_t", "bayes_alpha", "tagi_lstm", "ensemble"])
@pytest.mark.parametrize("unit", [1e-3, 2.2, 1e6])
def test_it_follows_a_change_of_unit(name, unit):
    table = days(210)
    scaled, expected = (
        table.assign(y=table["y"] * np.where(table["unique_id"] == "s1", unit, 1)),
        fitted(name).predict(table),
    )
    found, notes = noted(lambda: fitted(name).predict(scaled))
    np.testing.assert_allclose(
        found.iloc[:, 3:], expected.iloc[:, 3:].mul(np.repeat([1, unit], 7), axis=0), rtol=1e-4
    )
    assert f"'s1' is {unit:.3g} times" in notes


def test_it_follows_a_new_scale_with_no_date_in_common():
    table = days(300).groupby("unique_id").tail(70)
    found = fitted("alpha_t").predict(table.assign(y=table["y"] / 1000))
    np.testing.assert_allclose(
        1000 * found.iloc[:, 3:], fitted("alpha_t").predict(table).iloc[:, 3:], rtol=0.02
    )


def test_an_update_takes_up_the_new_unit():
    later = days(230).assign(y=lambda table: table["y"] / 1000)
    found, notes = noted(lambda: fitted("ensemble").update(later).predict(later))
    expected = fitted("ensemble").update(days(230)).predict(days(230))
    np.testing.assert_allclose(1000 * found.iloc[:, 3:], expected.iloc[:, 3:], rtol=0.01)
    assert "times the size" not in notes


@pytest.mark.parametrize(("before", "after"), [(8, 2), (2, 8)])
def test_intervals_settle_after_a_change_in_the_noise(before, after):
    steps = np.arange(900)
    noise = np.random.default_rng(0).standard_normal(900) * np.where(steps < 600, before, after)
    frame = frame_of(200 + 20 * np.sin(2 * np.pi * steps / 7) + noise, freq="D")
    model, widths = smoothcast.fit(frame[:600], "pretrained", 7), []
    for known in range(630, 901, 30):
        model = model.update(frame[:known])
        ahead = model.predict(frame[:known])
        widths.append((ahead["q0.9"] - ahead["q0.1"]).mean())
    assert np.mean(widths[4:]) == pytest.approx(2 * 1.2816 * after, rel=0.2)
