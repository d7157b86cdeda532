"""From aligned records to the tidy frame: one row per step, repeats merged, gaps as NaN."""

from dataclasses import replace

import numpy as np
import pandas as pd

from smoothcast.data.panel import Ints
from smoothcast.data.table import Schema
from smoothcast.data.text import listed
from smoothcast.reading.alignment import Alignment
from smoothcast.reading.merging import merged
from smoothcast.reading.records import Records
from smoothcast.runtime.errors import InputError

MAX_ROWS = 100_000_000
_EMPTIEST = 100  # grid rows per value, in a grid of over a million rows


def lay_out(
    records: Records, at: Alignment, schema: Schema, coded: np.ndarray, notes: list[str]
) -> tuple[pd.DataFrame, Ints, pd.DataFrame]:
    """The tidy frame, [series] the steps up to each one's last reading, and the rows of the series that have
    none yet. A sentinel, which `coded` [record] marks, is a reading with no value."""
    if at.kept is not None:
        records, coded = records.take(at.kept), coded[at.kept]
    last_coded = _extent(at.position[coded], records.series[coded], len(records.ids))[1]
    static = _static_values(records, schema.static)
    records, position = merged(records, at, schema.layout, notes)
    series, count = records.series, len(records.ids)
    as_of, limit = schema.layout.as_of, at.limit
    if limit is not None:
        records = _known_by(limit, records, position, as_of or "", notes)
    observed = records.values["y"].notna().to_numpy()
    if not observed.any():
        raise InputError(f"The target {listed(schema.layout.target)} has no values. Check --target and --na.")
    first, last = _extent(position[observed], series[observed], count)
    alive = last >= first

    def rows_of(owner: Ints, position: Ints, values: pd.DataFrame) -> pd.DataFrame:
        ds = at.calendar.timestamps(at.calendar.place(position, at.phase[owner]))
        columns = {"unique_id": records.ids.array.take(owner), "ds": ds, **values}
        columns |= {name: static[name].array.take(owner) for name in schema.static}
        columns |= {
            name: keys.array.take(owner) for name, keys in records.keys.items() if name not in columns
        }
        return pd.DataFrame(columns, copy=False)

    # A series with no value is new if it has attributes or a plan, and has not ended.
    latest = _extent(position, series, count)[1]
    new = (latest >= last.max()) & bool(schema.labels or schema.future)
    new = ~alive & (new | bool(schema.static) | records.ids.isin(schema.layout.likes))
    own = new[series] & (position >= np.minimum(latest, last.max())[series])
    unborn = pd.DataFrame()
    if own.any():
        unborn = rows_of(series[own], position[own], records.values[own].reset_index(drop=True))
    if (dropped := ~alive & ~new).any():
        notes.append(f"Warning: left out {listed(records.ids[dropped].tolist())}, for having no values.")
    if not at.resampled:
        last = np.where(alive, np.maximum(last, last_coded), last)
    zeros = schema.layout.absent == "zero"
    if zeros:  # a series whose rows stop early has sold nothing since
        passed = position <= last.max()
        last = np.where(
            alive & (last == _extent(position[passed], series[passed], count)[1]), last.max(), last
        )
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
    end = np.where(end > last, _extent(position, series, count)[1], end)  # a plan's blank last rows stay
    sizes = np.where(alive, end - first + 1, 0)
    inside = alive[series] & (position >= first[series]) & (position <= end[series])
    if not inside.all():
        if (empty := np.count_nonzero(~inside & ~new[series])) and not at.coverage:
            notes.append(f"Left out {empty:,} empty row(s) at the ends of the series.")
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
    frame, lengths = rows_of(owner, position, values), (last - first + 1)[alive]
    if gaps := int(lengths.sum() - frame["y"].count()):
        notes.append(f"{gaps:,} of {lengths.sum():,} target values are missing, and stay missing.")
    return frame, lengths, unborn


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
