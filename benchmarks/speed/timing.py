"""Clocks, and a row of the table."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.runs import ROOT

Row = dict[str, str]
# A child's peak memory starts at its parent's size, so a small process stands in between.
_WATCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def row(measure: str, value: float, unit: str) -> Row:
    return {"Measure": measure, "Measured": f"{float(f'{value:.3g}'):g}{unit}"}


def fastest(*calls: Callable[[], Any], rounds: int = 7) -> list[float]:
    """Each call's best seconds. The calls take turns, so that a busy spell hits them alike."""
    best = [float("inf")] * len(calls)
    for _ in range(rounds):
        for index, call in enumerate(calls):
            for _ in range(2):  # the second finds the cache as training would
                started = time.perf_counter()
                call()
                best[index] = min(best[index], time.perf_counter() - started)
    return best


def command(folder: Path, *words: str) -> tuple[float, float]:
    """Seconds and peak GB of `smoothcast WORDS`."""
    program = [sys.executable, "-m", "smoothcast", *words]
    output = subprocess.check_output([sys.executable, "-c", _WATCHER, *program], cwd=folder, text=True)
    seconds, peak = map(float, output.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def peer(script: str, *arguments: object, threads: int = 1) -> Any:
    """The JSON on the last line that a script of benchmarks/peers prints, in the peers' environment."""
    words = [ROOT / ".venv-peers/bin/python", ROOT / "benchmarks/peers" / script, *map(str, arguments)]
    limits = {"OMP_NUM_THREADS": str(threads), "PYTHONPATH": ""}
    return json.loads(subprocess.check_output(words, env=os.environ | limits, text=True).splitlines()[-1])
