import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of, seasonal_series

from smoothcast import InputError, RunError, load
from smoothcast.config.composition import compose
from smoothcast.pipeline.graph import GRAPH, compare
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_diagnosis, read_prepared, read_tasks
from smoothcast.pipeline.run.scores import read_choice, read_leaderboard
from smoothcast.pipeline.run.verdict import raise_failures
from smoothcast.runtime import progress


def run_on(folder, y, *overrides):
    """The run, and the models that it fitted."""
    folder.mkdir(exist_ok=True)
    frame_of(y).to_csv(folder / "data.csv", index=False)
    fixed = ["dataset=file", "preset=quick", "horizon=6", "split.test=60", "models=[ar,gru]"]
    config = compose([*fixed, *overrides]).changed({"dataset.path": str(folder / "data.csv")})
    run, events = Run(folder / "run"), []
    with progress.listening(events.append):
        compare(run, config, until="forecast")
    raise_failures(run)
    return run, [event.text.split(":")[0] for event in events if ": fitted" in event.text]


def test_only_what_changed_is_fitted_again(tmp_path):
    y = seasonal_series(400, 24)
    assert run_on(tmp_path, y)[1] == ["naive", "seasonal_naive", "ar", "gru"]
    assert run_on(tmp_path, y)[1] == []
    run, fitted = run_on(tmp_path, y, "model.gru.units=5")
    assert fitted == ["gru"]
    (run.stage("train/ar") / "backtest.safetensors").write_bytes(b"damaged")
    assert run_on(tmp_path, y, "model.gru.units=5")[1] == ["ar"]
    assert run_on(tmp_path, y + 1, "models=[ar]")[1] == ["naive", "seasonal_naive", "ar"]
    assert not (run.root / "models" / "gru").exists()


def test_without_origins_one_fit_on_the_training_rows_serves_every_cutoff(tmp_path):
    y = 50 + np.random.default_rng(0).standard_normal(300).cumsum()
    run, _ = run_on(tmp_path, y, "models=[naive]", "split.origins=0")
    rows, prepared = backtest_of(run, "naive", "raw").query("step == 1"), read_prepared(run)
    train = y[: prepared.split.train[0]]
    np.testing.assert_allclose(prepared.moments.target, [[train.mean(), train.std(ddof=1)]])
    np.testing.assert_allclose(
        (rows["q0.975"] - rows["q0.5"]) / 1.959964, np.mean(np.diff(train) ** 2) ** 0.5, rtol=1e-6
    )


def test_each_origin_fits_on_what_was_known_there(tmp_path):
    y = 50 + np.random.default_rng(0).standard_normal(300).cumsum()
    run, _ = run_on(tmp_path, y, "models=[naive]", "split.stride=10", "split.origins=3")
    rows = backtest_of(run, "naive", "raw").query("step == 1")
    expected = [np.mean(np.diff(y[:known]) ** 2) ** 0.5 for known in (240, 240, 260, 260, 280, 280)]
    np.testing.assert_allclose((rows["q0.975"] - rows["q0.5"]) / 1.959964, expected, rtol=1e-6)


def test_the_final_fit_is_diagnosed_on_all_the_rows(tmp_path):
    """The season begins too late for the backtest's diagnoses to have found it."""
    y = 20 + np.random.default_rng(0).normal(0, 0.3, 400)
    y[300:] = seasonal_series(100, 24) * 3 - 40
    run, _ = run_on(tmp_path, y, "models=[ar]", "split.test=100")
    assert (read_tasks(run).test.seasons, load(run.root).context.task.seasons[0]) == ((), 24)
    assert read_diagnosis(run).task == load(run.root).context.task


def test_the_champion_is_refitted_on_all_the_data(tmp_path):
    run, _ = run_on(tmp_path, seasonal_series(400, 24), "models=[ar]")
    frame = pd.read_csv(tmp_path / "data.csv")
    published = pd.read_csv(run.root / "forecast.csv")["mean"]
    assert read_choice(run).name == "ar"
    np.testing.assert_allclose(load(run.root).predict(frame)["mean"], published)
    assert not np.allclose(load(run.stage("train/ar") / "model").predict(frame)["mean"], published)


