"""Invented files in the manner of shops, analytics, cloud bills, ledgers and statistics offices."""

import json

import numpy as np
import pandas as pd
import pytest

import smoothcast
from smoothcast.runtime.errors import InputError

DAYS, WEEKS, MONTHS, QUARTERS, HALVES = (
    pd.date_range(start, periods=30, freq=freq, unit="us")
    for start, freq in (
        ("2024-01-01", "D"),
        ("2023-01-02", "7D"),
        ("2021-01-01", "MS"),
        ("2015-01-01", "QS"),
        ("2005-01-01", "6MS"),
    )
)
VALUES = np.random.default_rng(0).integers(100, 900, (30, 3))  # [step, series]
FIRST = VALUES[:, :1]


def lines(*parts):
    """Each part is a line, or a list of rows of cells."""
    rows = [row for part in parts for row in ([[part]] if isinstance(part, str) else part)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def assert_holds(table, stamps, values):
    assert table.frame["ds"].dt.tz_localize(None).tolist() == stamps.tolist() * values.shape[1]
    assert table.frame["y"].tolist() == values.T.ravel().tolist()


LABELS = [
    ("Week", WEEKS, "{year}{week:02}"),
    ("yearWeek", WEEKS[:12], "{year}{week:02}"),
    ("ISO week of ISO year", WEEKS[:11], "{year}{week:02}"),
    ("Wk No.", WEEKS[:11], "{year}{week:02}"),
    ("Period", WEEKS, "{year}{week:02}"),
    ("Calendar Week", WEEKS, "{week:02}.{year}"),
    ("Week", WEEKS, "{year}-{week:02}"),
    ("KW", WEEKS, "KW {week:02}/{year}"),
    ("x", WEEKS, "Week {week} {year}"),
    ("x", WEEKS, "{year} Wk {week}"),
    ("x", WEEKS, "Week of {at:%b %d, %Y}"),
    ("x", WEEKS, "W/E {at:%d/%m/%Y}"),
    ("x", WEEKS, "{at:%b %d, %Y} - {end:%b %d, %Y}"),
    ("x", DAYS, "{at:%Y-%m-%d (%a)}"),
    ("x", DAYS, "{at:%Y/%m/%d}(月)"),
    ("x", MONTHS, "{at:%b '%y}"),
    ("x", MONTHS, "{at:%Y %b} [p]"),
    ("x", MONTHS, "{at:%YM%m}*"),
    ("x", MONTHS, "{at:%YMM%m}"),
    ("x", MONTHS, "{at:%Y. %m}"),
    ("x", MONTHS, "{at:%m.%Y}"),
    ("x", MONTHS, "{decimal:g}"),
    ("x", QUARTERS, "{year}K{at.quarter}"),
    ("x", QUARTERS, "{year}T{at.quarter}"),
    ("x", QUARTERS, "{at.quarter}Q{at:%y}"),
    ("x", QUARTERS, "Q{at.quarter} '{at:%y}"),
    ("x", QUARTERS, "{at.quarter}. Quartal {year}"),
    ("x", QUARTERS, "{at:%b}-{last:%b} {year}"),
    ("Quarter", QUARTERS, "{year}{at.quarter}"),
    ("Quarter", QUARTERS, "{year}-{at.quarter}"),
    ("x", HALVES, "{year}H{half}"),
]


@pytest.mark.parametrize(("name", "stamps", "pattern"), LABELS, ids=[f"{n} {p}" for n, _, p in LABELS])
def test_a_label_gives_its_period(read, name, stamps, pattern):
    labels = [
        pattern.format(
            at=at,
            year=at.year,
            week=at.week,
            half=1 + at.month // 7,
            decimal=at.year + at.month / 100,
            end=at + pd.Timedelta(days=6),
            last=at + pd.DateOffset(months=2),
        )
        for at in stamps
    ]
    values = FIRST[: len(stamps)]
    assert_holds(read(pd.DataFrame({name: labels, "Sales": values[:, 0]})), stamps, values)


DATED = [[day.date(), *row, row.sum()] for day, row in zip(DAYS, VALUES, strict=True)]
SUMS = [*VALUES.sum(0), VALUES.sum()]


@pytest.mark.parametrize("word", ["All", "Insgesamt", "合計", "总计", "Итого"])
@pytest.mark.parametrize("on_top", [True, False])
def test_totals_in_other_words_are_left_out(read, word, on_top):
    rows = [[word, *SUMS], *DATED] if on_top else [*DATED, [word, *SUMS]]
    assert_holds(read(lines(f"Date,A,B,C,{word}", rows), shape="wide"), DAYS, VALUES)


def test_subtotal_columns_are_left_out_with_the_grand_total(read):
    rows = [[day, a, b, a + b, c, c, total] for day, a, b, c, total in DATED]
    found = read(lines("Date,A,B,North Total,C,South Total,Grand Total", rows), shape="wide")
    assert_holds(found, DAYS, VALUES)


def test_the_total_of_one_column_is_left_out(read):
    rows = [[day, value, value] for day, value, *_ in [["Service total", SUMS[0]], *DATED]]
    assert_holds(read(lines("Service,EC2($),Total costs($)", rows), shape="wide"), DAYS, FIRST)


def test_statistics_in_place_of_a_time_are_left_out(read):
    rows = [
        ["Average", FIRST.mean()],
        *(row[:2] for row in DATED),
        ["Min", FIRST.min()],
        ["Max", FIRST.max()],
    ]
    assert_holds(read(lines("Date,Sales", rows)), DAYS, FIRST)


@pytest.mark.parametrize(
    "codes",
    [
        WEEKS.strftime("%G%V"),
        QUARTERS.year * 10 + QUARTERS.quarter,
        MONTHS.strftime("%Y00%m%m"),
        DAYS.asi8 // 10**6,
    ],
)
def test_rows_are_not_taken_as_they_come_against_a_column_that_orders_them(read, codes):
    rows = pd.DataFrame({"Sales": FIRST[:, 0], "x": codes})
    with pytest.raises(InputError, match="'x' may be the time"):
        read(rows[::-1], target="Sales")
    assert read(rows, target="Sales").frame["y"].tolist() == FIRST[:, 0].tolist()


def test_a_date_of_six_digits_needs_its_form(read):
    days = DAYS + pd.Timedelta(days=20)
    rows = pd.DataFrame({"Date": days.strftime("%y%m%d"), "Sales": FIRST[:, 0]})
    with pytest.raises(InputError, match="%y%m%d"):
        read(rows)
    assert_holds(read(rows, time_format="%y%m%d"), days, FIRST)


def test_the_finest_period_beside_a_year_is_the_time(read):
    weeks = {"Year": WEEKS.year, "Month": WEEKS.month, "Week": WEEKS.isocalendar().week.array}
    months = {"Fiscal Year": MONTHS.year, "Fiscal Quarter": MONTHS.quarter, "Fiscal Period": MONTHS.month}
    for stamps, columns in (WEEKS, weeks), (MONTHS, months):
        assert_holds(read(pd.DataFrame(columns).assign(Sales=FIRST), target="Sales"), stamps, FIRST)


def long(name, at):
    return [[day.date(), name, value] for day, value in zip(DAYS, VALUES[:, at], strict=True)]


LONG = [*long("A", 0), *long("B", 1), *long("C", 2)]


@pytest.mark.parametrize(
    "rows",
    [
        [["", "", SUMS[3]], *LONG],
        [*LONG, [" --", "Total: Campaigns", SUMS[3]], [" --", "Total: Account", SUMS[3]]],
        [*LONG[:30], ["", "A Total", SUMS[0]], *LONG[30:], ["", "Grand Total", SUMS[3]]],
    ],
)
def test_totals_without_a_time_are_left_out(read, rows):
    assert_holds(read(lines("Day,Campaign,Clicks", rows)), DAYS, VALUES)


@pytest.mark.parametrize("header", ["Date,Sessions", "Date,Sessions,"])
def test_a_total_may_be_named_past_the_last_column(read, header):
    rows = [["", SUMS[0], "Grand total"], *(row[:2] for row in DATED)]
    assert_holds(read(lines("# 20240101-20240130", header, rows)), DAYS, FIRST)


def test_a_first_row_without_a_time_is_refused_unless_it_is_the_sum(read):
    with pytest.raises(InputError, match="row 2"):
        read(lines("Day,Campaign,Clicks", [["", "A", 7], *LONG]))


def across(*names):
    return [[name, *values] for name, values in zip(names, VALUES.T, strict=True)]


@pytest.mark.parametrize("name", ["Total Wine", "Mean Bean Cafe", "All Saints"])
def test_a_series_that_only_sounds_like_a_total_is_kept(read, name):
    found = read(lines([["Shop", *MONTHS.strftime("%b-%y")]], across("A", "B", name)))
    assert_holds(found, MONTHS, VALUES)


@pytest.mark.parametrize("name", ["All products", "Total income", ""])
@pytest.mark.parametrize("order", [1, -1])
def test_a_row_that_sums_the_series_is_left_out(read, name, order):
    parts = [[[name, *VALUES.sum(1)]], across(*"ABC")][::order]
    assert_holds(read(lines([["Shop", *MONTHS.strftime("%b-%y")]], *parts)), MONTHS, VALUES)


def test_a_series_called_all_is_kept_beside_an_empty_note(read):
    rows = [[day, name.replace("C", "All"), "est" * int(value < 200), value] for day, name, value in LONG]
    assert_holds(read(lines("Day,Age,Note,Visits", rows), id="Age"), DAYS, VALUES)


def test_values_that_only_look_like_times_stay_values(read):
    rates = 1.17 + VALUES / 20_000
    found = read(lines([[f"{rate:.4f}" for rate in row] for row in rates]))
    assert found.frame["y"].tolist() == pytest.approx(rates.T.ravel(), abs=1e-4)
    rising = 40_000 + VALUES[:9].cumsum(0) * [1, 20, 30]
    found = read(lines([[name, *own] for name, own in zip("ABC", rising.T, strict=True)]), shape="rows")
    assert found.frame["y"].tolist() == rising.T.ravel().tolist()


ONCE = [month.year if month.month == 1 else "" for month in MONTHS]
HEADERS = {
    "digits": (MONTHS, [["SKU", *MONTHS.strftime("%Y%m")]]),
    "weeks": (WEEKS, [["SKU", *WEEKS.strftime("%G%V")]]),
    "serials": (MONTHS, [["SKU", *(MONTHS - pd.Timestamp("1899-12-30")).days]]),
    "years once": (MONTHS, [["", *ONCE], ["SKU", *MONTHS.strftime("%b")]]),
    "below a title": (MONTHS, [["Sales by month"], [], ["", *ONCE], ["SKU", *MONTHS.strftime("%b")]]),
    "years named": (QUARTERS, [["Year", *QUARTERS.year], ["Quarter", *"Q" + QUARTERS.quarter.astype(str)]]),
    "fiscal years": (
        MONTHS,
        [["", *(MONTHS + pd.DateOffset(months=6)).strftime("FY%y")], ["SKU", *MONTHS.strftime("%b")]],
    ),
}


@pytest.mark.parametrize("kind", HEADERS)
@pytest.mark.parametrize("shape", [None, "rows"])
def test_periods_across_are_no_series(read, kind, shape):
    stamps, header = HEADERS[kind]
    assert_holds(read(lines(header, across(*"ABC")), shape=shape), stamps, VALUES)


def test_years_that_follow_their_months_are_not_guessed_at(read):
    with pytest.raises(InputError, match="no column of dates"):
        read(lines([["", *ONCE[::-1]], ["SKU", *MONTHS[::-1].strftime("%b")]], across(*"ABC")))


def test_numbered_steps_across_are_no_series(read):
    found = read(lines([["SKU", *range(1, 31)]], across(*"ABC")), shape="rows")
    assert found.frame["y"].tolist() == VALUES.T.ravel().tolist()


def test_steps_that_were_sorted_as_text_are_put_in_order_and_falling_ones_are_refused(read):
    rows = pd.DataFrame(VALUES.T, list("ABC"), [f"W{step}" for step in range(30)])
    found = read(rows.sort_index(axis=1).reset_index(), shape="rows")
    assert found.frame["y"].tolist() == VALUES.T.ravel().tolist()
    with pytest.raises(InputError, match="'W29' down to 'W0'"):
        read(rows.iloc[:, ::-1].reset_index(), shape="rows")


def test_a_years_column_among_its_months_is_left_out(read):
    rows = [["SKU", *MONTHS.strftime("%b-%y")], *across(*"ABC")]
    for row in rows:
        row.insert(13, "FY21" if row[0] == "SKU" else sum(row[1:13]))
    assert_holds(read(lines(rows)), MONTHS, VALUES)


def test_a_compact_pivot_table_gives_its_months(read):
    rows = []
    for at, month in enumerate(MONTHS):
        rows += [[month.year, FIRST[at : at + 12].sum()]] * (month.month == 1)
        rows += [[f"Qtr{month.quarter}", FIRST[at : at + 3].sum()]] * (month.month % 3 == 1)
        rows += [[f"{month:%b}", FIRST[at, 0]]]
    assert_holds(read(lines("Row Labels,Sum of Sales", rows, f"Grand Total,{SUMS[0]}")), MONTHS, FIRST)


def test_a_year_may_stand_on_its_first_month_alone(read):
    rows = [[f"{year} {month:%b}", value] for year, month, value in zip(ONCE, MONTHS, *FIRST.T, strict=True)]
    assert_holds(read(lines("Period,Sales", rows)), MONTHS, FIRST)


def test_months_beside_unnamed_years_are_no_series(read):
    rows = zip(MONTHS.year, MONTHS.month_name(), *VALUES.T, strict=True)
    assert_holds(read(lines(",,Sales,Staff,Stock", list(rows)), target="Sales"), MONTHS, FIRST)


@pytest.mark.parametrize(
    ("cell", "value"), [("750.00-", -750), ("▲750", -750), (" $-   ", 0), ('="750"', 750), ("750円", 750)]
)
def test_numbers_as_ledgers_write_them(read, cell, value):
    rows = [row[:2] for row in DATED]
    rows[3][1] = cell
    assert read(lines("Date,Amount", rows)).frame["y"][3] == value


@pytest.mark.parametrize("digits", ["٠١٢٣٤٥٦٧٨٩", "०१२३४५६७८९"])
def test_digits_of_other_scripts_are_digits(read, digits):
    text = lines("Date,Sales", [row[:2] for row in DATED])
    assert_holds(read(text.translate(str.maketrans("0123456789", digits))), DAYS, FIRST)


SECONDS = (DAYS.asi8 // 10**6).tolist()
FRAME = pd.DataFrame({"sales": FIRST[:, 0]}, DAYS)
DOCUMENTS = {
    "pandas' columns": FRAME.to_json(date_format="iso"),
    "pandas' numbered rows": FRAME.reset_index(names="day").to_json(date_format="iso"),
    "pandas' split": FRAME.to_json(orient="split", date_format="iso"),
    "described columns": json.dumps(
        {
            "properties": {
                "columns": [{"name": "Cost", "type": "Number"}, {"name": "UsageDate", "type": "Number"}],
                "rows": [[int(own), int(f"{day:%Y%m%d}")] for day, own in FRAME["sales"].items()],
            }
        }
    ),
    "pairs": json.dumps(list(zip(SECONDS, FIRST[:, 0].tolist(), strict=True))),
    "pairs in CSV": lines(list(zip(SECONDS, FIRST[:, 0], strict=True))),
}


@pytest.mark.parametrize("kind", DOCUMENTS)
def test_a_document_keeps_its_times(read, kind):
    assert_holds(read(DOCUMENTS[kind]), DAYS, FIRST)


def test_a_series_is_named_by_the_object_beside_its_values(read):
    result = [
        {"metric": {"job": name}, "values": list(zip(SECONDS, map(str, values), strict=True))}
        for name, *values in across(*"ABC")
    ]
    found = read(json.dumps({"status": "success", "data": {"result": result}}))
    assert_holds(found, DAYS, VALUES)
    assert found.labels["unique_id"].tolist() == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("first", "year", "month", "following"),
    [
        (7, "FY{end}", "%b", "FY2024 Jul"),
        (7, "{end}", "%B", "2024 Jul"),
        (7, "FY{end}", "%b.", "FY2024 Jul."),
        (10, "{end}", "%-m", "2023 7"),
        (4, "{start}-{short}", "%b", "2023-24 Jul"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_year_that_begins_in_another_month_keeps_its_order(tmp_path, first, year, month, following, order):
    starts = MONTHS.year - (MONTHS.month < first)
    years = [year.format(start=start, end=start + 1, short=start % 100 + 1) for start in starts]
    rows = pd.DataFrame({"Year": years, "Month": MONTHS.strftime(month), "Sales": FIRST[:, 0]})
    rows[::order].to_csv(tmp_path / "sales.csv", index=False)
    table = smoothcast.read(tmp_path / "sales.csv")
    assert (table["ds"].tolist(), table["y"].tolist()) == (MONTHS.tolist(), FIRST[:, 0].tolist())
    smoothcast.fit(table, "naive", 1).save(tmp_path / "model")
    for later in table, rows[-3:]:
        assert smoothcast.load(tmp_path / "model").predict(later)["fiscal_period"].tolist() == [following]


def test_months_of_a_fiscal_year_in_no_order_are_refused(read):
    rows = pd.DataFrame({"Fiscal Year": MONTHS.year, "Month": MONTHS.strftime("%b"), "Sales": FIRST[:, 0]})
    with pytest.raises(InputError, match="when its fiscal year begins"):
        read(rows.sort_values("Month"))


@pytest.mark.parametrize("seed", range(20))
def test_calendar_months_never_become_fiscal_by_their_order(read, seed):
    rng = np.random.default_rng(seed)
    stamps = [MONTHS[start : start + 18] for start in rng.integers(0, 12, 3)]
    rows = pd.concat(
        pd.DataFrame({"Shop": name, "Year": own.year, "Month": own.strftime("%b"), "Sales": own.month})
        for name, own in zip("ABC", stamps, strict=True)
    )
    rows = [rows, rows.sample(frac=1, random_state=seed), rows.sort_values(["Year", "Month"])][seed % 3]
    found = read(rows, id="Shop")
    assert not found.schema.calendar.stands_in
    assert set(found.frame["ds"]) == {stamp for own in stamps for stamp in own}


def test_plain_text_gets_no_note_on_its_encoding(read):
    notes = read(lines("# ----", "# Start date: 20240101", "Date,Users", [row[:2] for row in DATED])).notes
    assert not any("--encoding" in note for note in notes)
