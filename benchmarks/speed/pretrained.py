"""How fast the pretrained network forecasts many short series."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import smoothcast
from benchmarks.speed.timing import Row, fastest, row
from smoothcast.runtime.threads import allowing

SERIES, MONTHS, HORIZON = 2000, 60, 12


def measure() -> Iterator[Row]:
    months = pd.date_range("2020-01-01", periods=MONTHS, freq="MS")
    table = pd.DataFrame(
        {
            "unique_id": np.arange(SERIES).astype(str).repeat(MONTHS),
            "ds": np.tile(months, SERIES),
            "y": 100 + np.random.default_rng(0).standard_normal((SERIES, MONTHS)).cumsum(1).ravel(),
        }
    )
    model, naive = (smoothcast.fit(table, name, HORIZON) for name in ("pretrained", "seasonal_naive"))
    with allowing(1):
        own, plain = fastest(lambda: model.predict(table), lambda: naive.predict(table), rounds=2)
    what = f"`pretrained.predict` on {SERIES:,} series of {MONTHS} months"
    yield row(f"{what}: time for each", 1000 * own / SERIES, " ms")
    yield row(f"{what}, over `seasonal_naive`'s time", own / plain, "x")
