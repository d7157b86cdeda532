"""Generated load replayed in instalments, against a real MLflow registry."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of, seasonal_series

import smoothcast
from smoothcast import reading
from smoothcast.pipeline.run.folder import Run
from smoothcast.retraining.plan import read_plan

FIRST, MORE = 1000, 200
LOAD = frame_of(seasonal_series(2000, 24))[["ds", "y"]]


@pytest.fixture
def site(empty):
    empty.cycle(LOAD[:FIRST])
    return empty


def test_the_first_cycle_registers_a_champion_with_its_lineage(empty):
    decision, lineage = empty.cycle(LOAD[:FIRST]), empty.version().lineage
    assert (decision["version"], decision["model"], decision["promoted"]) == (1, "ar", True)
    assert lineage["data_hash"] == Run(empty.folder / "run").digest("download")
    assert lineage["config"]["model"]["ar"]["order"] == 30
    np.testing.assert_allclose(
        empty.published()["q0.5"], seasonal_series(FIRST + 6, 24, noise=0)[-6:], atol=0.4
    )


def test_with_nothing_new_nothing_changes(site):
    files = site.files()
    assert site.cycle(LOAD[:FIRST]) is None
    assert "nothing new" in site.notes and site.files() == files


def test_a_few_rows_are_noted_and_score_the_published_forecast(site):
    first, revised = site.published(), LOAD[: FIRST + 8].assign(note="")
    revised.loc[5, "y"] = 1.0
    decision = site.cycle(revised)
    assert all(text in site.notes for text in ("1 earlier values were revised", "added ['note']", "Waiting"))
    assert decision["published"]["mae"] == pytest.approx(
        np.abs(first["q0.5"] - LOAD["y"][FIRST:][:6].values).mean()
    )
    assert (decision["version"], decision["promoted"], decision["drift"]) == (2, False, [])


def test_a_worse_challenger_loses_and_the_registry_holds_what_was_published(site):
    rows, stale = LOAD[: FIRST + MORE], site.version().model
    decision = site.cycle(rows, "model.ar.order=1")
    assert "more loss" in decision["reason"] and (decision["version"], decision["promoted"]) == (2, False)
    registered = site.version().model.predict(rows)
    pd.testing.assert_frame_equal(site.published().iloc[:, 2:], registered.iloc[:, 2:])
    pd.testing.assert_frame_equal(stale.update(rows).predict(rows), registered)
    assert not np.allclose(registered["q0.5"], stale.predict(rows)["q0.5"])


def test_updates_keep_the_record_and_the_way_back_to_the_last_choice(site):
    site.cycle(LOAD[: FIRST + 4])
    assert site.version("previous").number == 1
    decision, lineage = site.cycle(LOAD[: FIRST + 8]), site.version().lineage
    assert (decision["version"], site.version("previous").number, lineage["chosen_in"]) == (3, 2, 1)
    assert lineage["fitted_through"] == site.version("1").lineage["fitted_through"]
    assert lineage["values_scored"] == 8 * 6
    site.cycle(LOAD[: FIRST + 8], "retrain.fewest_cutoffs=11")
    assert site.version().number == 3
    site.cycle(LOAD[: FIRST + 9], "horizon=9")
    site.cycle(LOAD[: FIRST + 10], "horizon=9")
    assert (site.version().number, site.version("previous").number) == (5, 3)


def test_after_a_shift_a_challenger_wins_and_can_be_rolled_back(empty):
    (site := empty).cycle(LOAD[:FIRST], "dataset.layout.outliers=keep")
    shifted = LOAD.assign(y=LOAD["y"] + 30 * (LOAD.index >= FIRST))
    decision = site.cycle(shifted[: FIRST + MORE], "models=[mstl]", "dataset.layout.outliers=keep")
    assert (decision["version"], decision["promoted"]) == (2, True), decision
    assert "more than noise" in site.version().lineage["reason"]
    assert any("Error drift" in flag for flag in decision["drift"])
    assert site.version("previous").number == 1 and len(list(site.production.glob("forecasts/*"))) == 2

    command = [sys.executable, "-m", "smoothcast", "rollback", f"retrain.name={site.folder.name}"]
    store = Path(site.tracking.uri.removeprefix("sqlite:///")).parent
    assert "Version 1" in subprocess.check_output(command, cwd=store, text=True)
    assert (site.version().number, site.version("previous").number) == (1, 2)
    site.cycle(None, "dataset.layout.outliers=keep")
    assert "now version 1" in site.notes


def test_a_stale_champion_is_replaced_without_a_gain(site):
    decision = site.cycle(LOAD[: FIRST + MORE], "retrain.stale_after=0.1", "retrain.least_gain=0.9")
    assert decision["version"] == 2 and "stale" in decision["reason"]


def test_a_source_that_stops_growing_is_flagged_though_its_values_are_revised(site):
    def stalled(rows, *overrides):
        site.cycle(rows, *overrides)
        return read_plan(Run(site.folder / "run")).stalled

    assert stalled(LOAD[:FIRST]) is None
    about = json.loads((record := site.production / "seen/cycle.json").read_text())
    record.write_text(json.dumps(about | {"grew_at": about["grew_at"] - 3 * 3600}))  # three of its steps
    assert "stopped growing" in stalled(LOAD[:FIRST].assign(y=LOAD["y"] + 0.01))
    assert stalled(None) in site.notes
    assert stalled(None, "retrain.stalled_after=4") is None
    assert stalled(LOAD[: FIRST + 1]) is None


def test_a_cycle_that_cannot_publish_runs_again_and_its_forecast_counts_once(site, tmp_path, no_waits):
    outlet = f"retrain.publish=sqlite:///{tmp_path}/later/out.db"
    with pytest.raises(smoothcast.InputError, match=r"out\.db"):
        site.cycle(LOAD[: FIRST + 6], outlet)
    (tmp_path / "later").mkdir()
    site.cycle(None, outlet)
    stored = pd.read_sql_table("forecasts", outlet.partition("=")[2])
    np.testing.assert_allclose(stored["mean"], site.published()["mean"])
    assert site.cycle(LOAD[: FIRST + 12])["published"]["values"] == 12


def test_the_page_shows_what_was_published_and_decided(site, browse):
    first = site.published()
    for more in 6, 18:
        decision = site.cycle(LOAD[: FIRST + more].assign(**{"<script>alert(1)</script>": ""}))
    with browse(site.production / "status.html") as page:
        assert page.inner_text("h1") == "Healthy" and "Version 3 (ar) is the" in page.inner_text("#answer")
        assert page.locator("#decisions tbody tr").count() == 3
        assert "<script>alert(1)</script>" in page.inner_text("#decisions")
        assert f"{decision['published']['coverage_80']:.1%}" in page.inner_text(".cards")
        drawn = page.evaluate("document.querySelector('#forecasts .plot').data")
        assert len(page.evaluate("document.querySelector('#coverage .plot').data")[0]["y"]) == 2
    median, actual = (
        next(trace["y"] for trace in drawn if trace["name"] == name) for name in ("median", "actual")
    )
    np.testing.assert_allclose(median[:6], first["q0.5"], rtol=1e-4)
    assert len(median) == 19 and median[12] is None  # no forecast was published for the six steps there
    np.testing.assert_allclose(actual[-1], LOAD["y"][FIRST + 17], rtol=1e-4)


def test_a_damaged_file_changes_nothing(site):
    files, text = site.files(), LOAD[: FIRST + MORE].to_csv(index=False)
    for damaged in text.replace(":00,2", ":00,two", 3), text[: len(text) // 2], "\0" * 999:
        (site.folder / "load.csv").write_text(damaged)
        with pytest.raises(smoothcast.InputError):
            site.cycle(None)
        assert site.files() == files
    assert site.version().number == 1


def test_bands_that_no_longer_hold_are_flagged(empty):
    frozen = "calibration.enabled=false", "retrain.error_drift=99"
    noisier = LOAD.assign(y=np.r_[LOAD["y"][:FIRST], seasonal_series(2000, 24, noise=0.9)[FIRST:]])
    empty.cycle(noisier[:FIRST], *frozen)
    decision = empty.cycle(noisier[: FIRST + MORE], *frozen)
    assert decision["since_fit"]["coverage_80"] < 0.5
    assert [flag[:33] for flag in decision["drift"]] == [
        f"Coverage drift: the {band}% interval " for band in (80, 95)
    ]


def test_a_changed_horizon_gets_a_new_champion_without_a_contest(site):
    decision = site.cycle(LOAD[: FIRST + 1], "horizon=9")
    assert decision["version"] == 2 and "horizon" in decision["reason"] and "since_fit" not in decision
    assert (site.version().model.horizon, len(site.published())) == (9, 9)


def test_a_panel_is_challenged_and_a_new_series_is_forecast(empty):
    def panel(*lengths):
        return frame_of(*((1 + 9 * k) * seasonal_series(2000, 24, seed=k)[:n] for k, n in enumerate(lengths)))

    empty.cycle(panel(500, 400))
    decision = empty.cycle(panel(600, 500, 300), "model.ar.order=1")
    assert read_plan(Run(empty.folder / "run")).challenge.test == 50 and not decision["promoted"]
    medians = empty.published().groupby("unique_id")["q0.5"]
    for k, length in enumerate([600, 500, 300]):
        expected = (1 + 9 * k) * seasonal_series(length + 6, 24, noise=0, seed=k)[-6:]
        np.testing.assert_allclose(medians.get_group(f"s{k}"), expected, rtol=0.04)


def test_challengers_keep_the_data_sets_stride_and_the_source_is_parsed_once(site, monkeypatch):
    loads = []
    monkeypatch.setattr(reading, "load", lambda *given, real=reading.load: loads.append(1) or real(*given))
    site.cycle(LOAD[: FIRST + MORE], "dataset.stride=5")
    cutoffs = pd.read_parquet(site.folder / "run/backtest.parquet")["cutoff"].drop_duplicates()
    assert set(cutoffs.diff().dropna()) == {pd.Timedelta("5h")} and len(loads) == 1


def test_totals_are_published_and_updated(empty):
    site = empty
    panel = pd.concat([LOAD.assign(store=store, item=item) for store in "ab" for item in "xy"])
    given = "dataset.layout.totals=[store]", "quantiles=[0.99]"
    for rows in 300, 306:
        site.cycle(panel[panel.index < rows], *given)
        totals = pd.read_csv(site.production / "totals.csv")
        assert totals["ds"][0] == str(LOAD["ds"][rows]) and "q0.99" in totals
        np.testing.assert_allclose(totals["mean"], site.published().groupby(["store", "ds"])["mean"].sum())
    assert site.version().model.totals.model.record.series["store 'a'"].steps == 306
