"""The evidence on the bands, raw beside calibrated."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from smoothcast.charts.parts import BLUE, INK, ORANGE, Trace, axis, layout, line, rule, whole_axis
from smoothcast.evaluation.bands import PIT_EDGES
from smoothcast.evaluation.blocking import SIGNIFICANCE
from smoothcast.evaluation.misses import FEWEST_TRIALS
from smoothcast.evaluation.results import Results
from smoothcast.evaluation.scores import REPORTED_BANDS
from smoothcast.report.elements import Cell, Element, Figure, Section, Table, Text, numeric, p_value, percent
from smoothcast.report.sections.steps import thinned

LOOKS = {"calibrated": (BLUE, "solid"), "raw": (ORANGE, "dash")}
INSIDE = axis("Coverage", tickformat=".0%", hoverformat=".1%")


def section(results: Results) -> Section:
    if not results.data.test_values:
        return Section("bands", "Intervals", [])
    elements: list[Element] = [_table(results.finished, level) for level in REPORTED_BANDS]
    elements += [*_by_level(results), _pit(results), *_rolling(results), *_by_step(results)]
    return Section("bands", "Intervals", elements)


def _table(board: pd.DataFrame, level: int) -> Table:
    rows = [
        [
            Cell(str(name)),
            _share(row[f"coverage_{level}"], row[f"coverage_{level}_error"]),
            _share(row[f"raw_coverage_{level}"]),
            *(numeric(row[f"{key}_{level}"]) for key in ("width", "interval_score", "raw_interval_score")),
            *(_test(row[f"{key}_{level}_p"]) for key in ("kupiec", "christoffersen")),
            *([numeric(row["msis"])] if level == 95 else []),
        ]
        for name, row in board.iterrows()
    ]
    reading = (
        "The raw interval is the model's own, before calibration. The interval score is the width plus a"
        " penalty for misses, so lower is better. A small p-value means that misses came at the wrong rate"
        " (Kupiec's test), or that they came in clusters (Christoffersen's test)."
    )
    if board[f"kupiec_{level}_p"].isna().all():
        reading += f" Those tests need {FEWEST_TRIALS} forecasts of one series, and this test has fewer."
    header = ["Model", "Coverage", "Raw coverage", "Width", "Score", "Raw score", "Rate p", "Independence p"]
    header += ["MSIS"] if level == 95 else []
    return Table(
        f"The {level}% prediction interval", reading, header, rows, folded=level != REPORTED_BANDS[0]
    )


def _share(share: float, error: float = np.nan) -> Cell:
    margin = f" \N{PLUS-MINUS SIGN} {100 * error:.1f}" if np.isfinite(error) else ""
    return replace(numeric(share), text=percent(share) + margin)


def _test(value: float) -> Cell:
    return replace(p_value(value), tag="fails" if value < SIGNIFICANCE else "")


def _curves(results: Results, curve: str) -> list[tuple[int, str, pd.DataFrame]]:
    """The model's place in the picker, the intervals, and their rows."""
    groups = dict(list(results.bands[results.bands["curve"] == curve].groupby(["model", "intervals"])))
    keys = [(place, name, kind) for place, name in enumerate(results.finished.index) for kind in LOOKS]
    return [(place, kind, groups[name, kind]) for place, name, kind in keys if (name, kind) in groups]


def _line(place: int, kind: str, x: Any, y: Any, prefix: str = "") -> Trace:
    return line(prefix + kind, x, y, *LOOKS[kind], when={"Model": place})


def _lines(results: Results, curve: str, prefix: str = "") -> list[Trace]:
    return [
        _line(place, kind, rows["x"], rows["value"], prefix) for place, kind, rows in _curves(results, curve)
    ]


def _figure(results: Results, title: str, reading: str, traces: list[Trace], frame: dict) -> Figure:
    return Figure(title, reading, traces, frame, {"Model": list(results.finished.index)}, half=True)


def _by_level(results: Results) -> list[Figure]:
    x, ideal = (
        axis("Nominal level", ticksuffix="%"),
        line("ideal", [0, 100], [0, 1], INK, "dot", 1, mode="lines"),
    )
    held, wide = [ideal, *_lines(results, "coverage")], layout(x, axis("Mean width", rangemode="tozero"))
    return [
        _figure(
            results,
            "Coverage by level",
            "An interval below the dotted line is too narrow.",
            held,
            layout(x, INSIDE),
        ),
        _figure(
            results,
            "Width by level",
            "Widths are in the data's units. At equal coverage, a narrower interval is better.",
            _lines(results, "width"),
            wide,
        ),
    ]


def _pit(results: Results) -> Figure:
    edges, traces = PIT_EDGES.repeat(2)[1:-1].tolist(), []
    for place, kind, rows in _curves(results, "pit"):
        traces.append(_line(place, kind, edges, (rows["value"] / np.diff(PIT_EDGES)).repeat(2)))
    x, y = axis("Forecast quantile", tickformat=".0%"), axis("Observed over expected", rangemode="tozero")
    reading = (
        "This histogram of the probability integral transform (PIT) should be flat. A U shape means that the"
        " intervals are too narrow, a hump that they are too wide, and a slope that the forecasts are biased."
    )
    return _figure(results, "Where the actual values fell", reading, traces, layout(x, y, shapes=[rule(1)]))


def _rolling(results: Results) -> list[Element]:
    traces = [
        trace | {"line": trace["line"] | {"width": 2.5 if level == REPORTED_BANDS[0] else 1.2}}
        for level in REPORTED_BANDS
        for trace in _lines(results, f"rolling_{level}", f"{level}% ")
    ]
    if not traces:
        return [Text("The test has too few cutoffs to follow error and coverage over time.")]
    frame = layout(
        axis("Steps into the test"), INSIDE, shapes=[rule(level / 100) for level in REPORTED_BANDS]
    )
    reading = (
        "Each point is the coverage over the latest tenth of the cutoffs, and over at least ten of them."
        " A long dip marks a period in which the intervals were too narrow."
    )
    errors = [
        line("error", rows["x"], rows["value"], BLUE, when={"Model": place})
        for place, kind, rows in _curves(results, "rolling_mae")
        if kind == "calibrated"
    ]
    sizes = layout(axis("Steps into the test"), axis("Mean absolute error", rangemode="tozero"))
    same = "The windows are those of the coverage. There is one line, since calibration keeps the median."
    return [
        _figure(results, "Coverage over time", reading, traces, frame),
        _figure(results, "Error over time", same, errors, sizes),
    ]


def _by_step(results: Results) -> list[Figure]:
    if results.horizon == 1:
        return []
    x, level = whole_axis("Steps ahead", results.diagnosis.task.horizon), REPORTED_BANDS[0]
    steps = [thinned(results, name) for name in results.finished.index]

    def lines(column: str) -> list[Trace]:
        return [
            _line(place, kind, rows["step"], rows[("raw_" if kind == "raw" else "") + f"{column}_{level}"])
            for place, rows in enumerate(steps)
            for kind in LOOKS
        ]

    held = layout(x, INSIDE, shapes=[rule(level / 100)])
    wide, reading = (
        layout(x, axis("Mean width", rangemode="tozero")),
        f"The {level}% interval should be on the dotted line at every step.",
    )
    return [
        _figure(results, "Calibration by step", reading, lines("coverage"), held),
        _figure(
            results,
            "Width by step",
            f"This is the width of the {level}% interval. At equal coverage, a narrower one is better.",
            lines("width"),
            wide,
        ),
    ]
