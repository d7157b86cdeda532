"""Other files of each kind that `exports/` has one of."""

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date

from smoothcast.data.calendar import Calendar
from smoothcast.data.layout import Layout
from smoothcast.reading import read_table
from smoothcast.runtime.errors import InputError


def span(start, freq, periods, tz=None):
    return pd.date_range(start, periods=periods, freq=freq, tz=tz, unit="us")


HOURS, HALVES, DAYS = (
    span("2023-01-12", "h", 72),
    span("2023-01-12", "30min", 144),
    span("2022-12-01", "D", 72),
)
WEEKS, MONTHS, QUARTERS = (
    span("2021-01-04", "W-MON", 72),
    span("2015-01-01", "MS", 72),
    span("2001", "QS", 72),
)
HOUR = pd.Timedelta("1h")


def values(stamps):
    return np.arange(len(stamps)) * 7 % 31 + 0.5


def table(**columns):
    frame = pd.DataFrame(columns)
    return frame.assign(v=values(frame))


def assert_series(found, stamps):
    assert found.frame["ds"].tolist() == stamps.tolist()
    assert found.frame["y"].tolist() == values(stamps).tolist()


def between(stamps, first, dash, second, step=HOUR):
    return stamps.strftime(first) + dash + (stamps + step).strftime(second)


TIMES = {
    "interval with one date": (HOURS, {"t": between(HOURS, "%Y-%m-%d %H:%M", " - ", "%H:%M")}),
    "interval without spaces": (HOURS, {"t": between(HOURS, "%Y-%m-%d %H:%M", "-", "%H:%M")}),
    "interval with a zone": (
        HOURS,
        {"t": between(HOURS, "%d.%m.%Y %H:%M", " - ", "%d.%m.%Y %H:%M (CET/CEST)")},
    ),
    "ISO interval": (HOURS, {"t": between(HOURS, "%Y-%m-%dT%H:%M", "/", "%Y-%m-%dT%H:%M")}),
    "interval of days": (WEEKS, {"Week": between(WEEKS, "%Y-%m-%d", " - ", "%Y-%m-%d", 144 * HOUR)}),
    "interval apart": (HOURS, {"Date": HOURS.date, "Slot": between(HOURS, "%H:%M", "-", "%H:%M")}),
    "interval of hours": (HOURS, {"Date": HOURS.date, "Hours": between(HOURS, "%H", " - ", "%H")}),
    "dotted seconds": (HALVES, {"t": HALVES.strftime("%d/%m/%Y %H.%M.%S")}),
    "dotted minutes": (HALVES, {"t": HALVES.strftime("%d.%m.%Y %H.%M")}),
    "dotted apart": (HALVES, {"Date": HALVES.strftime("%d/%m/%Y"), "Time": HALVES.strftime("%H.%M.%S")}),
    "dotted minutes apart": (HALVES, {"Datum": HALVES.date, "Zeit": HALVES.strftime("%H.%M")}),
    "French hours": (HALVES, {"t": HALVES.strftime("%d/%m/%Y %Hh%M")}),
    "hhmm": (HALVES, {"date": HALVES.strftime("%Y%m%d"), "time": HALVES.hour * 100 + HALVES.minute}),
    "half-hour periods": (HALVES, {"Date": HALVES.date, "Period": np.arange(144) % 48 + 1}),
    "digits and an hour": (HOURS + HOUR, {"YYYYMMDD": HOURS.strftime("%Y%m%d"), "HH": HOURS.hour + 1}),
    "day of year": (DAYS, {"YEAR": DAYS.year, "DOY": DAYS.day_of_year}),
    "day of year and hour": (HOURS, {"year": HOURS.year, "doy": HOURS.day_of_year, "hour": HOURS.hour}),
    "German parts": (DAYS, {"Tag": DAYS.day, "Monat": DAYS.month, "Jahr": DAYS.year}),
    "French quarters": (QUARTERS, {"Année": QUARTERS.year, "Trimestre": "T" + QUARTERS.quarter.astype(str)}),
    "coded months": (MONTHS, {"Year": MONTHS.year, "Period": MONTHS.strftime("M%m")}),
    "coded quarters": (QUARTERS, {"Year": QUARTERS.year, "Period": "Q0" + QUARTERS.quarter.astype(str)}),
    "weeks": (WEEKS, {"Jahr": WEEKS.isocalendar().year.array, "Woche": WEEKS.isocalendar().week.array}),
    "digits as decimals": (DAYS, {"YYYYMMDD": DAYS.strftime("%Y%m%d.0")}),
    "digits in groups": (MONTHS, {"x": [f"{int(digits):,}" for digits in MONTHS.strftime("%Y%m")]}),
    "parts as decimals": (MONTHS, {"year": MONTHS.year * 1.0, "month": MONTHS.month * 1.0}),
    "months of any name": (MONTHS, {"x": MONTHS.strftime("%Y%m")}),
    "years with no name": (span("1950", "YS", 72), {"": 1950 + np.arange(72)}),
    "a month beside its days": (DAYS, {"day": DAYS.date, "month": DAYS.strftime("%Y-%m")}),
}


