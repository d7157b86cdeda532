"""From aligned records to the tidy frame: one row per step, repeats merged, gaps as NaN."""

from dataclasses import replace

import numpy as np
import pandas as pd

from smoothcast.data.panel import Ints
from smoothcast.data.periods import last_steps
from smoothcast.data.reading.alignment import Alignment
from smoothcast.data.reading.records import Records
from smoothcast.data.table import Schema
from smoothcast.data.text import listed
from smoothcast.runtime.errors import InputError

MAX_ROWS = 100_000_000
_EMPTIEST = 100  # grid rows per value, in a grid of over a million rows


def lay_out(records: Records, at: Alignment, schema: Schema, notes: list[str]) -> tuple[pd.DataFrame, Ints]:
    """The tidy frame, and [series] the steps up to each one's last observed target."""
    if at.kept is not None:
        records = records.take(at.kept)
    static = _static_values(records, schema.static)
    records, position = _merged(records, at, schema, notes)
    series, count = records.series, len(records.ids)
    as_of = schema.layout.as_of
    limit = last_steps(as_of, at.calendar, at.phase) if as_of else None
    if limit is not None:
        records = _known_by(limit, records, position, as_of or "", notes)
    observed = records.values["y"].notna().to_numpy()
    if not observed.any():
        raise InputError(f"The target {listed(schema.layout.target)} has no values. Check --target and --na.")
    first, last = _extent(position[observed], series[observed], count)
    alive = last >= first
    if not alive.all():
        notes.append(f"Left out {listed(records.ids[~alive].tolist())}, for having no values.")
    zeros = schema.layout.absent == "zero"
    if zeros:  # a series whose rows stop early has sold nothing since
        last = np.where(alive & (last == _extent(position, series, count)[1]), last.max(), last)
    if limit is not None:
        if late := np.count_nonzero(alive & (last < limit)):
            notes.append(f"{late:,} series have no value for the last step(s) up to {as_of} (--as-of).")
        last = limit
    elif schema.layout.totals and at.calendar.dated:
        if late := np.count_nonzero(alive & (last < last.max())):
            notes.append(
                f"{late:,} series end early, and are forecast from the same moment as the others (--totals)."
            )
        last = np.full(count, last.max())
    ahead = records.values[list(schema.future)].notna().any(axis=1).to_numpy()
    end = np.maximum(last, _extent(position[ahead], series[ahead], count)[1])
    sizes = np.where(alive, end - first + 1, 0)
    inside = alive[series] & (position >= first[series]) & (position <= end[series])
    if not inside.all():
        notes.append(f"Left out {np.count_nonzero(~inside):,} empty row(s) at the ends of the series.")
        records, position, series = records.take(inside), position[inside], series[inside]
    _check_span(records, position, int(sizes.sum()))

    shift = np.cumsum(sizes) - sizes - first  # [series] from step number to row
    owner = np.arange(count).repeat(sizes)
    values = records.values.reset_index(drop=True)
    if len(owner) > len(values):
        values = values.set_axis(position + shift[series]).reindex(pd.RangeIndex(len(owner)))
        absent = np.ones(len(owner), bool)
        absent[position + shift[series]] = False
        position = np.arange(len(owner)) - shift[owner]
        absent &= position <= last[owner]
        if zeros:
            values["y"] = values["y"].mask(absent, 0.0)
            notes.append(f"{absent.sum():,} step(s) without a row are zero (--absent).")
        elif schema.layout.absent is None and absent.mean() > 0.05 and values["y"].min() > 0:
            notes.append(
                f"{absent.sum():,} step(s) have no row, and no value is zero. "
                "If no row means zero, as in a list of sales, add --absent zero."
            )
    ds = at.calendar.timestamps(at.calendar.place(position, at.phase[owner]))
    columns = {"unique_id": records.ids.array.take(owner), "ds": ds, **values}
    columns |= {name: static[name].array.take(owner) for name in schema.static}
    columns |= {name: keys.array.take(owner) for name, keys in records.keys.items() if name not in columns}
    frame, lengths = pd.DataFrame(columns, copy=False), (last - first + 1)[alive]
    if gaps := int(lengths.sum() - frame["y"].count()):
        notes.append(f"{gaps:,} of {lengths.sum():,} target values are missing, and stay missing.")
    return frame, lengths


