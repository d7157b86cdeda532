import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from synthetic import frame_of, seasonal_series

import smoothcast

QUANTILES = ["q0.025", "q0.05", *(f"q0.{decile}" for decile in range(1, 10)), "q0.95", "q0.975"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_compare_returns_the_documented_tables_and_leaves_nothing(tmp_path):
    frame = frame_of(seasonal_series(300, 24), 5 * seasonal_series(200, 24, seed=1))
    result = smoothcast.compare(frame, horizon=4, models=["ar"], test=20, stride=8)
    assert list(tmp_path.iterdir()) == []
    assert list(result.forecast) == ["unique_id", "ds", "step", "mean", *QUANTILES]
    keys = ["model", "intervals", "unique_id", "cutoff", "ds", "step", "y", "mean"]
    assert list(result.backtest) == keys + QUANTILES
    assert len(result.backtest) == 3 * 2 * 2 * 3 * 4  # models, intervals, series, cutoffs, steps
    joined = result.backtest.merge(frame, on=["unique_id", "ds"])
    assert (joined["y_x"] == joined["y_y"]).all()
    assert (joined["ds"] - joined["cutoff"] == pd.to_timedelta(joined["step"], "h")).all()

    board = result.leaderboard.set_index("model")
    rows = result.backtest.query("model == 'ar' and intervals == 'calibrated'")
    assert board.loc["ar", "mae"] == pytest.approx((rows["y"] - rows["q0.5"]).abs().mean())
    assert board.loc["ar", "coverage_80"] == pytest.approx(
        rows["y"].between(rows["q0.1"], rows["q0.9"]).mean()
    )
    assert board.index[board["champion"]].tolist() == [result.champion.name]
    pd.testing.assert_frame_equal(result.champion.predict(frame), result.forecast)


def test_read_fit_save_load_predict(tmp_path):
    when = pd.date_range("2022-03-01", periods=300, freq="h")
    wind = np.random.default_rng(1).integers(7, size=300)
    file = pd.DataFrame({"when": when, "mw": seasonal_series(300, 24) + 0.3 * np.roll(wind, 1), "wind": wind})
    file.to_csv("load.csv", index=False)
    table = smoothcast.read("load.csv", target="mw", past="wind")
    assert list(table) == ["unique_id", "ds", "y", "wind"]
    model = smoothcast.fit(table, "alpha_t", horizon=24, overrides=["preset=quick"])
    forecast = model.predict(table)
    assert forecast["ds"].tolist() == list(when[-1] + pd.to_timedelta(range(1, 25), "h"))
    assert np.abs(forecast["mean"] - seasonal_series(324, 24, noise=0)[300:] - 0.3 * 3).mean() < 0.5
    model.save("saved")
    pd.testing.assert_frame_equal(smoothcast.load("saved").predict(file), forecast)
    assert not model.predict(table.assign(wind=0.0)).equals(forecast)


def test_a_table_resampled_after_reading_gets_its_own_calendar():
    frame_of(seasonal_series(24 * 40, 24)).to_csv("load.csv", index=False)
    daily = smoothcast.read("load.csv").iloc[::24]
    forecast = smoothcast.fit(daily, "naive", horizon=2).predict(daily)
    assert forecast["ds"].diff().iloc[1] == pd.Timedelta("1D")


def test_bad_arguments_are_input_errors():
    frame = frame_of(seasonal_series(12))
    with pytest.raises(smoothcast.InputError, match="Did you mean 'alpha_t'"):
        smoothcast.fit(frame, "alphat", horizon=2)
    with pytest.raises(smoothcast.InputError, match="training windows"):
        smoothcast.fit(frame, "gru", horizon=4)
    with pytest.raises(smoothcast.InputError, match=r"use smoothcast\.read"):
        smoothcast.compare("load.csv", horizon=2)


def test_paths_agree_with_the_bands_and_give_the_law_of_a_total():
    frame = frame_of(100 + np.random.default_rng(0).standard_normal(1500).cumsum())
    model = smoothcast.fit(frame, "bayes_alpha", horizon=4, overrides=["preset=quick", "network.paths=500"])
    paths, bands = model.paths(frame, 2000), model.predict(frame)
    assert list(paths) == ["unique_id", "ds", "step", "path", "y"]
    np.testing.assert_allclose(paths.groupby("step")["y"].quantile(0.9), bands["q0.9"], atol=0.2)
    spreads = paths.groupby("step")["y"].std()
    assert paths.groupby("path")["y"].sum().std() / spreads.loc[1] == pytest.approx(30**0.5, rel=0.15)


@pytest.mark.parametrize("model", ["gru", "boosted", "hcnn"])
def test_a_short_series_is_told_how_many_rows_are_enough(model):
    def fit(rows):
        return smoothcast.fit(frame_of(seasonal_series(rows), freq="D"), model, 4, overrides=["preset=quick"])

    with pytest.raises(smoothcast.InputError, match="Series 's0' has 9 rows, and needs") as refusal:
        fit(9)
    assert fit(int(re.search(r"needs (\d+) for", str(refusal.value))[1])).name == model


@pytest.mark.parametrize("library", ["polars", "arrow"])
def test_polars_and_arrow_tables(library):
    frame = frame_of(seasonal_series(60), seasonal_series(50, seed=1), freq="D")
    table = pl.from_pandas(frame).with_columns(pl.col("ds").cast(pl.Date))
    table = table if library == "polars" else table.to_arrow()
    found = smoothcast.fit(table, "naive", 3).predict(table)
    pd.testing.assert_frame_equal(found, smoothcast.fit(frame, "naive", 3).predict(frame))
    with pytest.raises(smoothcast.InputError, match="collect"):
        smoothcast.fit(pl.from_pandas(frame).lazy(), "naive", 3)


def test_a_notebook_shows_the_answer_and_draws_the_forecast():
    frame = frame_of(seasonal_series(90), seasonal_series(90, seed=1)).replace({"s1": "<b>"})
    result = smoothcast.compare(frame, 6, models=["naive"], season=12)
    for shown in repr(result), result._repr_html_():
        assert "Use seasonal_naive" in shown and "coverage_80" in shown
    for figure in result.plot("<b>"), result.champion.plot(frame, "<b>"):
        drawn = {trace.name: trace.y for trace in figure.data}
        np.testing.assert_allclose(drawn["median"], result.forecast["q0.5"][6:], rtol=1e-4)
        np.testing.assert_allclose(drawn["80% interval"][:6], result.forecast["q0.1"][6:], rtol=1e-4)
        np.testing.assert_allclose(drawn["actual"], frame["y"][-60:], rtol=1e-4)
    assert [button.label for button in result.plot().layout.updatemenus[0].buttons] == ["s0", "&lt;b&gt;"]
    with pytest.raises(smoothcast.InputError, match="Did you mean 's0'"):
        result.plot("S0")
