"""What the tidy table holds, and that it survives saving."""

import numpy as np
import pandas as pd
import pytest

from smoothcast.data.layout import Layout
from smoothcast.data.table import Table
from smoothcast.reading import table_from_frame
from smoothcast.runtime.errors import InputError

NAN = np.nan
SALES = pd.DataFrame(
    [
        ("b", "2021-01-01", NAN, 9, "None", "north"),
        ("b", "2021-01-02", 1, 9, "None", "north"),
        ("a", "2021-01-01", 5, 7, "sale", "south"),
        ("a", "2021-01-02", 6, 7, "None", None),
        ("a", "2021-01-03", NAN, 7, None, None),
        ("b", "2021-01-04", 3, 8, "sale", "north"),
        ("b", "2021-01-05", NAN, NAN, "None", "north"),
        ("c", "2021-01-05", NAN, NAN, "None", "east"),
    ],
    columns=["shop", "date", "sold", "y", "event", "region"],
)
ROLES = Layout(id="shop", target="sold", past="y", future="event", static="region", tz="Asia/Kolkata")


def test_series_keep_their_order_gaps_and_future_rows():
    before = SALES.copy()
    table = table_from_frame(SALES, ROLES)
    assert list(table.frame) == ["unique_id", "ds", "y", "y_covariate", "event", "region"]
    assert "".join(table.frame["unique_id"]) == "bbbbaa"
    assert table.frame["ds"].dt.day.tolist() == [2, 3, 4, 5, 1, 2]
    np.testing.assert_array_equal(table.frame["y"], [1, NAN, 3, NAN, 5, 6])
    assert table.frame["event"].fillna("").tolist() == ["None", "", "sale", "None", "sale", "None"]
    assert table.frame["region"].tolist() == ["north"] * 4 + ["south"] * 2
    assert table.lengths.tolist() == [3, 2]
    assert table.newcomers[["unique_id", "region"]].to_numpy().tolist() == [["c", "east"]]
    pd.testing.assert_frame_equal(SALES, before)


def test_saving_is_exact_and_repeatable(tmp_path):
    for name in "ab":
        (table := table_from_frame(SALES, ROLES)).save(tmp_path / name)
    for file in (tmp_path / "a").iterdir():
        assert file.read_bytes() == (tmp_path / "b" / file.name).read_bytes()
    loaded = Table.load(tmp_path / "a")
    pd.testing.assert_frame_equal(loaded.frame, table.frame)
    assert (loaded.schema, loaded.notes, loaded.lengths.tolist()) == (table.schema, table.notes, [3, 2])


def test_a_schema_reads_its_own_file_and_the_tidy_table():
    table = table_from_frame(SALES, ROLES)
    for frame in (SALES, table.frame):
        again = table_from_frame(frame, table.schema.layout, table.schema.calendar)
        pd.testing.assert_frame_equal(again.frame, table.frame)


def test_only_named_targets_are_joint():
    wide = pd.DataFrame({"a": [1, 2], "b": [3, 4]}, pd.date_range("2021", periods=2))
    named, every = (
        table_from_frame(wide, layout) for layout in (Layout(target=["b", "a"]), Layout(shape="wide"))
    )
    assert (named.schema.joint, named.frame["y"].tolist()) == (True, [3, 4, 1, 2])
    assert (every.schema.joint, every.frame["y"].tolist()) == (False, [1, 2, 3, 4])


@pytest.mark.parametrize(("how", "merged"), [("mean", 3), ("sum", 6), ("last", 4)])
def test_repeats_that_disagree_need_a_rule(how, merged):
    frame = pd.DataFrame({"ds": [1, 2, 2, 3], "y": [1, 2, 4, 5]})
    with pytest.raises(InputError, match=r"row 3.*both 2 and 4"):
        table_from_frame(frame, Layout())
    assert table_from_frame(frame, Layout(duplicates=how)).frame["y"].tolist() == [1, merged, 5]


def test_a_static_covariate_cannot_change():
    with pytest.raises(InputError, match="'event' changes within the series 'b'"):
        table_from_frame(SALES, Layout(id="shop", target="sold", static="event"))
