"""Stage: write the report, and record the run in MLflow."""

import os
from dataclasses import asdict
from pathlib import Path

import yaml

from smoothcast.pipeline.run.results import read_results
from smoothcast.pipeline.walk import Build
from smoothcast.runtime import progress
from smoothcast.runtime.errors import RunError
from smoothcast.runtime.files import write_json

ARTIFACTS = ("report.html", "leaderboard.csv", "forecast.csv", "totals.csv", "levels.csv", "diagnostics.json")


def write(build: Build, folder: Path) -> None:
    from smoothcast.report.page import page
    from smoothcast.report.sections.answer import plain_text

    results = read_results(build.run, build.config, build.command)
    (folder / "report.html").write_text(page(results), encoding="utf-8", errors="backslashreplace")
    (folder / "answer.txt").write_text(plain_text(results), encoding="utf-8")
    text = yaml.safe_dump(results.provenance.config, sort_keys=False, allow_unicode=True)
    (folder / "config.yaml").write_text(text, encoding="utf-8")


def finish(build: Build, ran: bool) -> None:
    """Tracking comes last, so that a store that is down costs no result."""
    from smoothcast.tracking.runs import log_comparison

    run, config, folder = build.run, build.config, build.run.stage("report")
    if config.tracking.enabled and os.environ.get("NODE_RANK", "0") == "0":  # every node has the same results
        progress.note("Recording the run in MLflow.")
        files = [
            *(run.root / name for name in ARTIFACTS if (run.root / name).exists()),
            folder / "config.yaml",
        ]
        try:
            logged = log_comparison(
                config.tracking, read_results(run, config, build.command, samples=False), files
            )
        except RunError as error:
            raise RunError(f"{error} The report and all results are in {run.root}.") from error
        write_json(folder / "tracking.json", asdict(logged))
