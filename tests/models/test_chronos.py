"""Chronos-2 as a member, with its real weights. The contract's tests cover it too."""

import os
import socket
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from synthetic import cutoffs_at, frame_of, panel_of, request_of, seasonal_series

import smoothcast
from smoothcast.diagnostics.task import Task
from smoothcast.fitting.loop.sampling import affordable, cost_of
from smoothcast.models.chronos import network, weights
from smoothcast.models.chronos.model import LOAD_SECONDS, Chronos, ChronosSettings
from smoothcast.runtime import deadlines

pytestmark = pytest.mark.usefixtures("chronos_folder")
FRAME = frame_of(*(seasonal_series(400, 7, seed=seed) for seed in range(3)), freq="D")
SMALL = ["model.chronos2.context=64", "model.chronos2.backtest_tokens=500"]


def fitted(panel, horizon=6, **settings):
    return Chronos.fit(ChronosSettings(**settings), Task(horizon=horizon), request_of(panel, horizon))[0]


def test_it_gives_what_the_library_gives_even_far_from_zero(chronos_folder):
    from chronos import BaseChronosPipeline

    series = [seasonal_series(90, seed=seed) for seed in range(2)]
    pipeline = BaseChronosPipeline.from_pretrained(chronos_folder, device_map="cpu")
    levels = [0.05, 0.1, 0.5, 0.9]
    expected = torch.cat(pipeline.predict_quantiles(series, 6, levels, cross_learning=True)[0]).numpy()
    panel = panel_of(*(y + 1e9 for y in series), horizon=6)
    exact, half = (
        fitted(panel, precision=own).forecast(panel, panel.ends()).quantiles[..., [1, 2, 6, 10]] - 1e9
        for own in ("float32", "bfloat16")
    )
    np.testing.assert_allclose(exact, expected, atol=1e-3)
    np.testing.assert_allclose(half, exact, atol=0.03 * series[0].std())


def test_series_see_each_other_but_never_a_later_time():
    panel = replace(
        panel_of(*(seasonal_series(60, seed=seed) for seed in range(3)), horizon=6),
        firsts=np.array([0, 0, 10]),
    )
    model = fitted(panel)
    before = model.forecast(panel, panel.ends()).mean[0]
    for series, moves in (1, True), (2, False):
        y = np.where(panel.row_series == series, np.sin(panel.y), panel.y)
        assert np.array_equal(model.forecast(replace(panel, y=y), panel.ends()).mean[0], before) != moves


def test_it_reads_a_text_covariate():
    rng = np.random.default_rng(0)
    offer = rng.choice(["none", "half", "gift"], 310)
    clean = 50 + 20 * (offer == "half") - 10 * (offer == "gift")
    frame = frame_of(np.r_[clean[:300] + rng.standard_normal(300), [np.nan] * 10], freq="D").assign(
        offer=offer
    )
    options = [
        "model.chronos2.backtest_tokens=100",
        "model.chronos2.effects=false",
        "calibration.enabled=false",
    ]
    model = smoothcast.fit(frame, "chronos2", 10, future="offer", overrides=options)
    assert np.abs(model.predict(frame)["q0.5"] - clean[300:]).mean() < 3  # without it, about 10


def test_a_sample_keeps_to_the_budget_and_spreads_over_time():
    panel, cutoffs = panel_of(seasonal_series(2000), horizon=6), cutoffs_at(np.arange(1000, 2000))
    model = fitted(panel, backtest_tokens=3000)
    sample = cutoffs[affordable(model, panel, cutoffs, 1.0)]
    assert 0.9 < cost_of(model, panel, sample) <= 1 and np.diff(sample.known).max() < 2.5 * 1000 / len(sample)


