"""The parts that figures share, as plain plotly dictionaries."""

import html
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

# Okabe and Ito's colours. No figure relies on colour alone: shapes or dashes differ too.
BLUE, ORANGE, INK, GREY = "#0072b2", "#d55e00", "#1b2430", "#b4bcc6"
GRID = "#e8ebef"
# Placed on the container, so that a legend of several rows pushes the plot down.
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top", "traceorder": "normal"}

Trace = dict[str, Any]


def label(text: str) -> str:
    """Plotly reads labels as HTML."""
    return html.escape(text, quote=False)


def values(numbers: Any) -> list[float | None]:
    """Rounded to a ten-thousandth of their range, which keeps the page small. Gaps are None."""
    array = np.asarray(numbers, np.float64)
    seen = array[np.isfinite(array)]
    spread = np.ptp(seen) if len(seen) else 0
    digits = 5 + max(0, int(np.log10(np.abs(seen).max() / spread))) if spread else 9
    return [float(f"{x:.{digits}g}") if isfinite(x) else None for x in array.tolist()]


def times(timestamps: pd.Series) -> list[Any]:
    """Plotly has no time zones, so zoned timestamps are drawn by their local clock."""
    if not pd.api.types.is_datetime64_any_dtype(timestamps):
        return timestamps.tolist()
    return timestamps.dt.tz_localize(None).astype(str).tolist()


def line(name: str, x: Any, y: Any, color: str, dash: str = "solid", width: float = 2, **more: Any) -> Trace:
    points = values(y)
    style = {"color": color, "dash": dash, "width": width}
    mode = "lines+markers" if len(points) <= 12 else "lines"
    return {"name": label(name), "x": list(x), "y": points, "mode": mode, "line": style, **more}


def axis(title: str, **more: Any) -> dict[str, Any]:
    named = {"text": label(title), "standoff": 8}
    return {"title": named, "gridcolor": GRID, "zeroline": False, "automargin": True, **more}


def whole_axis(title: str, last: int) -> dict[str, Any]:
    """Counts from 1, with no tick between whole numbers."""
    return axis(title, **({"dtick": 1, "range": [0.5, last + 0.5]} if last <= 12 else {}))


def rule(y: float) -> dict[str, Any]:
    """A level line across the chart."""
    style = {"color": INK, "width": 1, "dash": "dot"}
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": style}


def layout(x: dict[str, Any], y: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {
        "xaxis": x,
        "yaxis": y,
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 8, "r": 12, "t": 30, "b": 8},
        "legend": LEGEND,
        "hoverlabel": {"namelength": -1},
        **more,
    }
