"""An experiment's figures beside its paper's."""

from smoothcast.evaluation.results import Results
from smoothcast.report.blocks import Block, Cell, Notes, Section, Table, Text, numeric


def section(results: Results) -> Section:
    protocol, board = results.protocol, results.finished
    blocks: list[Block] = []
    if protocol:
        blocks.append(Text(f"This run follows {protocol.source}."))
        columns = [
            c for c in dict.fromkeys(c for own in protocol.published.values() for c in own) if c in board
        ]
        header = ["Model", *(f"{column}, {whose}" for column in columns for whose in ("ours", "published"))]
        rows = [
            [Cell(name)]
            + [
                numeric(value)
                for column in columns
                for value in (board.loc[name, column], protocol.published.get(name, {}).get(column))
            ]
            for name in board.index
        ]
        if columns:
            blocks.append(
                Table("Ours beside the paper's", "The columns are the leaderboard's.", header, rows)
            )
        if protocol.departures:
            blocks.append(
                Notes(
                    "How this run departs from the paper or from the usual rules", list(protocol.departures)
                )
            )
    return Section("paper", "Paper", blocks)
