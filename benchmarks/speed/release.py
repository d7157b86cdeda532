"""The default's CPU time against the first release's, on four tasks of the suite beside the repository."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.runs import ROOT
from benchmarks.speed.timing import Row, row

RELEASE, RUNNER = "1b17424", ROOT.parent / "shared/suite/run.py"
METRICS = {"nn5": "wql", "epf_np": "sql", "gift_m4_hourly": "wql", "hierarchical_sales_1W": "sql"}
COMPILING = "pasta_brands_1M"  # a small task that runs every kernel


def scores(project: Path, out: Path) -> pd.DataFrame:
    for tasks in [COMPILING], list(METRICS):
        words = [sys.executable, RUNNER, *tasks, "--out", out]
        subprocess.run(words, env=os.environ | {"PYTHONPATH": str(project / "src")}, check=True)
    return pd.read_csv(out, index_col="task")


def measure() -> Iterator[Row]:
    if not RUNNER.exists():
        print(f"The comparison with release {RELEASE} is left out, since there is no {RUNNER}.")
        return
    with tempfile.TemporaryDirectory() as name:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", name], input=archive, check=True)
        then, now = (scores(project, Path(name, "scores.csv")) for project in (Path(name), ROOT))
    for task, metric in METRICS.items():
        what, ratios = f"The default on `{task}`, over release {RELEASE}", now.loc[task, [metric, "cpu_s"]]
        ratios /= then.loc[task, [metric, "cpu_s"]]
        yield row(f"{what}: CPU time", ratios["cpu_s"], "x")
        yield row(f"{what}: quantile loss", ratios[metric], "x")
