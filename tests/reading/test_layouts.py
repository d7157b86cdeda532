"""Generated layouts. Each is read rightly or refused with a message, and no damage gives a traceback."""

import csv
import io
import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smoothcast.data.layout import Layout
from smoothcast.reading import table_from_text
from smoothcast.runtime.errors import InputError

FILES = sorted(
    file for file in Path(__file__).parents[1].glob("data/*/*") if file.suffix in (".csv", ".json")
)
DAYS = pd.date_range("2024-01-01", periods=20)
VALUES = pd.DataFrame(np.random.default_rng(0).integers(1, 900, (20, 3)), DAYS, ["north", "south", "east"])
SCRAPS = [
    b'"',
    b",",
    b";",
    b"\n",
    b"\n\n",
    b"#",
    b"\t",
    b" ",
    b"-",
    b"Total",
    b"FY",
    b"99999999999",
    b"\0",
    b"{",
    b"]",
]


def read_text(content, **layout):
    return table_from_text(content, "own.csv", Layout(**layout))


@settings(max_examples=120)
@given(
    shape=st.sampled_from(["long", "wide", "rows"]),
    form=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%Y年%m月%d日", "%d %b %Y"]),
    delimiter=st.sampled_from(",;\t"),
    extras=st.sets(
        st.sampled_from(["title", "total", "units", "footnotes", "table", "reversed", "dates last"])
    ),
)
def test_a_layout_changes_no_value(shape, form, delimiter, extras):
    values = VALUES.set_axis(DAYS.strftime(form))[:: -1 if "reversed" in extras else 1]
    frame = {
        "long": values.stack().rename_axis(["Date", "Region"]).reset_index(name="Sales"),
        "wide": values.reset_index(names="Date"),
        "rows": values.T.reset_index(names="Region"),
    }[shape]
    if "total" in extras and shape != "long":
        frame = frame.assign(Total=frame.iloc[:, 1:].sum(axis=1))
        frame.loc[-1] = ["Total", *frame.iloc[:, 1:].sum()]
    if "dates last" in extras and shape != "rows":
        frame = frame[[*frame.columns[1:], "Date"]]
    header, *rows = [list(frame), *frame.sort_index().to_numpy().tolist()]
    units = [["" if frame[name].dtype.kind != "i" else "units" for name in header]] * ("units" in extras)
    lines = [["Sales by region"], []] * ("title" in extras) + [header, *units, *rows]
    lines += [[], ["Notes:"], ["1", "Rounded to whole units."]] * ("footnotes" in extras)
    lines += [[], ["Source", "Share"], ["Mail", 31], ["Search", 69]] * ("table" in extras)
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(lines)
    found = read_text(text.getvalue().encode(), shape="wide" if shape == "wide" else None).frame
    found = found.pivot(index="ds", columns="unique_id", values="y")
    assert sorted(found) == sorted(VALUES) and found.index.tolist() == DAYS.tolist()
    np.testing.assert_array_equal(found[list(VALUES)], VALUES)


def damaged(content, rng):
    for _ in range(rng.integers(1, 4)):
        lines = content.splitlines(keepends=True) or [b""]
        at, line = rng.integers(len(content[: rng.choice([200, 10**6])]) + 1), rng.integers(len(lines))
        content = [
            content[:at] + SCRAPS[rng.integers(len(SCRAPS))] + content[at:],
            content[:at] + content[at + rng.integers(1, 30) :],
            content[:at],
            b"".join(lines[:line] + lines[line + 1 :]),
            b"".join([*lines[:line], lines[rng.integers(len(lines))], *lines[line:]]),
            b"".join(lines[: line % 4 + 1]),
        ][rng.integers(6)]
    return content


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_no_damage_gives_a_traceback(file, case_seed):
    rng = np.random.default_rng(case_seed)
    for _ in range(8):
        with suppress(InputError):
            read_text(damaged(file.read_bytes(), rng), shape=[None, None, "wide", "rows"][rng.integers(4)])


DATES, NORTH = DAYS.strftime("%Y-%m-%d").tolist(), VALUES["north"].tolist()
RECORDS = [{"date": day, "sales": own} for day, own in zip(DATES, NORTH, strict=True)]


@pytest.mark.parametrize(
    "document",
    [
        {"count": 20, "meta": {"page": 1}, "data": RECORDS},
        {"latitude": 55.7, "units": {"time": "day"}, "daily": {"time": DATES, "sales": NORTH}},
        {"columns": ["date", "sales"], "data": [list(own.values()) for own in RECORDS]},
        dict(zip(DATES, NORTH, strict=True)),
        [[day, own] for day, own in zip(DATES, NORTH, strict=True)],
        [{"page": 1, "total": 20}, RECORDS],
        [{"at": {"date": own["date"]}, "value": own["sales"]} for own in RECORDS],
    ],
    ids=range(7),
)
def test_the_table_in_a_json_document_is_found(document):
    frame = read_text(json.dumps(document, indent=1).encode()).frame
    assert frame["y"].tolist() == NORTH and frame["ds"].tolist() == DAYS.tolist()


@pytest.mark.parametrize(
    "document",
    [{"series": [{"name": name, "points": RECORDS} for name in "ab"]}, {"a": RECORDS, "b": RECORDS}],
    ids=range(2),
)
def test_each_series_in_a_json_document_is_kept(document):
    assert read_text(json.dumps(document).encode()).labels["unique_id"].tolist() == ["a", "b"]


def test_excels_numbers_under_day_are_dates(read):
    table = read(pd.DataFrame({"day": np.arange(45292, 45312), "sales": NORTH})[::-1])
    assert table.frame["ds"].tolist() == DAYS.tolist() and table.frame["y"].tolist() == NORTH


@pytest.mark.parametrize("column", [{"when": np.arange(45292, 45322)}, {"Week no": np.arange(30)[::-1]}])
def test_a_column_that_could_be_the_time_is_not_passed_over(read, column):
    rows = pd.DataFrame(column | {"sales": np.arange(30) % 7})
    with pytest.raises(InputError, match=f"{next(iter(column))}.*--time"):
        read(rows, target="sales")
    assert read(rows, target="sales", time_format="order").frame["y"].tolist() == rows["sales"].tolist()


def test_the_other_tables_are_listed_with_their_flags(read):
    content = next(file for file in FILES if file.name == "many_tables_widest_last.csv").read_bytes()
    with pytest.raises(InputError, match=r"--skip 33 reads the table of 'Source'.*--skip 40 reads"):
        read(content, target="Orders")
    assert read(content, skip=33, time_format="order").frame["y"].tolist() == [31, 77]


def test_order_lines_are_summed_by_their_own_day(read):
    file = next(file for file in FILES if file.name == "sparse_order_lines.csv")
    found = read(file.read_bytes(), target="qty", id="item", freq="D", duplicates="sum", absent="zero").frame
    lines = pd.read_csv(file, parse_dates=["ordered"])
    expected = lines.groupby(["item", lines["ordered"].dt.normalize()])["qty"].sum()
    assert found[found["y"] > 0].set_index(["unique_id", "ds"])["y"].to_dict() == expected.to_dict()
