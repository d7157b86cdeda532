import numpy as np
import pandas as pd
import pytest

import smoothcast
from smoothcast.data.calendar import Calendar
from smoothcast.data.holidays import KINDS, holidays_of


def kinds_of(freq, place, stamps):
    """{stamp: {kind: names}}"""
    calendar, ds = Calendar.of(freq).replace(holidays=place), pd.DatetimeIndex(stamps)
    names = calendar.holiday_names(ds)
    return [
        {
            kind: [name for k, name in enumerate(names) if int(bits) >> k & 1]
            for kind, bits in zip(KINDS, row, strict=True)
            if bits
        }
        for row in calendar.holiday_bits(ds, names)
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
