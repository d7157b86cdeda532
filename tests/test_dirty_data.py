"""Invented series whose right forecast is known, under the default settings. `--seeds 0,1,2,3,4` varies them.

The controls guard against correcting too much.
"""

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

import smoothcast


@pytest.fixture
def rng(case_seed):
    return np.random.default_rng(case_seed)


def compare(table, horizon, **columns):
    return smoothcast.compare(table, horizon, overrides=["workers=1"], **columns)


def dated(y, freq="D", start="2022-01-03", **columns):
    return pd.DataFrame({"ds": pd.date_range(start, periods=len(y), freq=freq), "y": y, **columns})


def error(found, truth):
    """The mean absolute error, as a share of the truth's size."""
    return np.abs(np.asarray(found) - np.asarray(truth)).mean() / np.abs(truth).mean()


def error_on(marked, ds, truth, noise, horizon, **columns):
    """Of the median, on the marked steps of the last horizon."""
    ahead = compare(pd.DataFrame({"ds": ds, "y": truth + noise})[:-horizon], horizon, **columns).forecast
    marked = np.asarray(marked)[-horizon:]
    return error(ahead["q0.5"][marked], np.asarray(truth)[-horizon:][marked])


def test_a_last_month_that_is_incomplete(rng):
    days, level = pd.date_range("2021-01-01", f"2024-06-{rng.integers(4, 20)}"), rng.integers(50, 300)
    result = compare(
        pd.DataFrame({"ds": days, "y": rng.poisson(level, len(days))}), 4, freq="MS", duplicates="sum"
    )
    ahead = result.forecast
    assert ahead["ds"][0] == pd.Timestamp("2024-06-01") and "2024-06-01" in result.answer
    assert error(ahead["mean"], level * ahead["ds"].dt.days_in_month) <= 0.04


def test_a_last_day_that_is_incomplete(rng):
    hours = np.arange(24 * 100 + rng.integers(3, 8))
    y = 100 + 60 * np.sin((hours % 24 - 9) * np.pi / 12) + rng.normal(0, 5, len(hours))
    assert error(compare(dated(y, "h"), 7, freq="D", duplicates="mean").forecast["mean"], 100) <= 0.04


def test_order_lines_of_one_unit(rng):
    lines = pd.DataFrame(
        {"date": pd.date_range("2024-01-01", periods=180).repeat(rng.poisson(20, 180)), "qty": 1}
    )
    with pytest.raises(smoothcast.InputError, match="--duplicates sum"):
        compare(lines, 7)
    assert error(compare(lines, 7, duplicates="sum").forecast["mean"], 20) <= 0.12


def test_daily_sales_by_month(rng):
    days = pd.date_range("2021-01-01", "2024-05-31")
    with pytest.raises(smoothcast.InputError, match="--duplicates sum"):
        compare(pd.DataFrame({"date": days, "units": rng.poisson(100, len(days))}), 4, freq="MS")


def test_days_without_an_order(rng):
    days = pd.date_range("2023-06-01", periods=400).repeat(rng.poisson(0.4, 400))
    ahead = compare(pd.DataFrame({"date": days, "qty": 1}), 14, freq="D", duplicates="sum").forecast
    assert error(ahead["mean"], 0.4) <= 0.4


def test_a_sentinel_in_the_last_row(rng):
    y = rng.normal(100, 3, 120)
    y[-1] = rng.choice([-9999, -999, 99999])
    result = compare(dated(y, "MS", "2014-01-01"), 12)
    assert error(result.forecast["mean"], 100) <= 0.04 and result.forecast["ds"][0] == pd.Timestamp("2024-01")
    assert result.anomalies[["y", "action"]].to_numpy().tolist() == [[y[-1], "ignored"]]


def test_sentinels_in_the_past(rng):
    truth = 100 + 10 * np.sin(np.arange(132) * np.pi / 6)
    y = truth[:120] + rng.normal(0, 2, 120)
    y[[*rng.choice(100, 3), 110]] = -9999
    result = compare(dated(y, "MS", "2014-01-01"), 12)
    assert error(result.forecast["mean"], truth[120:]) <= 0.04 and result.backtest["y"].min() > 0


def test_one_zero_in_the_last_row(rng):
    y = rng.normal(100, 2, 120)
    y[-1] = 0
    result = compare(dated(y, "MS", "2014-01-01"), 12)
    assert error(result.forecast["q0.5"], 100) <= 0.08 and (result.forecast["q0.025"] == 0).all()
    assert result.backtest["y"].min() == 0 and "set aside 1 reading" in result.answer.lower()


