"""The one way in for data: files and frames pass through the same steps.

    files -> shapes -> columns -> records (times, numbers) -> sentinels -> alignment -> merging -> grid

Each step has a table of what it recognises: `MARGINS`, `SHAPES`, `RECOGNISERS`, `SPELLINGS` and `MEANINGS`.
What is obvious is inferred and noted. What is ambiguous is refused, with the flag that settles it.
"""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from smoothcast.data.calendar import Calendar
from smoothcast.data.layout import COVARIATE_ROLES, Layout
from smoothcast.data.periods import period_of
from smoothcast.data.sources import Dataset, fetch, is_file
from smoothcast.data.table import Schema, Table, frame_name
from smoothcast.data.text import as_text
from smoothcast.reading.alignment import align
from smoothcast.reading.cells import is_missing
from smoothcast.reading.columns.roles import with_inferred_columns, with_named_columns, with_whole_names
from smoothcast.reading.files.formats import load, load_text
from smoothcast.reading.files.partitions import partitioned
from smoothcast.reading.grid import lay_out
from smoothcast.reading.records import read_records
from smoothcast.reading.resampling import own_calendar
from smoothcast.reading.sentinels import without_sentinels
from smoothcast.reading.shapes import reshaped
from smoothcast.reading.shapes.meta import with_timestamps
from smoothcast.reading.sheet import Sheet, folded, sheet_of_frame
from smoothcast.reading.times.fiscal import with_fiscal_dates
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.memory import check_rows

COUNT = "count"  # the name of the target that `--duplicates count` makes

__all__ = ["read_source", "read_table", "table_from_frame", "table_from_sheet", "table_from_text"]


def read_source(path: str, query: str | None, layout: Layout, calendar: Calendar | None = None) -> Table:
    """Read whatever `dataset.path` may name."""
    if is_file(path) and not query:
        return read_table(path, layout, calendar)
    with tempfile.TemporaryDirectory(prefix="smoothcast-") as scratch:
        paths = fetch(Dataset(name="source", path=path, query=query), folder := Path(scratch))
        return read_table(paths, layout, calendar, folder)


def read_table(
    paths: Path | str | Sequence[Path | str],
    layout: Layout,
    calendar: Calendar | None = None,
    folder: Path | None = None,
) -> Table:
    """Read a file ("-" is standard input), or the parts of one data set, joined in time.

    With a saved model's `calendar` the data is laid on it, and refused if it has another frequency.
    Below a `folder` that holds them all, the parts may be in partitions such as `store=7/`.
    """
    notes: list[str] = []
    files = [paths] if isinstance(paths, Path | str) else paths
    parts, rows = [], 0
    for path in files:
        parts.append(load(path, layout, notes))
        check_rows(rows := rows + len(parts[-1].cells), f"The data up to {parts[-1].name}")
    if folder:
        parts = partitioned(parts, [Path(path).relative_to(folder) for path in files])
    if not parts:
        raise InputError("No data file was given.")
    if layout.stamp_files and (calendar is None or len(parts) > 1):
        if len(parts) % 2:
            raise InputError("With --stamp-files, follow each file of values with the file of its stamps.")
        parts = [with_timestamps(*parts[at : at + 2]) for at in range(0, len(parts), 2)]
    return _table(parts, layout, calendar, notes)


def table_from_frame(frame: pd.DataFrame, layout: Layout, calendar: Calendar | None = None) -> Table:
    """As `read_table`, from a frame, which is left unchanged."""
    return _table([sheet_of_frame(frame, "the frame")], layout, calendar, [])


def table_from_text(content: bytes, name: str, layout: Layout, calendar: Calendar | None = None) -> Table:
    """From CSV or JSON."""
    notes: list[str] = []
    return _table([load_text(content, layout, name, notes)], layout, calendar, notes)


def table_from_sheet(sheet: Sheet, layout: Layout, calendar: Calendar | None = None) -> Table:
    return _table([sheet], layout, calendar, [])


