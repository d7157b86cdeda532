"""The page of a production folder: what was published, what then happened, and each decision."""

from datetime import datetime
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from smoothcast.charts.fan import fan, fan_layout, truth
from smoothcast.charts.parts import BLUE, ORANGE, axis, layout, line, rule, times
from smoothcast.data.calendar import Calendar
from smoothcast.evaluation.scores import REPORTED_BANDS
from smoothcast.forecasts.forecast import band_columns
from smoothcast.report.elements import (
    Card,
    Cards,
    Cell,
    Element,
    Figure,
    Notes,
    Section,
    Table,
    Text,
    counted,
    number,
    numeric,
    percent,
    stamp,
)
from smoothcast.report.page import render

MOST_SERIES, MOST_STEPS, MOST_DECISIONS = 12, 600, 1000
BESIDE_REFERENCE = "reference value"  # the column of published rows that holds the user's own forecast
LATEST_FORECASTS = 30  # that the cards score


class Verdict(NamedTuple):
    word: Literal["healthy", "drifting", "held", "failed", "stale"]
    text: str


def status_page(
    name: str,
    published: pd.DataFrame,
    history: pd.DataFrame,
    decisions: dict[Any, dict],
    verdict: Verdict | None,
    tolerance: float,
    due: datetime | None,
    calendar: Calendar | None = None,
) -> str:
    """`published` has every forecast's rows, with their `first` time and the `y` that followed, if it has.

    `decisions` are by the time at which they were made, in order. Without a `verdict`, it is drifting if the
    last one flagged drift or coverage is too low by `tolerance`. The page turns stale by itself when `due`.
    """
    scored, said, flags = published.dropna(subset="y"), ["Nothing has been published yet."], []
    cards = _cards(scored, tolerance)
    if decisions:
        moment, latest = list(decisions.items())[-1]
        said = [f"Version {latest['version']} ({latest['model']}) is the champion, as of {stamp(moment)}."]
        flags = [
            *latest.get("drift", ()),
            *(f"The {card.label} has covered {card.figure}." for card in cards if card.warning),
        ]
    if verdict is None:
        verdict = (
            Verdict("drifting", " ".join(flags))
            if flags
            else Verdict("healthy", "The last cycle went through.")
        )
    trouble = Notes("Why", [verdict.text], "warning") if verdict.word != "healthy" else Text(verdict.text)
    sections = [Section("answer", "Verdict", [trouble, *map(Text, said), *([Cards(cards)] if cards else [])])]
    if len(published):
        sections.append(Section("forecasts", "Forecasts", [_forecasts(published, history, calendar)]))
        sections.append(Section("coverage", "Coverage", [_coverage(scored, calendar)]))
    if rivals := [*_adjustments(scored), *_reference(scored)]:
        sections.insert(1, Section("planners", "Planners", rivals))
    sections += [Section("decisions", "Decisions", [_decisions(decisions)])] if decisions else []
    stale_from = due.isoformat() if due and verdict.word in ("healthy", "drifting") else ""
    return render(name, verdict.word.title(), sections, stale_from)


def covered(rows: pd.DataFrame, band: int) -> pd.Series:
    return rows["y"].between(*(rows[edge] for edge in band_columns(band)))


def _cards(scored: pd.DataFrame, tolerance: float) -> list[Card]:
    if scored.empty:
        return []
    scored = scored[scored["first"].isin(scored["first"].drop_duplicates().nlargest(LATEST_FORECASTS))]
    error, values = number((scored["y"] - scored["q0.5"]).abs().mean()), counted(len(scored), "value")
    text = f"This scores the median on the {values} of the latest forecasts that can now be checked."
    cards = [Card("Mean absolute error", error, text)]
    for band in REPORTED_BANDS:
        share, level = covered(scored, band).mean(), band / 100
        # A forecast's steps miss together, so they count as a few values at most.
        count = min(len(scored), 3 * len(scored[["unique_id", "first"]].drop_duplicates()))
        low = level - share > max(tolerance, 2 * (level * (1 - level) / count) ** 0.5)
        text = "This share of those values fell inside it" + (", which is too few." if low else ".")
        cards.append(Card(f"{band}% interval", percent(share), text, bool(low)))
    return cards


def _adjustments(scored: pd.DataFrame) -> list[Element]:
    """Each is set against the mean that it changed."""
    if "adjusted" not in scored or (rows := scored[(scored["adjusted"] - scored["mean"]).abs() > 0]).empty:
        return []
    errors = rows[["mean", "adjusted"]].sub(rows["y"], axis=0).abs()
    by_reason = errors.groupby(rows["reason"].fillna("").replace("", "No reason given"))
    table = by_reason.mean().assign(count=by_reason.size()).sort_values("count", ascending=False)
    cells = [
        [
            Cell(str(reason)),
            Cell(f"{count:,.0f}", count),
            numeric(model),
            numeric(adjusted),
            Cell(_gain(adjusted, model)),
        ]
        for reason, (model, adjusted, count) in table[:MOST_DECISIONS].iterrows()
    ]
    model, adjusted = errors.mean()
    text = (
        f"On the {counted(len(rows), 'adjusted value')} that can now be checked, the mean absolute error is"
        f" {number(adjusted)} with the adjustments and {number(model)} without."
    )
    header = ["Reason", "Values", "Model's error", "Adjusted error", "Result"]
    reading = "A value counts once for each forecast in which it was published."
    return [
        Cards([Card("Did the adjustments help?", _gain(adjusted, model), text, adjusted > model)]),
        Table("Adjustments by reason", reading, header, cells),
    ]


