"""Error and coverage by how far ahead the forecast looks."""

import pandas as pd

from smoothcast.charts.parts import BLUE, GREY, ORANGE, Trace, axis, layout, line, rule, whole_axis
from smoothcast.evaluation.results import Results
from smoothcast.evaluation.scores import REPORTED_BANDS
from smoothcast.report.elements import Element, Figure, Section

MOST_STEPS = 500  # a longer horizon is thinned


def section(results: Results) -> Section:
    elements: list[Element] = []
    if results.data.test_values and results.horizon > 1:
        pickers = {"Compare with": list(results.finished.index[1:])}
        x = whole_axis("Steps ahead", results.diagnosis.task.horizon)
        reading = (
            "Lower is better, and error usually grows with distance. The champion is the solid line,"
            " the picked model is dashed, and the rest are grey."
        )
        frame = layout(x, axis("Mean absolute error", rangemode="tozero"))
        elements.append(Figure("Error by step", reading, _lines(results, "mae"), frame, pickers))
        for level in REPORTED_BANDS:
            y = axis("Coverage", tickformat=".0%", hoverformat=".1%")
            y["autorangeoptions"] = {"include": [level / 100 - 0.05, 1.01]}
            frame = layout(x, y, shapes=[rule(level / 100)])
            reading = f"Coverage below the dotted line at {level}% means that the interval is too narrow."
            traces = _lines(results, f"coverage_{level}")
            elements.append(
                Figure(f"Coverage of the {level}% interval", reading, traces, frame, pickers, True)
            )
    return Section("steps", "By step", elements)


def thinned(results: Results, name: str) -> pd.DataFrame:
    """One model's rows of the by-step table."""
    return _every_few(results.steps[results.steps["model"] == name])


def _every_few(steps: pd.DataFrame) -> pd.DataFrame:
    return steps.iloc[:: -(-len(steps) // MOST_STEPS)]


def _lines(results: Results, column: str) -> list[Trace]:
    table = _every_few(results.steps.pivot(index="step", columns="model", values=column))
    x, (champion, *others) = table.index.tolist(), results.finished.index
    traces = [line(name, x, table[name], GREY, width=1, showlegend=False) for name in others]
    for position, name in enumerate(others):
        picked: Trace = {"when": {"Compare with": position}, "marker": {"symbol": "square"}}
        traces.append(line(name, x, table[name], ORANGE, "dash", **picked))
    return [*traces, line(champion, x, table[champion], BLUE, width=2.5, legendrank=1)]
