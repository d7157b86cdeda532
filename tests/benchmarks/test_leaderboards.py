import fev
import numpy as np
import pandas as pd
import pytest

from benchmarks.leaderboards import BASELINE, LEADERBOARDS, tables
from benchmarks.leaderboards.forecasts import predictions
from benchmarks.leaderboards.tasks import Tasks

NAIVE = ["models=naive", "diagnostics.seasons=[1]"]


@pytest.fixture
def walks(tmp_path, monkeypatch):
    monkeypatch.setattr("datasets.config.HF_DATASETS_CACHE", tmp_path / "cache")
    monkeypatch.setattr("datasets.config.HF_HUB_OFFLINE", True)
    keys = pd.MultiIndex.from_product([["b", "a10", "a9"], pd.date_range("2024", periods=60)])
    table = keys.to_frame(index=False, name=["unique_id", "ds"])
    for name, steps in zip(
        ["y", "other", "price"], np.random.default_rng(0).normal(size=(3, 3, 60)), strict=True
    ):
        table[name] = 100 + steps.cumsum(1).ravel()
    (tmp_path / "data").mkdir()
    table.to_parquet(tmp_path / "data/walks.parquet")
    return table


def test_each_target_and_item_gets_its_own_forecast_even_after_a_gap(walks, tmp_path):
    walks.loc[walks["ds"].between("2024-02-24", "2024-02-25"), "other"] = np.nan
    walks.assign(kind=walks["unique_id"].str[0]).to_parquet(path := tmp_path / "gaps.parquet")
    columns = {"id_column": "unique_id", "timestamp_column": "ds", "target": ["y", "other"]}
    covariates = {"known_dynamic_columns": ["price"], "static_columns": ["kind"]}
    task = fev.Task(str(path), horizon=4, quantile_levels=[0.1, 0.9], **columns, **covariates)
    (found,) = predictions(task, NAIVE)
    last = walks[walks["ds"] <= "2024-02-25"].groupby("unique_id")[["y", "other"]].last()
    for target in last:
        np.testing.assert_allclose(found[target]["predictions"], last[[target] * 4], rtol=1e-6)


def test_a_mirror_is_scored_as_by_hand_and_set_beside_the_published_scores(walks, tmp_path):
    board = LEADERBOARDS["fev_bench"]
    task = {
        "task": "walks",
        "benchmark": "fev_bench",
        "horizon": 4,
        "season": 1,
        "future": "price",
        "past": "",
    }
    windows = {"windows": 2, "window_step": 4, "first_cutoff": -8}
    pd.DataFrame([task | windows]).to_csv(tmp_path / "tasks.csv", index=False)
    scores = dict.fromkeys(board.peers, 2.0) | {BASELINE: 4.0, "tirex": 0.4}
    published = [("walks", score, score, f"fev:results/{model}.csv") for model, score in scores.items()]
    pd.DataFrame(published, columns=["task", "mase", "sql", "source"]).to_csv(tmp_path / "published.csv")

    tasks = Tasks("fev_bench", tmp_path, tmp_path / "runs")
    ours = pd.DataFrame([tasks.measured("walks", NAIVE)])
    y = walks["y"].to_numpy().reshape(3, 60)
    by_hand = [
        abs(y[:, n : n + 4] - y[:, [n - 1]]).mean(1) / abs(np.diff(y[:, :n])).mean(1) for n in (52, 56)
    ]
    assert ours["MASE"][0] == pytest.approx(np.mean(by_hand), rel=1e-4)
    shown = tables.by_task(tasks.place, board, ours).iloc[0]
    assert (shown["Our MASE"], shown["Best published"]) == (f"{np.mean(by_hand) / 4:.3f}", "0.100 (`tirex`)")
    failed = pd.DataFrame([{"task_name": "walks", "error": "Too short."}])
    row = tables.headline(tasks.place, board, failed, ours).iloc[0]
    assert (row["smoothcast"], row["Chronos-2 alone"]) == ("1.000", "0.500")
    assert row["Without `chronos2`"] == shown["`smoothcast`"]
