"""A folder of Parquet files on a local cluster, with the default models."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pyarrow.parquet

from benchmarks.speed.scale import panel
from benchmarks.speed.timing import Row, row

POINTS, FILE_SERIES = 500, 2000
SIZES = 100_000, 300_000


def write(folder: Path, series: int) -> None:
    folder.mkdir()
    for first in range(0, series, FILE_SERIES):
        pyarrow.parquet.write_table(panel(FILE_SERIES, POINTS, first), folder / f"{first}.parquet")


def compare(folder: Path, workers: int) -> np.ndarray:
    """Seconds, the peak GB of the largest process, and the seconds that the partitions took."""
    out, started, peak = folder.with_name(f"{folder.name}-{workers}"), time.time(), 0
    words = ["compare", folder, "--horizon=24", f"--out={out}", "cluster=local", f"workers={workers}"]
    with subprocess.Popen([sys.executable, "-m", "smoothcast", *words], cwd=folder.parent) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [own := psutil.Process(process.pid), *own.children(recursive=True)]
                peak = max(peak, *(each.memory_info().rss for each in family))
            time.sleep(0.2)
    if process.returncode:
        raise SystemExit(process.returncode)
    first, last = ((out / "sample/stages" / stage).stat().st_mtime for stage in ("explain", "panel"))
    return np.array([time.time() - started, peak / 1e9, last - first])


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        for series in SIZES:
            write(Path(name, str(series)), series)
        small, large = (compare(Path(name, str(series)), 2) for series in SIZES)
    what = f"{SIZES[1]:,} series of 500 points, two workers"
    yield row(f"{what}: time", large[0] / 60, " min")
    yield row(f"{what}: time in the partitions", large[2] / 60, " min")
    yield row(f"{what}: memory of the largest process", large[1], " GB")
    yield row(f"That over {SIZES[0]:,} series: time", large[0] / small[0], "x")
    yield row(f"That over {SIZES[0]:,} series: memory of the largest process", large[1] / small[1], "x")
