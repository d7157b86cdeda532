import numpy as np
import pandas as pd
import pytest

import smoothcast
from smoothcast.data.hierarchy import Hierarchy, Summands
from smoothcast.data.layout import Layout
from smoothcast.data.prepared import prepare
from smoothcast.data.splits import SplitSettings
from smoothcast.fitting.backtest import totals as backtest
from smoothcast.forecasts import reconciliation
from smoothcast.reading.frames import table_of

GIVEN = {"id": ["store", "item"], "target": "units", "totals": ["store", "item", "all"]}
QUIET = ["tracking.enabled=false", "workers=1"]


def sales(days=300, seed=0):
    """Three stores of five items, whose noise is mostly shared."""
    rng, rows = (
        np.random.default_rng(seed),
        [["=a", "b/c", "007"], range(5), pd.date_range("2022-01-03", periods=days)],
    )
    frame = pd.MultiIndex.from_product(rows, names=["store", "item", "day"]).to_frame(index=False)
    noise = np.tile(rng.normal(0, 4, days), 15) + rng.normal(0, 2, len(frame))
    return frame.assign(units=40 + 5 * frame["item"] + noise)


def assert_coherent(forecast, totals):
    for level in ["store"], ["item"], []:
        own = totals[
            totals[["store", "item"]]
            .replace("", None)
            .notna()
            .eq([name in level for name in ("store", "item")])
            .all(axis=1)
        ]
        summed = forecast.groupby([*level, "ds"], sort=False)["mean"].sum()
        np.testing.assert_allclose(own["mean"], summed, rtol=1e-12)


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    out = tmp_path_factory.mktemp("totals")
    return out, smoothcast.compare(
        sales(), 4, models=["ar"], quantiles=[0.99], out=out, overrides=QUIET, **GIVEN
    )


def test_means_add_up_in_the_files(compared):
    forecast, totals = (smoothcast_csv(compared[0] / name) for name in ("forecast.csv", "totals.csv"))
    assert list(forecast)[:6] == ["unique_id", "store", "item", "ds", "step", "mean"]
    assert list(totals) == list(forecast)[1:] and list(totals)[-1] == "q0.99"
    assert totals["store"].unique().tolist() == ["'=a", "b/c", "007", ""]
    assert_coherent(forecast, totals)
    assert {"store", "item", "q0.99"} < set(compared[1].backtest)


def smoothcast_csv(path):
    return pd.read_csv(path, dtype={"store": "str", "item": "str"}, keep_default_na=False)


def test_bands_allow_for_shared_shocks(compared):
    everything = compared[1].totals.tail(4)
    sd = np.sqrt(15**2 * 16 + 15 * 4)  # where independent series would give 17
    np.testing.assert_allclose(everything["q0.9"] - everything["q0.1"], 2 * 1.2816 * sd, rtol=0.3)


def test_each_level_is_scored_as_its_backtest_says(compared):
    levels = compared[1].levels.set_index(["level", "method"])
    rows = pd.read_parquet(compared[0] / "totals_backtest.parquet").query("store != ''")
    truth = sales().groupby(["store", "day"])["units"].sum()
    np.testing.assert_allclose(rows["y"], truth[pd.MultiIndex.from_frame(rows[["store", "ds"]])])
    assert levels.loc[("store", "reconciled"), "mae"] == pytest.approx(
        (rows["y"] - rows["q0.5"]).abs().mean()
    )
    assert levels.loc[("series", "reconciled"), "mae"] == pytest.approx(
        compared[1].leaderboard.query("champion")["mae"].item()
    )
    assert levels.xs("reconciled", level="method")["coverage_80"].between(0.7, 0.9).all()
    assert "Each level on the test" in (compared[0] / "report.html").read_text(encoding="utf-8")


def test_the_saved_model_gives_the_same_and_goes_on_learning(compared):
    model, result = smoothcast.load(compared[0]), compared[1]
    pd.testing.assert_frame_equal(model.predict(sales(), quantiles=0.99), result.forecast)
    pd.testing.assert_frame_equal(model.predict_totals(sales(), quantiles=0.99), result.totals)
    later = pd.concat([sales(), sales(320, seed=1).query("day > '2022-10-29'")])
    later = pd.concat([later, later.query("store == '007'").assign(store="new")])
    updated = model.update(later)
    assert updated.totals.model.record.series["all"].steps == 320
    assert_coherent(updated.predict(later, horizon=6), updated.predict_totals(later, horizon=6))


