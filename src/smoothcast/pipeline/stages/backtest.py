"""Stage: score every model on the test, with the forecasts that it would have published."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from smoothcast.data.export import csv_text
from smoothcast.data.panel import Floats
from smoothcast.evaluation.bands import band_curves, band_scores, band_step_scores
from smoothcast.evaluation.champion import cutoff_losses
from smoothcast.evaluation.results import REFERENCE
from smoothcast.evaluation.scores import scores, step_scores
from smoothcast.evaluation.series import series_scores
from smoothcast.evaluation.significance import differences
from smoothcast.fitting.backtest.outcome import Outcome, scored_rows
from smoothcast.fitting.backtest.periods import backtest_periods, period_scores
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.forecasts.forecast import Forecast
from smoothcast.forecasts.frames import forecast_columns, more_quantiles, step_frame, with_labels
from smoothcast.pipeline.run.fits import finished, read_fit, read_problem
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_reference
from smoothcast.pipeline.run.scores import LEADING, read_choice, read_published
from smoothcast.pipeline.walk import Build
from smoothcast.planning.reference import lined_up, scored
from smoothcast.runtime.files import read_json, write_json

DVC_METRICS = ["mae", "mase", "wql", "coverage_80", "coverage_95"]


def write(build: Build, folder: Path) -> None:
    run, config, problem = build.run, build.config, read_problem(build.run)
    holdouts, fits = problem.holdouts, {name: read_fit(run, name) for name in config.selected}
    rows, choice = {name: _row(name, fit.outcome) for name, fit in fits.items()}, read_choice(run)
    test_losses, by_step, curves = {}, [], []

    def tested() -> Iterator[tuple[str, str, Forecast, np.ndarray]]:
        """With the test cutoffs that count. One model at a time, so that only one's forecasts are in
        memory."""
        for name, loss in read_json(run.stage("champion") / "validation.json").items():
            published, own = (
                read_published(run, name, holdouts.test.cutoffs),
                scored_rows(fits[name], holdouts.tested),
            )
            plain = fits[name].backtest[holdouts.tested] if config.calibration.enabled else published
            test_losses[name] = np.where(
                own, cutoff_losses(holdouts.test, published, config.champion.metric), np.nan
            )
            truth = holdouts.test if own.all() else holdouts.test[own]
            raw, test = (whole if own.all() else whole[own] for whole in (plain, published))
            rows[name] |= scores(truth, test) | band_scores(truth, raw, test)
            rows[name] |= {"validation_loss": loss, "cutoffs": own.sum()}
            steps = step_scores(truth, test) | band_step_scores(truth, raw, test)
            by_step.append(pd.DataFrame({"model": name, **steps})[problem.data.summary.delivery.gap :])
            for intervals, forecast, whole in ("raw", raw, plain), ("calibrated", test, published):
                curves.append(band_curves(truth, forecast).assign(model=name, intervals=intervals))
                yield name, intervals, whole, own

    more = partial(
        more_quantiles, levels=config.quantiles, bounds=problem.batch(config).bounds[holdouts.tested]
    )
    _write_forecasts(problem, tested(), more, folder / "backtest.parquet")
    sampled = [name for name, losses in test_losses.items() if np.isnan(losses).any()]
    for name in sampled:
        rows[name]["reason"] = _on_a_sample(test_losses.pop(name), test_losses[choice.name])
    champion = read_published(run, choice.name, holdouts.test.cutoffs)
    _write_series(run, problem, champion, folder)
    if (reference := read_reference(run)) is not None:
        steps = step_frame(
            problem.data.panel, problem.data.timestamps, holdouts.test.cutoffs, problem.task.horizon
        )
        found = scored(lined_up(reference, steps).reshape(holdouts.test.y.shape), holdouts.test, champion)
        write_json(folder / "reference.json", found)
        rows[REFERENCE] = _reference_row(found)
    if config.question:
        periods = backtest_periods(problem, config, fits[choice.name], champion, config.question)
        write_json(
            folder / "periods.json",
            period_scores(periods, config.question) | {"question": dict(config.question)},
        )
        if len(periods):
            with_labels(periods, problem.data.labels).to_parquet(
                folder / "periods_backtest.parquet", index=False
            )
    board = pd.DataFrame(rows.values()).assign(champion=lambda board: board["model"] == choice.name)
    board = board.join(differences(holdouts.test, test_losses, choice.name), on="model")
    trailing = ["fit_seconds", *board.columns.drop([*LEADING, "fit_seconds", "reason"]), "reason"]
    board = board[LEADING + trailing].astype({"cutoffs": "Int64"})
    board = board.sort_values(["cutoffs", "sql"], ascending=[False, True], kind="stable")
    (folder / "leaderboard.csv").write_text(csv_text(board), encoding="utf-8")
    pd.concat(by_step).to_csv(folder / "steps.csv", index=False)
    pd.concat(curves).to_csv(folder / "bands.csv", index=False)
    metrics = {key: rows[choice.name][key] for key in DVC_METRICS}
    write_json(folder / "metrics.json", {"champion": choice.name, **metrics})


def _row(name: str, fit: Outcome) -> dict[str, Any]:
    timing = fit.model_dump(include={"status", "reason", "baseline", "fit_seconds", "forecast_seconds"})
    return {"model": name, **timing, "parameters": fit.info.parameters}


def _write_series(run: Run, problem: Problem, champion: Forecast, folder: Path) -> None:
    test = problem.holdouts.test
    naive = (
        read_published(run, "seasonal_naive", test.cutoffs) if finished(run, ["seasonal_naive"]) else champion
    )
    rows = with_labels(series_scores(problem.data.panel.ids, test, champion, naive), problem.data.labels)
    rows.to_parquet(folder / "series.parquet", index=False)
    (folder / "series.csv").write_text(csv_text(rows), encoding="utf-8")


def _reference_row(found: dict[str, Any]) -> dict[str, Any]:
    row = {"model": REFERENCE, "status": "ok", "reason": "", "baseline": True, "cutoffs": found["cutoffs"]}
    if not found["values"]:
        return row | {"status": "skipped", "reason": "It has no value for the test that was issued in time."}
    if found["values"] < found["of"]:
        row["reason"] = (
            f"Scored on the {found['values']:,} of {found['of']:,} test values that it has, where its MAE was"
            f" {found[REFERENCE]['mae']:.5g} and the champion's {found['champion']['mae']:.5g}."
        )
    return row | found[REFERENCE]


def _on_a_sample(own: Floats, champion: Floats) -> str:
    """From [cutoff] losses, of which the model's own are NaN outside its sample."""
    rows = np.isfinite(own)
    ratio = (
        f", where its loss was {own[rows].sum() / total:.2f} times the champion's"
        if (total := champion[rows].sum())
        else ""
    )
    return f"Scored on {rows.sum():,} of the {len(rows):,} cutoffs{ratio}. Name it to test it in full."


