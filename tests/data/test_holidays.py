import numpy as np
import pandas as pd
import pytest

import smoothcast
from smoothcast.data.calendar import Calendar
from smoothcast.data.holidays import KINDS, Holidays, holiday_bits, holidays_of


def kinds_of(freq, place, stamps):
    """{stamp: {kind: names}}"""
    first, stop = Calendar.of(freq).days_of(pd.DatetimeIndex(stamps), False)
    names = (known := Holidays.of(place, first)).names
    return [
        {
            kind: [name for k, name in enumerate(names) if int(bits) >> k & 1]
            for kind, bits in zip(KINDS, row, strict=True)
            if bits
        }
        for row in holiday_bits(known, first, stop[0] - first[0])
    ]


def test_a_moving_holiday_moves_with_the_days_around_it():
    day = ["Ascension Day"]
    found = kinds_of(
        "D", "DE", ["2023-05-18", "2024-05-09", "2024-05-08", "2024-05-10", "2024-05-12", "2024-07-01"]
    )
    assert found == [
        {"weekday": day},
        {"weekday": day},
        {"eve": day},
        {"morrow": day, "bridge": day},
        {"wake": day},
        {},
    ]


def test_hours_take_their_local_day_and_weeks_all_their_days():
    assert [
        bool(row.get("weekday")) for row in kinds_of("h", "US", ["2024-07-03 23:00", "2024-07-04 00:00"])
    ] == [False, True]
    before, week, after = kinds_of("W", "US", ["2024-11-18", "2024-11-25", "2024-12-02"])
    assert before["eve"] == week["weekday"] == after["morrow"] == ["Thanksgiving Day"]
    assert kinds_of("W", "US", ["2024-08-05"]) == [{}]


def test_names_do_not_follow_the_machines_language(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "uk")
    assert "Christmas Day" in {name for _, name in holidays_of.__wrapped__("DK", 2001, 2001)}


@pytest.mark.parametrize(("holidays", "second"), [(None, "2024-03-29"), ("NYSE", "2024-04-01")])
def test_future_trading_days_follow_an_exchange(holidays, second, tmp_path):
    days = pd.bdate_range(end="2024-03-27", periods=120)
    frame = pd.DataFrame({"ds": days, "y": 50 + np.random.default_rng(0).standard_normal(120).cumsum()})
    smoothcast.fit(frame, "ets", 3, holidays=holidays).save(tmp_path)
    assert smoothcast.load(tmp_path).predict(frame)["ds"][1] == pd.Timestamp(second)


def test_a_saved_model_keeps_a_holiday_that_the_library_renames(tmp_path, monkeypatch):
    days = pd.date_range("2020-01-01", "2023-11-20")
    thanksgiving = (days.month == 11) & (days.dayofweek == 3) & (days.day >= 22) & (days.day <= 28)
    table = pd.DataFrame(
        {"ds": days, "y": 100 + 80 * thanksgiving + np.random.default_rng(0).normal(0, 2, len(days))}
    )
    smoothcast.fit(table, "ets", 7, holidays="US").save(tmp_path)
    before, library = smoothcast.load(tmp_path).predict(table), holidays_of.__wrapped__
    later = table.assign(
        ds=table["ds"] + pd.DateOffset(years=28)
    )  # past the stored dates, on the same weekdays
    monkeypatch.setattr(
        "smoothcast.data.holidays.holidays_of",
        lambda *asked: tuple((day, name[::-1]) for day, name in library(*asked)),
    )
    pd.testing.assert_frame_equal(smoothcast.load(tmp_path).predict(table), before)
    assert before["mean"][2] > 170 and smoothcast.load(tmp_path).predict(later)["mean"][2] > 170


def test_a_model_that_stored_only_names_finds_a_near_one():
    found = Holidays("US", ("Thanksgiving",), ((),)).by_name(np.array([19685]))
    assert np.datetime64("2024-11-28").astype(int) in found["Thanksgiving"]


def test_regions_keep_their_case_and_britain_suggests_england():
    assert (19577, "Augsburg Peace Festival") in holidays_of("DE-Augsburg", 2023, 2023)
    with pytest.warns(smoothcast.DataWarning, match="GB-ENG"):
        smoothcast.fit(
            pd.DataFrame({"ds": pd.date_range("2023", periods=30), "y": range(30)}), "naive", 1, holidays="GB"
        )
