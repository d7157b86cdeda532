"""Future covariates as they come: with gaps, with blanks that mean "off", and short of the horizon."""

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats, Ints
from smoothcast.data.table import Table, frame_name
from smoothcast.data.text import listed
from smoothcast.runtime.errors import InputError

USUAL_STEPS = 100  # the latest ones, whose median is a covariate's usual value
FEWEST_READINGS, RESTLESS = 24, 0.7  # distinct values, and the share of steps at which they change


def marked_only(rows: pd.DataFrame, columns: tuple[str, ...]) -> tuple[str, ...]:
    """The columns that mark some rows and leave the rest blank: with ones, or with labels on a minority."""
    rows, found = rows[rows["y"].notna()], []
    for name in columns:
        given = rows[name].dropna()
        if pd.api.types.is_numeric_dtype(given):
            found += [name] if 0 < len(given) < len(rows) and bool((given == 1).all()) else []
        else:
            found += [name] if 0 < 2 * len(given) < len(rows) else []
    return tuple(found)


def has_future(table: Table, horizon: int, marked: tuple[str, ...] | None = None) -> bool:
    """Whether the future covariates reach the horizon's end. False if there are none past the target.
    A column that ends early for every series is refused, unless it is only `marked`, or the rows are there
    and it lacks no more than half of them."""
    columns, given = _given(table, horizon, marked)
    if not given.any():
        return not columns
    has_rows = table.extents[1] - table.lengths >= horizon
    if (reached := given[:, -1].any(0) | given[has_rows, (horizon - 1) // 2 :].any((0, 1))).all():
        return True
    column, frame = int(reached.argmin()), table.frame
    steps = int(np.flatnonzero(given[..., column].any(0)).max(initial=-1)) + 1
    absent = table.schema.calendar.following(pd.Index(frame["ds"])[[table.lengths[0] - 1]], horizon)[steps:]
    when = str(absent[0]) if len(absent) == 1 else f"{len(absent)} steps from {absent[0]} to {absent[-1]}"
    raise InputError(
        f"Series {frame['unique_id'].iloc[0]!r} lacks the future covariate {columns[column]!r} at {when}"
        + (", and no other series has it that far ahead" if len(given) > 1 else "")
        + f". Give it for all {horizon} steps after the last target value, or shorten --horizon."
    )


def history_notes(table: Table, marked: tuple[str, ...]) -> list[str]:
    gaps = table.frame.loc[table.frame["y"].notna(), list(table.schema.future)].isna().sum()
    return [
        f"A blank in {name!r} means that it is off."
        if name in marked
        else f"{name!r} has {count:,} gap(s) in the history, which are filled from the values before them."
        for name, count in gaps[gaps > 0].items()
    ]


def horizon_notes(table: Table, horizon: int, marked: tuple[str, ...]) -> list[str]:
    columns, given = _given(table, horizon, marked)
    if given.all() or not given.any():
        return []
    ids, bare, notes = table.frame["unique_id"].iloc[table.extents[0]], ~given.any((1, 2)), []
    if bare.any():
        notes.append(
            f"Warning: {bare.sum():,} series have no future covariates, and are forecast with their usual"
            f" values: {listed(ids[bare].tolist())}."
        )
    for name, gaps in zip(columns, np.moveaxis(~given[~bare], 2, 0), strict=True):
        if gaps.any():
            where = listed(ids[~bare][gaps.any(1)].tolist())
            notes.append(f"Filled {gaps.sum():,} gap(s) that {name!r} has in the horizon, in {where}.")
    return notes


def fill_horizon(future: Floats, starts: Ints, lengths: Ints, horizon: int) -> None:
    """In place, in [row, covariate]. A flag, or a column with no value ahead, takes the series' usual
    value. Any other gap lies on the line between its neighbours."""
    absent = np.isnan(future[(starts + lengths)[:, None] + np.arange(horizon)])
    for series, column in np.argwhere(absent.any(1) & ~absent.all((0, 1))):
        values = future[starts[series] : starts[series] + lengths[series] + horizon, column]
        seen = np.flatnonzero(np.isfinite(values))
        gaps = lengths[series] + np.flatnonzero(absent[series, :, column])
        if len(seen) and (len(gaps) == horizon or np.isin(values[seen], (0, 1)).all()):
            values[gaps] = np.quantile(values[seen[-USUAL_STEPS:]], 0.5, method="lower")
        elif len(seen):
            values[gaps] = np.interp(gaps, seen, values[seen])


def _given(table: Table, horizon: int, marked: tuple[str, ...] | None) -> tuple[list[str], np.ndarray]:
    """The columns that need values, and [series, step, column] whether they have them."""
    marked = marked_only(table.frame, table.schema.future) if marked is None else marked
    columns, (starts, sizes) = [name for name in table.schema.future if name not in marked], table.extents
    rows = (starts + table.lengths)[:, None] + np.arange(horizon)
    inside = rows < (starts + sizes)[:, None]
    return columns, table.frame[columns].notna().to_numpy(bool)[np.where(inside, rows, 0)] & inside[..., None]


def measured(table: Table) -> tuple[str, ...]:
    """The future covariates that look like readings and not like plans, and have no `--forecasted` column:
    they take many values, and another at nearly every step."""
    told = {frame_name(pair.partition("=")[0]) for pair in table.schema.layout.forecasted}
    rows = table.frame.loc[table.frame["y"].notna(), [n for n in table.schema.future if n not in told]]
    return tuple(
        str(name)
        for name, x in rows.select_dtypes("number").items()
        if x.nunique() > FEWEST_READINGS and (x.dropna().diff() != 0).mean() > RESTLESS
    )
