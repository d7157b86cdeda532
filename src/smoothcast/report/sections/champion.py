"""Which model makes the forecast, and by how much it beat the others."""

import math

import pandas as pd

from smoothcast.evaluation.blocking import SIGNIFICANCE
from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Card, Cards, Notes, Section, Text, counted, number, percent
from smoothcast.report.sections.leaderboard import SCORES

ALONE = 0.995  # of an ensemble's weight


def section(results: Results) -> Section:
    failed = results.leaderboard[results.leaderboard["status"] == "failed"]
    return Section(
        "champion",
        "Champion",
        [
            Text(f"{headline(results)}. {what_ships(results)}"),
            Cards(gains(results)),
            Notes("Failed", [f"{row.model}: {row.reason}" for row in failed.itertuples()], "warning"),
        ],
    )


def headline(results: Results) -> str:
    name = results.choice.name
    won = results.finished.loc[name, "baseline"] and not results.finished["baseline"].all()
    return f"A baseline won: use {name}" if won else f"Use {'the ' if name == 'ensemble' else ''}{name}"


def what_ships(results: Results) -> str:
    name = results.choice.name
    shares = sorted(results.models[name].chosen.get("weights", {}).items(), key=lambda pair: -pair[1])
    parts = ", ".join(f"{model} {share:.0%}" for model, share in shares if share >= 1 - ALONE)
    subject = (
        f"a weighted mean of models ({parts})"
        if shares
        else f"{name}, the best of {counted(len(results.finished), 'model')}"
    )
    refitted = ", refitted on all the data" if results.refitted else ""
    text = f"The forecast of {counted(results.horizon, 'step')} comes from {subject}{refitted}."
    text += f" {results.choice.reason}"
    if shares and shares[0][1] >= ALONE:
        text = (
            f"The forecast of {counted(results.horizon, 'step')} comes from {shares[0][0]}{refitted}."
            " It has earned"
            " all of the ensemble's weight, and the others gain some again if they do better."
        )
    if results.data.test_values:
        text += " The test helped to make this choice, but each of its forecasts used only earlier rows."
    if results.left_out:
        text += f" The time limit left out {'; '.join(results.left_out)}."
    return text


def gains(results: Results) -> list[Card]:
    cards = [gain(results)]
    if "seasonal_naive" in results.finished.index[1:] and results.data.test_values:
        score = results.finished.loc[["seasonal_naive"], results.metric]
        floor = _against(results, "Against seasonal naive", score)
        if floor.text != cards[0].text:  # or else it is the rival that was just named
            cards.append(floor)
    return cards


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
    text += f" {significance(chance)}"
    if own < theirs:
        return Card(label, f"{size}less error", text, chance >= SIGNIFICANCE)
    winner = "A baseline" if board.loc[rival, "baseline"] else "A learned model"
    return Card(label, f"{size}more error", f"{winner} did better on the test. {text}", True)


def significance(chance: float) -> str:
    if math.isnan(chance):
        return "Its error bar is unknown, since the test has under five horizons and under five series."
    evidence = "p < 0.001" if chance < 0.001 else f"p = {chance:.3f}"
    return f"That difference is {'' if chance < SIGNIFICANCE else 'not '}significant ({evidence})."


def _metric(results: Results) -> str:
    return SCORES[results.metric].words
