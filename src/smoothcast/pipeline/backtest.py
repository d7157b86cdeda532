"""Stage: name a champion on validation, and score every model on the test."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from smoothcast import progress
from smoothcast.data.export import csv_text
from smoothcast.errors import RunError
from smoothcast.evaluation.bands import band_curves, band_scores, band_step_scores
from smoothcast.evaluation.champion import Choice, choose, cutoff_losses
from smoothcast.evaluation.scores import scores, step_scores
from smoothcast.evaluation.significance import differences
from smoothcast.files import read_json, write_json
from smoothcast.forecasts.calibration import Calibration
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.frames import step_frame, with_forecast
from smoothcast.models.store import read_model, write_model
from smoothcast.pipeline.calibrate import Calibrator, calibration_notes
from smoothcast.pipeline.config import ALWAYS_SCORED, ENSEMBLE, Config
from smoothcast.pipeline.fits import Fit, read_fit, read_forecast
from smoothcast.pipeline.normalize import Prepared, read_stamps
from smoothcast.pipeline.run import Run, fit_stage
from smoothcast.pipeline.windows import Blocks

LEADING = ["model", "champion", "status", "mae", "rmse", "mase", "nd", "wql", "coverage_80", "coverage_95"]
DVC_METRICS = ["mae", "mase", "wql", "coverage_80", "coverage_95"]


def backtest(run: Run, config: Config) -> None:
    inputs = ["normalize", "windows", *map(fit_stage, config.selected)]
    settings = [config.selected, config.champion, config.calibration, config.allow_negative]
    run.build("backtest", lambda folder: _write(run, config, folder), settings, inputs)
    run.publish("backtest", "leaderboard.csv", "backtest.parquet", "metrics.json")
    for note in read_json(run.stage("backtest") / "notes.json"):
        progress.note(note)


def read_calibration(run: Run, name: str) -> Calibration | None:
    """As the test left it."""
    folder = run.stage("backtest") / "calibration" / name
    return Calibration.restore(*read_model(folder)) if folder.exists() else None


def read_choice(run: Run) -> Choice:
    return Choice(**read_json(run.stage("backtest") / "champion.json"))


def read_leaderboard(run: Run) -> pd.DataFrame:
    board = pd.read_csv(run.stage("backtest") / "leaderboard.csv", dtype={"reason": "str"})
    return board.fillna({"reason": ""})


def _write(run: Run, config: Config, folder: Path) -> None:
    blocks, fits = Blocks.load(run), {name: read_fit(run, name) for name in config.selected}
    finished = [name for name, fit in fits.items() if fit.status == "ok"]
    if not finished:
        raise RunError(f"No model finished. {config.selected[0]}: {fits[config.selected[0]].reason}")
    rows = {name: _row(name, fit) for name, fit in fits.items()}
    losses, test_losses, by_step, curves = {}, {}, [], []
    panel, stamps = Prepared.load(run).panel, read_stamps(run)
    calibrator = Calibrator(config.calibration, panel, stamps, blocks, config.allow_negative)
    write_json(folder / "notes.json", calibration_notes(config.calibration, blocks))

    def tested() -> Iterator[tuple[str, str, Forecast]]:
        """One model at a time, so that only one model's forecasts are in memory."""
        for name in finished:
            raw = read_forecast(run, name, "test")
            validation, test, calibration = calibrator(read_forecast(run, name, "validation"), raw)
            if calibration:
                write_model(folder / "calibration" / name, *calibration.state())
            losses[name] = cutoff_losses(blocks.validation, validation, config.champion.metric)
            test_losses[name] = cutoff_losses(blocks.test, test, config.champion.metric)
            rows[name] |= scores(blocks.test, test) | band_scores(blocks.test, raw, test)
            rows[name]["validation_loss"] = scores(blocks.validation, validation)[config.champion.metric]
            steps = step_scores(blocks.test, test) | band_step_scores(blocks.test, raw, test)
            by_step.append(pd.DataFrame({"model": name, **steps}))
            for intervals, forecast in ("raw", raw), ("calibrated", test):
                curves.append(band_curves(blocks.test, forecast).assign(model=name, intervals=intervals))
                yield name, intervals, forecast

    _write_forecasts(run, blocks, tested(), folder / "backtest.parquet")
    baselines = [name for name in config.model if name in finished and fits[name].baseline]
    robust = [*ALWAYS_SCORED, ENSEMBLE, *baselines]
    choice = choose(blocks.validation, losses, robust, config.champion)
    board = pd.DataFrame(rows.values()).assign(champion=lambda board: board["model"] == choice.name)
    board = board.join(differences(blocks.test, test_losses, choice.name), on="model")
    trailing = ["fit_seconds", *board.columns.drop([*LEADING, "fit_seconds", "reason"]), "reason"]
    board = board[LEADING + trailing].sort_values("sql", kind="stable")
    (folder / "leaderboard.csv").write_text(csv_text(board), encoding="utf-8")
    pd.concat(by_step).to_csv(folder / "steps.csv", index=False)
    pd.concat(curves).to_csv(folder / "bands.csv", index=False)
    write_json(folder / "champion.json", choice._asdict())
    metrics = {key: rows[choice.name][key] for key in DVC_METRICS}
    write_json(folder / "metrics.json", {"champion": choice.name, **metrics})


def _row(name: str, fit: Fit) -> dict[str, Any]:
    timing = fit.model_dump(include={"status", "reason", "baseline", "fit_seconds", "forecast_seconds"})
    return {"model": name, **timing, "parameters": fit.record.parameters}


def _write_forecasts(
    run: Run, blocks: Blocks, forecasts: Iterator[tuple[str, str, Forecast]], path: Path
) -> None:
    panel, cutoffs, horizon = Prepared.load(run).panel, blocks.test.cutoffs, blocks.test.y.shape[1]
    steps = step_frame(panel, read_stamps(run), cutoffs, horizon)
    inside = steps["step"] <= (panel.lengths[cutoffs.series] - cutoffs.known).repeat(horizon)
    writer = None
    for name, intervals, forecast in forecasts:
        frame = with_forecast(steps, forecast)[inside]
        frame.insert(0, "intervals", pd.array([intervals], "str").repeat(len(frame)))
        frame.insert(0, "model", pd.array([name], "str").repeat(len(frame)))
        table = pa.Table.from_pandas(frame, preserve_index=False)
        writer = writer or pq.ParquetWriter(path, table.schema, use_dictionary=list(frame.columns[:6]))
        writer.write_table(table)
    if writer:
        writer.close()
