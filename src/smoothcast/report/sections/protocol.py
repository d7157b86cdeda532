"""An experiment's figures beside its paper's."""

from collections.abc import Iterator

import pandas as pd

from smoothcast.charts.parts import BLUE, INK, axis, layout, values, whole_axis
from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Cell, Element, Figure, Notes, Section, Table, Text, number, numeric

DIGITS = 5


def section(results: Results) -> Section:
    elements: list[Element] = []
    if results.protocol and results.paper is not None:
        elements.append(Text(f"This run follows {results.protocol.source}."))
        elements += [_table(str(name), rows) for name, rows in results.paper.groupby("setting", sort=False)]
        if "below" in results.paper and len(placed := results.paper.query("seeds > 1 and below.notna()")):
            elements.append(_places(placed))
        if results.correlograms is not None:
            elements += _correlograms(results.correlograms)
        title = "How this run departs from the paper or from the usual rules"
        elements.append(Notes(title, list(results.protocol.departures)))
    return Section("paper", "Paper", elements)


def _table(setting: str, figures: pd.DataFrame) -> Table:
    quoted = set(figures.dropna(subset="published")["figure"])
    header = ["Model"]
    for heading in figures["figure"].unique():
        header += [f"{heading}, ours", "published"] if heading in quoted else [heading]
    rows = []
    for name, own in figures.groupby("model", sort=False):
        rows.append([Cell(str(name))])
        for one in own.itertuples():
            spread = f" ± {number(one.sd, 2)}" if one.seeds > 1 else ""
            rows[-1].append(Cell(number(one.value, DIGITS) + spread, numeric(one.value).value))
            if one.figure in quoted:
                rows[-1].append(
                    numeric(None) if pd.isna(one.published) else Cell(f"{one.published:g}", one.published)
                )
    seeds = figures["seeds"].max()
    reading = "These are scores on the test."
    reading += (
        f" A learned model has its mean and standard deviation over {seeds} seeds." if seeds > 1 else ""
    )
    title = setting or ("Ours beside the paper's" if quoted else "Our figures")
    return Table(title, reading, header, rows)


def _places(figures: pd.DataFrame) -> Table:
    rows = [
        [
            Cell(str(one["model"])),
            Cell(str(one["figure"])),
            *(numeric(one[column]) for column in ("least", "most", "published")),
            Cell(f"{one['below']:.0f} of {one['seeds']}", one["below"]),
        ]
        for one in figures.to_dict("records")
    ]
    reading = (
        "A paper's figure comes from one fit. If it lies within the range of our seeds, chance explains it."
    )
    header = ["Model", "Figure", "Lowest seed", "Highest seed", "Published", "Seeds below it"]
    return Table("The published figures among the seeds", reading, header, rows, folded=len(rows) > 8)


def _correlograms(partials: pd.DataFrame) -> Iterator[Figure]:
    data, forecasts = partials[partials["model"] == ""], partials[partials["model"] != ""]
    for (series, model), own in (forecasts if len(forecasts) else data).groupby(
        ["series", "model"], sort=False
    ):
        lags, observed = own["lag"].tolist(), values(data.loc[data["series"] == series, "pacf"])
        bars = {"type": "bar", "name": "Forecasts" if model else "Data", "marker": {"color": BLUE}}
        traces = [bars | {"x": lags, "y": values(own["pacf"])}]
        if model:
            traces.append(
                {
                    "name": "Data",
                    "x": lags,
                    "y": observed,
                    "mode": "markers",
                    "marker": {"color": INK, "size": 4},
                }
            )
        title = f"The correlogram of {f'{model} on ' if model else ''}{series}"
        reading = "A model that captures the data's autocorrelation has its peaks at the same lags."
        frame = layout(whole_axis("Lag", len(lags)), axis("Partial autocorrelation"))
        yield Figure(
            title, reading if model else "It is measured on the test rows.", traces, frame, half=True
        )