def _write_forecasts(
    problem: Problem,
    forecasts: Iterator[tuple[str, str, Forecast, np.ndarray]],
    more: Callable[..., Any],
    path: Path,
) -> None:
    panel, cutoffs, horizon = problem.data.panel, problem.holdouts.test.cutoffs, problem.task.horizon
    steps = step_frame(panel, problem.data.timestamps, cutoffs, horizon)
    steps = with_labels(steps, problem.data.labels)
    counts = problem.task.sparse and problem.task.counts
    inside = (steps["step"] <= (panel.lengths[cutoffs.series] - cutoffs.known).repeat(horizon)).to_numpy()
    inside = inside & (steps["step"] > problem.data.summary.delivery.gap).to_numpy()
    shared, writer = pa.Table.from_pandas(steps[inside], preserve_index=False), None
    for name, intervals, forecast, own in forecasts:
        labels = {"model": name, "intervals": intervals}
        numbers = forecast_columns(forecast, more(forecast, rare=counts and intervals != "raw"))
        table = pa.table(
            {key: pa.repeat(pa.scalar(text, pa.large_string()), len(shared)) for key, text in labels.items()}
            | dict(zip(shared.column_names, shared.columns, strict=True))
            | {key: pa.array(values[inside], from_pandas=True) for key, values in numbers.items()},
            metadata=shared.schema.metadata,
        )
        writer = writer or pq.ParquetWriter(path, table.schema, use_dictionary=[*labels, *steps.columns[:-1]])
        writer.write_table(table if own.all() else table.filter(own.repeat(horizon)[inside]))
    if writer:
        writer.close()
