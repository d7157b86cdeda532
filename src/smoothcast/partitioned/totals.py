"""The totals of a partitioned panel. Their means are the sums of the series', and their intervals are those
of a model that is fitted to their own history."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from operator import add
from pathlib import Path

import numpy as np
import pandas as pd

from smoothcast.config.schema import Config
from smoothcast.data.hierarchy import Hierarchy, Summands, Sums
from smoothcast.data.layout import Layout
from smoothcast.fitting.fit import fit_one
from smoothcast.fitting.loop.prediction import predict_table
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.fitting.settings import ENSEMBLE
from smoothcast.forecasts.prediction import Prediction
from smoothcast.forecasts.reconciliation import moved_to
from smoothcast.runtime import progress
from smoothcast.runtime.files import read_arrays, write_arrays

ARRAYS, LABELS, TIMES = "sums.safetensors", "sums.parquet", "times.parquet"


def with_sums(model: Forecaster, ahead: Prediction, layout: Layout, folder: Path) -> Prediction:
    """Leave a partition's part of each total in its `folder`. A series that has ended counts as zero."""
    known = len(ahead.screening.panel)
    panel = ahead.panel.select(np.arange(len(ahead.panel)) < known)
    parts = Summands(model.context.encoding.given(panel), model.reach)
    bounds = ahead.bounds.zero_for(
        np.pad(parts.ended[panel.starts + panel.lengths - 1], (0, len(ahead.panel) - known))
    )
    ahead = replace(ahead, bounds=bounds, forecast=bounds.published(ahead.forecast))
    hierarchy = Hierarchy.over(ahead.labels, layout)
    sums = parts.sums(replace(hierarchy, sums=hierarchy.sums[:, :known]), ahead.timestamps, ahead.calendar)
    arrays = {
        "values": sums.values,
        "means": hierarchy.sums @ ahead.forecast.mean,
        "about": [sums.length, sums.signed],
    }
    write_arrays(folder / ARRAYS, arrays)
    hierarchy.labels.to_parquet(folder / LABELS)
    sums.timestamps.to_frame(False, "ds").to_parquet(folder / TIMES)
    return ahead


def forecast_totals(folders: Iterable[Path], champion: Forecaster, config: Config) -> Prediction | None:
    """From the partitions' folders, by an ensemble of the champion's models. None if they left no sums."""
    if not (folders := [folder for folder in folders if (folder / ARRAYS).exists()]):
        return None
    labels, means = pd.DataFrame(), pd.DataFrame()

    def read(folder: Path) -> Sums:
        nonlocal labels, means
        arrays, own = read_arrays(folder / ARRAYS), pd.read_parquet(folder / LABELS)
        names, (length, signed) = pd.Index(own["unique_id"]), arrays["about"]
        labels, means = (
            pd.concat([labels, own]).drop_duplicates(),
            means.add(pd.DataFrame(arrays["means"], names), fill_value=0),
        )
        return Sums(
            names,
            pd.Index(pd.read_parquet(folder / TIMES)["ds"]),
            int(length),
            arrays["values"],
            bool(signed),
        )

    sums = reduce(add, map(read, folders))
    table = sums.table(champion.context.columns)
    # A total of only new series has no history. And these totals have none of their own.
    schema = table.schema.replace(layout=table.schema.layout.replace(totals=()))
    table = replace(table, schema=schema, lengths=table.lengths[table.lengths > 0])
    progress.note(f"Forecasting {len(table.lengths):,} total(s).")
    changes = {"models": [*champion.weights.shares(), ENSEMBLE], "horizon": means.shape[1], "gap": 0}
    with progress.silenced():
        model = fit_one(
            table, config.with_values(changes | {"split.test": 0, "split.stride": None}), ENSEMBLE
        )
        ahead = predict_table(model, table, model.horizon)
    ahead = ahead.appended(labels.loc[~labels["unique_id"].isin(ahead.panel.ids)])
    moved = moved_to(
        ahead.forecast, means.loc[list(ahead.panel.ids)].to_numpy(), ahead.bounds.low.min(1) >= 0
    )
    labels = labels.set_index("unique_id").loc[list(ahead.panel.ids)].reset_index()
    return replace(ahead, labels=labels, forecast=moved, skipped=ahead.horizon - champion.horizon)
