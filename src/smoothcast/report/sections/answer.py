"""The answer in plain words: which model, by how much, whether its bands held, and what comes next."""

import math
import textwrap

import pandas as pd

from smoothcast.evaluation.blocking import SIGNIFICANCE
from smoothcast.evaluation.results import Results
from smoothcast.evaluation.scores import REPORTED_BANDS
from smoothcast.report.elements import (
    Card,
    Cards,
    Element,
    Notes,
    Section,
    Text,
    counted,
    number,
    percent,
    stamp,
)
from smoothcast.report.sections.fans import forecast_figure
from smoothcast.report.sections.leaderboard import SCORES

BAND_TOLERANCE = 0.03  # a band held if its coverage is this near to what it says
ENOUGH_VALUES = 30  # with fewer test values, coverage is not judged


def headline(results: Results) -> str:
    name = results.choice.name
    won = results.finished.loc[name, "baseline"] and not results.finished["baseline"].all()
    return f"A baseline won: use {name}" if won else f"Use {'the ' if name == 'ensemble' else ''}{name}"


def what_ships(results: Results) -> str:
    name = results.choice.name
    shares = sorted(results.models[name].chosen.get("weights", {}).items(), key=lambda pair: -pair[1])
    parts = ", ".join(f"{model} {share:.0%}" for model, share in shares)
    subject = (
        f"a weighted mean of models ({parts})"
        if shares
        else f"{name}, the best of {counted(len(results.finished), 'model')}"
    )
    refitted = ", refitted on all the data" if results.refitted else ""
    text = f"The forecast of {counted(results.horizon, 'step')} comes from {subject}{refitted}."
    text += f" {results.choice.reason}"
    if results.data.test_values:
        text += " The test helped to make this choice, but each of its forecasts used only earlier rows."
    if results.left_out:
        text += f" The time limit left out {'; '.join(results.left_out)}."
    return text


def verdicts(results: Results) -> list[Card]:
    cards = [gain(results)]
    if "seasonal_naive" in results.finished.index[1:] and results.data.test_values:
        score = results.finished.loc[["seasonal_naive"], results.metric]
        floor = _against(results, "Against seasonal naive", score)
        if floor.text != cards[0].text:  # or else it is the rival that was just named
            cards.append(floor)
    return [*cards, bands(results)]


def plain_text(results: Results) -> str:
    """The same answer, for the terminal."""
    lines = [f"{headline(results)}. {what_ships(results)}"]
    lines += [
        f"{card.label}{':' if card.label[-1] != '?' else ''} {card.figure}. {card.text}"
        for card in verdicts(results)
    ]
    lines += [f"Warning: {text}" for text in results.warnings]
    return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)


def section(results: Results) -> Section:
    elements: list[Element] = [Text(what_ships(results)), Cards([*verdicts(results), _next_step(results)])]
    elements.append(Notes("About the data", results.warnings, "warning"))
    elements.append(Notes("About the prediction intervals", list(results.data.calibration_notes), "warning"))
    failed = results.leaderboard[results.leaderboard["status"] == "failed"]
    elements.append(Notes("Failed", [f"{row.model}: {row.reason}" for row in failed.itertuples()], "warning"))
    if not results.samples[0].forecast.empty:
        elements.append(forecast_figure(results))
    return Section("answer", "Answer", elements)


def gain(results: Results) -> Card:
    """Against the best model of the other kind on the test, which is the hardest rival to beat."""
    board, name = results.finished, results.choice.name
    baseline, others = board.loc[name, "baseline"], board.drop(index=name)
    opposite = others[others["baseline"] != baseline]
    kind = "learned model" if baseline else "baseline"
    label = f"Against the best {kind if len(opposite) else 'other model'}"
    return _against(results, label, (opposite if len(opposite) else others)[results.metric])


def _against(results: Results, label: str, rivals: pd.Series) -> Card:
    board, name, rivals = results.finished, results.choice.name, rivals.dropna()
    own = board.loc[name, results.metric]
    if not results.data.test_values:
        return Card(label, "Not tested", "No rows were held out for a test, so nothing is scored.", True)
    if rivals.empty or not math.isfinite(own):
        return Card(label, "No comparison", f"No two models have a test {_metric(results)}.", True)
    rival, theirs = rivals.idxmin(), rivals.min()
    text = (
        f"Test {_metric(results)} is {number(own)} for {name} and {number(theirs)} for {rival},"
        f" over {counted(results.data.test_cutoffs, 'forecast')}."
    )
    if math.isclose(own, theirs):
        return Card(label, "A tie", text)
    size = f"{percent(abs(own / theirs - 1))} " if theirs else ""
    chance = board.loc[rival, "dm_p"]
    text += f" {_noise(chance)}"
    if own < theirs:
        return Card(label, f"{size}less error", text, not chance < SIGNIFICANCE)
    winner = "A baseline" if board.loc[rival, "baseline"] else "A learned model"
    return Card(label, f"{size}more error", f"{winner} did better on the test. {text}", True)


def _noise(chance: float) -> str:
    if math.isnan(chance):
        return "The test is too short to say whether that difference is significant."
    evidence = "p < 0.001" if chance < 0.001 else f"p = {chance:.3f}"
    return f"That difference is {'' if chance < SIGNIFICANCE else 'not '}significant ({evidence})."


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


def _next_step(results: Results) -> Card:
    sample = results.samples[0]
    if sample.forecast.empty:
        text = (
            f"The future covariates end with the target. Add {counted(results.horizon, 'row')} after each"
            " series' last value, with the covariates filled in."
        )
        return Card("What comes next", "No forecast", text, True)
    first = sample.forecast.iloc[0]
    subject = f"the median of series {sample.id}" if results.data.series > 1 else "the median"
    text = (
        f"This is {subject} for {stamp(first['ds'])}. Its 80% prediction interval runs from"
        f" {number(first['q0.1'], 5)} to {number(first['q0.9'], 5)}. The whole forecast is in forecast.csv."
    )
    return Card("What comes next", number(first["q0.5"], 5), text)


def _metric(results: Results) -> str:
    return SCORES[results.metric].words
