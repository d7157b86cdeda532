"""Series that are hard to forecast, and names that are hard to carry."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of, seasonal_series

import smoothcast

QUICK = ["preset=quick", "training.steps=10"]
RNG = np.random.default_rng(0)
GAPPY = np.where(RNG.random(120) < 0.6, np.nan, seasonal_series(120))
AWKWARD = {
    "constant": np.full(120, 7.5),
    "zeros": np.zeros(120),
    "intermittent": RNG.poisson(4, 120) * (RNG.random(120) < 0.15) * 1.0,
    "late start": np.r_[np.zeros(110), seasonal_series(10)],
    "one point": np.array([3.0]),
    "three points": np.array([3.0, 5, 4]),
    "short": seasonal_series(14),
    "gappy": np.r_[20, GAPPY, 20],
    "spike": np.r_[seasonal_series(70), 1e9, seasonal_series(49)],
    "huge": 1e12 * seasonal_series(120),
    "tiny": 1e-9 * seasonal_series(120),
    "offset": 1e12 + seasonal_series(120),
}
NAMES = ["<script>alert(1)</script>", "=1+1", "${oc.env:HOME}", "a'; b", "../x", "Last (kW) %"]


def quantiles_of(frame):
    return frame.filter(regex=r"^(q0|mean)").to_numpy()


def compare(frame, **options):
    result = smoothcast.compare(frame, horizon=4, overrides=QUICK, **options)
    assert "failed" not in set(result.leaderboard["status"]), result.leaderboard["reason"].unique()
    assert np.isfinite(quantiles_of(result.forecast)).all()
    assert np.isfinite(quantiles_of(result.backtest)).all()
    return result


@pytest.fixture(scope="module")
def mixed():
    frame = frame_of(seasonal_series(120), *AWKWARD.values(), freq="MS", start="2000-01-01")
    names = {f"s{i}": name for i, name in enumerate(["plain", *AWKWARD])}
    return compare(frame.assign(unique_id=frame["unique_id"].map(names)), models="all")


def test_every_series_of_a_ragged_panel_is_forecast_and_never_below_zero(mixed):
    assert mixed.forecast["unique_id"].unique().tolist() == ["plain", *AWKWARD]
    assert quantiles_of(mixed.backtest).min() == 0
    assert np.isfinite(mixed.leaderboard.query("status == 'ok'")[["mae", "mase", "wql"]]).all(axis=None)


def test_a_constant_is_forecast_exactly_by_every_model(mixed):
    assert (quantiles_of(mixed.backtest.query("unique_id == 'constant'")) == 7.5).all()


@pytest.mark.parametrize(("name", "unit"), [("huge", 1e12), ("tiny", 1e-9), ("offset", 1)])
def test_extreme_values_keep_their_precision(mixed, name, unit):
    rows = mixed.backtest[mixed.backtest["unique_id"] == name]
    errors = ((rows["y"] - rows["q0.5"]).abs() / unit).groupby(rows["model"]).mean()
    assert errors.min() < 0.5
    assert errors.max() < 6  # the wave's height


def test_constant_series_do_not_move_the_scaled_scores():
    plain, options = seasonal_series(120), {"models": ["ets"], "test": 20, "stride": 4, "season": 12}
    alone = compare(frame_of(plain), **options).leaderboard.set_index("model")["mase"]
    joined = compare(frame_of(plain, np.zeros(120), np.ones(120)), **options).leaderboard.set_index("model")
    assert joined.loc["seasonal_naive", "mase"] == pytest.approx(alone["seasonal_naive"])


@pytest.mark.parametrize("name", ["constant", "zeros", "intermittent", "three points", "short"])
def test_an_awkward_series_alone_gets_a_forecast_and_a_report(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = frame_of(AWKWARD[name], freq="D")
    result = smoothcast.compare(
        frame, 4, models="all", out="run", overrides=[*QUICK, "tracking.enabled=false"]
    )
    assert "failed" not in set(result.leaderboard["status"]), result.leaderboard["reason"].unique()
    assert quantiles_of(result.forecast).min() >= 0
    assert result.champion.name in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_the_user_may_allow_negative_quantiles():
    frame = frame_of(AWKWARD["intermittent"])
    assert (
        smoothcast.fit(frame, "naive", 4, overrides=["allow_negative=true"]).predict(frame)["q0.025"].min()
        < 0
    )


def test_future_covariates_that_end_with_the_target_allow_a_backtest_only(tmp_path):
    frame = frame_of(seasonal_series(120)).assign(price=RNG.random(120))
    options = {"models": ["ar"], "future": "price", "overrides": ["tracking.enabled=false"]}
    result = smoothcast.compare(frame, 4, out=tmp_path, **options)
    assert result.forecast is None
    assert len(result.backtest) > 0
    assert not (tmp_path / "forecast.csv").exists()
    assert "future covariates end with the target" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(smoothcast.InputError, match="needs the future covariates 'price'"):
        result.champion.predict(frame)


def test_some_future_covariates_are_refused_before_training(tmp_path):
    frame = frame_of(*[np.r_[seasonal_series(120), [np.nan] * 3]] * 2).assign(price=1.0)
    with pytest.raises(smoothcast.InputError, match=r"'s0' lacks .* 'price' at 2021-01-09 03:00:00"):
        smoothcast.compare(frame, 4, future="price", out=tmp_path)
    assert not (tmp_path / "stages" / "train").exists()


def test_an_absurd_horizon_is_refused():
    with pytest.raises(smoothcast.InputError, match="over the limit of 10,000 steps"):
        smoothcast.compare(frame_of(seasonal_series(50)), horizon=10**10)


def test_odd_names_stay_text_in_every_output(tmp_path):
    from mlflow import MlflowClient

    frame = frame_of(*(seasonal_series(80, seed=seed) for seed in range(6)))
    frame["unique_id"] = np.repeat(NAMES, 80)
    frame = frame.assign(a=RNG.random(480), b=RNG.choice(NAMES, 480), c=frame["unique_id"])
    folder = tmp_path / "work"
    folder.mkdir()
    frame.set_axis(NAMES, axis=1).to_csv(folder / "${x} =a'; b.csv", index=False)
    flags = [
        f"--{flag}={name}"
        for flag, name in zip(["id", "time", "target", "past", "past", "static"], NAMES, strict=True)
    ]

    def run(*words):
        command = [sys.executable, "-m", "smoothcast", *words]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout

    run("compare", "${x} =a'; b.csv", *flags, "--horizon=3", "--models=gru", "--out=run", *QUICK)
    assert sorted(path.name for path in tmp_path.glob("**/x*")) == []
    assert pd.read_parquet(folder / "run/backtest.parquet")["unique_id"].unique().tolist() == NAMES
    printed = pd.read_csv(io.StringIO(run("forecast", "run/models/gru", "${x} =a'; b.csv")))
    assert printed["unique_id"].unique().tolist() == [name.replace("=", "'=") for name in NAMES]
    assert NAMES[0] not in (folder / "run/report.html").read_text(encoding="utf-8")
    client = MlflowClient(f"sqlite:///{folder}/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name("smoothcast").experiment_id])
    assert any("${oc.env:HOME}" in value for one in runs for value in one.data.params.values())
