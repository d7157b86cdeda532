"""Tables to and from the pandas frames of the Python API."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from smoothcast.data.layout import COVARIATE_ROLES, Layout
from smoothcast.data.periods import extent_of
from smoothcast.data.reading import table_from_frame
from smoothcast.data.table import Schema, Table
from smoothcast.runtime.errors import InputError

_KEY = "smoothcast"


def frame_of(table: Table) -> pd.DataFrame:
    """The tidy frame, which carries in `attrs` what its columns mean."""
    frame = table.frame.copy()
    schema = table.schema.model_dump(mode="json")
    frame.attrs[_KEY] = {"schema": schema, "notes": list(table.notes), "as_of": table.as_of}
    return frame


def table_of(frame: pd.DataFrame, layout: Layout) -> Table:
    """Validate a user's frame. One that came from `frame_of` keeps its covariates and its file's layout."""
    frame = as_pandas(frame)
    if _KEY not in frame.attrs or not _is_tidy(frame):
        return table_from_frame(frame, layout)
    schema = Schema.parse(frame.attrs[_KEY]["schema"])
    if layout == Layout():
        with suppress(InputError):  # the user has resampled it or dropped a column since
            return replace(table_like(frame, schema), notes=tuple(frame.attrs[_KEY]["notes"]))
    named = {*layout.past, *layout.future, *layout.static}
    kept = {
        role: [name for name in getattr(schema, role) if name in frame and name not in named]
        for role in COVARIATE_ROLES
        if role not in layout.model_fields_set
    }
    timing = {"holidays": schema.layout.holidays, "ignore": schema.layout.ignore}
    timing |= {"totals": schema.layout.totals, "keep": tuple(key for key in schema.labels if key in frame)}
    timing["as_of"] = _remembered_as_of(frame, schema)
    timing = {key: value for key, value in timing.items() if key not in layout.model_fields_set}
    return table_from_frame(frame, layout.replace(**kept, **timing))


def table_like(frame: pd.DataFrame, schema: Schema, as_of: object = None) -> Table:
    """A frame on the calendar of `schema`, either tidy or with the columns of the file it describes."""
    frame, layout = as_pandas(frame), schema.layout
    if _is_tidy(frame):
        roles = {role: getattr(schema, role) for role in COVARIATE_ROLES}
        roles["text"] = [key for key in schema.labels if key in layout.text]
        roles["id"] = () if "unique_id" in frame or len(layout.id) < 2 else layout.id
        roles["keep"] = [key for key in schema.labels if key in frame]
        layout = Layout(holidays=layout.holidays, totals=layout.totals, **roles)
    layout = layout.replace(as_of=_remembered_as_of(frame, schema) if as_of is None else as_of)
    return replace(table_from_frame(frame, layout, schema.calendar), schema=schema)


def _remembered_as_of(frame: pd.DataFrame, schema: Schema) -> str | None:
    """The time that the frame was read as of, unless later values have been added since."""
    if not (_is_tidy(frame) and (as_of := frame.attrs.get(_KEY, {}).get("as_of"))):
        return None
    ticks = schema.calendar.ticks(pd.Index(frame.loc[frame["y"].notna(), "ds"]))
    return None if (ticks > extent_of(as_of, schema.calendar, "--as-of")[1]).any() else as_of


def _is_tidy(frame: pd.DataFrame) -> bool:
    return {"ds", "y"} <= set(frame.columns)


def as_pandas(frame: object) -> pd.DataFrame:
    """From pandas, or from any table with Arrow's stream interface, such as Polars'."""
    if isinstance(frame, pd.DataFrame):
        return frame
    if hasattr(frame, "__arrow_c_stream__") and hasattr(frame, "schema"):
        return pa.table(frame).to_pandas(date_as_object=False)
    way_out = (
        "Call its collect method first" if hasattr(frame, "collect") else "For a file, use smoothcast.read"
    )
    raise InputError(f"Expected a pandas, Polars or Arrow table, not {type(frame).__name__}. {way_out}.")