def _reference(scored: pd.DataFrame) -> list[Element]:
    if BESIDE_REFERENCE not in scored or (rows := scored.dropna(subset=BESIDE_REFERENCE)).empty:
        return []
    ours, theirs = rows[["q0.5", BESIDE_REFERENCE]].sub(rows["y"], axis=0).abs().mean()
    text = (
        f"On the same {counted(len(rows), 'value')}, the mean absolute error is {number(ours)} for"
        " the published"
        f" forecasts and {number(theirs)} for the reference."
    )
    return [Cards([Card("Against the reference", _gain(ours, theirs), text, ours > theirs)])]


def _gain(own: float, other: float) -> str:
    size = f"{percent(abs(own / other - 1))} " if other else ""
    return "A tie" if own == other else f"{size}{'less' if own < other else 'more'} error"


def _forecasts(published: pd.DataFrame, history: pd.DataFrame, calendar: Calendar | None) -> Figure:
    sizes = published.groupby("unique_id", sort=False)["q0.5"].mean().abs()
    names, traces = list(sizes.nlargest(MOST_SERIES).index), []
    for place, name in enumerate(names):
        rows = published[published["unique_id"] == name].sort_values("first", kind="stable")
        rows = rows.drop_duplicates("ds", keep="last").sort_values("ds")
        rows = rows.tail(max(MOST_STEPS, int(rows["step"].max())))
        past = history[history["unique_id"] == name].dropna(subset="y")
        shown = int((past["ds"] >= rows["ds"].min()).sum()) + max(2 * int(rows["step"].max()), 30)
        drawn = *fan(_joined(rows, past)), truth(past.tail(shown))
        traces += [trace | {"when": {"Series": place}} for trace in drawn]
    reading = (
        "The black line is what happened. At each time, the blue line and its intervals are from the latest"
        " forecast that was published for it."
    )
    if len(sizes) > len(names):
        reading += f" The menu offers the largest {len(names)} of the {len(sizes):,} series."
    frame = fan_layout(published["ds"], "", calendar)
    return Figure("Published forecasts against what happened", reading, traces, frame, {"Series": names})


def _joined(rows: pd.DataFrame, past: pd.DataFrame) -> pd.DataFrame:
    """Forecasts that follow on each other as one fan, which breaks only where no forecast was published."""
    place = pd.Index(past["ds"]).union(pd.Index(rows["ds"])).get_indexer(rows["ds"])
    return rows.assign(step=rows.groupby(np.cumsum(np.diff(place, prepend=-2) > 1)).cumcount() + 1)


def _coverage(scored: pd.DataFrame, calendar: Calendar | None) -> Element:
    if scored.empty:
        return Text("No actual value has arrived yet for a published forecast.")
    traces = []
    for band, color, dash in (80, BLUE, "solid"), (95, ORANGE, "dash"):
        counts = covered(scored, band).groupby(scored["first"]).agg(["sum", "size"])
        x, recent = times(counts.index.to_series()), counts.rolling(7, min_periods=1).sum()
        traces.append(line(f"{band}% interval", x, recent["sum"] / recent["size"], color, dash))
    frame = layout(
        fan_layout(scored["ds"], "", calendar)["xaxis"],
        axis("Coverage", tickformat=".0%", range=[0, 1.03]),
        shapes=[rule(band / 100) for band in REPORTED_BANDS],
    )
    reading = (
        "Each point is the share of actual values inside a prediction interval, over the latest seven"
        " forecasts. It should stay near its dotted line."
    )
    return Figure("Coverage over time", reading, traces, frame)


def _decisions(decisions: dict[Any, dict]) -> Table:
    rows = [
        [
            Cell(stamp(moment), moment.timestamp()),
            Cell(str(each["version"]), each["version"]),
            Cell(each["model"], tag="promoted" if each["promoted"] else ""),
            numeric(each["published"].get("mae")),
            Cell(" ".join([*each["notes"], *each.get("drift", ()), each["reason"]])),
        ]
        for moment, each in list(decisions.items())[::-1][:MOST_DECISIONS]
    ]
    reading = "The latest cycle comes first. Its error covers all the forecasts published until then."
    return Table("Each cycle", reading, ["Time", "Version", "Model", "MAE", "What was new, and why"], rows)
