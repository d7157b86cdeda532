"""What models show about themselves: a table or a figure for each kind of explanation."""

import numpy as np
import pandas as pd

from smoothcast.charts.parts import BLUE, GREY, INK, ORANGE, Trace, axis, layout, line, times, values
from smoothcast.evaluation.results import Results
from smoothcast.explain.effects import BY_STEP, SUMMED
from smoothcast.explain.explanation import TIME, VALUES
from smoothcast.report.elements import Cell, Element, Figure, Section, Table, numeric

STYLES = [(BLUE, "solid"), (INK, "dot"), (ORANGE, "dash")]  # a model's first lines; the rest are grey
LONGEST_OPEN = 14  # rows of a table that starts unfolded


def section(results: Results) -> Section:
    frames = {name: results.models[name].explanations for name in results.finished.index}
    shown = [frame.assign(model=name) for name, frame in frames.items() if frame is not None and len(frame)]
    shown = [frame[~frame["exhibit"].isin([BY_STEP, SUMMED])] for frame in shown]  # they have a section
    tables, figures, pickers = list[Element](), list[Element](), dict[tuple[str, ...], str]()
    for title, rows in pd.concat(shown, ignore_index=True).groupby("exhibit", sort=False) if shown else []:
        rows = rows.assign(of=rows["model"] + (", " + rows["unique_id"] if results.data.series > 1 else ""))
        if rows["axis"].iloc[0] == VALUES:
            tables.append(_table(str(title), rows))
        else:  # figures with the same options move together
            picker = pickers.setdefault(tuple(rows["of"].unique()), f"Of#{len(pickers)}")
            figures.append(_figure(str(title), rows, picker))
    return Section("explanations", "Explanations", tables + figures)


def _table(title: str, rows: pd.DataFrame) -> Table:
    wide = rows.pivot_table("value", "of", "line", sort=False)
    cells = [[Cell(str(name)), *(numeric(value, 3) for value in row)] for name, row in wide.iterrows()]
    return Table(title, rows["reading"].iloc[0], ["Of", *wide.columns], cells, len(cells) > LONGEST_OPEN)


def _figure(title: str, rows: pd.DataFrame, picker: str) -> Figure:
    options, along = rows["of"].unique().tolist(), rows["axis"].iloc[0]
    traces = [
        trace | {"when": {picker: position}}
        for position, (_, own) in enumerate(rows.groupby("of", sort=False))
        for trace in _traces(own)
    ]
    whole = along != TIME and (rows["x"] % 1 == 0).all() and np.ptp(rows["x"]) < 12
    x = axis("" if along == TIME else along, **({"dtick": 1} if whole else {}))
    frame, heading = (
        layout(x, axis("", exponentformat="SI")),
        f"{title} ({options[0]})" if len(options) == 1 else title,
    )
    return Figure(heading, rows["reading"].iloc[0], traces, frame, {picker: options}, half=True)


def _traces(rows: pd.DataFrame) -> list[Trace]:
    traces: list[Trace] = []
    for index, (name, points) in enumerate(rows.groupby("line", sort=False)):
        x = times(points["ds"]) if points["axis"].iloc[0] == TIME else points["x"].round(4).tolist()
        if index >= (len(STYLES) if rows["line"].nunique() <= len(STYLES) else 2):
            traces.insert(0, line(str(name), x, points["value"], GREY, width=1, showlegend=False))
            continue
        if points["sd"].notna().all():
            low, high = (points["value"] + sign * 1.96 * points["sd"] for sign in (-1, 1))
            look = {"fill": "toself", "fillcolor": "rgba(0,114,178,0.2)", "line": {"width": 0}}
            band = {"name": "95% interval", "x": x + x[::-1], "y": values(np.r_[low, high[::-1]])}
            traces.append(band | look | {"mode": "lines", "hoverinfo": "skip"})
        traces.append(line(str(name), x, points["value"], *STYLES[index], width=1.5))
    return traces
