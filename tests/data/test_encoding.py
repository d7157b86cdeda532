import io

import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of

from smoothcast import InputError
from smoothcast.data.covariates import has_future
from smoothcast.data.encoding import Encoding
from smoothcast.data.export import csv_text
from smoothcast.data.layout import Layout
from smoothcast.reading.frames import table_of

NAN = np.nan


def table_with(offer, y=(1, 2, 3, 4, NAN, NAN)):
    return table_of(frame_of(np.array(y), freq="D").assign(offer=offer), Layout(future="offer"))


def test_each_series_gains_a_horizon_of_stamps():
    table = table_of(frame_of([1.0, 2, 3], [4.0, 5, 6, 7], freq="MS", start="2020-01-01"), Layout())
    panel, timestamps = Encoding.of(table, table.lengths).panel(table, 2)
    np.testing.assert_array_equal(panel.y, [1, 2, 3, NAN, NAN, 4, 5, 6, 7, NAN, NAN])
    assert timestamps.month.tolist() == [1, 2, 3, 4, 5, 1, 2, 3, 4, 5, 6]


def test_categories_come_from_training_rows():
    table = table_with(["b", "a", "b", "new", "a", "b"])
    encoding = Encoding.of(table, np.array([3]))
    assert encoding.names(("offer",)) == ["offer=b", "offer=a"]
    assert encoding.panel(table, 2)[0].future.tolist() == [[1, 0], [0, 1], [1, 0], [0, 0], [0, 1], [1, 0]]


def test_future_covariates_are_all_there_or_none():
    assert has_future(table_with(1.0), 2)
    assert not has_future(table_with(1.0, y=range(6)), 2)
    with pytest.raises(
        InputError, match=r"'s0' lacks the future covariate 'offer' at 2 steps from 2021-01-10"
    ):
        has_future(table_with(1.0), 4)


def test_exported_text_cannot_be_a_formula():
    ids = ["=1+1", "@x", "-2+3", "+cmd", "-7", "plain", "a,b"]
    text = csv_text(pd.DataFrame({"unique_id": ids, "=y": -1.5}))
    back = pd.read_csv(io.StringIO(text))
    assert back["unique_id"].tolist() == ["'=1+1", "'@x", "'-2+3", "'+cmd", "-7", "plain", "a,b"]
    assert back["'=y"].tolist() == [-1.5] * 7