def _known_by(limit: Ints, records: Records, position: Ints, as_of: str, notes: list[str]) -> Records:
    """Without the targets after each [series]' last step."""
    observed, later = records.values["y"].notna().to_numpy(), position > limit[records.series]
    if not observed.any():
        return records
    first, last = position[observed].min(), position[observed].max()
    if not (observed & ~later).any() or limit.min() - last > last - first:
        raise InputError(
            f"--as-of {as_of} is {'long after' if limit.min() > last else 'before'} the data, which runs from"
            f" {records.ds[observed].min()} to {records.ds[observed].max()}. Give a time in that span."
        )
    if count := np.count_nonzero(observed & later):
        notes.append(f"Left out {count:,} target value(s) after {as_of} (--as-of).")
    return replace(records, values=records.values.assign(y=records.values["y"].mask(later)))


def _extent(position: Ints, series: Ints, count: int) -> tuple[Ints, Ints]:
    """[series] the first and last position. A series with none ends before it starts."""
    first, last = np.full(count, 1 << 60), np.full(count, -(1 << 60))
    np.minimum.at(first, series, position)
    np.maximum.at(last, series, position)
    return first, last


def _static_values(records: Records, names: tuple[str, ...]) -> dict[str, pd.Series]:
    values = {}
    for name in names:
        groups = records.values[name].groupby(records.series)
        if (varies := groups.nunique() > 1).any():
            raise InputError(
                f"{name!r} changes within the series {records.ids[varies.idxmax()]!r}, so is not --static. "
                "Name it with --past or --future."
            )
        values[name] = groups.first().reindex(range(len(records.ids)))
    return values


def _merged(records: Records, at: Alignment, schema: Schema, notes: list[str]) -> tuple[Records, Ints]:
    opens = np.r_[True, (at.position[1:] != at.position[:-1]) | (records.series[1:] != records.series[:-1])]
    how = schema.layout.duplicates
    if at.resampled:
        notes.append(f"Resampled to {schema.layout.freq} by each step's {how or 'mean'} (--duplicates).")
    if opens.all():
        return records, at.position
    step = np.cumsum(opens) - 1
    groups = records.values.groupby(step)
    numeric = [name for name, dtype in records.values.dtypes.items() if dtype.kind == "f"]
    differs = groups[numeric].max() > groups[numeric].min()
    if how is None and not at.resampled and differs["y"].any():
        rows = np.flatnonzero((step == differs["y"].argmax()) & records.values["y"].notna())
        y = records.values["y"].to_numpy()
        row, other = rows[0], rows[np.argmax(y[rows] != y[rows[0]])]
        raise InputError(
            f"{records.where(other)}: the series {records.ids[records.series[row]]!r} has both {y[row]:.15g} "
            f"and {y[other]:.15g} at {records.ds[row]}. Name every column that tells series apart with --id; "
            "merge the rows with --duplicates mean, sum or last; or, if the clocks went back, set --tz."
        )
    merged = groups.last()
    if how != "last":
        merged[numeric] = merged[numeric].mask(differs, groups[numeric].mean())
    if how == "sum":
        merged["y"] = groups["y"].sum(min_count=1)
    if not at.resampled:
        manner = f"by their {how}" if how else "whose targets agree"
        notes.append(f"Merged {np.count_nonzero(~opens):,} row(s) that repeat a stamp, {manner}.")
        if how is None and (uneven := [n for n in merged.columns[1:] if (groups[n].nunique() > 1).any()]):
            notes.append(f"Where {listed(uneven)} differed there, numbers are averaged and text is the last.")
    elif how == "sum":
        counts = groups["y"].count()
        if short := np.count_nonzero(counts.between(1, 0.8 * counts.median())):
            notes.append(f"Warning: {short:,} sum(s) cover only part of their step, and will be too low.")
    firsts = records.take(opens)
    return replace(firsts, values=merged.set_axis(firsts.values.index)), at.position[opens]


def _check_span(records: Records, position: Ints, rows: int) -> None:
    """Refuse, before building it, a grid that a mistyped date has stretched."""
    if len(position) > MAX_ROWS:
        raise InputError(f"The data is over the limit of {MAX_ROWS:,} rows. Choose a coarser --freq.")
    distinct = np.sort(pd.unique(position))
    if len(distinct) < 2:
        return
    gaps = np.diff(distinct)
    widest = int(gaps.argmax())
    before, after = widest + 1, len(gaps) - widest
    rest = distinct[-1] - distinct[0] - gaps[widest]
    stray = min(before, after) <= 2 and len(distinct) > 8 and gaps[widest] > max(3 * rest, 300)
    if stray or rows > min(MAX_ROWS, max(1_000_000, _EMPTIEST * len(position))):
        row = int(np.argmax(position == distinct[widest + (after <= before)]))
        raise InputError(
            f"{records.where(row)}: {records.ds[row]} is {gaps[widest]:,} steps from the other stamps, so "
            f"{len(position):,} values would need {rows:,} rows. "
            "Mend or remove the row, or choose a coarser --freq."
        )
