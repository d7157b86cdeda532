"""What `preset=thorough` gains over the default, on a task of each leaderboard."""

import argparse
from pathlib import Path

import pandas as pd

from benchmarks.leaderboards.tasks import Tasks
from benchmarks.runs import keep

TASKS = {"epf_np": "fev_bench", "nn5": "chronos_zeroshot"}


def measure(name: str, mirror: Path | None) -> dict[str, str]:
    tasks = Tasks(TASKS[name], mirror)
    standard, thorough = tasks.measured(name), tasks.measured(name, ["preset=thorough"])
    return {
        "Task": f"`{name}`",
        "Quantile loss over the default's": f"{thorough['test_error'] / standard['test_error']:.3f}",
        "MASE over the default's": f"{thorough['MASE'] / standard['MASE']:.3f}",
        "CPU minutes": f"{thorough['cpu_seconds'] / 60:.1f}",
        "The default's CPU minutes": f"{standard['cpu_seconds'] / 60:.1f}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*")
    parser.add_argument("--mirror", type=Path)
    given = parser.parse_intermixed_args()
    for name in given.tasks or TASKS:
        keep(f"thorough_{name}", pd.DataFrame([measure(name, given.mirror)]))
