"""Sixty nights of a sparse retail feed through `smoothcast retrain`, against a real MLflow store."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
from mlflow import MlflowClient

from smoothcast.cli import main

HISTORY, NIGHTS, HORIZON = 200, 60, 7
DAYS = pd.date_range("2024-01-01", periods=HISTORY + NIGHTS + HORIZON)
WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8])
SHOPS, RATES = ("east", "north", "west"), (0.1, 0.2, 0.3, 0.5, 0.8, 1, 1.5, 2, 4, 6, 9, 15)
LAUNCHED = {("east", 3): 10, ("west", 7): 25, ("north", 9): 44}  # by shop and item, the night
DISCONTINUED = {("north", 2): 5, ("east", 8): 19, ("west", 5): 37}
LATE, REVISED = 30, 35


def sales(seed):
    rows = pd.MultiIndex.from_product([SHOPS, range(len(RATES)), DAYS], names=["shop", "item", "day"])
    rows = rows.to_frame(index=False)
    rows["rate"] = np.array(RATES)[rows["item"]] * WEEK[rows["day"].dt.day_of_week]
    rows["sold"] = np.random.default_rng(seed).poisson(rows["rate"]).astype(float)
    night, keys = (rows["day"] - DAYS[HISTORY]).dt.days, list(zip(rows["shop"], rows["item"], strict=True))
    first, last = (
        [nights.get(key, rest) for key in keys] for nights, rest in ((LAUNCHED, -999), (DISCONTINUED, 999))
    )
    return rows[(night >= first) & (night < last)]


def newest(rows):
    return rows["day"] == rows["day"].max()


# By night, what goes wrong with the export, and what the cycle must say.
FAULTS = {
    8: (lambda rows: rows[: len(rows) // 2], "no longer has"),
    15: (lambda rows: rows.assign(sold=rows["sold"] * 12), "12 times what it was"),
    22: (
        lambda rows: rows.assign(sold=rows["sold"].mask(newest(rows) & (rows["shop"] == "west"), 0)),
        "shop 'west'",
    ),
    23: (lambda rows: rows.assign(sold=rows["sold"].mask(newest(rows), 0)), "other than zero"),
    41: (lambda rows: rows[~newest(rows) | (rows["shop"] == "east")], "have a value"),
    48: (lambda rows: rows.assign(sold=rows["sold"].mask(newest(rows), rows["sold"] * 100)), "implausible"),
    53: (lambda rows: rows[rows["day"] > DAYS[HISTORY]], "are lost"),
}


def export(rows, night):
    rows = rows[rows["day"] <= DAYS[HISTORY + night - (night == LATE)]]
    if night >= REVISED:  # a few returns are booked
        rows = rows.assign(sold=rows["sold"] - ((rows["day"] == DAYS[HISTORY + 28]) & (rows["sold"] > 3)))
    return (FAULTS[night][0](rows) if night in FAULTS else rows).drop(columns="rate")


def test_exactly_the_bad_nights_are_held_and_every_forecast_is_sane(tmp_path, monkeypatch, capsys, case_seed):
    monkeypatch.chdir(tmp_path)
    rows, production, held = sales(case_seed), tmp_path / "production/smoothcast", {}
    words = "retrain sales.csv --id shop,item --target sold --horizon 7 --models intermittent,ensemble"
    monkeypatch.setattr(sys, "argv", ["smoothcast", *words.split(), "workers=1"])

    def stored():
        return {file: file.read_bytes() for file in production.rglob("[!.]*.*") if file.name != "status.html"}

    for night in range(NIGHTS):
        export(rows, night).to_csv("sales.csv", index=False)
        before = stored()
        try:
            main()
        except SystemExit as ending:
            held[night] = said = capsys.readouterr().err
            assert ending.code == 2 and night in FAULTS and FAULTS[night][1] in said, (night, said)
            assert stored() == before and ">Held<" in (production / "status.html").read_text(encoding="utf-8")
            continue
        forecast, today = pd.read_csv(production / "forecast.csv", parse_dates=["ds"]), DAYS[HISTORY + night]
        today -= pd.Timedelta(days=int(night == LATE))
        on_sale = rows[rows["day"] == today]
        assert set(zip(on_sale["shop"], on_sale["item"], strict=True)) <= set(
            zip(forecast["shop"], forecast["item"], strict=True)
        )
        assert forecast.groupby("unique_id")["ds"].max().min() > today and forecast["q0.025"].min() >= 0
        due = forecast.merge(rows, left_on=["shop", "item", "ds"], right_on=["shop", "item", "day"])
        assert due["mean"].sum() == pytest.approx(due["rate"].sum(), rel=0.15), night
        levels = due.groupby("unique_id")[["mean", "rate"]].mean()
        assert (np.abs(levels["mean"] - levels["rate"]) < 1 + 2 * levels["rate"] ** 0.5).all(), night

    assert held.keys() == FAULTS.keys()
    decisions = [json.loads(file.read_text()) for file in sorted(production.glob("decisions/*.json"))]
    assert len(decisions) == NIGHTS - len(FAULTS) - 1 and decisions[-1]["published"]["coverage_80"] > 0.78
    assert any("new cutoffs" in each["reason"] for each in decisions[max(DISCONTINUED.values()) :])
    client = MlflowClient(f"sqlite:///{tmp_path}/mlflow.db")
    runs = {run.info.run_name: run.info.run_id for run in client.search_runs(["1"])}
    assert "compare sales.csv" in runs
    for score in "mae", "coverage_80":
        assert len(client.get_metric_history(runs["live smoothcast"], f"live/{score}")) == len(decisions) - 1
