"""Fiscal calendars. Dates are checked against pandas' FY5253 offsets."""

from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.tseries.offsets import FY5253

import smoothcast
from smoothcast.data.fiscal import Fiscal

RNG = np.random.default_rng(0)


def labelled(pattern, periods, years=range(2015, 2020)):
    rows = [(year, number) for year in years for number in range(1, periods(year) + 1)]
    labels = [
        pattern.format(year=year, short=year % 100, next=year % 100 + 1, n=n, q=(n + 2) // 3)
        for year, n in rows
    ]
    return pd.DataFrame({"Period": labels, "Sales": [100.0 + 10 * (n % 3 == 0) for _, n in rows]})


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("FY{year} Q{n}", 4),
        ("Q{n} FY{short:02}", 4),
        ("FY{year}/{next:02} Q{n}", 4),
        ("{year}-P{n:02}", 12),
        ("{year}-P{n:02}", 13),
        ("P{n} {year}", 12),
        ("{n:03}.{year}", 12),
        ("FY{short:02}-M{n:02}", 12),
        ("FY{year} W{n}", 52),
        ("FY{year}", 1),
        ("{year}/{next:02} Q{n}", 4),
        ("Q{n} {year}-20{next:02}", 4),
        ("{n}QFY{short:02}", 4),
        ("{year}{n:03}", 12),
        ("FY{short:02} Q{q} P{n:02}", 12),
    ],
)
def test_the_forecast_goes_on_in_the_users_labels(pattern, count, tmp_path):
    rows = labelled(pattern, lambda _: count, range(2016, 2020) if count > 4 else range(2005, 2020))
    rows[:-2].sample(frac=1, random_state=0).to_csv(tmp_path / "sales.csv", index=False)
    table = smoothcast.read(tmp_path / "sales.csv")
    assert table["y"].tolist() == rows["Sales"][:-2].tolist()
    smoothcast.fit(table, "seasonal_naive", 2).save(tmp_path / "model")
    model = smoothcast.load(tmp_path / "model")
    assert model.predict(table)["fiscal_period"].tolist() == rows["Period"][-2:].tolist()
    later = model.predict(rows[-count - 1 :])["fiscal_period"][0]
    assert later == pattern.format(year=2020, short=20, next=21, n=1, q=1)


@pytest.mark.parametrize("names", [("Fiscal Year", "Fiscal Period"), ("Year", "Period")])
def test_thirteen_periods_beside_their_year_are_not_weeks(read, names):
    rows = labelled("{year} {n}", lambda _: 13)
    table = read(rows["Period"].str.split(expand=True).set_axis(names, axis=1).assign(Sales=rows["Sales"]))
    assert table.frame["y"].tolist() == rows["Sales"].tolist() and table.schema.calendar.seasons == (13,)


def test_labels_across_the_top(read):
    rows = labelled("FY{year} Q{n}", lambda _: 4).set_index("Period")
    table = read(
        pd.concat([rows, 2 * rows], axis=1).T.set_axis(["north", "south"]).reset_index(names="Region")
    )
    assert table.lengths.tolist() == [20, 20] and table.schema.calendar.stands_in


@pytest.mark.parametrize(("long", "first"), [({2014, 2020}, "2012-01-01"), ({2012, 2017}, "2012-01-29")])
def test_a_week_53_in_other_years_than_isos(read, long, first):
    """Weeks from Sunday as epidemiologists count them, and the retail calendar."""
    rows = labelled("{year}-W{n:02}", lambda year: 52 + (year in long), range(2012, 2022))
    table = read(rows)
    assert table.frame["ds"].tolist() == pd.date_range(first, periods=len(rows), freq="7D").tolist()
    assert table.schema.calendar.labels(pd.Index(table.frame["ds"])).tolist() == rows["Period"].tolist()


def test_iso_weeks_keep_their_dates(read):
    table = read(labelled("{year}-W{n:02}", lambda year: 52 + (year == 2015)))
    assert table.frame["ds"][0] == pd.Timestamp("2014-12-29") and table.schema.calendar.fiscal is None


