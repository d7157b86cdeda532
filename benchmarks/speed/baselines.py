"""Our statistical models against statsforecast's, each with its default search, on one thread."""

import json
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.field import COMPETITIONS, Competition
from benchmarks.speed.timing import Row, peer, row
from smoothcast.config.composition import compose
from smoothcast.data.encoding import Encoding
from smoothcast.data.layout import Layout
from smoothcast.data.panel import Panel
from smoothcast.diagnostics.task import Task
from smoothcast.models.contract import FitRequest
from smoothcast.reading.frames import table_of
from smoothcast.runtime.threads import allowing

PEERS = {"ets": "AutoETS", "arima": "AutoARIMA", "theta": "Theta", "mstl": "MSTL"}
EVERY = 4  # of a competition's series, since the peer's ARIMA takes seconds for each


def ours(name: str, panel: Panel, data: Competition) -> tuple[np.ndarray, float]:
    spec, task = compose().spec(name), Task(horizon=data.horizon, seasons=data.seasons)
    with allowing(1), threadpool_limits(1):
        for _ in range(2):  # the first loads the kernels
            started = time.process_time()
            model, _ = spec.family.fit(
                spec.settings, task, FitRequest(panel, panel.lengths, panel.ends()[:0])
            )
            means = model.forecast(panel, panel.ends()).mean
    return means, time.process_time() - started


def measure() -> Iterator[Row]:
    for data in COMPETITIONS:
        test, train = data.split(), pd.read_csv(data.train, parse_dates=["ds"])
        ids = list(train["unique_id"].unique()[::EVERY])
        table = table_of(train[train["unique_id"].isin(ids)], Layout())
        panel = Encoding.of(table, table.lengths, False).panel(table, data.horizon)[0]
        test = test.set_index("unique_id").loc[list(panel.ids)]
        truth, scale = (test[column].to_numpy().reshape(len(ids), -1) for column in ("y", "scale"))
        series = [panel.history(index).tolist() for index in range(len(panel))]
        (file := data.train.with_name("sample.json")).write_text(json.dumps(series))
        for name in ["mstl"] if len(data.seasons) > 1 else PEERS:
            means, seconds = ours(name, panel, data)
            theirs = peer("baselines.py", PEERS[name], file, data.horizon, ",".join(map(str, data.seasons)))
            mase = [np.mean(np.abs(each - truth) / scale) for each in (means, theirs["means"])]
            what = f"`{name}` on {len(ids)} series of `{data.name}`"
            yield row(f"{what}: speed against statsforecast", theirs["seconds"] / seconds, "x")
            yield row(f"{what}: MASE over statsforecast's", mase[0] / mase[1], "x")