def test_a_failed_model_spares_the_others(tmp_path):
    with pytest.raises(RunError, match="gru failed"):
        run_on(tmp_path, seasonal_series(400, 24), "training.learning_rate=1e30")
    board = read_leaderboard(Run(tmp_path / "run")).set_index("model")
    assert board["status"].to_dict() == {"ar": "ok", "seasonal_naive": "ok", "naive": "ok", "gru": "failed"}
    assert "diverged" in board.loc["gru", "reason"]
    assert (tmp_path / "run" / "forecast.csv").exists()


def test_someone_elses_files_are_never_replaced(tmp_path):
    (tmp_path / "forecast.csv").write_text("mine")
    with pytest.raises(InputError, match="not from smoothcast"), GRAPH.claimed(Run(tmp_path), compose()):
        pass
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_one_folder_takes_one_run_at_a_time(tmp_path):
    with (
        GRAPH.claimed(Run(tmp_path), compose()),
        pytest.raises(InputError, match="Another run"),
        GRAPH.claimed(Run(tmp_path), compose()),
    ):
        pass


def test_seasonal_naive_has_the_published_scores_on_m4_hourly(mirror, tmp_path):
    run = Run(tmp_path)
    compare(run, compose(["dataset=m4_hourly", "models=[naive]"]), until="backtest")
    row = read_leaderboard(run).set_index("model").loc["seasonal_naive"]
    assert row["mase"] == pytest.approx(1.19321, abs=5e-6)
    assert row["nd"] == pytest.approx(0.048309, abs=5e-7)


def backtest_of(run, model, intervals):
    rows = pd.read_parquet(run.root / "backtest.parquet")
    return rows[(rows["model"] == model) & (rows["intervals"] == intervals)].drop(columns="intervals")


def test_calibration_widens_the_bands_and_is_saved_with_the_model(tmp_path):
    y = np.r_[seasonal_series(264, 24), seasonal_series(136, 24, noise=0.9)]
    run, _ = run_on(tmp_path, y, "models=[naive]")
    raw, calibrated = (backtest_of(run, "seasonal_naive", kind) for kind in ("raw", "calibrated"))
    assert (raw["q0.5"].to_numpy() == calibrated["q0.5"]).all()
    assert raw["y"].between(raw["q0.1"], raw["q0.9"]).mean() < 0.6
    assert calibrated["y"].between(calibrated["q0.1"], calibrated["q0.9"]).mean() > 0.7
    frame = pd.read_csv(tmp_path / "data.csv")
    saved = load(run.root / "models/seasonal_naive").predict(frame)

    run, fitted = run_on(tmp_path, y, "models=[naive]", "calibration.enabled=false")
    assert fitted == []
    assert (backtest_of(run, "seasonal_naive", "calibrated").to_numpy() == raw.to_numpy()).all()
    own = load(run.root / "models/seasonal_naive").predict(frame)
    assert (saved["q0.9"] - saved["q0.1"]).mean() > 1.2 * (own["q0.9"] - own["q0.1"]).mean()


@pytest.mark.parametrize("window", [None, 50])
def test_refits_use_what_was_known_at_their_first_cutoff(tmp_path, window):
    y = 50 + np.random.default_rng(0).standard_normal(300).cumsum()
    options = ["models=[naive]", "split.stride=10", "refit.every=2", f"refit.window={window or 'null'}"]
    rows = backtest_of(run_on(tmp_path, y, *options)[0], "naive", "raw").query("step == 1")
    fitted_on = [y[known - (window or known) : known] for known in (240, 240, 260, 260, 280, 280)]
    expected = [np.sqrt(np.mean(np.diff(part) ** 2)) for part in fitted_on]
    np.testing.assert_allclose((rows["q0.975"] - rows["q0.5"]) / 1.959964, expected, rtol=1e-6)
    np.testing.assert_allclose(rows["q0.5"], y[239:290:10])


def test_workers_give_the_same_numbers_as_one_process(tmp_path):
    y, models = seasonal_series(400, 24), "models=[ar,gru,nar,bayes_rnn]"
    alone, together = (run_on(tmp_path / str(count), y, models, f"workers={count}") for count in (1, 2))
    assert sorted(alone[1]) == sorted(together[1])
    pd.testing.assert_frame_equal(
        *(pd.read_parquet(run.root / "backtest.parquet") for run, _ in (alone, together)), check_exact=True
    )