@pytest.mark.parametrize("kind", TIMES)
@pytest.mark.parametrize("target", [(), "v"])
def test_times_are_found_unasked(read, kind, target):
    stamps, columns = TIMES[kind]
    assert_series(read(table(**columns), target=target), stamps)


@pytest.mark.parametrize(
    ("stamps", "parts"),
    [
        (QUARTERS, [QUARTERS.year, QUARTERS.quarter]),
        (QUARTERS, [QUARTERS.quarter, QUARTERS.year]),
        (MONTHS, [MONTHS.year, MONTHS.month]),
        (WEEKS, [WEEKS.isocalendar().year.array, WEEKS.isocalendar().week.array]),
        (DAYS, [DAYS.year, DAYS.day_of_year]),
        (DAYS, [DAYS.day, DAYS.month, DAYS.year]),
        (DAYS, [DAYS.month, DAYS.day, DAYS.year]),
        (HOURS, [HOURS.year, HOURS.month, HOURS.day, HOURS.hour]),
        (HALVES, [HALVES.date, np.arange(144) % 48 + 1]),
    ],
)
def test_parts_with_unknown_names_are_told_by_their_range(read, stamps, parts):
    columns = dict(zip("abcd", parts, strict=False))
    assert_series(read(table(**columns), time=list(columns)), stamps)


@pytest.mark.parametrize("language", ["de", "fr", "es", "it", "pt", "nl", "da", "sv", "fi", "pl", "cs", "ru"])
@pytest.mark.parametrize("form", ["LLLL y", "LLL y", "d MMMM y", "long"])
def test_month_names(read, language, form):
    assert_series(read(table(x=[format_date(day, form, language) for day in MONTHS])), MONTHS)


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/Berlin", "Europe/London", "Australia/Sydney"])
def test_zone_abbreviations(read, zone):
    stamps = span("2021-09-30", "h", 1000, zone)
    assert_series(read(table(x=stamps.strftime("%Y-%m-%d %H:%M:%S %Z"))), stamps)


@pytest.mark.parametrize("start", ["2021-03-13", "2021-11-06"])
@pytest.mark.parametrize("form", ["ending", "ending apart", "numbered", "periods"])
def test_clock_changes_in_hours_that_are_counted(read, start, form):
    starts = span(start, "30min" if form == "periods" else "h", 140, "America/Chicago")
    number = pd.Series(starts.date).groupby(starts.date).cumcount() + 1
    columns = {
        "ending": {"x": starts.strftime("%Y-%m-%d ") + (starts.hour + 1).astype(str) + ":00"},
        "ending apart": {"date": starts.date, "hour": starts.hour + 1},
        "numbered": {"date": starts.date, "hour": number},
        "periods": {"date": starts.date, "period": number},
    }[form]
    assert_series(read(table(**columns), tz="America/Chicago"), starts + HOUR * int(form != "periods"))


@pytest.mark.parametrize("freq", ["SMS", "SME", "SMS-16"])
def test_twice_monthly_data_goes_on_as_pandas_does(read, freq):
    stamps = span("2019-12-01", freq, 60)
    found = read(table(date=stamps[:50].date))
    assert_series(found, stamps[:50])
    assert found.schema.calendar.following(stamps[49:50], 10).tolist() == stamps[50:].tolist()
    assert found.schema.calendar.seasons == (2, 24)


def test_pay_days_that_avoid_weekends_are_twice_monthly(read):
    stamps = span("2019-12-01", "SME", 60)
    assert_series(read(table(date=[pd.offsets.BDay().rollback(day).date() for day in stamps])), stamps)


