"""Which cycles are held, and what the status page then says."""

import json

import numpy as np
import pandas as pd
import pytest
from mlflow import MlflowClient
from synthetic import frame_of, seasonal_series, shops

from smoothcast import InputError
from smoothcast.data.layout import Layout
from smoothcast.pipeline.run.folder import Run
from smoothcast.reading.frames import table_of
from smoothcast.retraining.gate import Baseline, HeldError, forecast_objections, history_objections
from smoothcast.retraining.plan import read_plan

LOAD = frame_of(seasonal_series(900, 24))[["ds", "y"]]
PANEL = frame_of(*(seasonal_series(210, 24, seed=k) for k in range(20)))
AGE = PANEL.groupby("unique_id").cumcount()


def baseline():
    return Baseline(table_of(PANEL[AGE < 200], Layout()))


def among(*numbers):
    return PANEL["unique_id"].isin([f"s{number}" for number in numbers])


@pytest.mark.parametrize(
    ("rows", "objection"),
    [
        (PANEL, None),
        (PANEL[AGE >= 10], None),  # a rolling window
        (PANEL[~among(0, 1)], None),
        (PANEL.assign(y=PANEL["y"] * np.where(AGE > 150, 1.03, 1)), None),
        (PANEL.assign(y=PANEL["y"].mask(AGE == 199, 0)), None),
        (PANEL[~among(0, 1, 2, 3)], "4 series with 20% of the recent volume"),
        (PANEL[~among(7) | (AGE < 50)], "'s7' ends at 2021-01-06"),
        (PANEL[AGE < 199], "19 more series have lost their end"),
        (PANEL[AGE >= 100], "2,000 earlier values of 20 series"),
        (PANEL[(AGE < 50) | (AGE > 120)], "1,420 earlier values of 20 series"),
        (PANEL.assign(y=PANEL["y"] / 1000), "0.001 times what it was"),
        (PANEL.assign(y=PANEL["y"].to_numpy()[::-1] + 9), "was rewritten"),
        (PANEL.rename(columns={"y": "price"}), "The target is 'price', and was 'y'"),
        (PANEL[AGE % 24 == 0], "The calendar is"),
    ],
)
def test_the_history_must_follow_on(rows, objection):
    found = " ".join(history_objections(baseline(), table_of(rows, Layout())))
    assert objection in found if objection else not found


@pytest.mark.parametrize(("factor", "held"), [(1.5, False), (0.6, False), (10, True), (0.01, True)])
def test_a_forecast_must_keep_to_the_level_of_the_last(factor, held):
    last = PANEL[AGE >= 200].rename(columns={"y": "mean"})
    assert bool(forecast_objections(baseline(), last, last.assign(mean=factor * last["mean"]))) == held


@pytest.mark.parametrize("reading", [0, 20_000])
def test_a_meter_at_zero_or_in_another_unit_is_held_until_it_is_back(empty, reading):
    empty.cycle(LOAD[:800])
    files = empty.files()
    for rows in 801, 824:
        with pytest.raises(HeldError, match=rf"'y' has {reading} at"):
            empty.cycle(LOAD[:rows].assign(y=LOAD["y"].mask(LOAD.index >= 800, reading)))
        assert (empty.files(), empty.version().number, empty.verdict()) == (files, 1, "Held")
    mended = LOAD[:830].assign(y=LOAD["y"].mask((LOAD.index >= 800) & (LOAD.index < 824), reading))
    assert empty.cycle(mended)["since_fit"]["mae"] < 1
    np.testing.assert_allclose(empty.published()["q0.5"], seasonal_series(836, 24, noise=0)[-6:], atol=1)


def test_other_data_never_replaces_a_champion_unless_it_is_accepted(empty):
    empty.cycle(PANEL)
    other = PANEL.assign(unique_id="other " + PANEL["unique_id"], y=50 * PANEL["y"])
    with pytest.raises(HeldError, match=r"no longer has.*retrain\.accept=true"):
        empty.cycle(other)
    empty.production.rename(empty.folder / "elsewhere")  # as on another machine, with the same registry
    with pytest.raises(HeldError, match=r"none of them\. Check retrain\.name"):
        empty.cycle(other)
    decision = empty.cycle(other, "retrain.accept=true")
    assert decision["promoted"] and "Accepted" in " ".join(decision["notes"])


