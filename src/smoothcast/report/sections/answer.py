"""What a planner asks first: how much is coming, how far off it may be, and what needs a look."""

import math
import textwrap

import pandas as pd

from smoothcast.data.text import listed
from smoothcast.evaluation.results import REFERENCE, Outlook, Results
from smoothcast.evaluation.scores import REPORTED_BANDS
from smoothcast.report.elements import (
    Card,
    Cards,
    Element,
    Notes,
    Section,
    counted,
    number,
    percent,
    rounded,
    stamp,
)
from smoothcast.report.sections import champion
from smoothcast.report.sections.fans import forecast_figure
from smoothcast.report.sections.periods import period_card, what_if_card

BAND_TOLERANCE = 0.03  # a band held if its coverage is this near to what it says
WIDEST_ERROR = 0.075  # of a coverage; with a larger one, nearly any band would pass
ENOUGH_VALUES = 30  # with fewer test values, coverage is not judged
NOTABLE_BIAS, NOTABLE_LOSS = 0.05, 0.1  # the shares by which means are off, and errors above seasonal naive's
NOTABLE_SERIES_BIAS = 0.2


def headline(results: Results) -> str:
    if not (outlook := results.outlook):
        return champion.headline(results)
    amount = f"{rounded(outlook.figure, outlook.decimals)}{'' if outlook.adds else ' on average'}"
    text = ", ".join(filter(None, [f"Expect {amount} over the next {_span(results)}", _change(outlook)]))
    if (
        results.reference
        and results.reference["values"]
        and (card := against_reference(results)).figure != "A tie"
    ):
        text += f", with {card.figure} than the reference"
    return text


def verdicts(results: Results) -> list[Card]:
    cards = [
        total(results),
        typical_error(results),
        against_reference(results) if results.reference else None,
    ]
    return list(filter(None, [*cards, bands(results), period_card(results), what_if_card(results)]))


def plain_text(results: Results) -> str:
    """The same answer, for the terminal."""

    def said(cards: list[Card]) -> list[str]:
        return [
            f"{card.label}{':' if card.label[-1] != '?' else ''} {card.figure}. {card.text}" for card in cards
        ]

    lines = [f"{headline(results)}."] if results.outlook else []
    lines += [*said(verdicts(results)), *(f"Attention: {text}" for text in attention(results))]
    lines += [f"{champion.headline(results)}. {champion.what_ships(results)}", *said(champion.gains(results))]
    lines += [f"Warning: {text}" for text in results.warnings]
    return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)


def section(results: Results) -> Section:
    failed = results.leaderboard.loc[results.leaderboard["status"] == "failed", "model"].tolist()
    notes = [
        *attention(results),
        *results.warnings,
        *([f"These models failed: {listed(failed)}."] if failed else []),
    ]
    elements: list[Element] = [Cards(verdicts(results)), Notes("What needs attention", notes, "warning")]
    if not results.samples[0].forecast.empty:
        elements.append(forecast_figure(results))
    elements.append(Notes("About the prediction intervals", list(results.data.calibration_notes), "folded"))
    return Section("answer", "Answer", elements)


def _span(results: Results) -> str:
    """Such as 14 days."""
    unit = results.data.columns.calendar.describe().split(",")[0].split()
    return counted(results.horizon, unit[1] if len(unit) == 2 and unit[0] == "every" else "step")


def _change(outlook: Outlook) -> str:
    if not math.isfinite(outlook.change):
        return ""
    then = f"{counted(outlook.back, 'step')} earlier" if outlook.back else "the same period last year"
    way = "above" if outlook.change > 0 else "below"
    return f"level with {then}" if abs(outlook.change) < 0.005 else f"{abs(outlook.change):.0%} {way} {then}"


def total(results: Results) -> Card:
    if not (outlook := results.outlook):
        text = (
            "The future covariates end with the target. Add"
            f" {counted(results.diagnosis.task.horizon, 'row')} after"
            " each series' last value, with the covariates filled in."
        )
        return Card("What comes next", "No forecast", text, True)
    among = " of all series" if results.data.series > 1 else ""
    text = (
        f"This is the {'sum' if outlook.adds else 'average'} of the means{among}, from"
        f" {stamp(outlook.first)} to {stamp(outlook.last)}."
    )
    text += f" Like for like, it is {change}." if (change := _change(outlook)) else ""
    if outlook.adjusted is not None:
        text += f" With the adjustments it is {rounded(outlook.adjusted, outlook.decimals)}."
    return Card("What comes next", rounded(outlook.figure, outlook.decimals), text)


