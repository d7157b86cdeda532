"""Lay out a local copy of some tasks as fev's repository does, for a machine that reaches no data hub.

The copy is a folder with `tasks.csv`, `published.csv` and a long table `data/TASK.parquet` for each task.
"""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from benchmarks.leaderboards import CHRONOS, LEADERBOARDS


def _task(copy: Path, row: Any, loss: str) -> dict[str, Any]:
    return {
        "task_name": row.task,
        "dataset_path": str(copy.resolve() / "data" / f"{row.task}.parquet"),
        "id_column": "unique_id",
        "timestamp_column": "ds",
        "target": "y",
        "known_dynamic_columns": [name for name in row.future.split("|") if name],
        "past_dynamic_columns": [name for name in row.past.split("|") if name],
        "horizon": row.horizon,
        "seasonality": row.season,
        "num_windows": row.windows,
        "window_step_size": row.window_step,
        "initial_cutoff": row.first_cutoff,
        "quantile_levels": [level / 10 for level in range(1, 10)],
        "eval_metric": loss,
        "extra_metrics": ["MASE"],
    }


def lay_out(copy: Path, name: str, folder: Path) -> None:
    """Write one leaderboard's `tasks.yaml` and `results/MODEL.csv` in `folder`."""
    rows = pd.read_csv(copy / "tasks.csv", keep_default_na=False).query("benchmark == @name")
    (folder / "results").mkdir(parents=True, exist_ok=True)
    tasks = [_task(copy, row, LEADERBOARDS[name].loss) for row in rows.itertuples()]
    (folder / "tasks.yaml").write_text(yaml.safe_dump({"tasks": tasks}), encoding="utf-8")
    published = pd.read_csv(copy / "published.csv").rename(columns=str.upper)
    if (copy / "measured.csv").exists():  # Chronos-2's scores, where none are published
        measured = pd.read_csv(copy / "measured.csv").rename(columns=str.upper)
        own = measured[measured["MODEL"] == CHRONOS].assign(SOURCE=f"{CHRONOS}.csv")
        published = pd.concat([published, own])
    for source, own in published[published["TASK"].isin(rows["task"])].groupby("SOURCE"):
        own.rename(columns={"TASK": "task_name"}).to_csv(
            folder / "results" / Path(str(source)).name, index=False
        )
