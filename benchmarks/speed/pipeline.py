"""`dvc repro` in a fresh clone, which shares this environment and its compiled kernels."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.runs import ROOT
from benchmarks.speed.timing import Row, command, row


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        command(Path(name), "compare", "dataset=taylor", "--models=all", "preset=quick")  # compiles
        subprocess.run(["git", "clone", "--quiet", ROOT, clone := Path(name, "clone")], check=True)
        (clone / ".venv").symlink_to(sys.prefix)
        words, started, times = [".venv/bin/dvc", "repro"], time.time(), {}
        with subprocess.Popen(words, cwd=clone, stdout=subprocess.PIPE, text=True) as process:
            for line in process.stdout or ():
                if line.startswith("Running stage"):
                    times[line.split("'")[1]] = time.time() - started
                    print(f"{time.time() - started:.0f} s: {line}", end="", flush=True)
        if process.returncode:
            raise SystemExit(process.returncode)
        total = time.time() - started
    what = "`dvc repro`, every architecture, in a fresh clone"
    yield row(what, total / 60, " min")
    yield row(f"{what}: training", (times["ensemble"] - times["train"]) / 60, " min")
