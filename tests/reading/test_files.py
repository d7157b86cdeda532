"""A file as people save it gives the same table as a clean one."""

import gzip
import io
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smoothcast.data import archives
from smoothcast.data.layout import Layout
from smoothcast.reading import read_table
from smoothcast.runtime.errors import InputError

DAYS = pd.date_range("2020-01-10", periods=8, unit="us")
VALUES = [1234.5, 2.25, -3.0, 4000.0, 5.5, 6.0, 7.0, 8.0]
FRAME = pd.DataFrame({"date": DAYS, "kW": VALUES})
CLEAN = FRAME.to_csv(index=False)


def written(pattern, delimiter=",", marks=",."):
    cells = [pattern.format(value).translate(str.maketrans(",.", marks)) for value in VALUES]
    return FRAME.assign(kW=cells).to_csv(index=False, sep=delimiter)


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def workbook(**sheets):
    with pd.ExcelWriter(content := io.BytesIO(), engine="openpyxl") as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False, startrow=2, startcol=1)
            book.sheets[name]["A1"] = "Meter export"
    return content.getvalue()


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": written("{:.2f} €").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal comma": written("{:,.2f}", ";", ".,"),
    "quoted decimal comma": written("{:.2f}", ",", ".,"),
    "grouped by spaces": written("{:,.2f}", ";", "\u00a0,"),
    "dollars": written("${:,.2f}"),
    "percent": written("{}%"),
    "titles": 'Meter "7\n# exported, today\n\n' + CLEAN,
    "padded title": "Meter export,\n,\n" + CLEAN,
    "preamble": "site,12\nlatitude,55.6\n\n" + CLEAN,
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "totals": CLEAN + "Total,5260.25\n,\n\nSource: the meter\n",
    "unlabelled total": CLEAN + ",5260.25\n",
    "comment within": CLEAN.replace("2020-01-13", "# serviced\n\n2020-01-13"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "no header": CLEAN.partition("\n")[2],
    "row counter": FRAME.to_csv(),
    "unnamed dates": CLEAN.removeprefix("date"),
    "newest first": FRAME[::-1].to_csv(index=False),
    "gzip in a zip": zipped(a=gzip.compress(CLEAN.encode())),
    "parquet": FRAME.set_index("date").to_parquet(),
    "json lines": FRAME.to_json(orient="records", lines=True, date_format="iso"),
    "excel": workbook(readme=pd.DataFrame({"about": ["words"]}), data=FRAME),
    "a row": "meter," + ",".join(DAYS.astype(str)) + "\nkW," + ",".join(map(str, VALUES)),
    "tsf": "@attribute series_name string\n@attribute start date\n@frequency daily\n@data\n"
    f"kW:2020-01-10 00-00-00:{','.join(map(str, VALUES))}",
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_agree(read, form):
    frame = read(SAVED[form]).frame
    assert frame["y"].tolist() == VALUES
    assert frame["ds"].tolist() == DAYS.tolist()


REFUSED = [
    ("", {}, "no rows"),
    ("date,kW\n", {}, "no rows"),
    (b"\x89PNG\0\0\1\2" * 9, {}, "not a table"),
    (gzip.compress(CLEAN.encode())[:-9], {}, "cannot be unpacked"),
    (zipped(a=CLEAN, b=CLEAN), {}, "--member"),
    (workbook(a=FRAME, b=FRAME), {}, "--sheet"),
    (CLEAN, {"target": "kWh"}, "Did you mean 'kW'"),
    (CLEAN, {"encoding": "klingon"}, "--encoding"),
    (CLEAN, {"target": "kW", "past": "kW"}, "both --target and --past"),
    (CLEAN.replace("2.25", "2,25"), {}, "row 3 has 3 cells"),
    (CLEAN.replace("\n2020", "\n7,2020"), {}, "row 2 has 3 cells"),
    (CLEAN.replace("\n", ",7\n").replace("2.25,7", "7"), {}, "row 3 has 2 cells"),
    (CLEAN.replace("2.25", '"2.25'), {}, "quotes"),
    (CLEAN.replace("2.25", "broken"), {}, "row 3: 'broken' in 'kW'.*--na"),
    (CLEAN.replace("2.25", "inf"), {}, "row 3: 'kW' is infinite"),
    (CLEAN.replace("2020-01-11", "2020-01-41"), {}, "row 3: '2020-01-41'"),
    (CLEAN.replace("2020-01-11", ""), {}, "row 3 has no time"),
    ("date;kW\n2020-01-01;1.234\n2020-01-02;987\n", {}, "--decimal"),
    (FRAME.assign(volts=230).to_csv(index=False), {}, "--target"),
    ("date,a,a\n2020-01-01,1,2\n2020-01-02,1,2\n", {"target": "a"}, "several columns"),
    ("kW\n1,5\n2,5\n", {}, "a header with fewer cells"),
    ("date,kW\n20-01-01,1\n20-01-02,2\n", {}, "may begin with its year"),
    ("a,b,c\n6,6,6\n" + "1,2,3\n" * 8, {"shape": "wide"}, "--meta-rows"),
    ("name,2020\n1,\n2,\n", {"shape": "rows"}, "no values"),
    ("when,kW\nearly,1\nlate,2\n", {}, "--time"),
    ('{"ds": 1, "y": 2}\n{"ds": ', {}, "row 2 is not valid JSON"),
]


@pytest.mark.parametrize(("content", "layout", "message"), REFUSED, ids=[case[2] for case in REFUSED])
def test_refusals_name_the_cause(read, content, layout, message):
    with pytest.raises(InputError, match=message):
        read(content, **layout)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert read_table("-", Layout()).frame["y"].tolist() == VALUES


def test_unpacked_size_is_limited(read, monkeypatch):
    monkeypatch.setattr(archives, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="unpacked, is over the limit"):
        read(gzip.compress(b"1\n" * 5000))


def test_names_match_in_any_case_and_stay_text(read):
    ids = ["007", "7", "NA", "<script>alert(1)</script>", "=1+1", "${oc.env:HOME}", "a'; b", "../x", "Total"]
    ids.append("#1")
    rows = pd.concat([FRAME.assign(meter=name) for name in ids]).rename(columns={"kW": " Last (kW) % "})
    table = read(rows[["meter", "date", " Last (kW) % "]].to_csv(index=False), target="last (KW) %")
    assert table.frame["unique_id"].unique().tolist() == ids
    assert table.lengths.tolist() == [8] * len(ids)


def test_a_sentinel_is_a_gap_unless_outliers_are_kept(read):
    content = CLEAN.replace("2.25", "-9999.00")
    assert any("-9999 in" in note and "own.csv" in note for note in read(content).notes)
    pd.testing.assert_frame_equal(read(content).frame, read(content, na=-9999).frame)
    assert np.isnan(read(content).frame["y"][1]) and read(content, outliers="keep").frame["y"][1] == -9999


def test_a_blank_line_in_an_undated_column_is_a_gap(read):
    np.testing.assert_array_equal(read("kW\n1\n\n3\n\n").frame["y"], [1, np.nan, 3])


def test_ragged_rows_in_parts_continue_each_series(tmp_path):
    (tmp_path / "train").write_text("a,1,5,3\nb,4,9\n")
    (tmp_path / "test").write_text("b,6\na,7\n")
    frame = read_table([tmp_path / "train", tmp_path / "test"], Layout(shape="rows")).frame
    assert frame.groupby("unique_id")["y"].agg(list).to_dict() == {"a": [1, 5, 3, 7], "b": [4, 9, 6]}


@given(
    values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=6, max_size=6),
    order=st.permutations(range(6)),
    marks=st.sampled_from([",.", "\t.", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    long=st.booleans(),
)
def test_resaved_panels_keep_every_bit(tmp_path_factory, values, order, marks, encoding, long):
    wide = pd.DataFrame({"date": DAYS[:6], "Århus": values, "Køge": values[::-1]}).iloc[list(order)]
    path = tmp_path_factory.mktemp("resaved") / "data"
    saved = wide.melt("date") if long else wide
    saved.to_csv(path, index=False, sep=marks[0], decimal=marks[1], encoding=encoding)
    frame = read_table(path, Layout(shape=None if long else "wide")).frame
    assert frame["y"].tolist() == values + values[::-1]
    assert frame["unique_id"].tolist() == ["Århus"] * 6 + ["Køge"] * 6


@given(st.data())
def test_damaged_files_are_read_or_refused_but_never_crash(tmp_path_factory, data):
    path = tmp_path_factory.mktemp("damaged") / "data"
    for form in ("totals", "decimal comma", "a row", "tsf", "json lines"):
        text = SAVED[form]
        at, cut = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 30))
        path.write_text(text[:at] + data.draw(st.text(',;"\n#-:09a ', max_size=3)) + text[at + cut :])
        try:
            table = read_table(path, Layout())
        except InputError:
            continue
        assert table.lengths.sum() == len(table.frame)


def test_a_schema_from_a_headerless_file_reads_the_tidy_file(read, tmp_path):
    table = read("title\n1,5\n3,4\n", header=False, skip=1)
    table.frame.to_csv(tmp_path / "tidy.csv", index=False)
    again = read_table(tmp_path / "tidy.csv", table.schema.layout, table.schema.calendar)
    pd.testing.assert_frame_equal(again.frame, table.frame)
