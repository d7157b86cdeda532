"""JSON: lines of records, an array of them, or a document with a table somewhere inside."""

import json
from typing import Any

import pandas as pd

from smoothcast.reading.cells import is_stamp
from smoothcast.reading.sheet import Sheet, sheet_of_frame
from smoothcast.runtime.errors import InputError

Rows = list[dict[str, Any]]


def read_json(content: bytes, name: str) -> Sheet:
    text, decoder, documents, at = content.decode().strip(), json.JSONDecoder(), [], 0
    try:
        while at < len(text):
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
            while text[at : at + 1].isspace():
                at += 1
        records = documents[0] if len(documents) == 1 and isinstance(documents[0], list) else documents
        for number, record in enumerate(records, 1):
            if not isinstance(record, dict | list):
                raise InputError(f"{name}, record {number} is not a JSON object. Give one object per row.")
        rows = _rows(records[0] if len(records) == 1 else records, inherit=False)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, row {error.lineno} is not valid JSON ({error.msg}). Mend it.") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{name} is not a table in JSON ({error}). Give one object per row.") from None
    return sheet_of_frame(pd.DataFrame(rows), name)


def _rows(node: Any, inherit: bool) -> Rows:
    """Of the largest table in it. With `inherit` they also get the object's own fields, which tell it
    from its neighbours."""
    if isinstance(node, list):
        if not any(isinstance(item, dict | list) for item in node):
            return [{f"column{number}": item for number, item in enumerate(node, 1)}] if node else []
        if {type(item) for item in node} == {dict, list}:  # as a page's number beside its records
            return max((_rows(item, False) for item in node), key=len)
        return [row for item in node if isinstance(item, dict | list) for row in _rows(item, True)]
    inner = {key: own for key, own in node.items() if isinstance(own, dict | list)}
    fields = {key: own for key, own in node.items() if key not in inner}
    if not inner:
        dated = len(fields) > 1 and is_stamp(next(iter(fields))) and all(map(is_stamp, fields))
        return [{"date": key, "value": own} for key, own in fields.items()] if dated else [fields]
    if (framed := _framed(inner)) is not None:
        return [fields | row for row in framed] if inherit else framed
    tables = {key: _rows(own, False) for key, own in inner.items()}
    lists = {key: own for key, own in inner.items() if isinstance(own, list) and len(tables[key]) == 1}
    size = max(map(len, lists.values()), default=0)
    columns = {key: own for key, own in lists.items() if len(own) == size > 1}
    largest = max(tables.values(), key=len)
    details = {
        f"{key}.{name}": own[0][name] for key, own in tables.items() if len(own) == 1 for name in own[0]
    }
    if len(columns) > 1 and size >= len(largest):
        largest, details = (
            [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
            {},
        )
    elif (
        len(tables) > 1 and not fields and len({tuple(own[0]) if own else () for own in tables.values()}) == 1
    ):
        key = "date" if all(map(is_stamp, tables)) else "series"
        largest, details = [{key: label} | row for label, own in tables.items() for row in own], {}
    elif len(largest) < 2:  # one record, with objects inside it
        return [fields | details]
    return [fields | details | row for row in largest] if inherit else largest


def _framed(node: dict[str, Any]) -> Rows | None:
    """A table that is saved as rows beside their columns' names, or as pandas' objects of numbered rows."""
    columns, rows = node.get("columns"), node.get("data", node.get("rows"))
    if isinstance(columns, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        names = [own.get("name") if isinstance(own, dict) else own for own in columns]
        frame = pd.DataFrame(rows, node.get("index"), list(map(str, names)))
    elif all(isinstance(own, dict) and own and all(map(str.isdecimal, own)) for own in node.values()):
        frame = pd.DataFrame(node)
        if all(map(is_stamp, frame.index)) or frame.map(lambda cell: isinstance(cell, dict | list)).any(
            axis=None
        ):
            return None
    else:
        return None
    timed = len(frame) and (is_stamp(first := str(frame.index[0])) or (first.isdecimal() and len(first) > 9))
    return (frame.rename_axis("date").reset_index() if timed else frame).to_dict("records")
