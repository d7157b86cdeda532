"""Tables to and from the pandas frames of the Python API."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from smoothcast.data.layout import Layout
from smoothcast.data.reading import table_from_frame
from smoothcast.data.table import Schema, Table
from smoothcast.runtime.errors import InputError

_KEY = "smoothcast"


def frame_of(table: Table) -> pd.DataFrame:
    """The tidy frame, which carries in `attrs` what its columns mean."""
    frame = table.frame.copy()
    frame.attrs[_KEY] = {"schema": table.schema.model_dump(mode="json"), "notes": list(table.notes)}
    return frame


def table_of(frame: pd.DataFrame, layout: Layout) -> Table:
    """Validate a user's frame. One that came from `frame_of` keeps its covariates and its file's layout."""
    _require_frame(frame)
    if _KEY not in frame.attrs or not _is_tidy(frame):
        return table_from_frame(frame, layout)
    schema = Schema.parse(frame.attrs[_KEY]["schema"])
    if layout == Layout():
        with suppress(InputError):  # the user has resampled it or dropped a column since
            return replace(table_like(frame, schema), notes=tuple(frame.attrs[_KEY]["notes"]))
    named = {*layout.past, *layout.future, *layout.static}
    kept = {
        role: [name for name in getattr(schema, role) if name in frame and name not in named]
        for role in ("past", "future", "static")
        if role not in layout.model_fields_set
    }
    return table_from_frame(frame, layout.replace(**kept))


def table_like(frame: pd.DataFrame, schema: Schema) -> Table:
    """A frame on the calendar of `schema`, either tidy or with the columns of the file it describes."""
    _require_frame(frame)
    layout = schema.layout
    if _is_tidy(frame):
        layout = Layout(
            past=schema.past, future=schema.future, static=schema.static, holidays=layout.holidays
        )
    return replace(table_from_frame(frame, layout, schema.calendar), schema=schema)


def _is_tidy(frame: pd.DataFrame) -> bool:
    return {"ds", "y"} <= set(frame.columns)


def _require_frame(frame: object) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"Expected a pandas DataFrame, not {type(frame).__name__}. For a file, use smoothcast.read."
        )
