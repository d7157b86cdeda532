"""A planner's own forecast, changes and second plan, and the workbook."""

import sys
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from synthetic import shops

import smoothcast
from smoothcast.cli import main

QUIET = ["tracking.enabled=false", "workers=1"]
DAY = pd.Timestamp("2022-05-05")  # the third that is forecast


def sales():
    frame = shops(4, 120).drop(columns="price")
    frame["y"] = (frame["y"] * (shops(4, 120)["price"] / 2.5) ** 2).round()
    keys = frame["unique_id"].map(
        {"shop0": "north,007", "shop1": "north,=1+1", "shop2": "south,007", "shop3": "south,=1+1"}
    )
    frame[["shop", "item"]] = keys.str.split(",", expand=True)
    return frame.drop(columns=["unique_id", "expected"]).rename(columns={"ds": "day", "y": "units"})


SALES, COLUMNS = sales(), {"time": "day", "target": "units", "id": ["shop", "item"], "future": "promotion"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    root = tmp_path_factory.mktemp("planner")
    SALES.to_csv(root / "sales.csv", index=False)
    result = smoothcast.compare(
        SALES, 7, models="ar", totals="shop", out=root / "run", overrides=QUIET, **COLUMNS
    )
    return root, result


@pytest.fixture
def command(monkeypatch):
    def call(*words):
        monkeypatch.setattr(sys, "argv", ["smoothcast", *map(str, words)])
        main()

    return call


def test_the_scores_of_each_series_agree_with_the_backtest(run):
    root, result = run
    rows = result.backtest.query("intervals == 'calibrated' and unique_id == 'south/007'")
    own, naive = (rows[rows["model"] == name] for name in (result.champion.name, "seasonal_naive"))
    error, size = (own["y"] - own["q0.5"]).abs().sum(), own["y"].sum()
    expected = {
        "volume": own.drop_duplicates("ds")["y"].sum(),
        "mae": error / len(own),
        "nd": error / size,
        "bias": own["mean"].sum() / size - 1,
        "coverage_80": own["y"].between(own["q0.1"], own["q0.9"]).mean(),
        "skill": 1 - error / (naive["y"] - naive["q0.5"]).abs().sum(),
    }
    found = pd.read_csv(root / "run/series.csv").set_index("unique_id")
    assert found.loc["south/007", list(expected)].to_dict() == pytest.approx(expected)
    assert found["nd"].is_monotonic_decreasing and len(result.series) == 4
    every = result.backtest.query("intervals == 'calibrated' and model == 'naive'")
    bias = result.leaderboard.set_index("model").loc["naive", "bias"]
    assert bias == pytest.approx(every["mean"].sum() / every["y"].sum() - 1)


def test_the_workbook_has_dates_numbers_and_text(run):
    root, result = run
    book = openpyxl.load_workbook(root / "run/forecast.xlsx")
    assert {"Forecast", "Intervals", "Totals", "Scores", "Anomalies"} < set(book.sheetnames)
    header, _, second = list(book.active.iter_rows())[:3]
    assert [cell.value for cell in header[:3]] == ["unique_id", "shop", "item"]
    assert header[13].value == datetime(2022, 5, 5) and header[13].is_date
    assert (second[2].value, second[2].data_type) == ("=1+1", "s") and book.active["C2"].value == "007"
    actual = SALES.query("shop == 'north' and item == '=1+1'")["units"].dropna()[-8:]
    means = result.forecast.query("unique_id == 'north/=1+1'")["mean"]
    assert [cell.value for cell in second[3:-1]] == pytest.approx([*actual, *means])
    assert second[13].number_format == "#,##0"


def test_a_changed_workbook_comes_back_as_adjustments_and_is_never_overwritten(run, command, tmp_path):
    root, result = run
    book = openpyxl.load_workbook(root / "run/forecast.xlsx")
    book.active["N2"], book.active["S2"] = 500, "a fair"
    book.save(tmp_path / "edited.xlsx")
    outputs = "--out", tmp_path / "next.xlsx", "--totals-out", tmp_path / "totals.parquet"
    command("forecast", root / "run", root / "sales.csv", "--adjustments", tmp_path / "edited.xlsx", *outputs)
    for file in "edited.xlsx", "next.xlsx":  # the next workbook carries them on, even to other data
        rows = result.champion.predict(SALES.assign(units=SALES["units"] + 5), adjustments=tmp_path / file)
        changed = rows[rows["adjusted"] != rows["mean"]]
        assert changed[["unique_id", "ds", "adjusted", "reason"]].to_numpy().tolist() == [
            ["north/007", DAY, 500, "a fair"]
        ]
    totals = pd.read_parquet(tmp_path / "totals.parquet").set_index(["shop", "ds"])
    other = result.forecast.query("unique_id == 'north/=1+1' and ds == @DAY")["mean"].item()
    assert totals.loc[("north", DAY), "adjusted"] == pytest.approx(500 + other)

    book.save(own := root / "run/forecast.xlsx")
    again = smoothcast.compare(
        SALES, 7, models="ar", totals="shop", adjustments=own, out=root / "run", overrides=QUIET, **COLUMNS
    )
    (kept,) = (root / "run").glob("forecast-edited-*.xlsx")
    assert (
        openpyxl.load_workbook(kept).active["S2"].value == "a fair"
        and again.forecast["adjusted"].max() == 500
    )
    assert "With the adjustments" in " ".join(again.answer.split())


def test_a_list_of_changes_may_speak_for_a_group(run, tmp_path):
    (file := tmp_path / "changes.csv").write_text(
        "shop;item;day;value;factor;reason\nnorth;;2022-05-05;;1,5;fair\nsouth;;2022-05-05;300;;order\n"
        "north;007;2022-05-05;0;;out of stock\ngone;007;2021-01-01;1;;old\n"
    )
    rows = run[1].champion.predict(SALES, adjustments=file).set_index("ds")
    mean, others = rows.loc[DAY, "mean"].to_numpy(), rows.drop(index=DAY)
    assert rows.loc[DAY, "adjusted"].tolist() == pytest.approx(
        [0, 1.5 * mean[1], *(300 * mean[2:] / mean[2:].sum())]
    )
    assert (others["adjusted"] == others["mean"]).all()


def test_the_forecasts_sheet_saved_as_rounded_csv_changes_only_what_was_typed(run, tmp_path):
    wide = run[1].forecast.pivot(index="unique_id", columns="ds", values="mean").round()
    wide.loc["south/007", DAY] = 999
    wide.to_csv(tmp_path / "sheet.csv")
    rows = run[1].champion.predict(SALES, adjustments=tmp_path / "sheet.csv")
    assert rows.loc[rows["adjusted"] != rows["mean"], "adjusted"].tolist() == [999]


@pytest.mark.parametrize(
    ("flag", "text", "words"),
    [
        (
            "adjustments",
            "shop,ds,value\nnorht,2022-05-05,1",
            r"own.csv, row 2: 'norht' in 'shop' names no series.*'north'",
        ),
        (
            "adjustments",
            "shop,ds,value,factor\nnorth,2022-05-05,1,2",
            "row 2 needs either a value or a factor",
        ),
        ("adjustments", "shop,ds,factor\nnorth,2022-05-05,10%", "row 2: '10%'.*give 1.1"),
        (
            "adjustments",
            "shop,ds,value\nnorth,2022-05-05,1\nnorth,2022-05-05,2",
            "row 3 gives 'north/007' a second",
        ),
        ("adjustments", "shop,ds,value\nnorth,2022-05-05 12:00,1", "row 2.*is not a step of the data"),
        ("adjustments", "shop,ds,value\nnorth,2022-05-05,lots", "row 2: 'lots' in 'value' is not a number"),
        ("adjustments", "shop,ds,units\nnorth,2022-05-05,1", "neither value nor factor"),
        ("what_if", "shop,day,price\nnorth,2022-05-05,1", "none of the future covariates 'promotion'"),
        ("what_if", "shop,day,promotion\nnorth,2021-05-05,1", "no row after 2022-05-02"),
        ("reference", "shop,day,value\nnorth,2022-04-05,1", "row 2 does not say which series"),
        ("reference", "shop,item,day,a,b\nnorth,007,2022-04-05,1,2", "Call the forecast's column value"),
        (
            "reference",
            "shop,item,day,a\nnorth,007,2022-04-05,1\nnorth,007,2022-04-05,2",
            "row 3.*called issued",
        ),
    ],
)
def test_a_faulty_file_is_refused_with_its_row(flag, text, words, tmp_path):
    (tmp_path / "own.csv").write_text(text)
    with pytest.raises(smoothcast.InputError, match=words):
        smoothcast.compare(SALES, 7, **{flag: tmp_path / "own.csv"}, **COLUMNS)


def test_a_second_plan_gives_both_forecasts_and_their_difference(run, command, tmp_path):
    root, result = run
    (tmp_path / "plan.csv").write_text("shop,day,promotion\nsouth,2022-05-05,1\n")
    command(
        "forecast",
        root / "run",
        root / "sales.csv",
        "--what-if",
        tmp_path / "plan.csv",
        "--out",
        tmp_path / "f.parquet",
    )
    rows, promoted = pd.read_parquet(tmp_path / "f.parquet"), SALES.copy()
    promoted.loc[(promoted["shop"] == "south") & (promoted["day"] == DAY), "promotion"] = 1
    np.testing.assert_allclose(rows["mean"], result.forecast["mean"])
    np.testing.assert_allclose(rows["what_if_q0.9"], result.champion.predict(promoted)["q0.9"])
    np.testing.assert_allclose(rows["difference"], rows["what_if_mean"] - rows["mean"])
    assert rows["difference"].max() > 50


def reference_of(result):
    return result.leaderboard.set_index("model").loc["reference"]


@pytest.mark.parametrize("form", ["column", "file", "wide"])
def test_a_reference_is_scored_on_the_champions_rows_and_no_model_sees_it(form, command, tmp_path):
    frame = SALES.assign(plan=SALES["units"] + 3)
    frame.to_csv(tmp_path / "sales.csv", index=False)
    own = frame[["shop", "item", "day", "plan"]].dropna()
    wide = own.assign(day=own["day"].astype(str)).pivot(index=["shop", "item"], columns="day", values="plan")
    (wide.reset_index() if form == "wide" else own).to_csv(tmp_path / "plan.csv", index=False)
    named = ["plan"] if form == "column" else [tmp_path / "plan.csv", "--target", "units"]
    flags = "--future promotion --horizon 7 --models ar --reference"
    command("compare", tmp_path / "sales.csv", "--out", tmp_path / "run", *flags.split(), *named, *QUIET)
    board = pd.read_csv(tmp_path / "run/leaderboard.csv").set_index("model")
    assert board.loc["reference", "mae"] == 3 and not board.loc["reference", "champion"]
    assert board.loc["ar", "mae"] == pytest.approx(
        smoothcast.compare(SALES, 7, models="ar", **COLUMNS).leaderboard["mae"][0]
    )
    assert (
        f"with {board.loc['ar', 'mae'] / 3 - 1:.1%} more error than the reference</h1>"
        in (tmp_path / "run/report.html").read_text()
    )


def test_a_reference_counts_only_what_was_issued_by_the_cutoff():
    known = SALES.dropna().drop(columns="promotion")
    issues = [
        known.assign(issued=known["day"] - pd.Timedelta(days=lead), units=known["units"] + lead)
        for lead in (0, 2, 7)
    ]
    result = smoothcast.compare(SALES, 7, models="naive", reference=pd.concat(issues), **COLUMNS)
    assert reference_of(result)["mae"] == pytest.approx((2 * 2 + 5 * 7) / 7)
    partly = smoothcast.compare(SALES, 7, models="naive", reference=pd.concat(issues[:2]), **COLUMNS)
    assert reference_of(partly)["mae"] == 2 and "test values that it has" in reference_of(partly)["reason"]


def test_a_reference_column_is_summed_with_its_target_and_kept_by_read(tmp_path):
    one = SALES.dropna()[:119].assign(plan=lambda rows: rows["units"] + 1)[["day", "units", "plan"]]
    one.to_csv(tmp_path / "one.csv", index=False)
    table = smoothcast.read(tmp_path / "one.csv", reference="plan", freq="W", duplicates="sum")
    assert reference_of(smoothcast.compare(table, 2, models="naive"))["mae"] == 7
    with pytest.raises(smoothcast.InputError, match="neither a column of the data nor a file"):
        smoothcast.compare(table, 2, reference="plna")


def test_a_cycle_publishes_the_adjustments_and_scores_them(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = SALES.assign(plan=SALES["units"] + 1)
    actual = frame.loc[frame["day"] == "2022-04-28", "units"].iloc[0]
    flags = "--future promotion --horizon 7 --models naive --reference plan --adjustments a.csv --over all"
    for end, value in ("2022-04-25", 1), ("2022-04-25", actual), ("2022-04-29", actual):
        frame.assign(units=frame["units"].mask(frame["day"] > end)).to_csv("sales.csv", index=False)
        (tmp_path / "a.csv").write_text(
            f"shop,item,ds,value,reason\nnorth,007,2022-04-28,{value},<b>known</b>"
        )
        command("retrain", "sales.csv", *flags.split(), "workers=1")
        if end < "2022-04-28":
            assert pd.read_csv("production/smoothcast/forecast.csv")["adjusted"][2] == value
    folder = tmp_path / "production/smoothcast"
    page = (folder / "status.html").read_text()
    assert (
        "<strong>100.0% less error" in page and "&lt;b&gt;known" in page and "1.000 for the reference" in page
    )
    assert len(pd.read_csv(folder / "periods.csv")) == 4 and (folder / "forecast.xlsx").exists()
