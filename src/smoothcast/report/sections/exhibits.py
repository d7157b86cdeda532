"""What models show about themselves, such as a decomposition."""

import numpy as np
import pandas as pd

from smoothcast.evaluation.results import Results
from smoothcast.forecasts.exhibits import TIME, VALUES
from smoothcast.report.blocks import Block, Figure, Section
from smoothcast.report.charts import BLUE, GREY, INK, ORANGE, Trace, axis, label, layout, line, times, values

STYLES = [(BLUE, "solid"), (INK, "dot"), (ORANGE, "dash")]  # a model's first lines; the rest are grey


def section(results: Results) -> Section:
    """A figure per title, with a picker for the models and series that have it."""
    frames = {name: results.models[name].exhibits for name in results.finished.index}
    shown = [frame.assign(model=name) for name, frame in frames.items() if frame is not None and len(frame)]
    blocks: list[Block] = []
    for title, rows in pd.concat(shown).groupby("exhibit", sort=False) if shown else []:
        several = rows["unique_id"].nunique() > 1
        options = rows["model"] + (", " + rows["unique_id"] if several else "")
        picker = (
            "Of " + ", ".join(rows["model"].unique()[:2]) + (", ..." if rows["model"].nunique() > 2 else "")
        )
        traces = [
            trace | {"when": {picker: position}}
            for position, (_, own) in enumerate(rows.groupby(options.to_numpy(), sort=False))
            for trace in _traces(own)
        ]
        x = axis("" if rows["axis"].iloc[0] in (TIME, VALUES) else rows["axis"].iloc[0])
        frame, pickers = layout(x, axis("", exponentformat="SI")), {picker: options.unique().tolist()}
        heading = f"{title} ({options.iloc[0]})" if options.nunique() == 1 else str(title)
        blocks.append(Figure(heading, rows["reading"].iloc[0], traces, frame, pickers, half=True))
    return Section("inside", "Inside the models", blocks)


def _traces(rows: pd.DataFrame) -> list[Trace]:
    if rows["axis"].iloc[0] == VALUES:
        bars = {"x": [*map(label, rows["line"])], "y": values(rows["value"])}
        return [{"type": "bar", "marker": {"color": BLUE}, "texttemplate": "%{y:.3~g}", **bars}]
    traces: list[Trace] = []
    for index, (name, points) in enumerate(rows.groupby("line", sort=False)):
        x = times(points["ds"]) if points["axis"].iloc[0] == TIME else points["x"].tolist()
        if index >= (len(STYLES) if rows["line"].nunique() <= len(STYLES) else 2):
            traces.insert(0, line(str(name), x, points["value"], GREY, width=1, showlegend=False))
            continue
        if points["sd"].notna().all():
            edges = np.r_[
                points["value"] - 1.96 * points["sd"], (points["value"] + 1.96 * points["sd"])[::-1]
            ]
            look = {
                "fill": "toself",
                "fillcolor": "rgba(0,114,178,0.2)",
                "line": {"width": 0},
                "hoverinfo": "skip",
            }
            traces.append({"name": "95% band", "x": x + x[::-1], "y": values(edges), "mode": "lines", **look})
        traces.append(line(str(name), x, points["value"], *STYLES[index], width=1.5))
    return traces
