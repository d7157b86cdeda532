"""Stage: write the report, and record the run in MLflow."""

import os
from dataclasses import asdict

import yaml

from smoothcast import progress
from smoothcast.errors import RunError
from smoothcast.files import atomic_file, atomic_folder, write_json
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.results import read_results
from smoothcast.pipeline.run import Run

ARTIFACTS = ("report.html", "leaderboard.csv", "forecast.csv", "diagnostics.json")


def report(run: Run, config: Config, command: str, in_memory: bool = False) -> None:
    """Tracking comes last, so that a store that is down costs no result."""
    from smoothcast.report.page import page
    from smoothcast.tracking.runs import log_comparison

    results, folder = read_results(run, config, command, in_memory), run.stage("report")
    with atomic_file(run.root / "report.html") as draft:
        draft.write_text(page(results), encoding="utf-8", errors="backslashreplace")
    with atomic_folder(folder) as draft:
        text = yaml.safe_dump(results.provenance.config, sort_keys=False, allow_unicode=True)
        (draft / "config.yaml").write_text(text, encoding="utf-8")
    if config.tracking.enabled and os.environ.get("NODE_RANK", "0") == "0":  # every node has the same results
        progress.note("Recording the run in MLflow.")
        files = [run.root / name for name in ARTIFACTS if (run.root / name).exists()]
        try:
            logged = log_comparison(config.tracking, results, [*files, folder / "config.yaml"])
        except RunError as error:
            raise RunError(f"{error} The report and all results are in {run.root}.") from error
        write_json(folder / "tracking.json", asdict(logged))
