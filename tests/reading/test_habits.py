"""What people's own files hold: sparse sales, ragged panels, odd names, and our own output."""

import numpy as np
import pandas as pd
import pytest

from smoothcast.data.export import csv_text
from smoothcast.data.layout import Layout
from smoothcast.reading import read_table, table_from_frame
from smoothcast.runtime.errors import InputError

ODD = ["=1+1", "'=x", "@a", "-b", "+5", "007", "NA", "a'; b", 'q"r', "x, y", "<script>", "Köln"]


def dated(timestamps, **columns):
    return pd.DataFrame({**columns, "date": timestamps, "v": np.arange(len(timestamps)) + 1.0})


@pytest.mark.parametrize("freq", ["MS", "ME", "W-SAT", "D"])
def test_ragged_panels_keep_each_span(read, freq):
    timestamps = pd.date_range("2020-01-01", periods=40, freq=freq)
    panel = pd.concat(
        [dated(timestamps[:20], s="a"), dated(timestamps[25:], s="b"), dated(timestamps[7:30], s="c")]
    )
    assert read(panel).frame.to_numpy().tolist() == panel.to_numpy().tolist()


@pytest.mark.parametrize("share", [0.8, 0.3, 0.08])
@pytest.mark.parametrize("seed", range(4))
def test_days_without_sales_are_missing_or_zero(read, share, seed):
    days = pd.date_range("2020-01-01", periods=400)
    sales = dated(days[np.random.default_rng(seed).random(400) < share])
    expected = sales.set_index("date")["v"].asfreq("D")
    table = read(sales)
    np.testing.assert_array_equal(table.frame["y"], expected)
    assert any("--absent zero" in note for note in table.notes)
    np.testing.assert_array_equal(read(sales, absent="zero").frame["y"], expected.fillna(0))


def test_zeros_run_to_the_end_of_the_file_and_spare_empty_cells(read):
    text = "s,date,v\na,2020-01-01,1\na,2020-01-02,\na,2020-01-04,4\nb,2020-01-02,2\n"
    table = read(text, id="s", absent="zero")
    np.testing.assert_array_equal(table.frame["y"], [1, np.nan, 0, 4, 2, 0, 0])
    assert table.lengths.tolist() == [4, 3]


@pytest.mark.parametrize(
    ("spelt", "expected"),
    [
        (["2008/09", "2009/10", "2010/11"], ["2008-01-01", "2009-01-01", "2010-01-01"]),
        (["Nov-50", "Dec-50", "Jan-51"], ["1950-11-01", "1950-12-01", "1951-01-01"]),
        (["May 1st, 2020", "May 2nd, 2020", "May 3rd, 2020"], ["2020-05-01", "2020-05-02", "2020-05-03"]),
    ],
)
def test_spelt_dates(read, spelt, expected):
    assert read(dated(spelt)).frame["ds"].astype(str).tolist() == expected


def test_units_and_spreadsheet_errors(read):
    table = read("date,v\n,kW\n2020-01-01,1\n2020-01-02,#DIV/0!\n2020-01-03,3\n")
    np.testing.assert_array_equal(table.frame["y"], [1, np.nan, 3])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,a,b\n2020-01-01,1,2\n2020-01-02,3,4\n", "--target.*--shape wide"),
        ("date,v,\n2020-01-01,900,\n2020-01-02,1,300\n", "row 3 has digits past"),
        ("date,v\nJan-05,1\nJan-06,2\nJan-07,3\n", "a day or in a year.*--time-format"),
    ],
)
def test_doubtful_files_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("year", ["2012", "2201", "0221"])
def test_a_mistyped_year_among_seconds_is_named(read, year):
    timestamps = pd.date_range("2021-03-01", periods=200, freq="s").astype(str).tolist()
    timestamps[99] = year + timestamps[99][4:]
    with pytest.raises(InputError, match="row 101"):
        read(dated(timestamps))


@pytest.mark.parametrize("target", [["Sales", " net"], ["sales", "net"], ["Sales, net"]])
def test_a_name_may_hold_a_comma(read, target):
    frame = read(
        'date,"Sales, net",Sales\n2020-01-01,1,7\n2020-01-02,2,8\n', target=target, past="Sales"
    ).frame
    assert frame[["unique_id", "y", "Sales"]].to_numpy().tolist() == [
        ["Sales, net", 1, 7],
        ["Sales, net", 2, 8],
    ]