def test_freq_b_is_obeyed_by_the_model_too(read, tmp_path):
    found = read(table(date=DAYS.date), freq="B")
    assert found.frame["ds"].tolist() == DAYS[DAYS.day_of_week < 5].tolist()
    assert read_table(tmp_path / "own.csv", found.schema.layout, found.schema.calendar).frame.equals(
        found.frame
    )
    with pytest.raises(InputError, match="outside the calendar"):
        read_table(tmp_path / "own.csv", Layout(), Calendar.of("B"))


def test_a_weekday_that_has_lately_opened_is_no_stray(read):
    days = span("2020-01-06", "D", 700)
    days = days[(days.day_of_week < 5) | ((days.day_of_week == 5) & (days > days[-40]))]
    assert read(table(date=days.date)).schema.calendar.weekdays == tuple(range(6))


CROSSED = {
    "months": (MONTHS, MONTHS.year, MONTHS.strftime("%B")),
    "German months": (MONTHS, MONTHS.year, [format_date(day, "LLL", "de") for day in MONTHS]),
    "quarters": (QUARTERS, QUARTERS.year, "Q" + QUARTERS.quarter.astype(str)),
    "numbered months": (MONTHS, MONTHS.year, MONTHS.month),
    "clocks": (HOURS, HOURS.date, HOURS.strftime("%H:%M")),
    "intervals": (HOURS, HOURS.date, between(HOURS, "%H:%M", " - ", "%H:%M")),
    "hours ending": (HOURS + HOUR, HOURS.date, "HE" + (HOURS.hour + 1).astype(str)),
    "numbered hours": (HOURS, HOURS.date, HOURS.hour),
}


@pytest.mark.parametrize("kind", CROSSED)
@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("totals", [False, True])
def test_crossed_tables_either_way_round(read, kind, turned, totals):
    stamps, coarse, fine = CROSSED[kind]
    names = ["Year", "Month"] if stamps[0].year < 2020 else ["Date", "Hour"]
    frame = table(**dict(zip(names, (coarse, fine), strict=True)))[:-2]
    crossed = frame.pivot_table("v", *names[:: -1 if turned else 1], "sum", sort=False)
    if totals:
        crossed["Total"] = crossed.sum(axis=1)
        crossed.loc["Total"] = crossed.sum()
    assert_series(read(crossed.to_csv()), stamps[:-2])


def test_a_crossed_panel(read):
    frame = pd.concat([table(Site=site, Year=MONTHS.year, m=MONTHS.strftime("%b")) for site in "ab"])
    found = read(frame.pivot_table("v", ["Site", "Year"], "m", sort=False).to_csv())
    assert found.frame["unique_id"].tolist() == ["a"] * 72 + ["b"] * 72
    assert found.frame["y"].tolist() == values(MONTHS).tolist() * 2


PANEL = pd.concat(
    [table(date=DAYS[:8].date, store=store, item=item) for store in ("N/E", "West") for item in (7, 12)]
)
WIDE = PANEL.pivot_table("v", ["store", "item"], "date").reset_index()
SEVERAL = {
    "long": (PANEL, {"id": ["store", "item"]}),
    "long, as one text": (PANEL, {"id": "store,item"}),
    "long, unasked": (PANEL, {}),
    "rows": (WIDE, {"id": ["store", "item"]}),
    "rows, unasked": (WIDE, {}),
    "outline": (WIDE.assign(store=["N/E", "", "West", ""]), {}),
    "subtotals": (pd.concat([WIDE[:2], WIDE[:1].assign(store="N/E Total", item=""), WIDE[2:]]), {}),
}


@pytest.mark.parametrize("kind", SEVERAL)
def test_several_id_columns(read, kind):
    found = read(SEVERAL[kind][0], **SEVERAL[kind][1])
    assert found.frame["unique_id"].unique().tolist() == ["N\\/E/7", "N\\/E/12", "West/7", "West/12"]
    columns = ["store", "item"]
    assert found.frame[columns].to_numpy().tolist() == PANEL[columns].astype(str).to_numpy().tolist()
    assert found.frame["y"].tolist() == PANEL["v"].tolist()


