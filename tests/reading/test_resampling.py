"""Rows that are added up: whole periods, lists of events, repeats and local dates."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smoothcast
from smoothcast.data.layout import Layout
from smoothcast.reading.frames import table_of

EXPORTS = Path(__file__).parents[1] / "data/exports"


def table(ds, y=1.0, **layout):
    return table_of(pd.DataFrame({"ds": ds, "y": y}), Layout(**layout))


def values(found):
    return {f"{day:%Y-%m-%d}": y for day, y in zip(found.frame["ds"], found.frame["y"], strict=True)}


def warnings_of(found):
    return [note for note in found.notes if note.startswith("Warning")]


@given(
    st.integers(0, 70),
    st.integers(200, 420),
    st.sampled_from(["W", "W-WED", "MS", "ME", "QS"]),
    st.sampled_from("DB"),
)
def test_just_the_whole_periods_are_kept(first, last, freq, step):
    wider = pd.date_range("2022-06-01", "2024-12-31", freq=step)
    y = pd.Series(np.arange(len(wider)) + 1.0, wider)
    periods = y[200 + first : 200 + first + last].reindex(wider).resample(freq)
    expected = periods.sum()[periods.count() == periods.size()]
    given = y[200 + first : 200 + first + last]
    found = table(given.index, given.to_numpy(), freq=freq, duplicates="sum")
    assert values(found) == {f"{day:%Y-%m-%d}": total for day, total in expected.items()}
    assert bool(warnings_of(found)) == (expected.sum() < given.sum())


def test_a_period_with_gaps_is_made_up_or_left_out_and_closed_days_are_no_gaps():
    y = pd.Series(10.0, pd.date_range("2023-01-01", "2023-06-30"))
    y["2023-02-10"], y["2023-03-05":"2023-03-20"], y["2023-05-03"] = np.nan, np.nan, -9999
    y = y.drop(pd.to_datetime(["2023-04-07", "2023-04-10"]))
    found = table(y.index, y.to_numpy(), freq="MS", duplicates="sum")
    np.testing.assert_allclose(found.frame["y"], [310, 280, np.nan, 280, 310, 300])
    assert "2023-03-01" in warnings_of(found)[-1]


def test_a_series_that_starts_late_loses_only_its_own_first_period():
    days = pd.date_range("2023-01-01", "2023-04-30")
    rows = pd.concat(
        pd.DataFrame({"unique_id": name, "ds": days[skip:], "y": 1}) for name, skip in (("a", 0), ("b", 40))
    )
    found = table_of(rows, Layout(freq="MS", duplicates="sum")).frame
    assert found.groupby("unique_id")["y"].agg(list).tolist() == [[31, 28, 31, 30], [31, 30]]


@pytest.mark.parametrize(("as_of", "months"), [("2023-03-15", 2), ("2023-03-31", 3), ("2023-03", 3)])
def test_as_of_sees_nothing_of_a_period_that_has_not_ended(as_of, months):
    found = table(pd.date_range("2023-01-01", "2023-06-30"), freq="MS", duplicates="sum", as_of=as_of)
    assert found.frame["y"].tolist() == [31, 28, 31][:months]


def test_the_plan_of_a_period_that_was_left_out_is_the_first_of_the_horizon():
    days = pd.date_range("2021-01-01", "2023-08-31")
    rows = pd.DataFrame(
        {"ds": days, "y": np.where(days <= "2023-06-09", 10.0, np.nan), "price": days.month * 1.0}
    )
    found = table_of(rows, Layout(freq="MS", duplicates="sum", future="price"))
    assert found.frame["price"][found.lengths[0] :].tolist() == [6, 7, 8]


@pytest.mark.parametrize(("end", "last"), [("2023-12-10", "2023-11-01"), ("2024-01-01", "2023-12-01")])
def test_a_list_of_events_that_stops_inside_a_month(end, last):
    start, rng = pd.Timestamp("2023-01-01"), np.random.default_rng(0)
    times = (start + (pd.Timestamp(end) - start) * np.sort(rng.random(3000))).astype("M8[s]")
    found = table(times, freq="MS", duplicates="count")
    expected = pd.Series(1, times).resample("MS").sum()[:last]
    assert found.frame["y"].tolist() == expected.tolist()


def test_order_lines_go_to_the_day_that_contains_them():
    lines = pd.read_csv(EXPORTS / "sparse_order_lines.csv", parse_dates=["ordered"])
    expected = lines.groupby(["item", lines["ordered"].dt.normalize()])["qty"].sum()
    found = smoothcast.read(
        EXPORTS / "sparse_order_lines.csv", target="qty", id="item", freq="D", duplicates="sum"
    )
    found = found.set_index(["unique_id", "ds"])["y"]
    assert len(found) == 80 and found.to_dict() == expected.reindex(found.index, fill_value=0).to_dict()


def test_events_are_counted_and_a_model_counts_them_again():
    raw = pd.read_csv(EXPORTS / "events_to_count.csv")
    found = smoothcast.read(EXPORTS / "events_to_count.csv", freq="D", duplicates="count")
    days = pd.to_datetime(raw["Date"]).value_counts().reindex(found["ds"], fill_value=0)
    assert (len(found), found["y"].sum()) == (10, 55) and found["y"].tolist() == days.tolist()
    model = smoothcast.fit(found, "naive", 2)
    pd.testing.assert_frame_equal(model.predict(raw), model.predict(found))


def test_a_model_adds_up_a_frame_as_its_fit_did():
    daily = pd.DataFrame({"ds": pd.date_range("2021-01-01", "2023-06-09"), "y": np.arange(890.0)})
    ahead = smoothcast.fit(daily, "naive", 1, freq="MS", duplicates="sum").predict(daily)
    assert (ahead["ds"][0], ahead["mean"][0]) == (pd.Timestamp("2023-06-01"), daily["y"][-40:-9].sum())


def test_only_a_few_copies_in_a_regular_series_are_merged_unasked():
    days = pd.date_range("2023-01-01", periods=200)
    assert len(table(days.append(days[[5, 70]])).frame) == 200
    for stamps in days.repeat(2), days[[0, 1, 1, 4, 9, 10, 17, 22, 30, 31, 40]]:
        with pytest.raises(smoothcast.InputError, match=r"--duplicates sum.*--duplicates same"):
            table(stamps)
    assert table(days.repeat(2), duplicates="same").frame["y"].tolist() == [1] * 200
    with pytest.raises(smoothcast.InputError, match="has both"):
        table(days.repeat(2), np.arange(400), duplicates="same")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Australia/Sydney", "America/New_York"])
@pytest.mark.parametrize("freq", ["D", "MS"])
def test_local_midnights_in_utc_keep_their_dates(zone, freq):
    days = pd.date_range("2021-01-01", "2023-01-01", freq=freq)
    found = table(days.tz_localize(zone).tz_convert("UTC")).frame
    assert found["ds"].dt.date.tolist() == days.date.tolist()


def test_midnights_that_never_move_draw_a_question():
    days = pd.date_range("2023-01-01", periods=60, tz="Asia/Tokyo")
    with pytest.raises(smoothcast.InputError, match=r"midnight of the next day.*--tz UTC"):
        table(days.tz_convert("UTC"))
    assert table(days.tz_convert("UTC"), tz="Asia/Tokyo").frame["ds"].tolist() == days.tolist()
    assert table(days.tz_convert("UTC"), tz="UTC").frame["ds"][0].hour == 15


@pytest.mark.parametrize(
    ("y", "gaps"),
    [
        ([-999, 5, 7, -999, 6, 99999], [0, 3, 5]),
        ([9000, 9500, 9999, 10200], []),
        ([-120, 80, -99, 30], []),
        ([3.5, 999.9, 4.1, -99.9], [1, 3]),
    ],
)
def test_a_code_is_a_sentinel_only_far_from_the_other_values(y, gaps):
    found = table(days := pd.date_range("2023-01-01", periods=len(y)), y)
    assert found.sentinels["ds"].tolist() == days[gaps].tolist()
    assert found.frame["y"].dropna().tolist() == np.delete(y, gaps).tolist()


def test_a_refund_among_orders_is_no_sentinel():
    days = pd.date_range("2023-01-01", periods=4).repeat([2, 1, 3, 1])
    assert table(days, [20, 30, 120, 40, -99, 10, 25], duplicates="sum").frame["y"].tolist() == [
        50,
        120,
        -49,
        25,
    ]