@pytest.mark.parametrize("freq", ["h", "D", "B", "W-SAT", "ME"])
@pytest.mark.parametrize("seed", range(3))
def test_tidy_output_reads_back(read, freq, seed):
    rng = np.random.default_rng(seed)
    timestamps = pd.date_range("2020-01-01", periods=15, freq=freq)
    frame = pd.concat([dated(timestamps[rng.integers(3) :], s=name, kind=f"={name}") for name in ODD])
    frame["v"] = rng.normal(size=len(frame)) * 10.0 ** rng.integers(-9, 12)
    frame.loc[rng.random(len(frame)) < 0.1, "v"] = np.nan
    frame["y"], frame["=price"] = rng.normal(size=(2, len(frame)))
    frame["@sky"] = rng.choice(["-rain", "sun"], len(frame))
    frame["code"] = rng.choice(["01", "02"], len(frame))
    roles = {"past": ["y", "@sky"], "future": ["=price", "code"], "static": "kind", "text": "code"}
    table = table_from_frame(frame, Layout(id="s", target="v", **roles))
    again = read(csv_text(table.frame), **roles)
    pd.testing.assert_frame_equal(again.frame, table.frame, check_exact=True)
    assert again.frame["unique_id"].unique().tolist() == ODD


@pytest.mark.parametrize("seed", range(40))
def test_a_random_table_in_a_random_dialect(read, seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    timestamps = pd.date_range("2019-12-05", periods=30, freq=pick("D", "W-SAT", "12h"), unit="us")
    values = rng.normal(0, 5000, 60).round(2)
    number, marks = pick("{:.2f}", "{:,.2f}", "{:,.2f} €"), str.maketrans(",.", pick(",.", ".,", " ,"))
    form = pick("%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M")
    frame = dated(list(timestamps.strftime(form)) * 2, shop=["Köln"] * 30 + ["Århus"] * 30)
    frame["v"] = [number.format(value).translate(marks) for value in values]
    rows = frame.iloc[rng.permutation(60), rng.permutation(3)]
    text = pick("", "Sales\n\n", "# export\n") + rows.to_csv(index=False, sep=pick(*",;\t|"))
    text = (text + pick("", "\n\n", "Source: tills\n")).replace("\n", pick("\n", "\r\n"))
    tidy = read(text.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))).frame
    tidy = tidy.sort_values(["unique_id", "ds"])
    assert tidy["y"].tolist() == values.tolist()
    assert tidy["ds"].tolist() == list(timestamps) * 2


def test_a_row_of_dashes_is_empty(read):
    assert read("date,v\n,-\n2020-01-01,1\n2020-01-02,2\n").frame["y"].tolist() == [1, 2]


def test_stray_cells_below_a_stated_length_are_left_out(read):
    table = read("a,b\n2,3\n1990,1991\n1,4\n2,5\n,6\n9,\n", meta_rows=["length", "year"])
    assert table.frame["y"].tolist() == [1, 2, 4, 5, 6]
    assert any("1 stray value" in note for note in table.notes)


def test_the_yearly_tourism_file(mirror):
    layout = Layout(member="yearly_in.csv", meta_rows=["length", "year"])
    table = read_table(mirror / "tourism/27-3-Athansopoulos1.zip", layout)
    assert (len(table.lengths), table.lengths[247]) == (518, 12)


@pytest.mark.parametrize(
    ("limit", "message"), [("records.MAX_SERIES", "limit of 2 series"), ("grid.MAX_ROWS", "limit of 2 rows")]
)
def test_series_and_grid_are_limited(read, monkeypatch, limit, message):
    monkeypatch.setattr(f"smoothcast.reading.{limit}", 2)
    with pytest.raises(InputError, match=message):
        read(dated(np.tile(pd.date_range("2020-01-01", periods=4), 3), shop=np.repeat(list("abc"), 4)))


@pytest.mark.parametrize("shops", [["# 1", "b", "c"], ["a", "# 2", "c"], ["a", "b", "# 3"]])
def test_an_id_that_starts_like_a_comment_is_kept(read, shops):
    table = read(dated(np.tile(pd.date_range("2020-01-01", periods=4), 3), shop=np.repeat(shops, 4)))
    assert table.frame["unique_id"].tolist() == np.repeat(shops, 4).tolist()
