"""Tables to and from the pandas frames of the Python API."""

import json
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from smoothcast.data.layout import COVARIATE_ROLES, SCREENING, Layout
from smoothcast.data.periods import extent_of
from smoothcast.data.table import Schema, Table, label_parts
from smoothcast.reading import table_from_frame
from smoothcast.runtime.errors import InputError

_KEY = "smoothcast"


def frame_of(table: Table) -> pd.DataFrame:
    """The tidy frame, which carries in `attrs` what its columns mean."""
    frame = table.tidy
    frame.attrs[_KEY] = {
        "schema": table.schema.model_dump(mode="json"),
        "notes": list(table.notes),
        "as_of": table.as_of,
        # As one text, since pandas copies `attrs` at every operation.
        "sentinels": table.sentinels.to_json(orient="values", date_unit="us", date_format="iso"),
    }
    return frame


def table_of(frame: pd.DataFrame, layout: Layout) -> Table:
    """Validate a user's frame. One that came from `frame_of` keeps its covariates and its file's layout."""
    frame = as_pandas(frame)
    if _KEY not in frame.attrs or not _is_tidy(frame):
        return table_from_frame(frame, layout)
    schema = Schema.parse(frame.attrs[_KEY]["schema"])
    if not layout.model_fields_set:
        with suppress(InputError):  # the user has resampled it or dropped a column since
            return replace(table_like(frame, schema), notes=tuple(frame.attrs[_KEY]["notes"]))
    named = {*layout.past, *layout.future, *layout.static}
    kept = {
        role: [name for name in getattr(schema, role) if name in frame and name not in named]
        for role in COVARIATE_ROLES
    }
    kept |= {key: getattr(schema.layout, key) for key in ("holidays", "ignore", "totals", "tz", *SCREENING)}
    kept |= {key: getattr(schema.layout, key) for key in ("like", "reference")}
    kept["forecasted"] = [*schema.layout.forecasted] if kept["future"] == list(schema.future) else []
    others = {
        "keep": tuple(key for key in schema.labels if key in frame),
        "as_of": _remembered_as_of(frame, schema),
    }
    unset = {key: value for key, value in (kept | others).items() if key not in layout.model_fields_set}
    calendar = schema.calendar if schema.calendar.stands_in else None  # its dates do not show its labels
    return table_from_frame(_with_sentinels(frame), layout.replace(**unset), calendar)


def table_like(frame: pd.DataFrame, schema: Schema, as_of: object = None) -> Table:
    """A frame on the calendar of `schema`, either tidy or with the columns of the file it describes."""
    frame, layout = as_pandas(frame), schema.layout
    if _is_tidy(frame):
        own = {role: getattr(schema, role) for role in COVARIATE_ROLES}
        own["text"] = [key for key in schema.labels if key in layout.text]
        own["id"] = () if "unique_id" in frame or len(layout.id) < 2 else layout.id
        own["keep"] = [key for key in schema.labels if key in frame]
        if layout.target == ("y",) and _KEY not in frame.attrs:  # its rows may have to be added up too
            own |= {key: getattr(layout, key) for key in ("duplicates", "absent")}
            own["freq"] = layout.freq if layout.duplicates else None
        own |= {key: getattr(layout, key) for key in ("like", "reference", "forecasted")}
        layout = Layout(holidays=layout.holidays, totals=layout.totals, outliers=layout.outliers, **own)
    layout = layout.replace(as_of=_remembered_as_of(frame, schema) if as_of is None else as_of)
    return replace(table_from_frame(_with_sentinels(frame), layout, schema.calendar), schema=schema)


def kept_rows(table: Table, rows: tuple[int, int] | None) -> Table:
    """From the first to the last of `rows` in each series, counted from 1."""
    if rows is None:
        return table
    frame = frame_of(replace(table, as_of=None))
    kept = (frame.groupby("unique_id", sort=False).cumcount() + 1).between(*rows)
    if not kept.any():
        raise InputError(
            f"dataset.rows {list(rows)} keeps nothing: the longest series has {table.lengths.max()} steps."
        )
    note = f"Only steps {rows[0]:,} to {rows[1]:,} of each series are used (dataset.rows)."
    shorter = table_like(frame[kept], table.schema)
    beside = {name: getattr(table, name) for name in ("header", "reference", "adjustments", "what_if")}
    return replace(shorter, notes=(*table.notes, note), **beside)


def with_ids_of(frame: pd.DataFrame, rows: pd.DataFrame, schema: Schema) -> pd.DataFrame:
    """An output's `rows`, in which ids that are integers in the user's `frame` are integers again."""
    frame, ids = as_pandas(frame), schema.layout.id
    sources = {name: name for name in schema.labels} | {f"{name}_id": name for name in schema.labels}
    if len(ids) <= 1 and len(schema.layout.target) == 1:
        sources["unique_id"] = "unique_id" if "unique_id" in frame or not ids else ids[0]
    typed = {}
    for name, source in sources.items():
        if name in rows and source in frame and rows[name].dtype == "str":
            dtype = frame[source].dtype
            dtype = dtype.categories.dtype if isinstance(dtype, pd.CategoricalDtype) else dtype
            if dtype.kind in "iu":
                own = rows[name].mask(rows[name] == "")  # where a total sums over it
                typed[name] = own.astype("Int64" if own.hasnans else dtype)
    return rows.assign(**typed)


def with_leading_zeros(frame: pd.DataFrame, schema: Schema, known: Collection[str]) -> pd.DataFrame:
    """A CSV reader makes 7 of the id 007. Such ids are given back as the `known` series spell them."""
    names = [
        name for name in ("unique_id", *schema.layout.id) if name in frame and frame[name].dtype.kind in "iu"
    ]
    labels, spelled = (
        pd.DataFrame([label_parts(own, schema.layout) | {"unique_id": own} for own in known if names]),
        {},
    )
    for name in labels.columns.intersection(names):
        texts = [text for text in labels[name].dropna().unique() if text.isdecimal()]
        by_number = {str(int(text)): text for text in texts}
        if len(by_number) == len(texts) and list(by_number) != texts:
            spelled[name] = frame[name].astype("str").replace(by_number)
    return frame.assign(**spelled) if spelled else frame


def _with_sentinels(frame: pd.DataFrame) -> pd.DataFrame:
    """With the codes that `frame_of` left as gaps, so that they are judged and listed again."""
    rows = json.loads(frame.attrs.get(_KEY, {}).get("sentinels", "[]"))
    if not (rows and _is_tidy(frame) and "unique_id" in frame):
        return frame
    ids, ds, y = zip(*rows, strict=True)
    stamps = pd.DatetimeIndex(ds) if isinstance(ds[0], str) else pd.Index(ds)
    codes = pd.Series(y, pd.MultiIndex.from_arrays([ids, stamps]), float).groupby(level=[0, 1]).first()
    found = codes.reindex(pd.MultiIndex.from_frame(frame[["unique_id", "ds"]])).to_numpy()
    return frame.assign(y=frame["y"].where(frame["y"].notna(), found))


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