@pytest.mark.parametrize("fault", ["zero", "spike"])
def test_a_faulty_meter(rng, fault):
    last = [0.0] * rng.integers(1, 4) if fault == "zero" else [rng.uniform(30_000, 60_000)]
    hours = np.arange(24 * 61)
    load = 5000 + 900 * np.sin(hours * np.pi / 12) + 300 * (hours // 24 % 7 < 5)
    table = dated(load + rng.normal(0, 40, len(hours)), "h")[:-24]
    model = compare(table[:-48], 24).champion
    table.loc[table.index[-len(last) :], "y"] = last
    with pytest.warns(smoothcast.DataWarning, match=f"Set aside {len(last)} reading"):
        assert error(model.predict(table)["q0.5"], load[-24:]) <= 0.04
    assert error(model.update(table).predict(table)["q0.5"], load[-24:]) <= 0.04
    assert error(model.predict(table, outliers="keep")["q0.5"], load[-24:]) > 0.04


def test_control_a_collapse_is_followed(rng):
    y = np.r_[rng.normal(1000, 30, 200), rng.normal(300, 15, 21)]
    assert error(compare(dated(y), 7).forecast["q0.5"], 300) <= 0.2


def test_control_a_yearly_peak_is_kept(rng):
    truth, ds = np.where(np.arange(72) % 12 == 11, 900.0, 100.0), pd.date_range("2018", periods=72, freq="MS")
    assert error_on(truth > 100, ds, truth, truth * rng.normal(0, 0.03, 72), 12) <= 0.08


def test_a_level_shift_six_days_ago(rng):
    days, jump = np.arange(163), rng.uniform(200, 500)
    truth = 100 + 10 * np.sin(days * 2 * np.pi / 7) + jump * (days >= 150)
    table = dated(truth + rng.normal(0, 2, 163))[:156]
    earlier = compare(table[:145], 7).champion
    for ahead in compare(table, 7).forecast, earlier.predict(table), earlier.update(table).predict(table):
        assert error(ahead["q0.5"], truth[156:]) <= 0.06


def test_a_bulk_order_in_another_series(rng):
    rates = {"steady": 100, "slow": 0.3, "slower": 0.2, "bulk": 0.3}
    parts = {name: dated(rng.poisson(rate, 120) * 1.0).assign(unique_id=name) for name, rate in rates.items()}
    parts["bulk"].loc[110, "y"] = 5000
    ahead = compare(pd.concat(parts.values()), 7).forecast.set_index("unique_id")
    assert error(ahead.loc["steady", "mean"], 100) <= 0.06 and ahead.loc["slow", "mean"].mean() < 0.6
    assert (ahead.filter(like="q0.") % 1 == 0).all(axis=None)


def test_the_second_season_of_a_seasonal_item(rng):
    days = np.arange(503)
    y = rng.poisson(np.where((days % 365 >= 120) & (days % 365 < 270), 100, 0))[:475]
    assert compare(dated(y * 1.0, start="2022-01-01"), 28).forecast["q0.975"].iloc[-10:].mean() >= 70


def test_control_a_discontinued_item(rng):
    assert compare(dated(np.r_[rng.poisson(50, 500), np.zeros(120)]), 14).forecast["mean"].mean() < 2


@pytest.mark.parametrize("weeks", [1, 3])
def test_a_new_product_takes_its_spread_from_the_panel(rng, weeks):
    parts = [dated(rng.lognormal(5, 0.3, 80), "W").assign(unique_id=f"old{i}") for i in range(8)]
    new = parts[0][-weeks:].assign(unique_id="new", y=parts[0]["y"].iloc[-1])
    ahead = compare(pd.concat([*parts, new]), 4).forecast.query("unique_id == 'new'")
    assert 0.5 <= ((ahead["q0.9"] - ahead["q0.1"]) / ahead["q0.5"]).mean() <= 1.3
    np.testing.assert_allclose(ahead["mean"], new["y"].iloc[0])


def test_occupancy_stops_at_100(rng):
    y = np.minimum(100, 92 + 10 * np.sin(np.arange(400) * 2 * np.pi / 7) + rng.normal(0, 4, 400))
    assert compare(dated(y), 28).forecast["q0.975"].max() == 100


def test_the_clocks_change_in_the_horizon(rng):
    ds = pd.date_range("2024-02-01", "2024-04-02 23:00", freq="h", tz="Europe/London")
    peak = ds.hour == rng.integers(7, 19)
    assert error_on(peak, ds, 100 + 100 * peak, rng.normal(0, 3, len(ds)), 96) <= 0.06


def test_the_turn_of_the_month(rng):
    ds = pd.date_range("2021-01-01", rng.choice(["2024-03-10", "2024-05-10", "2023-10-10"]))
    turn = ds.is_month_start | ds.is_month_end
    assert error_on(turn, ds, 200 + 200 * turn, rng.normal(0, 8, len(ds)), 21) <= 0.08


def test_easter_in_monthly_data(rng):
    ds = pd.date_range("2004-01-01", "2024-12-01", freq="MS")
    truth = np.array([1500 if easter(month.year).month == month.month else 1000 for month in ds])
    assert error_on(ds.month.isin([3, 4]), ds, truth, rng.normal(0, 20, len(ds)), 12, holidays="DE") <= 0.12


@pytest.mark.parametrize("named_by", [6, 0], ids=["first day", "last day"])
def test_a_late_thanksgiving_in_weekly_data(rng, named_by):
    days, named = pd.date_range("2019-01-07", "2024-12-29"), holidays.US(years=range(2019, 2025))
    weeks = (
        pd.Series([100 + 400 * named.get(day, "").startswith("Thanks") for day in days], days)
        .resample("W")
        .sum()
    )
    ds, around = (
        weeks.index - pd.Timedelta(days=named_by),
        weeks.index.isin(pd.to_datetime(["2024-11-24", "2024-12-01"])),
    )
    assert error_on(around, ds, weeks.to_numpy(), rng.normal(0, 10, len(ds)), 8, holidays="US") <= 0.08
