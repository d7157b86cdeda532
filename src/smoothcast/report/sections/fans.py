"""Fan charts: the forecast, and test forecasts against the truth."""

from typing import Any

import numpy as np
import pandas as pd

from smoothcast.evaluation.results import Results, SeriesSample
from smoothcast.report.charts import BLUE, INK, Trace, axis, layout, line, times, values
from smoothcast.report.elements import Figure, Section, counted

FANS = {
    "95% band": ("q0.025", "q0.975", "rgba(0,114,178,0.15)"),
    "80% band": ("q0.1", "q0.9", "rgba(0,114,178,0.28)"),
}


def section(results: Results) -> Section:
    if not results.data.test_cutoffs:
        return Section("backtest", "Backtest", [])
    models, traces = list(results.finished.index), []
    for series, sample in enumerate(results.samples):
        for name, rows in sample.backtest.groupby("model"):
            traces += _fan(rows, {"Series": series, "Model": models.index(name)})
        traces.append(_truth(sample.recent, series))
    shown = sum(sample.backtest["cutoff"].nunique() for sample in results.samples)
    reading = (
        f"Each fan is one forecast, made without seeing what followed: {counted(results.horizon, 'step')}"
        " ahead. The black line should leave the darker band one time in five, and the lighter band"
        " one time in twenty."
    )
    if shown < results.data.test_cutoffs:
        reading += (
            f" Shown: the latest that do not overlap, {shown:,} of {results.data.test_cutoffs:,};"
            " all are in backtest.parquet."
        )
    pickers = {"Model": models, "Series": [sample.id for sample in results.samples]}
    title = "Test forecasts against the truth"
    figure = Figure(title, reading + _sampling(results), traces, _layout(results), pickers)
    return Section("backtest", "Backtest", [figure])


def forecast_figure(results: Results) -> Figure:
    traces = []
    for series, sample in enumerate(results.samples):
        history = sample.recent.tail(max(3 * results.horizon, 60))
        traces += [*_fan(sample.forecast, {"Series": series}), _truth(history, series)]
    reading = (
        f"The latest values in black, then the forecast of {results.choice.name}, refitted on all the data."
        " The darker band is meant to hold 80% of outcomes, and the lighter one 95%."
    )
    pickers = {"Series": [sample.id for sample in results.samples]}
    return Figure("The forecast", reading + _sampling(results), traces, _layout(results), pickers)


def _sampling(results: Results) -> str:
    shown, total = len(results.samples), results.data.series
    return f" The picker has a sample: {shown} of {total:,} series." if shown < total else ""


def _layout(results: Results) -> dict[str, Any]:
    columns, first = results.data.columns, results.samples[0]
    target = columns.layout.target[0] if len(columns.layout.target) == 1 else ""
    return layout(_time_axis(first), axis(target[:60], exponentformat="SI"), hovermode="x unified")


def _time_axis(sample: SeriesSample) -> dict[str, Any]:
    timestamps = sample.recent["ds"]
    if not pd.api.types.is_datetime64_any_dtype(timestamps):
        return axis("Step", type="linear", tickformat="d")
    return axis(f"Local time, {timestamps.dt.tz}" if timestamps.dt.tz else "", type="date")


def _truth(recent: pd.DataFrame, series: int) -> Trace:
    trace = line("actual", times(recent["ds"]), recent["y"], INK, width=1.4, when={"Series": series})
    gaps = recent["y"].isna()
    alone = ~gaps & gaps.shift(1, fill_value=True) & gaps.shift(-1, fill_value=True)
    # A line cannot show a value between two gaps.
    return trace | ({"mode": "lines+markers", "marker": {"size": 3}} if alone.any() else {})


def _fan(rows: pd.DataFrame, when: dict[str, int]) -> list[Trace]:
    """Forecasts end to end, with a break before each new one. One of a single step is drawn as bars."""
    x, single = np.array(times(rows["ds"]), object), rows["step"].max() == 1
    starts = np.flatnonzero(rows["step"] == 1)[1:]
    traces = []
    for name, (low, high, color) in FANS.items():
        edges = np.c_[rows[low], rows[high]]  # [row, edge]
        # Out along the low edge and back along the high, then a gap: [forecast] closed shapes.
        parts = np.split(np.arange(len(rows)), starts)
        xs = np.concatenate([np.r_[x[part], x[part[::-1]], [None]] for part in parts])
        ys = np.concatenate([np.r_[edges[part, 0], edges[part[::-1], 1], np.nan] for part in parts])
        look = {"line": {"width": 0}, "fill": "toself", "fillcolor": color}
        look = {"line": {"width": 8, "color": color}} if single else look
        band = {"name": name, "x": xs.tolist(), "y": values(ys), "mode": "lines", "hoverinfo": "skip"}
        traces.append(band | look | {"when": when})
    middle = np.insert(rows["q0.5"].to_numpy(np.float64), starts, np.nan)
    median = line("median", np.insert(x, starts, np.array(None)), middle, BLUE, when=when)
    return [*traces, median | ({"mode": "markers"} if single else {})]
