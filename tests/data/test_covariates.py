"""Future covariates with gaps."""

import numpy as np
import pandas as pd
import pytest
from synthetic import shops

import smoothcast
from smoothcast.data.layout import Layout
from smoothcast.data.prepared import prepare
from smoothcast.data.splits import SplitSettings
from smoothcast.reading.frames import table_of

FUTURE = ["promotion", "price"]
FRAME = shops(3, 60)
AHEAD = FRAME["y"].isna()


def prepared(frame, future=FUTURE):
    data = prepare(table_of(frame, Layout(future=future)), 7, SplitSettings())
    return data, data.panel.future[data.panel.target_rows(data.panel.ends(), 7)], " ".join(data.summary.notes)


def test_a_gap_in_the_horizon_is_interpolated_and_a_flags_is_its_usual_value():
    frame = FRAME.copy()
    frame.loc[[61, 62], "promotion"], frame.loc[[62, 10], "price"] = (1, np.nan), np.nan
    data, ahead, notes = prepared(frame)
    assert data.summary.has_future and ahead[0, 2, 0] == 0
    assert ahead[0, 2, 1] == pytest.approx(frame.loc[[61, 63], "price"].mean())
    assert "Filled 1 gap(s) that 'price' has in the horizon, in 'shop0'" in notes
    assert "'price' has 1 gap(s) in the history" in notes


def test_a_series_without_future_rows_is_named_and_stops_no_other():
    frame = FRAME[~(AHEAD & (FRAME["unique_id"] == "shop1"))]
    _, ahead, notes = prepared(frame)
    assert "1 series have no future covariates" in notes and "'shop1'" in notes
    assert (ahead[1, :, 0] == 0).all() and ahead[1, :, 1] == pytest.approx(2.5, abs=0.1)
    model = smoothcast.fit(FRAME, "ets", 7, future=FUTURE)
    whole, partial = model.predict(FRAME), model.predict(frame)
    pd.testing.assert_frame_equal(*(one[one["unique_id"] != "shop1"] for one in (whole, partial)))
    assert (partial["unique_id"] == "shop1").sum() == 7


@pytest.mark.parametrize(("steps", "named"), [(4, "4 steps from 2022-03-07"), (7, "7 steps from 2022-03-04")])
def test_a_column_that_ends_early_for_every_series_is_refused(steps, named):
    frame = FRAME.assign(
        price=FRAME["price"].where(FRAME["ds"] <= FRAME["ds"].max() - pd.Timedelta(days=steps))
    )
    with pytest.raises(
        smoothcast.InputError, match=f"'price' at {named}.*no other series.*shorten --horizon"
    ):
        prepared(frame)


@pytest.mark.parametrize("others", [["promotion"], []])
def test_rows_that_lack_a_covariate_for_their_last_steps_are_filled(others):
    late = FRAME["ds"] > FRAME["ds"].max() - pd.Timedelta(days=2)
    gapped = FRAME.assign(price=FRAME["price"].mask(late))
    held = gapped.assign(price=gapped["price"].ffill())
    model = smoothcast.fit(FRAME, "ar", 7, future=["price", *others])
    pd.testing.assert_frame_equal(model.predict(gapped), model.predict(held))
    assert "Filled 6 gap(s) that 'price' has" in prepared(gapped)[2]
    with pytest.raises(smoothcast.InputError, match="'price' at 2 steps"):
        model.predict(FRAME[~late])


@pytest.mark.parametrize("mark", [1.0, "fair"])
def test_a_column_of_marks_and_blanks_is_off_where_it_is_blank(mark):
    frame = FRAME.assign(event=pd.Series(mark, FRAME.index).where(FRAME["promotion"] == 1))
    data, _, notes = prepared(frame, ["event", "price"])
    assert data.summary.has_future and "A blank in 'event' means that it is off." in notes
    np.testing.assert_array_equal(data.panel.future[:, 0], FRAME["promotion"])
