"""`smoothcast serve` with the default champion of two years of days, without `chronos2`."""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import psutil

import smoothcast
from benchmarks.speed.timing import Row, row

REQUESTS, CLIENTS, WARM = 10_000, 8, 1000


def measure() -> Iterator[Row]:
    days = pd.date_range("2023-01-02", periods=730)
    sales = 100 * (1 + 0.3 * (days.day_of_week == 5)) * np.random.default_rng(0).lognormal(0, 0.1, len(days))
    frame = pd.DataFrame({"day": days, "units": sales.round()})
    body = frame.to_csv(index=False)
    with tempfile.TemporaryDirectory() as name:
        model = smoothcast.compare(frame, 14, overrides=["model.chronos2.candidate=null"]).champion
        model.save(folder := Path(name, "model"))
        command = [sys.executable, "-m", "smoothcast", "serve", str(folder), "--port", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            assert server.stdout
            url = re.findall(r"http://[\d.:]+", server.stdout.readline())[0]
            try:
                with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:

                    def ask(_: int) -> float:
                        """Seconds, or NaN for an error."""
                        started, answer = time.perf_counter(), client.post("/forecast", content=body)
                        return time.perf_counter() - started if answer.is_success else np.nan

                    alone, sizes, times = np.median(list(map(ask, range(200)))), [], list[float]()
                    with ThreadPoolExecutor(CLIENTS) as pool:
                        for count in WARM, REQUESTS - WARM:
                            times += pool.map(ask, range(count))
                            sizes.append(psutil.Process(server.pid).memory_info().rss / 1e6)
            finally:
                server.kill()
    what = f"{REQUESTS:,} requests from {CLIENTS} clients"
    yield row(f"One series of 730 days, by `{model.name}`: median time", 1000 * alone, " ms")
    yield row(f"{what}: errors", np.isnan(times).sum(), "")
    yield row(f"{what}: memory at the end", sizes[1], " MB")
    yield row(f"{what}: that over the memory after {WARM:,}", sizes[1] / sizes[0], "x")
