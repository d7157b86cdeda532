"""The fan chart: a history, and forecasts with their bands."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from smoothcast.charts.parts import BLUE, INK, Trace, axis, label, layout, line, times, values
from smoothcast.data.calendar import Calendar
from smoothcast.forecasts.forecast import band_columns
from smoothcast.runtime.errors import InputError, suggest

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MOST_SERIES = 20  # in a notebook's menu
AROUND, DAY_FORMAT = 160, "%Y-%m-%d"  # the steps on either side that get fiscal labels, and their keys
FANS = {95: "rgba(0,114,178,0.15)", 80: "rgba(0,114,178,0.28)"}


def fan_chart(
    history: pd.DataFrame, forecast: pd.DataFrame, calendar: Calendar, series: str | None = None
) -> "Figure":
    from plotly.graph_objects import Figure

    names = forecast["unique_id"].unique().tolist()
    if series is not None and str(series) not in names:
        raise InputError(f"There is no series {series!r}. {suggest(str(series), names)}")
    names, groups = names[:MOST_SERIES] if series is None else [str(series)], []
    for name in names:
        rows, past = (frame[frame["unique_id"] == name] for frame in (forecast, history))
        groups.append([*fan(rows), truth(recent(past[past["ds"] < rows["ds"].min()], len(rows)))])
    traces = [trace | {"visible": not at} for at, group in enumerate(groups) for trace in group]
    owners = np.arange(len(groups)).repeat(len(groups[0]))
    buttons = [
        {"label": label(name), "method": "restyle", "args": [{"visible": (owners == at).tolist()}]}
        for at, name in enumerate(names)
    ]
    menus = (
        [{"buttons": buttons, "x": 1, "y": 1, "xanchor": "right", "yanchor": "bottom"}]
        if len(names) > 1
        else []
    )
    frame = fan_layout(pd.concat([past["ds"], forecast["ds"]]), "" if menus else names[0], calendar)
    return Figure(traces, frame | {"updatemenus": menus, "template": "plotly_white", "height": 380})


def recent(history: pd.DataFrame | DataFrameGroupBy, horizon: int) -> pd.DataFrame:
    """As much as a forecast is drawn after."""
    return history.tail(max(3 * horizon, 60))


def fan_layout(timestamps: pd.Series, target: str, calendar: Calendar | None = None) -> dict[str, Any]:
    time = axis("Step", type="linear", tickformat="d")
    if pd.api.types.is_datetime64_any_dtype(timestamps):
        time = axis(f"Local time, {timestamps.dt.tz}" if timestamps.dt.tz else "", type="date")
    if calendar and calendar.stands_in:
        time |= _fiscal_ticks(pd.Index(timestamps), calendar)
    return layout(time, axis(target[:60], exponentformat="SI"), hovermode="x unified")


def _fiscal_ticks(timestamps: pd.Index, calendar: Calendar) -> dict[str, Any]:
    """The user's labels in place of the dates that stand in for them, here and for years around."""
    steps, phase = calendar.locate(calendar.ticks(timestamps))
    around = np.arange(steps.min() - AROUND, steps.max() + AROUND)
    ds = calendar.timestamps(calendar.place(around, np.full(len(around), phase[0])))
    days, every = pd.DatetimeIndex(ds).strftime(DAY_FORMAT), int(np.clip(round(calendar.year), 4, 13))
    return {
        "tickvals": days[around % every == 0].tolist(),
        "tickformat": DAY_FORMAT,
        "hoverformat": DAY_FORMAT,
        "labelalias": dict(zip(days, map(label, calendar.labels(ds)), strict=True)),
    }


def truth(rows: pd.DataFrame) -> Trace:
    trace = line("actual", times(rows["ds"]), rows["y"], INK, width=1.4)
    gaps = rows["y"].isna()
    alone = ~gaps & gaps.shift(1, fill_value=True) & gaps.shift(-1, fill_value=True)
    # A line cannot show a value between two gaps.
    return trace | ({"mode": "lines+markers", "marker": {"size": 3}} if alone.any() else {})


def fan(rows: pd.DataFrame) -> list[Trace]:
    """Forecasts end to end, with a break before each new one. One of a single step is drawn as bars."""
    x, single = np.array(times(rows["ds"]), object), rows["step"].nunique() == 1
    starts = np.flatnonzero(rows["step"] == rows["step"].min())[1:]
    traces = []
    for percent, color in FANS.items():
        name, edges = f"{percent}% interval", rows[list(band_columns(percent))].to_numpy()  # [row, edge]
        # Out along the low edge and back along the high, then a gap: [forecast] closed shapes.
        parts = np.split(np.arange(len(rows)), starts)
        xs = np.concatenate([np.r_[x[part], x[part[::-1]], [None]] for part in parts])
        ys = np.concatenate([np.r_[edges[part, 0], edges[part[::-1], 1], np.nan] for part in parts])
        look = {"line": {"width": 0}, "fill": "toself", "fillcolor": color}
        look = {"line": {"width": 8, "color": color}} if single else look
        band = {"name": name, "x": xs.tolist(), "y": values(ys), "mode": "lines", "hoverinfo": "skip"}
        traces.append(band | look)
    middle = np.insert(rows["q0.5"].to_numpy(np.float64), starts, np.nan)
    median = line("median", np.insert(x, starts, np.array(None)), middle, BLUE)
    return [*traces, median | ({"mode": "markers"} if single else {})]
