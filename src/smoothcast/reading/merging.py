"""Rows that share a step become one, by the rule that the user gave. Without one, the user is asked."""

from dataclasses import replace

import numpy as np
import pandas as pd

from smoothcast.data.layout import Layout
from smoothcast.data.panel import Ints
from smoothcast.data.periods import as_typed
from smoothcast.data.text import listed
from smoothcast.reading.alignment import Alignment
from smoothcast.reading.records import Records
from smoothcast.reading.resampling import Coverage
from smoothcast.runtime.errors import InputError

FEW_REPEATS, FEW_SHARE = 3, 0.05  # so many repeated rows, or this share of all, are merged unasked,
FULL = 0.5  # in series that have a row for this share of their steps
WHOLE = 0.8  # the least share of a period's finer steps that must have a value
RULES = "Give --duplicates sum for sales or orders, mean for readings, last for a level, or count."


def merged(records: Records, at: Alignment, layout: Layout, notes: list[str]) -> tuple[Records, Ints]:
    """One record for each series and step, and [record] its step number."""
    opens = np.r_[True, (at.position[1:] != at.position[:-1]) | (records.series[1:] != records.series[:-1])]
    how = layout.duplicates
    if at.resampled and how:
        notes.append(f"Resampled to {layout.freq} by each step's {how} (--duplicates).")
    if at.coverage:
        records = _in_whole_periods(records, at, at.coverage, opens, how != "mean", notes)
    if opens.all():
        return records, at.position
    step = np.cumsum(opens) - 1
    groups = records.values.groupby(step)
    numeric = [name for name, dtype in records.values.dtypes.items() if dtype.kind == "f"]
    differs = groups[numeric].max() > groups[numeric].min()
    if how is None and at.resampled:
        raise InputError(
            f"--freq {layout.freq} puts several rows in each step, as at {_first(records, opens)}. {RULES}"
        )
    if how in (None, "same") and differs["y"].any():
        raise _conflict(records, step == differs["y"].argmax())
    if how is None and not _are_few(records, at.position):
        raise InputError(
            f"{np.count_nonzero(~opens):,} rows repeat the time and the value of another, as at"
            f" {_first(records, opens)}. {RULES} If they are copies, --duplicates same keeps one of each."
        )
    values = groups.last()
    if how != "last":
        values[numeric] = values[numeric].mask(differs, groups[numeric].mean())
    if how in ("sum", "count"):
        values["y"] = groups["y"].sum(min_count=1)
    if not at.resampled:
        agree = how in (None, "same")
        manner = "whose targets agree" if agree else f"by their {how}"
        notes.append(f"Merged {np.count_nonzero(~opens):,} row(s) that repeat a stamp, {manner}.")
        if agree and (uneven := [n for n in values.columns[1:] if (groups[n].nunique() > 1).any()]):
            notes.append(f"Where {listed(uneven)} differed there, numbers are averaged and text is the last.")
    firsts = records.take(opens)
    return replace(firsts, values=values.set_axis(firsts.values.index)), at.position[opens]


def _first(records: Records, opens: np.ndarray) -> str:
    row = int(opens.argmin())
    return f"{records.where(row)} ({records.ids[records.series[row]]!r}, {as_typed(records.ds[row])})"


def _conflict(records: Records, shared: np.ndarray) -> InputError:
    rows, y = np.flatnonzero(shared & records.values["y"].notna()), records.values["y"].to_numpy()
    row, other = rows[0], rows[np.argmax(y[rows] != y[rows[0]])]
    return InputError(
        f"{records.where(other)}: the series {records.ids[records.series[row]]!r} has both {y[row]:.15g} "
        f"and {y[other]:.15g} at {records.ds[row]}. Name every column that tells series apart with --id; "
        "merge the rows with --duplicates mean, sum, last or count; or, if the clocks went back, set --tz."
    )


def _are_few(records: Records, position: Ints) -> bool:
    """Whether each series' repeats are slips in a regular series. In a list of orders they are sales."""
    rows = pd.DataFrame({"series": records.series, "position": position})
    rows = rows[records.values["y"].notna().to_numpy()]
    own = rows.groupby("series")["position"].agg(["size", "nunique", "min", "max"])
    repeats = own["size"] - own["nunique"]
    few = repeats <= np.maximum(FEW_REPEATS, FEW_SHARE * own["size"])
    regular = own["nunique"] >= FULL * (own["max"] - own["min"] + 1)
    return bool(((repeats == 0) | (few & regular)).all())


def _in_whole_periods(
    records: Records, at: Alignment, covered: Coverage, opens: np.ndarray, summed: bool, notes: list[str]
) -> Records:
    """Periods that are not whole lose their targets. A sum with a few gaps is made up at its own rate."""
    y = records.values["y"].to_numpy()
    valued = pd.Series(np.isfinite(y)).groupby(np.cumsum(opens)).transform("any").to_numpy()
    holed = ~covered.cut & (covered.share < WHOLE)
    patched = ~covered.cut & ~holed & (covered.share < 1) & summed
    kinds = (
        (covered.cut, "Warning: left out {}, since the data begins or ends inside it."),
        (holed, f"Warning: left out {{}}, for lacking over {1 - WHOLE:.0%} of its values."),
        (patched, "Made up for a few missing values in the sum of {}, at the rate of its other values."),
    )
    for marked, sentence in kinds:
        if len(rows := np.flatnonzero(marked & opens & valued)):
            stamps = at.calendar.timestamps(at.calendar.place(at.position, at.phase[records.series])[rows])
            names = listed([as_typed(stamp) for stamp in stamps.unique().sort_values()])
            where = f" in {len(np.unique(records.series[rows])):,} series" if len(records.ids) > 1 else ""
            subject = "each of the periods" if stamps.nunique() > 1 else "the period"
            notes.append(sentence.format(f"{subject} {names}{where}"))
    kept = np.where(covered.cut | holed, np.nan, y / np.where(patched, covered.share, 1))
    if np.isfinite(y).any() and np.isnan(kept).all():
        raise InputError(f"The data holds no whole period, {at.calendar.describe()}. Choose a finer --freq.")
    return replace(records, values=records.values.assign(y=kept))
