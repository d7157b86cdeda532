"""The experiments' splits, held to figures that the papers print or that follow from the data alone."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import pacf

from smoothcast.config.composition import compose
from smoothcast.data.synthetic import smoothed_memory
from smoothcast.pipeline.graph import compare
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.scores import read_correlograms, read_figures


def figures(folder, *overrides):
    run = Run(folder)
    compare(run, compose(overrides), until="paper")
    return read_figures(run).set_index(["model", "setting", "figure"]).sort_index()


@pytest.mark.parametrize(
    ("name", "rolling"),
    [("pm25", (0.4028, 0.8142)), ("metro", (0.5874, 0.7886)), ("chickenpox", (0.7281, 1.1583))],
)
def test_last_value_rows_match_the_stochastic_paper(mirror, tmp_path, name, rolling):
    found = figures(tmp_path, f"experiment=stochastic_{name}", "models=naive").loc["naive"]
    window = found.loc["The paper's one window"]
    assert len(window) == 6
    np.testing.assert_allclose(window["value"], window["published"], atol=5.1e-5)
    np.testing.assert_allclose(
        found.loc["Rolling origins"].loc[["NRMSE 5", "NRMSE 30"], "value"], rolling, atol=1e-4
    )


def test_dk2_scores_the_papers_targets(mirror, tmp_path):
    found = figures(tmp_path, "experiment=alpha_dk2", "models=naive")["value"]
    rows = pd.read_parquet(tmp_path / "backtest.parquet").query(
        "model == 'naive' and intervals == 'raw' and step == 10"
    )
    y = pd.read_csv(mirror / "dk2/Load7.csv").iloc[:, 1].to_numpy()
    np.testing.assert_array_equal(rows["y"], y[-5961:])
    assert found["seasonal_naive", "", "MAE"] == pytest.approx(np.abs(y[24:] - y[:-24])[-5961:].mean())


def test_the_kalman_filter_reaches_its_expected_error(tmp_path):
    found = figures(tmp_path, "experiment=alpha_synthetic", "models=kalman")["value"]
    rows = pd.read_parquet(tmp_path / "backtest.parquet").query("model == 'kalman' and step == 5")
    assert (((rows["q0.975"] - rows["q0.5"]) / 1.959964) ** 2).mean() == pytest.approx(345, abs=1)
    assert found["kalman", "", "MSE"] == pytest.approx(345, rel=0.1)


@pytest.mark.parametrize(("model", "published"), [("kalman", False), ("arima", True)])
def test_the_report_names_the_papers_figures_only_where_there_are_some(tmp_path, model, published):
    compare(
        Run(tmp_path), compose(["experiment=alpha_synthetic", f"models={model}", "tracking.enabled=false"])
    )
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ("Ours beside the paper" in page, "Our figures" in page) == (published, not published)


def test_the_spread_is_over_separate_seeds(tmp_path):
    options = "experiment=lecture", "preset=quick", "models=nar", "protocol.seeds=2"
    both = figures(tmp_path / "a", *options).loc["nar"]
    alone = [
        figures(tmp_path / "b", *options, "protocol.seeds=1", f"seed={s}").loc["nar", "value"]
        for s in (0, 1000)
    ]
    assert len(both) == 3
    expected = [np.mean(alone, 0), np.std(alone, 0, ddof=1), np.min(alone, 0), np.max(alone, 0)]
    np.testing.assert_allclose(both[["value", "sd", "least", "most"]].T, expected)


def test_a_piece_stands_in_for_jena_only_where_the_mirror_has_it(mirror, monkeypatch):
    assert "not comparable" in compose(["experiment=alpha_jena"]).protocol.source
    monkeypatch.delenv("SMOOTHCAST_DATA_MIRROR")
    assert compose(["experiment=alpha_jena"]).dataset.name == "jena"


def test_the_correlograms_are_statsmodels_and_smoothing_lengthens_the_memory(tmp_path):
    compare(run := Run(tmp_path), compose(["experiment=alpha_memory", "tracking.enabled=false"]))
    found = read_correlograms(run).pivot_table("pacf", "lag", "series")
    y = smoothed_memory(np.random.default_rng(0))[-9000:]
    np.testing.assert_allclose(found["alpha 0.2"], pacf(y["alpha 0.2"], 12, method="ldb")[1:], atol=1e-5)
    assert found.loc[4:5, "alpha 1"].abs().max() < 0.05 < found.loc[4:5, "alpha 0.2"].min()
    assert "The correlogram of alpha 0.2" in (tmp_path / "report.html").read_text(encoding="utf-8")
