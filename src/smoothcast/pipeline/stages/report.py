"""Stage: write the report and the workbook, and record the run in MLflow."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd
import yaml

from smoothcast.fitting.loop.outputs import sheets_of
from smoothcast.pipeline.run.inputs import read_prepared
from smoothcast.pipeline.run.results import read_results
from smoothcast.pipeline.run.scores import read_outputs, read_panel, read_series
from smoothcast.pipeline.walk import Build
from smoothcast.planning.workbook import renew
from smoothcast.runtime import progress
from smoothcast.runtime.errors import RunError
from smoothcast.runtime.files import write_json

ARTIFACTS = (
    "report.html",
    "leaderboard.csv",
    "forecast.csv",
    "forecast.xlsx",
    "series.csv",
    "periods.csv",
    "totals.csv",
    "levels.csv",
    "anomalies.csv",
    "diagnostics.json",
)


def write(build: Build, folder: Path) -> None:
    from smoothcast.report.page import page
    from smoothcast.report.sections.answer import plain_text

    results = read_results(build.run, build.config, build.command)
    (folder / "report.html").write_text(page(results), encoding="utf-8", errors="backslashreplace")
    (folder / "answer.txt").write_text(plain_text(results), encoding="utf-8")
    text = yaml.safe_dump(results.provenance.config, sort_keys=False, allow_unicode=True)
    (folder / "config.yaml").write_text(text, encoding="utf-8")


def finish(build: Build, ran: bool) -> None:
    """The results are recorded last, so that a store that is down costs no result."""
    from smoothcast.pipeline.run.watching import home_of
    from smoothcast.tracking.comparison import comparison_entry
    from smoothcast.tracking.session import close

    run, config, folder = build.run, build.config, build.run.stage("report")
    frames, anomalies = read_outputs(run), pd.read_parquet(run.stage("forecast") / "anomalies.parquet")
    if not read_panel(run):  # or this is only a sample
        data, sheets = read_prepared(run), sheets_of(frames, anomalies, read_series(run))
        renew(
            run.root / "forecast.xlsx",
            frames.get("forecast"),
            data.history,
            data.summary.columns.calendar,
            sheets,
        )
    if config.tracking.records_here:
        progress.note("Recording the run in MLflow.")
        files = [
            *(run.root / name for name in ARTIFACTS if (run.root / name).exists()),
            folder / "config.yaml",
        ]
        entry = comparison_entry(read_results(run, config, build.command, samples=False), files)
        try:
            logged = close(home_of(run), config.tracking, entry)
        except RunError as error:
            raise RunError(f"{error} The report and all results are in {run.root}.") from error
        write_json(folder / "tracking.json", asdict(logged))
