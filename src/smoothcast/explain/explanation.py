"""Curves that a model shows about itself, for the report and the Python API."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats, Ints

TIME = "time"  # the x values are steps of the series, to be shown as its timestamps
VALUES = "values"  # there is no x: each line is one named number
COLUMNS = ["unique_id", "exhibit", "reading", "axis", "line", "x", "value", "sd"]


class Line(NamedTuple):
    name: str
    x: Floats | Ints
    y: Floats
    sd: Floats | None = None


class Explanation(NamedTuple):
    title: str
    reading: str  # how to read it
    lines: list[Line]
    axis: str = TIME


def named_values(title: str, reading: str, values: dict[str, float]) -> Explanation:
    lines = [Line(name, np.full(1, np.nan), np.array([value])) for name, value in values.items()]
    return Explanation(title, reading, lines, VALUES)


def explanation_frame(explanations: list[Explanation], name: str, timestamps: pd.Index) -> pd.DataFrame:
    """A row per point. `ds` is the series' timestamp where the axis is time."""
    parts = [
        pd.DataFrame(dict(zip(COLUMNS, (name, title, reading, axis, *line), strict=True)))
        for title, reading, lines, axis in explanations
        for line in lines
    ]
    frame = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=COLUMNS)
    frame = frame.astype(dict.fromkeys(COLUMNS[:5], "str") | dict.fromkeys(COLUMNS[5:], "float64"))
    timed = frame["axis"] == TIME
    return frame.assign(ds=pd.Series(timestamps[frame["x"].where(timed, 0).astype(int)]).where(timed))