def test_on_a_sample_it_is_scored_there_and_still_weighed_and_updated():
    options = [*SMALL, "ensemble.costly=[chronos2]"]
    result = smoothcast.compare(
        FRAME[FRAME["ds"] < FRAME["ds"].iloc[-9]],
        7,
        models=["ets", "chronos2", "ensemble"],
        overrides=options,
    )
    board, rows = result.leaderboard.set_index("model"), result.backtest.query("intervals == 'calibrated'")
    own = rows[rows["model"] == "chronos2"]
    assert board.index[-1] == "chronos2" and board.loc["chronos2", "reason"].startswith("Scored on ")
    assert 0 < board.loc["chronos2", "cutoffs"] == len(own) / 7 < board.loc["ets", "cutoffs"]
    assert board.loc["chronos2", "mae"] == pytest.approx((own["y"] - own["q0.5"]).abs().mean())
    assert result.champion.weights.shares()["chronos2"] > 0.3
    updated = result.champion.update(FRAME)
    assert updated.weights.shares() != result.champion.weights.shares()
    assert np.isfinite(updated.predict(FRAME)["mean"]).all()


def test_by_name_it_gets_the_whole_test():
    result = smoothcast.compare(FRAME, 7, models="chronos2", test=70, stride=5, overrides=SMALL)
    assert result.leaderboard["cutoffs"].nunique() == 1 and result.champion.name == "chronos2"


def test_an_update_learns_only_from_the_forecasts_that_it_made(monkeypatch):
    one = FRAME[:400]
    model, calls, original = (
        smoothcast.fit(one[:300], "chronos2", 7, overrides=SMALL),
        [],
        network.quantiles_of,
    )
    monkeypatch.setattr(network, "quantiles_of", lambda *given: calls.append(1) or original(*given))
    updated = model.update(one)
    assert len(calls) == updated.calibration.count - model.calibration.count == 2


def test_a_panel_that_is_too_large_is_left_out():
    result = smoothcast.compare(FRAME, 7, models="chronos2", overrides=["model.chronos2.most_tokens=20"])
    row = result.leaderboard.set_index("model").loc["chronos2"]
    assert row["status"] == "skipped" and "too large" in row["reason"] and "most_tokens" in row["reason"]


def test_it_is_not_begun_when_a_time_limit_leaves_no_time_to_load_it(monkeypatch):
    monkeypatch.delitem(sys.modules, "transformers")
    with deadlines.ending_at(time.time() + LOAD_SECONDS / 2), pytest.raises(deadlines.OutOfTime):
        fitted(panel_of(seasonal_series(100, 7), horizon=6))


def test_offline_it_is_skipped_and_a_saved_model_says_how_to_get_the_weights(tmp_path, chronos_folder):
    model = smoothcast.fit(FRAME, "chronos2", 7, overrides=SMALL)
    model.save(tmp_path / "model")
    FRAME.to_csv(tmp_path / "data.csv", index=False)
    assert sum(file.stat().st_size for file in (tmp_path / "model").iterdir()) < 200_000

    with socket.socket() as closed:  # it has a port, and never listens
        closed.bind(("127.0.0.1", 0))
        offline = {
            "HF_ENDPOINT": f"http://127.0.0.1:{closed.getsockname()[1]}",
            "HF_HUB_CACHE": str(tmp_path),
        }

        def run(*words, **more):
            environment = os.environ | offline | {weights.VARIABLE: ""} | more
            command = [sys.executable, "-m", "smoothcast", *words]
            return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

        compared = run(
            "compare", "data.csv", "--models", "chronos2", "--out", "run", "tracking.enabled=false"
        )
        refused = run("forecast", "model", "data.csv")
        served = run(
            "forecast", "model", "data.csv", "--out", "found.csv", **{weights.VARIABLE: str(chronos_folder)}
        )
    assert compared.returncode == 0 and "skipped: The weights of Chronos-2 could not be" in compared.stdout
    assert (
        refused.returncode == 2 and weights.REVISION in refused.stderr and weights.VARIABLE in refused.stderr
    )
    assert served.returncode == 0, served.stderr
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "found.csv")["mean"], model.predict(FRAME)["mean"], rtol=1e-5
    )


def test_other_weights_than_the_fits_are_refused(tmp_path, monkeypatch):
    panel = panel_of(seasonal_series(60), horizon=6)
    model = fitted(panel)
    assert model.sha256 == weights.SHA256
    for name in weights.CONFIG, weights.WEIGHTS:
        (tmp_path / name).write_text("{}")
    monkeypatch.setenv(weights.VARIABLE, str(tmp_path))
    with pytest.raises(smoothcast.InputError, match="other weights"):
        model.forecast(panel, panel.ends())