def _table(parts: list[Sheet], given: Layout, calendar: Calendar | None, notes: list[str]) -> Table:
    """`parts` is emptied, so that the cells' memory is free before the grid is built."""
    given, header = with_whole_names(parts[0], given), tuple(map(str, parts[0].columns))
    for pair in given.forecasted if calendar is None and "ds" not in parts[0].columns else ():
        parts[0].find(pair.partition("=")[2], "--forecasted")
    parts[:] = [_with_forecasted(part, given, notes) for part in parts]
    column = parts[0].matches(given.reference)[:1] if given.reference else []
    if set(map(folded, column)) & set(
        map(folded, (*given.target, *given.past, *given.future, *given.static))
    ):
        raise InputError(
            f"No model may see the --reference, so {column[0]!r} cannot have another use. Choose one."
        )
    whole, given = parts[:] if column else [], given.replace(reference=column[0] if column else None)
    parts[:] = (
        [part.holding(part.cells.drop(columns=column, errors="ignore")) for part in parts]
        if column
        else parts
    )
    shaped = reshaped(parts, given, calendar is not None, notes)
    sheet, layout, remembered, melted = shaped.sheet, shaped.layout, shaped.remembered, shaped.is_long
    parts.clear()
    del shaped
    if layout.duplicates == "count" and not (calendar and layout.target != given.target):
        sheet, layout = _with_ones(sheet, layout)  # not for a model's tidy table, which holds the counts
    layout = with_named_columns(sheet, layout.replace(freq=layout.freq or sheet.freq))
    joint = len(layout.target) > 1
    layout = with_inferred_columns(sheet, layout, bool(calendar and not calendar.dated), notes)
    sheet, fiscal = with_fiscal_dates(sheet, layout, calendar, notes)
    time, layout = layout.time, layout.replace(time=layout.time[:1]) if fiscal else layout
    records, layout = read_records(sheet, layout, calendar.tz if calendar else layout.tz, notes)
    layout = layout.replace(time=time)
    del sheet
    are_events = layout.duplicates == "count" or (layout.duplicates == "sum" and not own_calendar(records))
    if are_events and layout.absent is None:
        layout = layout.replace(absent="zero")
    codes = np.full(len(records.series), np.nan)
    if layout.outliers == "auto":
        covariates = list(map(frame_name, (*layout.past, *layout.future)))
        records, codes = without_sentinels(records, covariates, are_events, notes)
    coded = np.isfinite(codes)
    sentinels = pd.DataFrame(
        {"unique_id": records.ids[records.series[coded]], "ds": records.ds[coded], "y": codes[coded]}
    )
    alignment = align(records, layout, calendar, fiscal, notes)
    roles = {role: tuple(map(frame_name, getattr(layout, role))) for role in COVARIATE_ROLES}
    schema = Schema(
        layout=layout, calendar=alignment.calendar, joint=joint, labels=tuple(records.keys), **roles
    )
    frame, lengths, unborn = lay_out(records, alignment, schema, coded, notes)

    if len(layout.target) > 1 and not (joint or melted):
        layout = layout.replace(shape="wide", target=())
    # A later file at another frequency is resampled only if this one was.
    thinned = alignment.resampled or alignment.kept is not None
    if alignment.calendar.dated and not (thinned or given.start or given.meta_rows):
        layout = layout.replace(freq=None)
    for period in layout.ignore:
        period_of(period, alignment.calendar)
    schema = schema.replace(layout=layout.replace(**remembered, as_of=None))
    table = Table(
        frame, schema, tuple(dict.fromkeys(notes)), lengths, header, layout.as_of, sentinels, unborn
    )
    return replace(table, reference=_reference_column(whole, table, melted)) if column else table


def _with_forecasted(sheet: Sheet, layout: Layout, notes: list[str]) -> Sheet:
    """A future covariate takes its past forecasts wherever there are any, so that models learn from and are
    tested on what will really be known. A later file may hold only one of the two columns."""
    cells = sheet.cells
    for name, _, other in (pair.partition("=") for pair in layout.forecasted):
        if folded(name) not in map(folded, layout.future):
            raise InputError(f"--forecasted {name}={other} is for a future covariate. Add --future {name}.")
        if found := sheet.matches(other):
            own, given = (sheet.matches(name) or [name])[0], ~is_missing(as_text(cells[found[0]]), layout.na)
            if own in cells and (lacking := int((~given & (as_text(cells[own]) != "")).sum())):
                notes.append(f"{found[0]!r} is blank in {lacking:,} row(s), where {own!r} stands in for it.")
            values = cells[found[0]].where(given, cells[own]) if own in cells else cells[found[0]]
            cells = cells.drop(columns=found[0]).assign(**{own: values})
    return sheet.holding(cells)


def _reference_column(parts: list[Sheet], table: Table, melted: bool) -> pd.DataFrame:
    """`unique_id, ds, value`, read as the target was."""
    layout, name = table.schema.layout, table.schema.layout.reference
    if melted or len(layout.target) != 1:
        raise InputError(
            f"The column {name!r} cannot be the --reference of several columns. Give it as a file."
        )
    if all((as_text(part.cells[name]) == "").all() for part in parts):
        return pd.DataFrame()
    plain = dict.fromkeys([*COVARIATE_ROLES, "text", "keep", "totals", "like", "forecasted", "reference"])
    merge = "sum" if layout.duplicates == "count" else layout.duplicates
    own = layout.replace(**plain, target=name, duplicates=merge, absent="missing", outliers="keep")
    rows = _table(parts, own, table.schema.calendar, []).frame[["unique_id", "ds", "y"]].dropna()
    rows = rows if layout.id else rows.assign(unique_id=table.frame["unique_id"].iloc[0])
    return rows.rename(columns={"y": "value"}).reset_index(drop=True)


def _with_ones(sheet: Sheet, layout: Layout) -> tuple[Sheet, Layout]:
    """A target that sums to the number of rows. If one is named, rows in which it is blank do not count."""
    names = [sheet.find(name, "--target") for name in layout.target if name != COUNT] or sheet.matches("y")
    ones = {name: np.where(as_text(sheet.cells[name]) == "", np.nan, 1.0) for name in names}
    ones = ones or {COUNT: np.ones(len(sheet.cells))}
    return sheet.holding(sheet.cells.assign(**ones)), layout.replace(target=tuple(ones))
