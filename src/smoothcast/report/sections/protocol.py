"""An experiment's figures beside its paper's."""

import pandas as pd

from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Cell, Element, Notes, Section, Table, Text, number, numeric

DIGITS = 5


def section(results: Results) -> Section:
    elements: list[Element] = []
    if results.protocol and results.paper is not None:
        elements.append(Text(f"This run follows {results.protocol.source}."))
        elements += [_table(str(name), rows) for name, rows in results.paper.groupby("setting", sort=False)]
        title = "How this run departs from the paper or from the usual rules"
        elements.append(Notes(title, list(results.protocol.departures)))
    return Section("paper", "Paper", elements)


def _table(setting: str, figures: pd.DataFrame) -> Table:
    quoted = set(figures.dropna(subset="published")["figure"])
    header = ["Model"]
    for heading in figures["figure"].unique():
        header += [f"{heading}, ours", "published"] if heading in quoted else [heading]
    rows = []
    for name, own in figures.groupby("model", sort=False):
        rows.append([Cell(str(name))])
        for one in own.itertuples():
            spread = f" ± {number(one.sd, 2)}" if one.seeds > 1 else ""
            rows[-1].append(Cell(number(one.value, DIGITS) + spread, numeric(one.value).value))
            if one.figure in quoted:
                rows[-1].append(
                    numeric(None) if pd.isna(one.published) else Cell(f"{one.published:g}", one.published)
                )
    seeds = figures["seeds"].max()
    reading = "Scores on the test."
    reading += f" A learned model has its mean and standard deviation over {seeds} seeds." * bool(seeds > 1)
    return Table(setting or "Ours beside the paper's", reading, header, rows)
