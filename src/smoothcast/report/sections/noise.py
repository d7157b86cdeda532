"""Which differences between models are noise."""

import pandas as pd

from smoothcast.charts.parts import BLUE, INK, ORANGE, axis, label, layout, rule, values
from smoothcast.evaluation.blocking import FEWEST_BLOCKS
from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Element, Figure, Section, Text
from smoothcast.report.sections.leaderboard import SCORES


def section(results: Results) -> Section:
    board, elements = results.finished, list[Element]()
    if results.data.test_values and len(board) > 1:
        elements.append(Text(_evidence(results)))
        if board["loss_gap_error"].notna().any():
            elements.append(_gaps(results))
        if board["mean_rank"].notna().any():
            elements.append(_ranks(board))
    return Section("noise", "Noise", elements)


def _evidence(results: Results) -> str:
    count = results.data.test_blocks
    if count < FEWEST_BLOCKS:
        return (
            "The test is too short to say which differences in loss are significant. That takes about five"
            " horizons or five series, so lengthen it with --test."
        )
    if results.data.blocks_are_series:
        return (
            f"The test is short, so its {count:,} series are taken as independent evidence."
            " If they share shocks, the error bars here and on coverage are too narrow."
        )
    return f"The error bars rest on {count} blocks of the test, each at least a horizon long."


def _gaps(results: Results) -> Figure:
    board = results.finished
    gap, error = board["loss_gap"], board["loss_gap_error"]
    loss = "squared error" if results.metric == "rmse" else SCORES[results.metric].words
    reading = (
        f"Each model's test {loss} is compared with the champion's, with a 95% confidence interval from the"
        " Diebold-Mariano test. Where a bar crosses the dotted line, the difference is not significant."
    )
    y = axis("Loss above the champion's", tickformat="+.1~%", hoverformat="+.1%")
    return _intervals("Which differences are noise?", reading, gap, error, gap.abs() > error, y, 0)


def _ranks(board: pd.DataFrame) -> Figure:
    rank, error = board["mean_rank"], board["mean_rank_error"]
    limit = rank.min() + error.max()
    reading = (
        "Models are ranked within each series, 1 being best. One whose bar is wholly above the dotted line"
        " ranks worse than the best, at 95% over all comparisons. Series are taken as independent."
    )
    clear = rank - error > limit
    return _intervals("Ranks over the series", reading, rank, error, clear, axis("Mean rank"), limit)


def _intervals(
    title: str, reading: str, centre: pd.Series, error: pd.Series, clear: pd.Series, y: dict, level: float
) -> Figure:
    champion = centre.index == centre.index[0]
    groups = [
        ("champion", champion, BLUE, "star"),
        ("within noise", ~clear & ~champion, INK, "circle-open"),
        ("more than noise", clear & ~champion, ORANGE, "square"),
    ]
    traces = [
        {
            "name": name,
            "x": [label(model) for model in centre.index[rows]],
            "y": values(centre[rows]),
            "error_y": {"array": values(error[rows]), "color": color, "thickness": 1.5},
            "mode": "markers",
            "marker": {"color": color, "symbol": symbol, "size": 13 if name == "champion" else 8},
        }
        for name, rows, color, symbol in groups
        if rows.any()
    ]
    x = axis("", type="category", categoryarray=[label(model) for model in centre.sort_values().index])
    return Figure(title, reading, traces, layout(x, y, shapes=[rule(level)], showlegend=True))
