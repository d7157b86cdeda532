"""Closures, and series that have stopped."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from synthetic import cutoffs_at, panel_of, shops

import smoothcast
from smoothcast.data.zeros import certain_zeros

QUANTITIES = ["mean", "q0.025", "q0.975"]


def zeros_of(series, flags, known, horizon=4):
    panel = panel_of(*series, horizon=horizon)
    panel = replace(panel, future=np.concatenate(flags).astype(float)[:, None])
    return certain_zeros(panel, cutoffs_at(*known), horizon, 6).tolist()


@pytest.mark.parametrize("model", ["ets", "gru", "ensemble"])
@pytest.mark.parametrize("closed", [0, 1], ids=["open", "closed"])
def test_a_flag_that_has_always_meant_zero_gives_zero(model, closed):
    frame = shops(2, 150)
    shut = (np.random.default_rng(0).random(len(frame)) < 0.06) | (frame["ds"] == "2022-06-04")
    frame = frame.assign(y=frame["y"] * ~shut, flag=np.where(shut, closed, 1 - closed))
    fitted = smoothcast.fit(frame, model, 7, future="flag", overrides=["preset=quick"])
    forecast = fitted.predict(frame).merge(frame, on=["unique_id", "ds"])
    assert (forecast.loc[forecast["flag"] == closed, QUANTITIES] == 0).all(axis=None)
    assert (forecast.loc[forecast["flag"] != closed, "q0.5"] > 25).all()


def test_a_closure_needs_evidence_and_one_sale_ends_it():
    flag = np.arange(104) % 20 == 1
    y = np.where(flag[:100], 0.0, 9.0)
    y[81] = 3
    found = zeros_of([y], [flag], [[20, 60, 80, 100]])
    assert [row[1] for row in found] == [False, True, True, False] and np.sum(found) == 2


def test_a_new_store_learns_of_a_closure_from_the_others_past_alone():
    old, new = np.isin(np.arange(64), [20, 30, 40]), np.isin(np.arange(64), [12, 52])
    found = zeros_of([9.0 * ~old[:60], 5.0 * ~new[:60]], [old, new], [[60], [10, 50]])
    assert np.argwhere(found).tolist() == [[2, 2]]


def test_sparse_demand_is_neither_closed_nor_stopped():
    rng = np.random.default_rng(0)
    series, flags = rng.poisson(0.4, (200, 100)), rng.random((200, 104)) < 0.05
    assert np.mean(zeros_of(series, flags, [[100]] * 200)) < 0.01


def test_a_long_closure_is_no_stop():
    flag = (np.arange(104) >= 70) & (np.arange(104) < 102)
    assert zeros_of([9.0 * ~flag[:100]], [flag], [[100]]) == [[True, True, False, False]]


@pytest.mark.parametrize(("days", "stopped"), [(200, False), (560, True)])
def test_a_series_has_stopped_once_it_has_missed_steps_in_which_it_sold_last_year(days, stopped):
    frame = shops(3, days, ahead=0)
    frame.loc[
        (frame["unique_id"] == "shop1") & (frame["ds"] > frame["ds"].max() - pd.Timedelta(days=36)), "y"
    ] = 0
    forecast = smoothcast.compare(frame, 14, overrides=["preset=quick"]).forecast.set_index("unique_id")
    own = forecast.loc["shop1"]
    assert (own["q0.5"] == 0).all() and (forecast.drop("shop1")["q0.5"] > 25).all()
    assert (own[QUANTITIES] == 0).all(axis=None) if stopped else (own["q0.975"] > 25).all()


def test_a_time_of_day_that_is_always_zero_stays_so_and_leaves_the_days_intervals_alone():
    rng, hours = np.random.default_rng(0), np.arange(24 * 90)
    sun = np.sin(2 * np.pi * (hours - 6) / 24).clip(min=0).round(6) * rng.uniform(200, 600, 90).repeat(24)
    frame = pd.DataFrame({"ds": pd.date_range("2022-01-03", periods=len(hours), freq="h"), "y": sun})
    result = smoothcast.compare(frame, 24, models="pretrained", stride=24)
    rows = result.backtest.query("model == 'pretrained' and intervals == 'calibrated'")
    hour, held = rows["ds"].dt.hour, rows["y"].between(rows["q0.1"], rows["q0.9"])
    assert (rows.loc[~hour.between(6, 18), QUANTITIES] == 0).all(axis=None)
    # The test has 18 days, and a day's hours miss together.
    assert (rows.loc[hour == 6, "q0.975"] > 0).any() and held[hour.between(8, 16)].mean() == pytest.approx(
        0.8, abs=0.2
    )
