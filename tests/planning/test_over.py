"""`--over`, `--statistic` and `--above`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from synthetic import frame_of

import smoothcast
from smoothcast.forecasts.dependence import Dependence
from smoothcast.forecasts.forecast import Forecast
from smoothcast.planning.periods import Question, periods_of

RNG = np.random.default_rng(0)


def ahead_of(frame, horizon, scores=None):
    """A forecast of 100 with an sd of 10 at every step, whose errors have these normal scores."""
    model = smoothcast.fit(frame, "naive", horizon)
    ahead = model.predict_table(model._read(frame))
    ones = np.ones((len(ahead.panel), horizon))
    scores = np.random.default_rng(1).standard_normal((1000, horizon)) if scores is None else scores
    return replace(
        ahead, forecast=Forecast.gaussian(100 * ones, 10 * ones), dependence=Dependence(scores, 1e3)
    )


@pytest.fixture(scope="module")
def days():
    """They end on Wednesday 10 March 2021."""
    return frame_of(RNG.normal(100, 10, 66), freq="D")


@pytest.mark.parametrize(("together", "sd"), [(False, 30), (True, 90)])
def test_a_sum_has_the_normal_law_of_its_dependence(days, together, sd):
    scores = np.random.default_rng(1).standard_normal((1000, 1)).repeat(9, 1) if together else None
    (row,) = periods_of(ahead_of(days, 9, scores), Question(over="all", above=900 + sd)).to_dict("records")
    assert (row["steps"], row["mean"]) == (9, 900)
    assert [row["q0.1"], row["q0.9"]] == pytest.approx(stats.norm(900, sd).ppf([0.1, 0.9]), abs=0.15 * sd)
    assert row["p_above"] == pytest.approx(stats.norm.sf(1), abs=0.03)


def test_a_peak_has_the_law_of_a_maximum(days, monkeypatch):
    monkeypatch.setattr("smoothcast.planning.periods.PRIOR_FORECASTS", np.inf)  # the latest errors are few
    rows = periods_of(ahead_of(days, 17), Question(over=8, statistic="max", above=120))
    assert rows["ds"].astype(str).tolist() == ["2021-03-11", "2021-03-19"]  # the third is not whole
    assert rows["q0.5"].tolist() == pytest.approx([stats.norm(100, 10).ppf(0.5 ** (1 / 8))] * 2, abs=0.7)
    assert rows["p_above"].tolist() == pytest.approx([1 - stats.norm.cdf(2) ** 8] * 2, abs=0.035)


def test_a_month_has_its_actuals_so_far_and_only_a_whole_one_counts(days):
    rows = periods_of(ahead_of(days, 60), Question(over="MS"))
    assert rows["ds"].astype(str).tolist() == ["2021-03-01", "2021-04-01"] and rows["steps"].tolist() == [
        31,
        30,
    ]
    assert rows["mean"].tolist() == pytest.approx([days["y"][-10:].sum() + 2100, 3000])
    assert (rows["q0.9"] - rows["q0.1"])[0] == pytest.approx(2 * 1.2816 * 10 * 21**0.5, rel=0.12)


@pytest.mark.parametrize(("freq", "first"), [("W", "2021-03-08"), ("W-SAT", "2021-03-07")])
def test_a_week_ends_on_the_day_that_is_named(days, freq, first):
    assert str(periods_of(ahead_of(days, 14), Question(over=freq))["ds"][0].date()) == first


def test_a_week_is_shared_between_months_by_its_days():
    weeks = frame_of(RNG.normal(100, 10, 10), freq="W-MON")  # the last begins on 8 March
    rows = periods_of(ahead_of(weeks, 8), Question(over="MS"))
    assert rows["steps"].tolist() == pytest.approx([31 / 7, 30 / 7], abs=1e-5)
    assert rows["mean"].tolist() == pytest.approx([weeks["y"][-2:].sum() + 1700 / 7, 3000 / 7])


def test_a_day_follows_the_local_clock():
    frame = frame_of(RNG.normal(100, 10, 24 * 12), start=pd.Timestamp("2021-03-16", tz="Europe/Berlin"))
    assert periods_of(ahead_of(frame, 48), Question(over="D"))["steps"].tolist() == [23, 24]


def test_rare_demand_adds_up_over_a_lead_time():
    frame = frame_of(*(50.0 * (RNG.random((20, 600)) < 0.015)), freq="D")
    rows = smoothcast.fit(frame, "intermittent", 60).predict(frame, over="all", above=0)
    assert 0.4 < rows["p_above"].mean() < 0.85 and rows["q0.9"].mean() > 40  # the true chance is 0.6


def test_a_comparison_backtests_them(tmp_path):
    walk = 500 + np.random.default_rng(0).standard_normal((40, 400)).cumsum(1)
    frame, quiet = frame_of(*walk, freq="D"), ["tracking.enabled=false"]
    result = smoothcast.compare(frame, 10, models="naive", over=5, above=2500, out=tmp_path, overrides=quiet)
    assert list(pd.read_csv(tmp_path / "periods.csv"))[:4] == ["unique_id", "ds", "steps", "mean"]
    pd.testing.assert_frame_equal(result.periods, result.champion.predict(frame, over=5, above=2500))
    tested = pd.read_parquet(tmp_path / "periods_backtest.parquet")
    row = tested.iloc[-1]
    own = frame[(frame["unique_id"] == row["unique_id"]) & (frame["ds"] >= row["ds"])]
    assert row["y"] == pytest.approx(own["y"][:5].sum())
    held = tested["y"].between(tested["q0.1"], tested["q0.9"]).mean()
    assert held == pytest.approx(0.8, abs=0.05) and f"{held:.1%}" in result.answer


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"over": 9}, "longer than the horizon of 7"),
        ({"over": "h"}, "shorter than a step"),
        ({"over": "MS"}, "Raise --horizon"),
        ({"over": "soon"}, "Give a number of steps"),
        ({"statistic": "max"}, "Add --over"),
    ],
)
def test_what_cannot_be_answered_is_refused(days, given, words):
    with pytest.raises(smoothcast.InputError, match=words):
        smoothcast.fit(days, "naive", 7).predict(days, **given)


def test_the_latest_errors_set_the_width(days):
    scores = np.random.default_rng(1).standard_normal((1000, 9))
    usual, calm = (
        periods_of(
            ahead_of(days, 9, np.r_[scores[:900], size * scores[900:]]), Question(over="all", above=920)
        )
        for size in (1, 0.6)
    )
    assert (calm["q0.9"] - calm["q0.1"]).item() == pytest.approx(
        0.65 * (usual["q0.9"] - usual["q0.1"]).item(), rel=0.1
    )
    assert calm["p_above"].item() == pytest.approx(stats.norm.sf(20 / (0.65 * 30)), abs=0.04)
