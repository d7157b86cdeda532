"""Our own output, which reads back whatever the user's file looked like."""

from dataclasses import replace
from typing import Any

from smoothcast.data.table import frame_name
from smoothcast.reading.shapes.shaped import Shaped

_NAMING = ("past", "future", "static", "text")


def for_a_model(found: Shaped) -> Shaped | None:
    sheet, layout = found.sheet, found.layout
    if not (found.for_model and {"ds", "y"} <= set(sheet.columns)):
        return None
    named = (*layout.time, *layout.target, *layout.id)
    if layout.shape in (None, "long") and all(map(sheet.matches, named)):
        return None
    own: dict[str, Any]
    if "unique_id" not in sheet.columns and len(layout.id) > 1:
        own = {"id": layout.id}
    else:
        own = {
            "keep": [key for key in (*layout.id * (len(layout.id) > 1), *layout.keep) if sheet.matches(key)]
        }
    if len(layout.target) == 1 and not layout.id and "unique_id" not in sheet.columns:
        sheet = sheet.holding(sheet.cells.assign(unique_id=layout.target[0]))
    own |= {role: tuple(map(frame_name, getattr(layout, role))) for role in _NAMING}
    form = "steps" if layout.time_format in ("steps", "order") else None
    return found.made_long(sheet, own | {"time_format": form, "decimal": None})


def with_renamed_covariates(found: Shaped) -> Shaped | None:
    """A covariate that was called y has another name in the tidy table."""
    columns, layout = found.sheet.columns, found.layout
    if columns[:3] != ["unique_id", "ds", "y"]:
        return None
    renamed = {name: frame_name(name) for name in columns[:3] if frame_name(name) in columns}
    roles = {role: [renamed.get(name, name) for name in getattr(layout, role)] for role in _NAMING}
    return replace(found, layout=layout.replace(**roles))