def typical_error(results: Results) -> Card:
    label, row = "Typical error", results.finished.loc[results.choice.name]
    if not (results.data.test_values and math.isfinite(row["nd"])):
        return Card(label, "Not tested", "The test has no value other than zero.", True)
    off = f"{percent(abs(row['bias']))} too {'high' if row['bias'] > 0 else 'low'}"
    text = (
        f"In the test, a step's forecast missed by {number(row['mae'], 3)} on average, which is this"
        " share of the"
        f" actual values. Added up, the means were {off}."
    )
    return Card(label, percent(row["nd"]), text)


def against_reference(results: Results) -> Card:
    label, found = "Against the reference", results.reference
    if not (found and found["values"]):
        return Card(
            label, "Not tested", "The reference has no value for the test that was issued in time.", True
        )
    ours, theirs = found["champion"]["mae"], found[REFERENCE]["mae"]
    text = (
        f"The mean absolute error is {number(ours)} for {results.choice.name} and {number(theirs)}"
        " for the reference,"
        f" on the same {counted(found['values'], 'test value')}."
    )
    if math.isclose(ours, theirs):
        return Card(label, "A tie", text)
    size = f"{percent(abs(ours / theirs - 1))} " if theirs else ""
    text += f" {champion.significance(math.nan if found['dm_p'] is None else found['dm_p'])}"
    return Card(label, f"{size}{'less' if ours < theirs else 'more'} error", text, ours > theirs)


def attention(results: Results) -> list[str]:
    """The largest series come first in each list."""
    series, row, found = results.series, results.finished.loc[results.choice.name], []
    series = series.sort_values("volume", ascending=False, kind="stable")

    def some(rows: pd.DataFrame, fault: str) -> list[str]:
        if rows.empty or len(series) == 1:
            return [f"In the test, the forecast {fault}."] * len(rows)
        share, names = rows["volume"].sum() / series["volume"].sum(), listed(rows["unique_id"].tolist(), 3)
        return [f"In the test, {len(rows):,} series with {share:.0%} of the volume {fault}: {names}."]

    if abs(row["bias"]) > NOTABLE_BIAS:
        way = "above" if row["bias"] > 0 else "below"
        found.append(f"In the test, the means added up to {abs(row['bias']):.0%} {way} the actual values.")
    found += some(
        series[series["skill"] < -NOTABLE_LOSS], f"had over {NOTABLE_LOSS:.0%} more error than seasonal naive"
    )
    if len(series) > 1:
        found += some(
            series[series["bias"].abs() > NOTABLE_SERIES_BIAS],
            f"had means that were over {NOTABLE_SERIES_BIAS:.0%} off",
        )
    if results.data.measured and results.data.test_values:
        found.append(
            f"The backtest knew {listed(results.data.measured)} exactly. If that is measured and not"
            " planned, a real"
            " forecast will know it less well, and these scores flatter it. Give its past forecasts"
            " with --forecasted."
        )
    return found


def bands(results: Results) -> Card:
    label, row = "Were its prediction intervals reliable?", results.finished.loc[results.choice.name]
    if not results.data.test_values:
        return Card(label, "Not tested", "Without a test there is no evidence on the intervals.", True)
    covered = {level: row[f"coverage_{level}"] for level in REPORTED_BANDS}
    parts = [f"{level}% interval covered {percent(share)}" for level, share in covered.items()]
    text = f"The {' and the '.join(parts)} of the test values."
    if results.data.test_values < ENOUGH_VALUES:
        size = counted(results.data.test_values, "value")
        return Card(label, "Too few to tell", f"{text} The test has only {size}.", True)
    errors = [row[f"coverage_{level}_error"] for level in covered]
    allowed = [error if error > BAND_TOLERANCE else BAND_TOLERANCE for error in errors]
    gaps = [
        round((covered[level] - level / 100) / room, 6) for level, room in zip(covered, allowed, strict=True)
    ]
    if any(map(math.isnan, errors)):
        text += " The test is too short to estimate the sampling error of those shares."
    if min(gaps) < -1:
        return Card(label, "No, too narrow", f"{text} Expect more misses than their levels imply.", True)
    if max(allowed) > WIDEST_ERROR and max(gaps) <= 1:
        doubt = (
            f"A share could be off by {100 * max(allowed):.0f} percentage points by chance, so lengthen"
            " --test."
        )
        return Card(label, "Too few to tell", f"{text} {doubt}", True)
    if max(gaps) > 1:
        return Card(label, "Yes, but wide", f"{text} They were wider than they needed to be.")
    if max(allowed) > BAND_TOLERANCE:
        room = " and ".join(f"{100 * room:.1f}" for room in allowed)
        return Card(
            label, "Yes", f"{text} They are within their sampling errors of {room} percentage points."
        )
    return Card(
        label, "Yes", f"{text} Each is within {BAND_TOLERANCE * 100:.0f} percentage points of its level."
    )