def test_a_special_period_is_named(read):
    rows = labelled("{n:03}.{year}", lambda year: 12)
    with pytest.raises(smoothcast.InputError, match=r"row 62: '016\.2019'.*12 periods"):
        read(pd.concat([rows, pd.DataFrame({"Period": ["016.2019"], "Sales": 1})]))


def period_ends(weeks, month, variation, years=9):
    ends = pd.date_range("2015-01-15", periods=years + 1, freq=FY5253(1, False, 5, month, variation))
    within = np.cumsum(weeks * 4)[:-1]
    days = [
        day
        for last, end in pairwise(ends)
        for day in [*(last + pd.Timedelta(weeks=int(n)) for n in within), end]
    ]
    return pd.DatetimeIndex([ends[0], *days])


@pytest.mark.parametrize("named_by_end", [True, False])
@pytest.mark.parametrize(
    "rule", [([4, 4, 5], 12, "nearest"), ([4, 5, 4], 1, "nearest"), ([5, 4, 4], 9, "last")]
)
def test_the_dates_of_a_calendar_of_weeks_go_on(read, rule, named_by_end):
    ends = period_ends(*rule, years=14)
    dates = ends[1:] if named_by_end else ends[:-1] + pd.Timedelta(days=1)
    table = read(pd.DataFrame({"ds": dates[:84], "y": 1.0}))
    calendar = table.schema.calendar
    assert table.frame["ds"].tolist() == dates[:84].tolist()
    assert calendar.following(dates[83:84], 84).tolist() == dates[84:].tolist()
    first, stop = calendar.days_of(dates, False)
    assert (stop - first).tolist() == (ends[1:] - ends[:-1]).days.tolist()


def test_the_period_with_a_53rd_week_is_forecast_to_be_larger():
    ends = period_ends([4, 4, 5], 12, "nearest")
    days = (ends[1:] - ends[:-1]).days.to_numpy()
    rows = pd.DataFrame({"ds": ends[1:], "y": 10 * days * RNG.normal(1, 0.02, len(days))})
    cut = int(np.argmax(days == 42)) - 2
    forecast = smoothcast.fit(rows[:cut], "ets", 4).predict(rows[:cut])
    np.testing.assert_allclose(forecast["q0.5"], 10 * days[cut:][:4], rtol=0.06)


def test_isos_rule_gives_pandas_weeks():
    days = pd.date_range("1999-01-01", "2031-01-01")
    year, week = Fiscal().week_of(days.to_numpy("M8[D]").view(np.int64))
    assert np.array_equal([year, week + 1], days.isocalendar()[["year", "week"]].T.to_numpy(int))


def test_the_answer_names_the_periods_by_their_labels():
    rows = labelled("FY{year} P{n:02}", lambda _: 12)
    answer = smoothcast.compare(rows, 3, models="seasonal_naive").answer
    assert "from FY2020 P01 to FY2020 P03" in " ".join(answer.split())


@pytest.mark.parametrize("pattern", ["FY{year} P{n:02}", "{n:03}.{year}", "FY{year} W{n}"])
def test_a_planner_sees_and_changes_periods_by_their_labels(pattern, tmp_path):
    rows = labelled(pattern, lambda _: 52 if "W" in pattern else 12, range(2016, 2020))
    coming = rows["Period"][-3:].tolist()
    result = smoothcast.compare(rows[:-3], 3, models="seasonal_naive")
    assert set(coming) <= set(result.plot().layout.xaxis.labelalias.values())

    result.to_excel(path := tmp_path / "plan.xlsx")
    sheet = (book := openpyxl.load_workbook(path))["Forecast"]
    assert [cell.value for cell in sheet[1]][-4:-1] == coming
    sheet.cell(2, sheet.max_column - 2, 500)
    book.save(path)
    for changes in path, pd.DataFrame({"Period": coming[1:2], "value": 500}):
        forecast = result.champion.predict(rows[:-3], adjustments=changes)
        assert forecast["adjusted"].tolist() == [forecast["mean"][0], 500, forecast["mean"][2]]
