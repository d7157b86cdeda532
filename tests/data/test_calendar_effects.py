import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

import smoothcast
from smoothcast.data.layout import Layout
from smoothcast.data.prepared import prepare
from smoothcast.data.splits import SplitSettings
from smoothcast.reading.frames import table_of

DAYS, MONTHS = pd.date_range("2021-01-01", "2023-12-31"), pd.date_range("2010-01-01", "2023-12-01", freq="MS")


def encoding(ds, effect, seed=0, **layout):
    y = 200 + np.asarray(effect) + np.random.default_rng(seed).normal(0, 5, len(ds))
    return prepare(
        table_of(pd.DataFrame({"ds": ds, "y": y}), Layout(**layout)), 1, SplitSettings()
    ).summary.encoding


def working_days(months):
    return np.busday_count(
        *(each.to_numpy().astype("M8[D]") for each in (months, months + pd.offsets.MonthBegin()))
    )


@pytest.mark.parametrize(
    ("ds", "effect", "named"),
    [
        (DAYS, 30 * (DAYS.day == 15), "day 15 of the month"),
        (DAYS, -40 * DAYS.is_month_end, "the month's last day"),
        (
            DAYS,
            30 * DAYS.isin(DAYS[DAYS.day == 25].map(pd.offsets.BDay().rollback)),
            "the last working day by day 25",
        ),
        (
            hours := pd.date_range("2023-01-01", "2023-12-31", freq="6h"),
            30 * (hours.day == 1),
            "day 1 of the month",
        ),
        (MONTHS, 10 * working_days(MONTHS), "working days in the period"),
    ],
)
def test_an_effect_of_the_date_is_found_with_no_flag(ds, effect, named):
    assert encoding(ds, effect).calendar_effects == (named,)


@pytest.mark.parametrize("seed", range(8))
def test_none_is_found_in_seasons_walks_and_stray_spikes(seed):
    rng = np.random.default_rng(seed + 100)
    for ds in DAYS, MONTHS, pd.date_range("2019", "2024", freq="W"):
        rest = (
            3 * rng.normal(size=len(ds)).cumsum()
            + 20 * np.sin(ds.dayofyear / 58)
            + 15 * (ds.dayofweek == 5) * (ds is DAYS)
        )
        assert encoding(ds, rest + 300 + 80 * (rng.random(len(ds)) < 0.01), seed).calendar_effects == ()


def test_easter_moves_between_quarters():
    ds = pd.date_range("2000-01-01", "2024-10-01", freq="QS")
    truth = np.array([1400 if pd.Timestamp(easter(day.year)).quarter == day.quarter else 1000 for day in ds])
    table = pd.DataFrame({"ds": ds, "y": truth + np.random.default_rng(0).normal(0, 20, len(ds))})[:-4]
    model = smoothcast.fit(table, "ets", 4, holidays="DE")
    np.testing.assert_allclose(model.predict(table)["mean"], truth[-4:], rtol=0.03)
    assert any("Sunday" in line for line in model.explain(table)["line"])


@pytest.mark.parametrize("by_end", [False, True])
def test_the_data_tells_whether_a_sunday_ends_its_week(by_end):
    sundays = pd.date_range("2018-01-07", "2023-12-31", freq="W")
    firsts = sundays - pd.Timedelta(days=6 * by_end)
    effect = [
        300 * any((day.month, day.day) == (7, 4) for day in pd.date_range(first, periods=7))
        for first in firsts
    ]
    assert encoding(sundays, effect, holidays="US").named_by_end == by_end