def test_an_accepted_unit_is_learned_afresh_and_the_next_cycle_goes_through(empty):
    empty.cycle(LOAD[:800])
    kilowatts = LOAD.assign(y=1000 * LOAD["y"])
    assert empty.cycle(kilowatts[:806], "retrain.accept=true")["promoted"]
    assert not empty.cycle(kilowatts[:812])["promoted"]
    np.testing.assert_allclose(
        empty.published()["q0.5"] / 1000, seasonal_series(818, 24, noise=0)[-6:], atol=0.5
    )


def test_a_plan_that_has_run_out_fails_the_cycle(empty):
    rows = shops(2, steps=120).drop(columns="expected")
    given = "dataset.layout.future=[promotion,price]", "model.ar.order=7"
    empty.cycle(rows.assign(y=rows["y"].where(rows.groupby("unique_id").cumcount() < 110)), *given)
    with pytest.raises(InputError, match=r"forecast\.csv cannot be renewed"):
        empty.cycle(rows.dropna(subset="y"), *given)
    assert empty.verdict() == "Failed"


def test_the_page_opens_with_one_verdict(empty, browse):
    def verdict():
        with browse(empty.production / "status.html") as page:
            return page.inner_text("h1"), page.locator(".card.warning").count()

    frozen = "calibration.enabled=false", "dataset.layout.outliers=keep"
    noisier = LOAD.assign(y=np.r_[LOAD["y"][:800], seasonal_series(900, 24, noise=1.2)[800:]])
    empty.cycle(noisier[:800], *frozen)
    assert verdict() == ("Healthy", 0)
    for rows in range(806, 848, 6):
        empty.cycle(noisier[:rows], *frozen)
    assert verdict() == ("Drifting", 2)
    about = json.loads((record := empty.production / "seen/cycle.json").read_text())
    record.write_text(json.dumps(about | {"grew_at": about["grew_at"] - 3 * 86400}))
    empty.cycle(None, *frozen)
    assert empty.verdict() == "Stale"
    (empty.folder / "load.csv").write_text("\0" * 99)
    with pytest.raises(InputError):
        empty.cycle(None)
    assert verdict()[0] == "Failed"


def test_a_page_that_no_cycle_renews_turns_stale(empty, browser):
    empty.cycle(LOAD[:800])
    with browser.new_page() as page:
        page.clock.set_fixed_time(pd.Timestamp.now("UTC") + pd.Timedelta(days=3))
        page.goto((empty.production / "status.html").as_uri())
        assert (empty.verdict(), page.inner_text("h1")) == ("Healthy", "Stale")


def test_without_the_version_that_was_chosen_a_contest_uses_only_unseen_rows(empty):
    for rows in 600, 610:
        empty.cycle(LOAD[:rows])
    MlflowClient(empty.tracking.uri).delete_model_version(empty.folder.name, "1")
    decision = empty.cycle(LOAD[:810], "model.ar.order=1", "retrain.stale_after=9")
    challenge = read_plan(Run(empty.folder / "run")).challenge
    assert challenge.test + challenge.validation == 200 and "more loss" in decision["reason"]
    assert empty.version().lineage["chosen_in"] == 2


def test_relative_scores_are_pooled_by_size(empty):
    growing = LOAD.assign(y=LOAD["y"] * np.where(LOAD.index >= 810, 2, 1))
    empty.cycle(growing[:800], "dataset.layout.outliers=keep")
    sizes = []
    for rows in 810, 820:
        found = empty.cycle(growing[:rows], "dataset.layout.outliers=keep")["since_fit"]
        sizes.append(np.repeat(growing["y"][rows - 10 : rows], 6))
    assert found["nd"] == pytest.approx(found["mae"] / np.concatenate(sizes).mean())