def test_no_test_forecast_knows_what_came_after_it(compared, tmp_path):
    changed = sales()
    changed.loc[changed["day"] > "2022-10-10", "units"] *= 3
    own = [*QUIET, "champion.refit=false"]
    first, second = (
        smoothcast.compare(table, 4, models=["naive"], out=tmp_path / name, overrides=own, **GIVEN)
        and pd.read_parquet(tmp_path / name / "totals_backtest.parquet").query("cutoff <= '2022-10-10'")
        for name, table in (("a", sales()), ("b", changed))
    )
    assert len(first) > 100
    pd.testing.assert_frame_equal(first.drop(columns="y"), second.drop(columns="y"))


@pytest.mark.parametrize("most", [1000, 5])
def test_a_ragged_sparse_panel(most, monkeypatch):
    for module in reconciliation, backtest:
        monkeypatch.setattr(module, "MOST_NODES", most)
    frame = sales(200)
    frame["units"] = np.random.default_rng(0).poisson(0.4, len(frame))
    late, ended = (
        (frame["item"] == 0) & (frame["day"] < "2022-07-10"),
        (frame["item"] == 1) & (frame["day"] > "2022-05-01"),
    )
    frame = frame[~late & ~ended].sample(frac=0.97, random_state=0).sort_index()
    model = smoothcast.fit(frame, "intermittent", 4, overrides=QUIET, **GIVEN)
    forecast, totals = model.predict(frame, quantiles=0.01), model.predict_totals(frame, quantiles=0.01)
    assert_coherent(forecast, totals)
    assert min(forecast["q0.01"].min(), totals["q0.01"].min()) >= 0
    assert (forecast.query("item == 1")["q0.975"] == 0).all()
    assert totals["mean"].iloc[-1] == pytest.approx(12 * 0.4, rel=0.3)


@pytest.mark.parametrize("error", [0.0, 300.0])
def test_the_series_move_only_as_far_as_the_backtest_shows_that_it_helps(error, monkeypatch):
    """The totals' model is made to know the truth but for an `error`."""
    real = backtest.ByMoment.at

    def at(self, ago, spare):
        forecast, y, has = real(self, ago, spare)
        if len(y) != 15:
            forecast = forecast.affine(np.ones((1, 1)), np.nan_to_num(y - forecast.mean) + error)
        return forecast, y, has

    monkeypatch.setattr(backtest.ByMoment, "at", at)
    result = smoothcast.compare(sales(150), 4, models=["ar"], overrides=QUIET, **GIVEN)
    scores = result.levels.query("level == 'series'").set_index("method")["mae"]
    rows = result.backtest.query("model == @result.champion.name and intervals == 'calibrated'")
    assert (rows["y"] - rows["q0.5"]).abs().mean() == pytest.approx(scores["reconciled"])
    if error:
        assert (result.champion.totals.strength, scores["reconciled"]) == (0, scores["alone"])
    else:
        assert result.champion.totals.strength == 1 and scores["reconciled"] < 0.7 * scores["alone"]


def test_a_gap_moves_with_the_other_series():
    frame = pd.DataFrame(
        {"ds": pd.date_range("2020", periods=6), "a": [3.0, 3, 3, 6, np.nan, 3], "b": [1, 1, 1, np.nan, 1, 1]}
    )
    table = table_of(frame, Layout(shape="wide", totals="all"))
    data = prepare(table, 1, SplitSettings())
    summed = Summands(data.panel, 1).table(Hierarchy.of(table), data.timestamps, table.schema)
    np.testing.assert_allclose(summed.frame["y"][:6], [4, 4, 4, 6 + 6 / 3.75, np.nan, 4])


def test_refusals():
    with pytest.raises(smoothcast.InputError, match=r"no column 'stor' \(--totals\)"):
        smoothcast.fit(sales(30), "naive", 2, **GIVEN | {"totals": "stor"})
    with pytest.raises(smoothcast.InputError, match="no totals"):
        smoothcast.fit(sales(30), "naive", 2, **GIVEN | {"totals": ()}).predict_totals(sales(30))
