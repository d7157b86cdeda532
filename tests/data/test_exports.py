"""Invented values in the layouts of real exports. Each `expected.tsv` has each one's flags and result."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from smoothcast.cli.arguments import layout_flags, parse
from smoothcast.data.export import csv_text
from smoothcast.data.layout import Layout
from smoothcast.reading import read_table
from smoothcast.reading.files.encodings import as_utf8
from smoothcast.runtime.errors import InputError

EXPORTS = Path(__file__).parent / "exports"
EXPECTED = [
    case._replace(file=f"../{folder}/{case.file}")
    for folder in ("exports", "business")
    for case in pd.read_csv(EXPORTS.parent / folder / "expected.tsv", sep="\t", dtype="str")
    .fillna("")
    .itertuples()
]


def read(path, flags):
    return read_table(path, Layout.parse(layout_flags(parse(["inspect", str(path), *shlex.split(flags)]))))


def advised(path, case):
    """If it is refused, with the flag that the message spells out."""
    try:
        return read(path, case.flags)
    except InputError as error:
        advice = re.search(rf"{case.may_ask}[= ]('[^']*'|\w+)", str(error))
        assert case.may_ask and advice, error
        return read(path, f"{case.flags} {advice[0]}")


def check(table, case):
    frame = table.frame
    assert frame["unique_id"].nunique() == int(case.series)
    if case.rows:
        assert len(frame) == int(case.rows)
        assert frame["y"].sum() == pytest.approx(float(case.sum_y))
    stamps, parsed = (
        (frame["ds"], int) if case.first.isdecimal() else (frame["ds"].dt.tz_localize(None), pd.Timestamp)
    )
    assert (stamps.min(), stamps.max()) == (parsed(case.first), parsed(case.last))


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case.file)
def test_each_export_is_read_rightly(case):
    check(advised(EXPORTS / case.file, case), case)


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case.file)
def test_a_model_reads_its_own_export_and_the_tidy_table_again(case, tmp_path):
    table = advised(EXPORTS / case.file, case)
    (tmp_path / "tidy.csv").write_text(csv_text(table.frame), encoding="utf-8")
    for path in EXPORTS / case.file, tmp_path / "tidy.csv":
        again = read_table(path, table.schema.layout, table.schema.calendar)
        pd.testing.assert_frame_equal(again.frame, table.frame)


@pytest.mark.parametrize(
    "case", [own for own in EXPECTED if "xlsx" not in own.file], ids=lambda case: case.file
)
def test_windows_saves_change_nothing(case, tmp_path):
    text = as_utf8((EXPORTS / case.file).read_bytes(), None, "", []).decode().replace("\r", "")
    (tmp_path / "saved").write_text(text + "\n\n", encoding="utf-16", newline="\r\n")
    check(advised(tmp_path / "saved", case), case)


@pytest.mark.parametrize("flags", ["", "--freq B"])
def test_a_stray_saturday_is_not_forecast(flags):
    table = read(EXPORTS / "one_saturday.csv", flags)
    ahead = table.schema.calendar.following(pd.Index(table.frame["ds"])[-1:], 10)
    assert ahead.tolist() == pd.bdate_range("2023-03-23", periods=10).tolist()
    assert any("left out 1 row" in note for note in table.notes)
