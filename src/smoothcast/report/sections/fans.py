"""Fan charts: the forecast, and test forecasts against the truth."""

from typing import Any

from smoothcast.charts.fan import fan, fan_layout, recent, truth
from smoothcast.evaluation.results import Results, SeriesSample
from smoothcast.report.elements import Figure, Section, counted


def section(results: Results) -> Section:
    if not results.data.test_cutoffs:
        return Section("backtest", "Backtest", [])
    models, traces = list(results.finished.index), []
    for series, sample in enumerate(results.samples):
        for name, rows in sample.backtest[sample.backtest["model"].isin(models)].groupby("model"):
            traces += [
                trace | {"when": {"Series": series, "Model": models.index(name)}} for trace in fan(rows)
            ]
        traces.append(truth(sample.recent) | {"when": {"Series": series}})
    shown = sum(sample.backtest["cutoff"].nunique() for sample in results.samples)
    reading = (
        f"Each fan is one forecast of {counted(results.horizon, 'step')}, made without seeing what followed."
        " The black line is the actual value. It should leave the darker 80% prediction interval one time in"
        " five, and the lighter 95% interval one time in twenty."
    )
    if shown < results.data.test_cutoffs:
        reading += (
            f" The chart shows the latest {shown:,} forecasts that do not overlap, and backtest.parquet has"
            f" all {results.data.test_cutoffs:,}."
        )
    pickers = {"Model": models, "Series": [sample.id for sample in results.samples]}
    title = "Test forecasts against the actual values"
    figure = Figure(title, reading + _sampling(results), traces, _layout(results), pickers)
    return Section("backtest", "Backtest", [figure])


def forecast_figure(results: Results) -> Figure:
    reading = (
        f"The black line is the recent history. It is followed by the forecast of {results.choice.name}"
        f"{', refitted on all the data' if results.refitted else ''}."
        " The darker area is the 80% prediction interval, and the lighter one the 95% interval."
    )
    return ahead_figure("The forecast", reading + _sampling(results), results.samples, results, "Series")


def ahead_figure(
    title: str, reading: str, samples: list[SeriesSample], results: Results, picker: str
) -> Figure:
    traces = [
        trace | {"when": {picker: place}}
        for place, sample in enumerate(samples)
        for trace in (*fan(sample.forecast), truth(recent(sample.recent, results.horizon)))
    ]
    return Figure(title, reading, traces, _layout(results), {picker: [sample.id for sample in samples]})


def _sampling(results: Results) -> str:
    shown, total = len(results.samples), results.data.series
    return f" The menu offers {shown} of the {total:,} series." if shown < total else ""


def _layout(results: Results) -> dict[str, Any]:
    columns, first = results.data.columns, results.samples[0]
    target = columns.layout.target[0] if len(columns.layout.target) == 1 else ""
    return fan_layout(first.recent["ds"], target, columns.calendar)
