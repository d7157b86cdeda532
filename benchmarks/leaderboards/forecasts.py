"""Forecast the windows of a fev task through the public API, and let fev score them."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

import datasets
import fev
import numpy as np
import pandas as pd

import smoothcast

REGROWTH = 1.25  # the models are compared again once the history has grown so much, and updated until then


def table_of(task: fev.Task, window: fev.EvaluationWindow) -> tuple[pd.DataFrame, pd.Index]:
    """A series for each target and item, and their ids in the order of fev's predictions."""
    past, future, static = fev.convert_input_data(window, "pandas")
    items, parts = past[task.id_column].unique(), []
    for number, target in enumerate(task.target_columns):
        # A forecast starts after the last value, so a gap at the end is filled with the value before it.
        series = past.groupby(task.id_column)[target]
        y = past[target].where(series.bfill().notna(), series.ffill().fillna(0))
        rows = pd.concat([past.assign(y=y), future] if task.known_dynamic_columns else [past.assign(y=y)])
        rows = rows if static is None else rows.merge(static, on=task.id_column)
        keys = {"unique_id": f"{number}:" + rows[task.id_column], "ds": rows[task.timestamp_column]}
        parts.append(rows[["y", *task.dynamic_columns, *task.static_columns]].assign(**keys))
    ids = pd.Index([f"{number}:{item}" for number in range(len(parts)) for item in items])
    return pd.concat(parts, ignore_index=True), ids


def predictions(task: fev.Task, overrides: Sequence[str]) -> Iterator[datasets.DatasetDict]:
    roles = {
        "future": task.known_dynamic_columns,
        "past": task.past_dynamic_columns,
        "static": task.static_columns,
    }
    given: dict[str, Any] = {"horizon": task.horizon, "overrides": ["workers=1", *overrides], **roles}
    levels = {"predictions": 0.5} | {str(level): level for level in task.quantile_levels}
    champion, compared_on = None, 0
    for window in task.iter_windows(num_proc=1):
        table, ids = table_of(task, window)
        if champion is None or table["y"].count() >= REGROWTH * compared_on:
            champion = smoothcast.compare(table, **given).champion
            compared_on = table["y"].count()
        else:
            champion = champion.update(table)
        forecast = champion.predict(table, quantiles=task.quantile_levels).set_index("unique_id").loc[ids]
        shape = len(task.target_columns), -1, task.horizon
        values = {key: forecast[f"q{level:g}"].to_numpy().reshape(shape) for key, level in levels.items()}
        yield datasets.DatasetDict(
            {
                target: datasets.Dataset.from_dict({key: own[number] for key, own in values.items()})
                for number, target in enumerate(task.target_columns)
            }
        )


def _coverage(task: fev.Task, found: list[datasets.DatasetDict]) -> float:
    """Of the 80% interval."""
    inside = []
    for window, forecast in zip(task.iter_windows(num_proc=1), found, strict=True):
        for target, own in forecast.items():
            y, low, high = map(np.stack, (window.get_ground_truth()[target], own["0.1"], own["0.9"]))
            inside.append(((low <= y) & (y <= high))[~np.isnan(y)])
    return float(np.concatenate(inside).mean())


def summary(task: fev.Task, overrides: Sequence[str] = ()) -> dict[str, Any]:
    """fev's own, with the CPU seconds of all fitting and forecasting, and the coverage."""
    task.load_full_dataset(num_proc=1)
    started = sum(os.times()[:4])
    found = list(predictions(task, overrides))
    extra = {"cpu_seconds": sum(os.times()[:4]) - started, "coverage_80": _coverage(task, found)}
    return task.evaluation_summary(found, "smoothcast", trained_on_this_dataset=True, extra_info=extra)