def test_a_pivot_tables_totals_are_left_out(read):
    frame = pd.DataFrame({"Row Labels": DAYS.astype(str), "a": values(DAYS), "b": 2.0})
    frame = pd.concat([frame[:31], frame[:1].assign(**{"Row Labels": "Dec Total"}), frame[31:]])
    frame["Grand Total"] = frame["a"] + frame["b"]
    assert read(frame, shape="wide").lengths.tolist() == [72, 72]
    assert len(read(frame[:31], shape="wide", subtotals=False).lengths) == 3
    assert len(read(frame.assign(b=9.0), shape="wide").lengths) == 3
    plain = frame[:31].rename(columns={"Grand Total": "Total"}).to_csv(index=False)
    assert [len(read(plain + foot, shape="wide").lengths) for foot in ("", "Total,1,2,3\n")] == [3, 2]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("merged", [False, True])
def test_two_header_rows(read, order, merged):
    pairs = sorted((field, name)[::order] for field in ("Close", "Volume") for name in "AB")
    frame = pd.DataFrame(
        {pair: values(DAYS) + ("B" in pair) + 9 * ("Volume" in pair) for pair in pairs}, DAYS
    )
    first, rest = frame.rename_axis("Date").to_csv().split("\n", 1)
    first = f",{pairs[0][0]},,{pairs[2][0]}," if merged else first
    found = read(f"{first}\n{rest}", target="Close", past="Volume").frame
    assert found["unique_id"].unique().tolist() == ["A", "B"]
    assert found["y"].tolist() == [*values(DAYS), *values(DAYS) + 1] == (found["Volume"] - 9).tolist()


PLAIN = table(date=DAYS.date).to_csv(index=False)
AROUND = {
    "a header behind a hash": "# made up\n#" + PLAIN,
    "and apart from its rows": "# made up\n# " + PLAIN.replace("\n", "\n#\n", 1),
    "and between spaces": "# " + PLAIN.replace(",", "  "),
    "rows of labels": PLAIN.replace("\n", "\nCode,X1\nUnit,\nBase,100\n", 1),
    "a header with more names": PLAIN.replace("\n", ",flag,note\n", 1),
    "a table below": PLAIN + "\nyear,sum,mean\n2022,1,2\n2023,3,4\n",
    "a like table below": PLAIN + "\nLast year\n" + PLAIN.replace(".5", ".7"),
    "a padded table below": PLAIN + ",\nsite,share\nnorth,1\n",
    "a repeated header": PLAIN.replace("2023-01-01", "date,v\n2023-01-01"),
    "notes with commas": PLAIN + "\nSource: tills, scales, and guesses\n",
}


@pytest.mark.parametrize("kind", AROUND)
def test_what_stands_around_the_table(read, kind):
    assert_series(read(AROUND[kind], target="v"), DAYS)


def test_the_second_table_is_read_as_the_warning_says(read):
    content = AROUND["a like table below"]
    skip = (
        next(note for note in read(content).notes if "another table" in note).split("--skip ")[1].split()[0]
    )
    assert read(content, skip=skip).frame["y"][0] == 0.7


