"""`--gap`, the cutoffs' time of day, and covariates that are measured."""

import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of, seasonal_series

import smoothcast

LOAD = frame_of(seasonal_series(24 * 45 + 10, 24), start=pd.Timestamp("2021-02-20", tz="Europe/Berlin"))
LOAD = LOAD[LOAD["ds"] <= "2021-04-06 09:00"]  # the clocks changed on 28 March
TOMORROW = pd.date_range("2021-04-07", periods=24, freq="h", tz="Europe/Berlin").tolist()


@pytest.fixture(scope="module")
def result():
    return smoothcast.compare(LOAD, 24, gap=14, models="ar")


def test_only_the_delivered_steps_are_forecast_and_scored(result):
    rows = result.backtest.query("intervals == 'calibrated' and model == 'ar'")
    assert result.forecast["ds"].tolist() == TOMORROW and set(rows["step"]) == set(range(15, 39))
    assert set(rows["cutoff"].dt.hour) == {9} and rows["cutoff"].min().month == 3
    mae = result.leaderboard.set_index("model").loc["ar", "mae"]
    assert mae == pytest.approx((rows["y"] - rows["q0.5"]).abs().mean())
    assert (result.champion.horizon, result.champion.gap) == (24, 14)


@pytest.mark.parametrize("end", ["06:00", "09:00", "12:00"])
def test_a_late_or_early_meter_does_not_move_them(result, end, tmp_path):
    result.champion.save(tmp_path)
    longer = frame_of(seasonal_series(24 * 46, 24), start=LOAD["ds"][0])
    known = longer[longer["ds"] <= f"2021-04-06 {end}"]
    model = smoothcast.load(tmp_path).update(longer[longer["ds"] <= "2021-04-06 09:00"])
    assert model.predict(known)["ds"].tolist() == model.paths(known, 1)["ds"].tolist() == TOMORROW
    assert model.predict(known, over="D", statistic="max")["ds"].tolist() == TOMORROW[:1]


def test_one_late_meter_of_several_is_brought_to_the_others():
    frame = frame_of(seasonal_series(60, 7), seasonal_series(58, 7), freq="D")
    rows = smoothcast.fit(frame, "seasonal_naive", 3, gap=2).predict(frame)
    assert rows["ds"].astype(str).tolist() == ["2021-03-07", "2021-03-08", "2021-03-09"] * 2


def test_a_gap_that_is_no_day_ahead_rolls_with_the_data():
    model = smoothcast.fit(LOAD, "naive", 6, gap=2)
    assert model.predict(LOAD[:-3])["ds"][0].hour == 9 and model.predict(LOAD, gap=0)["ds"][0].hour == 10


def test_cutoffs_a_day_apart_keep_the_last_values_time_of_day():
    rows = smoothcast.compare(LOAD, 38, stride=24, models="naive").backtest
    assert set(rows["cutoff"].dt.hour) == {9}


def test_a_measured_covariate_flatters_unless_its_forecasts_are_given():
    rng = np.random.default_rng(0)
    heat = rng.normal(20, 5, 407)
    frame = frame_of(np.r_[(100 + 3 * heat)[:400], [np.nan] * 7] + rng.normal(0, 1, 407), freq="D")
    frame = frame.assign(heat=heat, told=heat + rng.normal(0, 3, 407))
    exact = smoothcast.compare(frame, 7, models="ar", future="heat")
    frame["heat"] = frame["heat"].where(frame["y"].notna())
    honest = smoothcast.compare(frame, 7, models="ar", future="heat", forecasted={"heat": "told"})
    assert "knew 'heat' exactly" in " ".join(exact.answer.split()) and "exactly" not in honest.answer
    # Its error is then that of the best guess of the heat from its forecast.
    expected = 0.8 * np.hypot(3 * 5 * 3 / np.hypot(5, 3), 1)
    assert exact.leaderboard["mae"][0] < 1.2 and honest.leaderboard["mae"][0] == pytest.approx(
        expected, rel=0.2
    )
    pd.testing.assert_frame_equal(honest.champion.predict(frame), honest.forecast)
    with pytest.raises(smoothcast.InputError, match="Add --future heat"):
        smoothcast.compare(frame, 7, forecasted="heat=told")
