"""The readings that screening set aside, kept or followed."""

from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Cell, Section, Table, numeric, stamp

SHOWN, UNFOLDED = 100, 12


def section(results: Results) -> Section:
    found = results.anomalies
    if found.empty:
        return Section("anomalies", "Anomalies", [])
    latest = found.assign(kept=found["action"] == "kept").sort_values(["kept", "ds"], ascending=[True, False])
    rows = [
        [Cell(row.unique_id), Cell(stamp(row.ds)), numeric(row.y), numeric(row.expected), Cell(row.action)]
        for row in latest[:SHOWN].itertuples()
    ]
    reading = (
        "Models read a gap in place of a reading that was ignored, since nothing explains it. One that was"
        " kept is explained by the season, a covariate, a holiday or the series' other spikes. A shift is the"
        " first reading at a new level, which the forecast follows."
    )
    if len(found) > SHOWN:
        reading += f" These are {SHOWN} of the {len(found):,} in anomalies.csv."
    header = ["Series", "Time", "Reading", "Expected", "Action"]
    return Section(
        "anomalies", "Anomalies", [Table("Unusual readings", reading, header, rows, len(rows) > UNFOLDED)]
    )