@pytest.mark.parametrize(("freq", "expected"), [(None, 1), ("MS", 1), ("QS", 3), ("YS", 12)])
def test_stacked_frequencies(read, freq, expected):
    labels = {12: MONTHS[::12].year, 3: MONTHS[::3].to_period("Q"), 1: MONTHS.strftime("%Y %b")}
    frame = pd.concat([pd.DataFrame({"x": own.astype(str), "v": size}) for size, own in labels.items()])
    assert read(frame, freq=freq).frame["y"].tolist() == [expected] * (72 // expected)


def test_an_annual_average_among_coded_months(read):
    frame = table(Year=MONTHS.year, Period=MONTHS.strftime("M%m"))
    assert_series(read(pd.concat([frame[:12], frame[:1].assign(Period="M13"), frame[12:]])), MONTHS)


@pytest.mark.parametrize(
    ("cells", "other", "expected"),
    [
        (["7.3K", "950", "1.25M", "2B"], "", [7300, 950, 1.25e6, 2e9]),
        (["7,3K", "1,1K", "0,5K"], "", [7300, 1100, 500]),
        (["$1.5bn", "$900m", "$2bn"], "", [1.5e9, 9e8, 2e9]),
        (["242 W", "0", "17.5 W"], "", [242, 0, 17.5]),
        (["１２", "3"], "", [12, 3]),
        (["1\u00a0200\u00a0W", "3 W"], "", [1200, 3]),
        (["280 K", "281 K", "279 K"], "", [280, 281, 279]),
        (["900 W", "1.2 kW", "3 kW"], "", [900, 1200, 3000]),
        (["21.5°C", "-3°C", "0°C"], "", [21.5, -3, 0]),
        (["5", "6 p", "7 be", ": c", "8(r)", "9*"], "", [5, 6, 7, np.nan, 8, 9]),
        (["119.380", "1.001", "987"], "-0,11%", [119380, 1001, 987]),
        (["119.380", "1.001", "98.007"], "-0.11%", [119.38, 1.001, 98.007]),
        (["119,380", "1,001", "98,007"], "0,5", [119.38, 1.001, 98.007]),
        (["119,380", "1,001", "98,007"], "1,234.5", [119380, 1001, 98007]),
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_numbers(read, cells, other, expected, delimiter):
    frame = pd.DataFrame({"date": DAYS[: len(cells)], "v": cells, "other": other})
    found = read(frame.to_csv(index=False, sep=delimiter), target="v")
    np.testing.assert_array_equal(found.frame["y"], expected)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(("gbk", name) for name in ("销量", "数量", "价格", "温度", "北京", "用电量", "成交金额")),
        *(("cp949", name) for name in ("판매량", "가격", "기온", "서울")),
        *(("cp932", name) for name in ("売上高", "気温")),
        ("cp950", "銷售數量"),
    ],
)
def test_the_guess_at_a_short_east_asian_text_is_reported_and_can_be_overruled(read, encoding, name):
    day = {"cp949": "날짜", "cp932": "日付"}.get(encoding, "日期")
    content = PLAIN.replace("date,v", f"{day},{name}").encode(encoding)
    assert any("(--encoding)" in note for note in read(content).notes)
    assert read(content, encoding=encoding).frame["unique_id"][0] == name


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(("cp1252", name) for name in ("Größe", "Århus", "°C", "µg", "Façade", "don’t", "Nestlé®", "€")),
        ("gbk", "北京门店的每日销售额"),
        ("cp932", "東京の店舗ごとの売上高"),
        ("cp1251", "Продажи за день"),
    ],
)
def test_western_accents_and_longer_texts_are_recognised(read, encoding, name):
    assert read(PLAIN.replace("date,v", f"date,{name}").encode(encoding)).frame["unique_id"][0] == name


SPRING, AUTUMN = span("2021-03-13", "h", 72), span("2021-11-06", "h", 73, "America/Chicago")
ADVICE = [
    (table(a=DAYS.date, b=DAYS.shift(2).date), {}, "--time a", {"time": "a"}),
    (table(t=SPRING), {"tz": "America/Chicago"}, "--tz UTC-06:00", {"tz": "UTC-06:00"}),
    (table(t=HOURS.strftime("%F %T IST")), {}, "--tz .*Asia/Kolkata", {"tz": "Asia/Kolkata"}),
    (table(a=2020, b=range(1, 13)), {"time": ["a", "b"]}, "--freq .*MS", {"freq": "MS"}),
    (
        table(date=AUTUMN.date, hour=[*range(1, 25), *range(1, 26), *range(1, 25)]),
        {},
        "--tz",
        {"tz": AUTUMN.tz.key},
    ),
    (PANEL.assign(v=range(32)), {"id": "store", "target": "v"}, "--id", {"id": ["store", "item"]}),
    ("date,v\n2020-01-01,987\n2020-01-02,1.020\n", {}, "--decimal ,", {"decimal": ","}),
    ("date,v\n2020-01-01,5 h\n2020-01-02,3 d\n2020-01-03,4 d\n", {}, "--na='5 h'", {"na": "5 h"}),
    ("geo,2020,2021,2022\nDE,1,x!,3\n", {}, "row 2: 'x!' in '2021'.*--na='x!'", {"na": "x!"}),
    (
        PANEL.assign(store=PANEL["date"]),
        {"time": "date", "id": "item", "keep": "store", "duplicates": "sum"},
        "'store' to --id",
        {"id": ["item", "store"], "freq": "D"},
    ),
]


@pytest.mark.parametrize(("content", "layout", "message", "advice"), ADVICE, ids=[case[2] for case in ADVICE])
def test_the_advice_works(read, content, layout, message, advice):
    with pytest.raises(InputError, match=message):
        read(content, **layout)
    assert read(content, **layout | advice).frame["y"].notna().any()


def test_a_bad_part_is_quoted_as_it_stands(read):
    with pytest.raises(InputError, match="row 3: '2023' in 'YEAR' with '366' in 'DOY' is not a time"):
        read(table(YEAR=2023, DOY=[365, 366, 364]))
