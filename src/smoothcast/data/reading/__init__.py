"""The one way in for data: files and frames pass through the same steps.

    formats -> shapes -> columns -> records -> alignment -> grid

What is obvious is inferred and noted. What is ambiguous is refused, with the flag that settles it.
"""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from smoothcast.data.calendar import Calendar
from smoothcast.data.layout import Layout
from smoothcast.data.periods import period_of
from smoothcast.data.reading import shapes
from smoothcast.data.reading.alignment import align
from smoothcast.data.reading.columns import with_inferred_columns, with_named_columns, with_whole_names
from smoothcast.data.reading.formats import load
from smoothcast.data.reading.grid import lay_out
from smoothcast.data.reading.records import frame_name, read_records
from smoothcast.data.reading.sheet import Sheet, joined, sheet_of_frame
from smoothcast.data.table import Schema, Table
from smoothcast.runtime.errors import InputError

__all__ = ["read_table", "table_from_frame"]

_ROLES = ("past", "future", "static")


def read_table(
    paths: Path | str | Sequence[Path | str], layout: Layout, calendar: Calendar | None = None
) -> Table:
    """Read a file ("-" is standard input), or the parts of one data set, joined in time.

    With a saved model's `calendar` the data is laid on it, and refused if it has another frequency.
    """
    notes: list[str] = []
    parts = [load(path, layout, notes) for path in ([paths] if isinstance(paths, Path | str) else paths)]
    if not parts:
        raise InputError("No data file was given.")
    if layout.stamp_files and (calendar is None or len(parts) > 1):
        if len(parts) % 2:
            raise InputError("With --stamp-files, follow each file of values with the file of its stamps.")
        parts = [shapes.with_timestamps(*parts[at : at + 2]) for at in range(0, len(parts), 2)]
    return _table(parts, layout, calendar, notes)


def table_from_frame(frame: pd.DataFrame, layout: Layout, calendar: Calendar | None = None) -> Table:
    """As `read_table`, from a frame, which is left unchanged."""
    return _table([sheet_of_frame(frame, "the frame")], layout, calendar, [])


def _table(parts: list[Sheet], given: Layout, calendar: Calendar | None, notes: list[str]) -> Table:
    """`parts` is emptied, so that the cells' memory is free before the grid is built."""
    given, header = with_whole_names(parts[0], given), tuple(map(str, parts[0].columns))
    sheet, layout, reshaped = _long_or_wide(parts, given, calendar is not None, notes)
    parts.clear()
    if sheet.cells.empty:
        raise InputError(f"{sheet.name} has no values. Check --shape and --delimiter.")
    layout = with_named_columns(sheet, layout.replace(freq=layout.freq or sheet.freq))
    joint = len(layout.target) > 1
    layout = with_inferred_columns(sheet, layout, notes)
    records, layout = read_records(sheet, layout, calendar.tz if calendar else layout.tz, notes)
    del sheet
    alignment = align(records, layout, calendar, notes)
    roles = {role: tuple(map(frame_name, getattr(layout, role))) for role in _ROLES}
    schema = Schema(layout=layout, calendar=alignment.calendar, joint=joint, **roles)
    frame, lengths = lay_out(records, alignment, schema, notes)

    if reshaped:
        layout = layout.replace(**reshaped)
    elif len(layout.target) > 1 and not joint:
        layout = layout.replace(shape="wide", target=())
    # A later file at another frequency is resampled only if this one was.
    if alignment.calendar.dated and not (alignment.resampled or layout.start or layout.meta_rows):
        layout = layout.replace(freq=None)
    for period in layout.ignore:
        period_of(period, alignment.calendar)
    schema = schema.replace(layout=layout.replace(as_of=None))
    return Table(frame, schema, tuple(dict.fromkeys(notes)), lengths, header, layout.as_of)


def _long_or_wide(
    parts: list[Sheet], layout: Layout, for_model: bool, notes: list[str]
) -> tuple[Sheet, Layout, dict[str, object]]:
    """One sheet, the layout to read it by, and the settings that this layout set aside."""
    for part in parts:
        if part.cells.empty:
            raise InputError(f"{part.name} has no rows of data.")
    first = parts[0]
    aside = {key: getattr(layout, key) for key in ("time", "target", "id", "shape", "meta_rows")}
    tidy = layout.replace(time=(), target=(), id=None, shape=None, meta_rows=())
    if for_model and {"ds", "y"} <= set(first.columns):
        # A model also takes the tidy table, whatever its own file looked like.
        named = (*layout.time, *layout.target, *filter(None, [layout.id]))
        if layout.shape in ("wide", "rows") or not all(map(first.matches, named)):
            cells = joined(parts)
            if len(layout.target) == 1 and not layout.id and "unique_id" not in first.columns:
                cells = cells.holding(cells.cells.assign(unique_id=layout.target[0]))
            roles = {role: tuple(map(frame_name, getattr(layout, role))) for role in (*_ROLES, "text")}
            form = "steps" if layout.time_format in ("steps", "order") else None
            return cells, tidy.replace(time_format=form, decimal=None, **roles), aside
    if first.columns[:3] == ["unique_id", "ds", "y"]:  # where a covariate called y has been renamed
        renamed = {name: frame_name(name) for name in first.columns[:3] if frame_name(name) in first.columns}
        layout = layout.replace(
            **{
                role: [renamed.get(name, name) for name in getattr(layout, role)]
                for role in (*_ROLES, "text")
            }
        )
    if layout.meta_rows:
        return joined([shapes.from_meta_rows(part, layout, notes) for part in parts]), tidy, aside
    if shapes.has_row_per_series(first, layout):
        notes.append("Each row is a series (--shape).")
        return joined([shapes.from_rows(part, layout) for part in parts]), tidy, aside | {"shape": "rows"}
    if not layout.time and not layout.time_format:
        shapes.refuse_stated_lengths(first)
    return joined(parts), layout, {}
