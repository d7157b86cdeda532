"""What each future covariate and holiday adds to the champion's forecast."""

import pandas as pd

from smoothcast.charts.parts import BLUE, GREY, ORANGE, Trace, axis, label, layout, times, values
from smoothcast.evaluation.results import Results
from smoothcast.explain.effects import BY_STEP, SUMMED
from smoothcast.report.elements import Cell, Figure, Section, Table, Text, numeric

COLOURS = [BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
PATTERNS = ["", "/", ".", "\\", "x", "-"]


def section(results: Results) -> Section:
    shown = results.models[results.choice.name].explanations
    if shown is None or not (shown["exhibit"] == BY_STEP).any():
        return Section("effects", "Effects", [])
    steps, sums = (shown[shown["exhibit"] == title] for title in (BY_STEP, SUMMED))
    series, names = steps["unique_id"].unique().tolist(), steps["line"].unique().tolist()
    bars = [
        _bars(str(name), rows, names.index(name)) | {"when": {"Series#effects": series.index(own)}}
        for (own, name), rows in steps.groupby(["unique_id", "line"], sort=False)
    ]
    frame = layout(
        axis(""), axis("Added to the mean", exponentformat="SI"), barmode="relative", showlegend=True
    )
    wide = sums.pivot_table("value", "line", "unique_id", sort=False)
    cells = [[Cell(str(name)), *map(numeric, row)] for name, row in wide.iterrows()]
    scope = (
        "These are the effects of the future covariates and holidays on the champion's forecast,"
        " from its last fit in the backtest. An ensemble is asked without chronos2, which would take"
        " too long."
    )
    scope += (
        " The explain method gives the same for every series." if results.data.series > len(series) else ""
    )
    return Section(
        "effects",
        "Effects",
        [
            Text(scope),
            Figure("By step", steps["reading"].iloc[0], bars, frame, {"Series#effects": series}),
            Table(SUMMED, "Each effect is summed over the steps above.", ["Of", *wide.columns], cells),
        ],
    )


def _bars(name: str, rows: pd.DataFrame, place: int) -> Trace:
    colour = COLOURS[place] if place < len(COLOURS) else GREY
    marker = {"color": colour, "pattern": {"shape": PATTERNS[place % len(PATTERNS)], "fillmode": "overlay"}}
    return {
        "type": "bar",
        "name": label(name),
        "x": times(rows["ds"]),
        "y": values(rows["value"]),
        "marker": marker,
    }
