"""How a comparison ends in the terminal."""

import math
from importlib.util import find_spec
from typing import Any

from smoothcast.pipeline.run.folder import TRACEBACK, Run, fit_stage
from smoothcast.pipeline.run.scores import read_choice, read_leaderboard, read_levels, read_panel
from smoothcast.runtime import progress
from smoothcast.runtime.errors import RunError
from smoothcast.runtime.files import read_json
from smoothcast.tracking.store import link, ui_of

SCORES = f"{'MAE':>11}{'MASE':>8}{'WQL':>8}{'80%':>7}{'95%':>7}"


def close(run: Run, whole: Run | None = None) -> None:
    """Print a leaderboard, the report's answer and where the results are. Then raise if a model failed.

    `whole` is the run of a partitioned panel, if `run` is that of its sample.
    """
    board, answer = read_leaderboard(run), (run.stage("report") / "answer.txt").read_text(encoding="utf-8")
    lines = [f"  {'model':16}{SCORES}{'fit s':>8}"]
    for row in board.itertuples():
        figures = f"  {row.reason}" if row.status == "ok" else f"  {row.status}: {row.reason}"
        if not row.reason:
            figures = f"{_scores(row)}{row.fit_seconds:8.1f}"
        if not row.reason and math.isnan(row.fit_seconds):  # the reference, which has no quantiles
            figures = f"{row.mae:11.5g}{row.mase:8.3f}"
        lines.append(f"{'*' if row.champion else ' '} {row.model:16}{figures}")
    if (levels := read_levels(run)) is not None and len(levels):
        lines += ["", f"  {'reconciled':24}{SCORES}"]
        lines += [
            f"  {row.level:24}{_scores(row)}" for row in levels.itertuples() if row.method == "reconciled"
        ]
    lines += ["", answer]
    if (panel := read_panel(run)) and panel.scored is not None:
        title = f"all {panel.series:,} series"
        lines += ["", f"  {title:24}{SCORES}"]
        lines += [
            f"{'*' if row.champion else ' '} {row.model:24}{_scores(row)}"
            for row in panel.scored.itertuples()
        ]
    root = (whole or run).root
    lines += ["", f"Champion: {read_choice(run).name}", f"Report:   {root / 'report.html'}"]
    files = {"Forecast:": root / ("forecast" if whole else "forecast.csv"), "Totals:": root / "totals.csv"}
    files |= {
        "Periods:": root / "periods.csv",
        "What if:": root / "what_if.csv",
        "Workbook:": root / "forecast.xlsx",
    }
    lines += [f"{title:10}{path}" for title, path in files.items() if path.exists()]
    if address := tracked_at(run):
        lines.append(f"MLflow:   {address}")
        if "127.0.0.1:5000" in address and not find_spec("flask"):
            lines.append(
                "          MLflow's UI needs the extra ui. In a clone of smoothcast, run: pip install '.[ui]'"
            )
    print(progress.printable("\n".join(lines)))
    raise_failures(run)


def tracked_at(run: Run) -> str | None:
    """The link to the comparison in MLflow's UI, if it was recorded."""
    if not (record := run.stage("report") / "tracking.json").exists():
        return None
    ids = read_json(record)
    return link(ui_of(ids["uri"]), ids["experiment_id"], ids["parent_run_id"])


def _scores(row: Any) -> str:
    return f"{row.mae:11.5g}{row.mase:8.3f}{row.wql:8.4f}{row.coverage_80:7.1%}{row.coverage_95:7.1%}"


def raise_failures(run: Run) -> None:
    board = read_leaderboard(run)
    if failed := board.loc[board["status"] == "failed", "model"].tolist():
        trace = run.stage(fit_stage(failed[0])) / TRACEBACK
        raise RunError(f"{', '.join(failed)} failed; the other models finished. See the report, and {trace}.")
