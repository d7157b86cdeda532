"""The .tsf format of the Monash forecasting archive."""

import pandas as pd

from smoothcast.data.calendar import Calendar
from smoothcast.reading.sheet import Sheet, column_names
from smoothcast.reading.steps import count_from
from smoothcast.runtime.errors import InputError


def read_tsf(text: str, name: str) -> Sheet:
    """A long sheet: unique_id, ds if the series are dated, y, and any other attributes."""
    attributes: list[str] = []
    start, freq, records = None, None, {}
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("@"):
            key, first, second, *_ = [*line.split(), "", ""]
            if key.lower() == "@attribute":
                attributes = column_names([*attributes, first])
                start = attributes[-1] if second == "date" else start
            elif key.lower() == "@frequency":
                freq = first
        elif line and not line.startswith("#"):
            records[number] = line.split(":")
            if len(records[number]) != len(attributes) + 1:
                raise InputError(f"{name}, row {number} needs {len(attributes)} attributes, then the values.")
    if not records:
        raise InputError(f"{name} has no rows.")
    series = pd.DataFrame.from_dict(records, orient="index", columns=column_names([*attributes, "y"]))
    series = series.rename(columns={"series_name": "unique_id"})
    if "unique_id" not in series:
        series["unique_id"] = [f"T{number + 1}" for number in range(len(series))]
    cells = series.assign(y=series["y"].str.split(",")).explode("y").astype("str")
    if start and freq:
        timestamps = pd.to_datetime(series[start], format="%Y-%m-%d %H-%M-%S", errors="coerce")
        if timestamps.isna().any():
            raise InputError(
                f"{name}, row {timestamps.isna().idxmax()} needs a start like 2010-07-01 00-30-00."
            )
        counts = series["y"].str.count(",").to_numpy() + 1
        cells["ds"] = count_from(pd.DatetimeIndex(timestamps), counts, Calendar.of(freq))
    return Sheet(cells.drop(columns=[start] if start else []), (name,), freq=None if start else freq)
