"""--as-of, --ignore, and the zeros before a series opens."""

import re

import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of, seasonal_series, shops

import smoothcast
from smoothcast.cli import commands
from smoothcast.cli.arguments import parse
from smoothcast.data.exclusions import usable
from smoothcast.data.layout import Layout
from smoothcast.data.prepared import prepare
from smoothcast.data.splits import SplitSettings
from smoothcast.reading.frames import table_of

QUICK = ["preset=quick"]
RAGGED = frame_of(*(seasonal_series(steps, 7, seed=steps) for steps in (120, 99, 117)), freq="D")


def notes_of(frame, **layout):
    return " ".join(prepare(table_of(frame, Layout(**layout)), 7, SplitSettings()).summary.notes)


def test_the_note_on_ragged_ends_names_a_flag_that_aligns_them():
    as_of = re.search(r"add --as-of (\S+)\.", notes_of(RAGGED))[1]
    assert "add --as-of" not in notes_of(RAGGED, as_of=as_of) + notes_of(RAGGED[RAGGED["ds"] < "2021-04"])
    result = smoothcast.compare(RAGGED, 7, as_of=as_of, overrides=QUICK)
    left_out = result.leaderboard.query("status != 'ok'")
    assert left_out["reason"].str.startswith("Dropped after a short trial").all()
    assert set(result.forecast.groupby("unique_id")["ds"].min()) == {pd.Timestamp("2021-05-04")}
    late = result.forecast[result.forecast["unique_id"] == "s1"]
    assert np.abs(late["q0.5"] - seasonal_series(127, 7, seed=99)[-7:]).mean() < 1
    pd.testing.assert_frame_equal(result.champion.predict(RAGGED, as_of=as_of), result.forecast)
    assert result.champion.predict(RAGGED)["ds"].min() == pd.Timestamp("2021-04-13")


def test_nothing_after_as_of_is_used_but_the_future_covariates():
    frame, options = shops(2, 90), {"future": "promotion", "past": "price", "overrides": QUICK}
    later = frame["ds"] > "2022-03-15"
    cut = frame.assign(y=frame["y"].mask(later), price=frame["price"].mask(later))
    asked = smoothcast.compare(frame, 7, models="ets,nar", as_of=pd.Timestamp("2022-03-15"), **options)
    pd.testing.assert_frame_equal(
        asked.forecast, smoothcast.compare(cut, 7, models="ets,nar", **options).forecast
    )


def test_a_frame_remembers_its_as_of_until_later_values_arrive(tmp_path):
    RAGGED.to_csv(tmp_path / "sales.csv", index=False)
    frame = smoothcast.read(tmp_path / "sales.csv", as_of="2021-04-20")
    model = smoothcast.fit(frame, "naive", 1)
    assert set(model.predict(frame)["ds"]) == {pd.Timestamp("2021-04-21")}
    frame.loc[len(frame)] = "s2", pd.Timestamp("2021-04-21"), 5.0
    assert model.predict(frame)["ds"].max() == pd.Timestamp("2021-04-22")


@pytest.mark.parametrize(
    ("ds", "as_of", "last"),
    [
        (
            pd.date_range("2021-03-01", periods=900, freq="h", tz="Europe/Paris"),
            "2021-03-28",
            "2021-03-28 23:00",
        ),
        (pd.date_range("2021-03-01", periods=900, freq="h"), "2021-03-28T05:30", "2021-03-28 05:00"),
        (pd.date_range("2021-03-01", periods=90, freq="B"), "2021-03-28", "2021-03-26"),
        (pd.date_range("2021-03-02", periods=40, freq="7D"), "2021-06", "2021-06-29"),
        (pd.date_range("2019-01-31", periods=40, freq="ME"), "2021-06-15", "2021-05-31"),
    ],
)
def test_as_of_is_the_last_step_that_has_begun(ds, as_of, last):
    table = table_of(pd.DataFrame({"ds": ds, "y": np.arange(len(ds))}), Layout(as_of=as_of))
    assert table.frame["ds"].iloc[table.lengths[0] - 1] == pd.Timestamp(last, tz=ds.tz)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"as_of": "03/04/2021"}, "--as-of cannot read '03/04/2021'. Give a time such as"),
        ({"as_of": "2020-01-01"}, "before the data, which runs from 2021-01-04"),
        ({"as_of": "2201-05-01"}, "long after the data"),
        ({"ignore": "2021-02-30..2021-03-05"}, "--ignore cannot read '2021-02-30'"),
        ({"ignore": "2021-03..2021-02"}, "ends before it begins"),
    ],
)
def test_a_bad_time_is_refused(layout, message):
    with pytest.raises(smoothcast.InputError, match=message):
        table_of(RAGGED, Layout(**layout))


def test_an_ignored_period_changes_nothing_whatever_it_holds():
    frame = frame_of(seasonal_series(300, 7), freq="D")
    periods = ["2021-01-01..2021-01-10", "2021-09", "2021-10-28..2021-12-31"]
    inside = (frame["ds"] <= "2021-01-10") | (frame["ds"].dt.month == 9) | (frame["ds"] >= "2021-10-28")
    tables = frame, frame.assign(y=frame["y"].mask(inside, -500.0))
    first, second = (smoothcast.compare(table, 7, ignore=periods, overrides=QUICK) for table in tables)
    pd.testing.assert_frame_equal(first.backtest, second.backtest)
    pd.testing.assert_frame_equal(first.forecast, second.champion.predict(tables[1]))
    assert first.forecast["ds"].min() == frame["ds"].max() + pd.Timedelta(days=1)


def test_ignore_repeats_on_the_command_line(tmp_path, capsys):
    pd.DataFrame({"y": np.arange(1.0, 11)}).to_csv(tmp_path / "y.csv", index=False)
    commands.inspect(
        parse(["inspect", str(tmp_path / "y.csv"), "--tidy", "--ignore", "2..3", "--ignore", "7"])
    )
    rows = [line.split(",") for line in capsys.readouterr().out.splitlines()[1:]]
    assert [step for _, step, y in rows if not y] == ["2", "3", "7"]


def test_a_series_that_lies_wholly_in_an_ignored_period_keeps_its_values():
    table = usable(table_of(RAGGED, Layout(ignore="2021-01..2021-04-15")), False)
    assert table.lengths.tolist() == [18, 99, 15] and "such as 's1'" in table.notes[-1]


def test_zeros_before_an_opening_change_nothing():
    open_days = frame_of(seasonal_series(80, 7), freq="D", start="2021-07-23")
    with_zeros = frame_of(np.r_[np.zeros(200), open_days["y"]], freq="D")
    first, second = (
        smoothcast.compare(table, 7, overrides=QUICK).forecast for table in (open_days, with_zeros)
    )
    pd.testing.assert_frame_equal(first, second)


def test_the_leading_zeros_of_sparse_demand_stay():
    demand = np.random.default_rng(0).poisson(0.25, (400, 60))
    table = table_of(frame_of(*demand, np.zeros(60), np.r_[np.zeros(59), 1], freq="MS"), Layout())
    assert (usable(table, True).lengths == 60).all()
