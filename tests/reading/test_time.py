"""Stamps in their many spellings, and the calendars found in them."""

import numpy as np
import pandas as pd
import pytest

from smoothcast.data.layout import Layout
from smoothcast.reading import table_from_frame
from smoothcast.runtime.errors import InputError


def span(start, freq, periods=40, tz=None):
    return pd.date_range(start, periods=periods, freq=freq, tz=tz, unit="us")


def read(timestamps, calendar=None, **layout):
    frame = pd.DataFrame(timestamps if isinstance(timestamps, dict) else {"date": timestamps})
    return table_from_frame(frame.assign(v=np.arange(len(frame)) + 0.5), Layout(**layout), calendar)


HOURS, DAYS, MONTHS = span("2020-01-12", "h"), span("2020-01-01", "D"), span("1850-01-01", "MS")
WEEKS, QUARTERS, YEARS = span("2020-10-05", "W-MON"), span("2001-01-01", "QS"), span("1650-01-01", "YS")
SPELT = [
    *((HOURS, HOURS.strftime(form)) for form in ("%d.%m.%Y %H:%M", "%m/%d/%y %I:%M %p", "%Y%m%d%H")),
    *(
        (DAYS, DAYS.strftime(form))
        for form in ("%d/%m/%Y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", "%A, %B %d, %Y")
    ),
    *(
        (MONTHS, MONTHS.strftime(form))
        for form in ("%Y-%m", "%Y%m", "%b %Y", "%YM%m", "%d/%m/%Y", "%m/%d/%Y")
    ),
    (MONTHS, MONTHS.year + (MONTHS.month - 1) / 12),
    (MONTHS, {"Year": MONTHS.year, "Month": MONTHS.month_name()}),
    (span("1967-01-01", "MS"), span("1967-01-01", "MS").strftime("%b-%y")),
    (WEEKS, WEEKS.strftime("%G-W%V")),
    (QUARTERS, QUARTERS.to_period().astype(str)),
    (QUARTERS, QUARTERS.to_period()),
    (QUARTERS, {"year": QUARTERS.year, "quarter": QUARTERS.quarter}),
    (YEARS, {"year": YEARS.year}),
    (HOURS, {"year": HOURS.year, "month": HOURS.month, "day": HOURS.day, "hour": HOURS.hour}),
    (HOURS, {"Date": HOURS.strftime("%d/%m/%Y"), "Time": HOURS.strftime("%H:%M:%S")}),
    (HOURS + pd.Timedelta("1h"), {"date": HOURS.normalize(), "hour": HOURS.hour + 1}),
    (HOURS, 43842 + np.arange(40) / 24),
    (HOURS.tz_localize("UTC"), HOURS.asi8 // 10**6),
    (HOURS.tz_localize("UTC"), HOURS.asi8 // 10**3),
]


@pytest.mark.parametrize(("expected", "spelt"), SPELT)
def test_spellings(expected, spelt):
    assert read(spelt).frame["ds"].tolist() == expected.tolist()


@pytest.mark.parametrize("tz", [None, "Europe/Copenhagen"])
@pytest.mark.parametrize(
    "freq", ["250ms", "7min", "h", "6h", "D", "B", "W-SAT", "2W", "28D", "MS", "ME", "QE", "QS-FEB", "YE-JUN"]
)
def test_the_calendar_continues_as_pandas_does(freq, tz):
    timestamps = span("2021-03-27", freq, 50, tz)
    table = read(timestamps[:40])
    assert table.frame["ds"].tolist() == timestamps[:40].tolist()
    assert table.schema.calendar.following(timestamps[39:40], 10).tolist() == timestamps[40:].tolist()


def test_day_order_is_refused_when_nothing_tells():
    with pytest.raises(InputError, match="--dayfirst"):
        read(DAYS[:10].strftime("%d/%m/%Y"))
    later = read(DAYS[:10].strftime("%d/%m/%Y"), **dict(read(DAYS.strftime("%d/%m/%Y")).schema.layout))
    assert later.frame["ds"].tolist() == DAYS[:10].tolist()


@pytest.mark.parametrize("start", ["2021-03-27", "2021-10-30"])
@pytest.mark.parametrize("direction", [1, -1])
def test_clock_changes(start, direction):
    timestamps = span(start, "30min", 100, "Europe/Copenhagen")
    for table in (
        read(timestamps.tz_localize(None)[::direction], tz="Europe/Copenhagen"),
        read(timestamps.astype(str)[::direction]),
    ):
        assert table.frame["ds"].astype(str).tolist() == timestamps.astype(str).tolist()
        assert table.frame["y"].tolist() == (np.arange(100) + 0.5)[::direction].tolist()


def test_sessions_have_no_gaps_overnight_or_on_holidays():
    every = span("2021-03-01", "30min", 48 * 26, "America/New_York")
    timestamps = every[every.indexer_between_time("09:30", "15:30")]
    timestamps = timestamps[(timestamps.day_of_week < 5) & (timestamps.day != 10)]
    table = read(timestamps[:-70])
    assert table.frame["ds"].tolist() == timestamps[:-70].tolist()
    assert table.schema.calendar.seasons == (13, 65)
    assert table.schema.calendar.following(timestamps[-71:-70], 70).tolist() == timestamps[-70:].tolist()


def test_a_long_absence_of_trading_days_is_a_gap():
    assert read(span("2021-01-04", "B", 90).delete([3, *range(40, 60)])).frame["y"].isna().sum() == 20


def test_jitter_snaps_to_the_grid():
    timestamps = span("2021-01-01", "10min", 500)
    noise = pd.to_timedelta(np.random.default_rng(0).integers(-40, 40, 500), "s")
    assert read(timestamps + noise).frame["ds"].tolist() == timestamps.tolist()


@pytest.mark.parametrize(
    ("freq", "how"),
    [("h", "mean"), ("D", "sum"), ("W", "sum"), ("W-FRI", "mean"), ("ME", "last"), ("QS", "mean")],
)
def test_resampling_agrees_with_pandas(freq, how):
    timestamps = span("2021-01-01", "30min", 9000, "Europe/Copenhagen")
    wider = pd.date_range("2020-01-01", "2022-01-01", freq="30min", tz="Europe/Copenhagen")
    periods = pd.Series(np.arange(9000) + 0.5, timestamps).reindex(wider).resample(freq)
    expected = periods.agg(how)[periods.count() >= (1 if how == "last" else periods.size())]
    frame = read(timestamps, freq=freq, duplicates=how).frame
    assert frame["ds"].tolist() == expected.index.tolist()
    np.testing.assert_allclose(frame["y"], expected)


@pytest.mark.parametrize(
    ("timestamps", "layout", "message"),
    [
        (span("2021-01-01", "s").insert(5, pd.Timestamp("2012-01-01")), {}, "row 6: 2012-01-01"),
        (DAYS.insert(5, pd.Timestamp("2200-01-06")), {}, "row 6: 2200-01-06"),
        (span("2021-01-01", "h", 99).insert(2, pd.Timestamp("2021-01-01 01:30")), {}, "row 3.*--freq"),
        (span("2021-10-30", "h", tz="Europe/Paris").tz_localize(None), {}, "--duplicates.*--tz"),
        (span("2021-03-27", "h"), {"tz": "Europe/Paris"}, "row 27.*does not exist"),
        (DAYS, {"tz": "Europe/Pariss"}, "Did you mean 'Europe/Paris'"),
        (DAYS, {"freq": "often"}, "not a frequency"),
        (DAYS, {"holidays": "Narnia"}, "--holidays"),
        (DAYS[:1], {}, "--freq"),
    ],
)
def test_refusals(timestamps, layout, message):
    with pytest.raises(InputError, match=message):
        read(timestamps, **layout)


def test_a_saved_calendar_takes_short_files():
    calendar = read(span("2021-01-04", "B")).schema.calendar
    for days in (["2022-01-07"], ["2022-01-07", "2022-01-10"]):
        assert read(days, calendar).frame["ds"].astype(str).tolist() == days


@pytest.mark.parametrize("other", [HOURS, WEEKS, MONTHS, np.arange(40)])
def test_a_saved_calendar_refuses_another_frequency(other):
    with pytest.raises(InputError, match="model's"):
        read(other, read(DAYS).schema.calendar)


def test_a_panel_has_one_frequency():
    panel = {"date": DAYS.append(WEEKS), "site": ["daily"] * 40 + ["weekly"] * 40}
    with pytest.raises(InputError, match="'weekly' has a row only every 7 steps"):
        read(panel, id="site")
    assert read(panel, id="site", freq="D").lengths.tolist() == [40, 39 * 7 + 1]
