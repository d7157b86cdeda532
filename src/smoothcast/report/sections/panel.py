"""The scores over every series, when the rest of the report is on a sample of them."""

from smoothcast.evaluation.results import Results
from smoothcast.evaluation.scores import REPORTED_BANDS
from smoothcast.report.elements import Cell, Element, Section, Table, Text, numeric, percent

SCORES = {"mae": "MAE", "mase": "MASE", "wql": "WQL", "sql": "Scaled QL"}


def section(results: Results) -> Section:
    if not (panel := results.panel):
        return Section("panel", "All series", [])
    text = (
        f"The panel has {panel.series:,} series, and the folder forecast/ has the forecasts of all of them."
        f" The rest of this report is on a random sample of {results.data.series:,}."
    )
    elements: list[Element] = [Text(text)]
    if panel.scored is not None:
        rows = [
            [
                Cell(row["model"], tag="champion" if row["champion"] else ""),
                *(numeric(row[score]) for score in SCORES),
                *(Cell(percent(row[f"coverage_{band}"]), row[f"coverage_{band}"]) for band in REPORTED_BANDS),
            ]
            for row in panel.scored.to_dict("records")
        ]
        reading = (
            "The table has the champion, its members and the naive models. Each is scored with the fit,"
            " the weights and the calibration that it had at the start of the test."
        )
        header = ["Model", *SCORES.values(), *(f"{band}% coverage" for band in REPORTED_BANDS)]
        elements.append(Table("Test scores over all series", reading, header, rows))
    return Section("panel", "All series", elements)
