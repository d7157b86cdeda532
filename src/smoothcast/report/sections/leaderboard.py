"""Every model's scores, and what they cost."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from smoothcast.charts.parts import BLUE, INK, ORANGE, axis, label, layout, values
from smoothcast.evaluation.blocking import SIGNIFICANCE
from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Cell, Element, Figure, Notes, Section, Table, numeric, percent


class Score(NamedTuple):
    heading: str
    words: str


SCORES = {
    "sql": Score("Scaled QL", "scaled quantile loss"),
    "mae": Score("MAE", "mean absolute error"),
    "rmse": Score("RMSE", "root mean squared error"),
    "mase": Score("MASE", "mean absolute scaled error"),
    "wql": Score("WQL", "weighted quantile loss"),
}
HEADINGS = {column: score.heading for column, score in SCORES.items()} | {
    "bias": "Bias",
    "coverage_80": "80%",
    "coverage_95": "95%",
    "dm_p": "Gap",
    "mcs_p": "MCS",
    "validation_loss": "Validation",
    "fit_seconds": "Fit (s)",
    "parameters": "Params",
}
TERMS = {
    "bias": "Bias is the share by which the means added up to more than the actual values.",
    "dm_p": "Gap says whether a model is significantly better or worse than the champion, by the"
    " Diebold-Mariano test at 5%.",
    "mcs_p": "MCS says whether a model is in the 95% model confidence set, and so may be the best.",
}


def section(results: Results) -> Section:
    notes = [f"{name}: {note}" for name, model in results.models.items() for note in model.notes]
    elements: list[Element] = [_table(results), Notes("Notes from the models", notes, "folded")]
    scored = results.finished.dropna(subset=[results.metric, "fit_seconds"])
    if scored[results.metric].nunique() > 1:
        elements.append(_cost_figure(scored, results.metric))
    return Section("leaderboard", "Leaderboard", elements)


def _table(results: Results) -> Table:
    board = results.leaderboard.assign(left_out=results.leaderboard["reason"] != "")
    board = board.sort_values(["left_out", results.metric, "validation_loss"], kind="stable")
    columns = [column for column in HEADINGS if column in board and results.finished[column].notna().any()]
    rows = []
    for row in board.to_dict("records"):
        name = Cell(
            row["model"], tag="champion" if row["champion"] else ("baseline" if row["baseline"] else "")
        )
        if not row["left_out"]:
            rows.append([name, *(_cell(results.finished[column], row) for column in columns)])
        elif row["status"] == "ok":
            rows.append([name, Cell(row["reason"])])
        else:
            rows.append([name, Cell(f"{row['status'].title()}: {row['reason']}")])
    terms = [
        f"{score.heading} is the {score.words}." for column, score in SCORES.items() if column in columns
    ]
    terms += [text for column, text in TERMS.items() if column in columns]
    reading = (
        "Lower scores are better, and the best is in bold. The 80% and 95% columns give the share of test"
        " values that each prediction interval covered."
        f" Validation is the {SCORES[results.metric].words} before the test."
        f" Click a heading to sort. {' '.join(terms)}"
    )
    title = "Scores on the test" if results.data.test_values else "Scores on validation: there is no test"
    return Table(title, reading, ["Model", *(HEADINGS[column] for column in columns)], rows)


def _cell(column: pd.Series, row: dict) -> Cell:
    name, value = str(column.name), row[column.name]
    cell = numeric(value)
    if cell.value is None or (name == "dm_p" and row["champion"]):
        return numeric(None)
    if name == "dm_p":
        verdict = "noise" if value >= SIGNIFICANCE else "better" if row["loss_gap"] < 0 else "worse"
        return replace(cell, text=verdict)
    if name == "mcs_p":
        return replace(cell, text="yes" if value >= SIGNIFICANCE else "no")
    if name == "bias":
        return replace(cell, text=f"{value:+.1%}")
    if name.startswith("coverage"):
        return replace(cell, text=percent(value))
    if name in ("fit_seconds", "parameters"):
        return replace(cell, text=f"{value:,.{2 if name == 'fit_seconds' else 0}f}")
    return replace(cell, best=value == column.min())


def _cost_figure(board: pd.DataFrame, metric: str) -> Figure:
    seconds, loss = board["fit_seconds"].clip(lower=0.01), board[metric]
    spread_out = loss.min() > 0 and loss.max() > 3 * loss.min()
    named = _labelled(np.log(seconds), np.log(loss) if spread_out else loss)
    groups = [
        ("baseline", board["baseline"] & ~board["champion"], ORANGE, "square", 9),
        ("learned", ~board["baseline"] & ~board["champion"], INK, "circle-open", 9),
        ("champion", board["champion"], BLUE, "star", 16),
    ]
    traces = [
        {
            "name": group,
            "x": values(seconds[rows]),
            "y": values(loss[rows]),
            "text": [label(name) if name in named else "" for name in board.index[rows]],
            "hovertext": [label(name) for name in board.index[rows]],
            "hovertemplate": "%{hovertext}: %{y:.4g} in %{x:.3g} s<extra></extra>",
            "mode": "markers+text",
            "textposition": "bottom center",
            "cliponaxis": False,
            "marker": {"color": color, "symbol": symbol, "size": size},
        }
        for group, rows, color, symbol, size in groups
        if rows.any()
    ]
    x = axis(
        "Seconds to fit (log scale)", type="log", dtick=1 if seconds.max() > 20 * seconds.min() else None
    )
    y = axis(f"Test {SCORES[metric].heading}")
    if spread_out:
        y = axis(f"Test {SCORES[metric].heading} (log scale)", type="log", tickformat=".3~g", dtick="D2")
    reading = "Models lower down are more accurate, and those to the left are faster. Hover for their names."
    return Figure("Accuracy against training time", reading, traces, layout(x, y))


def _labelled(x: pd.Series, y: pd.Series) -> list[str]:
    """The first model, and those with room below their point for a label."""
    x, y = x / (np.ptp(x) or 1), y / (np.ptp(y) or 1)
    kept = [x.index[0]]
    for name in x.index[1:]:
        across, below = (x - x[name]).abs().drop(name), (y[name] - y).drop(name)
        on_a_point = (across < 0.13) & below.between(0.02, 0.11)
        on_a_label = (across[kept] < 0.25) & (below[kept].abs() < 0.08)
        if not (on_a_point.any() or on_a_label.any()):
            kept.append(name)
    return kept
