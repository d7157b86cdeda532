"""Run the tasks of one leaderboard that have not been run yet, and write its tables."""

import argparse
from pathlib import Path

import pandas as pd

from benchmarks.leaderboards import LEADERBOARDS, WITHOUT_CHRONOS, tables
from benchmarks.leaderboards.tasks import Tasks
from benchmarks.runs import keep

parser = argparse.ArgumentParser("python -m benchmarks.leaderboards", description=__doc__)
parser.add_argument("leaderboard", choices=LEADERBOARDS)
parser.add_argument("tasks", nargs="*", help="Run only these tasks.")
parser.add_argument("--mirror", type=Path, help="A local copy of some tasks, in place of the network.")
given = parser.parse_intermixed_args()

tasks, board = Tasks(given.leaderboard, given.mirror), LEADERBOARDS[given.leaderboard]
if unknown := set(given.tasks) - set(tasks.named):
    parser.error(f"There is no task {min(unknown)}. Choose from {', '.join(tasks.named)}.")
for name in given.tasks or tasks.named:
    tasks.measured(name)
ours = pd.DataFrame(tasks.measured(name) for name in tasks.named if tasks.file(name).exists())
ours.to_csv(tasks.folder / "smoothcast.csv", index=False)  # in the form that fev.leaderboard reads
keep(f"tasks_{given.leaderboard}", tables.by_task(tasks.place, board, ours))
without = pd.DataFrame(tasks.measured(name, [WITHOUT_CHRONOS]) for name in ours["task_name"])
keep(f"headline_{given.leaderboard}", tables.headline(tasks.place, board, ours, without))
