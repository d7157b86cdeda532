"""Change all that follows a date, and no forecast made by then may move, the ensemble's included."""

import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of, seasonal_series

import smoothcast

MODELS = ["ets", "arima", "pretrained", "finetuned", "nar", "ensemble"]


def ragged():
    """Each series ends ten days after the one before, so its test is the others' future."""
    starts = pd.date_range("2021-01-01", periods=4, freq="10D")
    parts = (frame_of(seasonal_series(200, 7, seed=k), freq="D", start=day) for k, day in enumerate(starts))
    return pd.concat(part.assign(unique_id=f"s{k}") for k, part in enumerate(parts))


@pytest.mark.parametrize(
    ("frame", "date", "test"),
    [
        (frame_of(seasonal_series(400, 7), freq="D", start="2021-01-01"), "2021-12-17", 60),
        (frame_of(seasonal_series(400, 7), freq="D", start="2021-01-01"), "2022-01-15", 60),
        (ragged(), "2021-06-23", 30),
        (ragged(), "2021-07-12", None),
    ],
)
def test_no_forecast_sees_past_its_cutoff(frame, date, test):
    noise = np.random.default_rng(0).uniform(1, 90, len(frame))
    before, after = (
        smoothcast.compare(table, 5, models=MODELS, test=test, overrides=["preset=quick"]).backtest.drop(
            columns="y"
        )
        for table in (frame, frame.assign(y=frame["y"].where(frame["ds"] <= date, noise)))
    )
    early = before["cutoff"] <= date
    assert set(before.loc[early, "model"]) >= {*MODELS} and not before.equals(after)
    pd.testing.assert_frame_equal(before[early], after[early], check_exact=True)


def test_a_series_that_ended_long_ago_is_scored_only_on_request():
    old = frame_of(seasonal_series(60, 7), freq="D", start="2001-01-01").assign(unique_id="old")
    frame = pd.concat([old, ragged()])
    for test, scored in (None, False), (10, True):
        result = smoothcast.compare(
            frame, 5, models=["nar", "ensemble"], test=test, overrides=["preset=quick"]
        )
        assert ("old" in set(result.backtest["unique_id"])) == scored
        assert set(result.leaderboard["status"]) == {"ok"} and "old" in set(result.forecast["unique_id"])


@pytest.mark.parametrize("date", ["2021-06-12", "2021-06-15", "2021-07-04"])
def test_screening_decides_from_the_past_alone(date):
    """The cut falls while a shift is in doubt, just after it is confirmed, and in an outage."""
    frame = ragged().reset_index(drop=True)
    for name, first, last, factor in [
        ("s0", "2021-06-11", "2022", 4),
        ("s1", "2021-06-12", "2021-06-12", 30),
        ("s1", "2021-06-26", "2021-07-08", 0),
        ("s3", "2021-06-13", "2021-06-24", 0.2),
    ]:
        frame.loc[(frame["unique_id"] == name) & frame["ds"].between(first, last), "y"] *= factor
    results = [
        smoothcast.compare(table, 5, models=MODELS, test=70, stride=1, overrides=["preset=quick"])
        for table in (frame, frame.assign(y=frame["y"].where(frame["ds"] <= date, ragged()["y"].to_numpy())))
    ]
    before, after = (
        result.backtest[result.backtest["cutoff"] <= date].drop(columns="y") for result in results
    )
    assert {"ignored", "shift"} <= set(results[0].anomalies["action"]) and before[
        "cutoff"
    ].max() == pd.Timestamp(date)
    pd.testing.assert_frame_equal(before, after, check_exact=True)
