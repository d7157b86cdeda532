"""Forecasts in a database's tables, within what each dialect allows of names, keys and times."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from smoothcast.data.text import listed
from smoothcast.runtime.errors import InputError

if TYPE_CHECKING:
    from sqlalchemy import Connection, Table

KEY = ("name", "unique_id", "cutoff", "step")
CHUNK_ROWS = 10_000
MYSQL, MYSQL_NAME = ("mysql", "mariadb"), 64  # characters


def replace_rows(connection: "Connection", model: str, frames: dict[str, pd.DataFrame], dates: bool) -> None:
    """By table, in place of the rows of this `model` from the same cutoffs. Several models can share a table.
    A database that stores no zone gets `dates` as they are on the local calendar, and other times in UTC."""
    from sqlalchemy import BINARY, bindparam, cast

    dialect, named = connection.dialect.name, {}
    for name, frame in frames.items():
        for key in frame.select_dtypes("datetimetz") if dialect != "postgresql" else ():
            frame = frame.assign(
                **{key: frame[key].dt.tz_localize(None) if dates else frame[key].dt.tz_convert(None)}
            )
        named[name] = frame.set_axis(_column_names(connection, list(frame)), axis=1)
        named[name].insert(0, "name", model)
    # Every table first, since MySQL commits when it creates one.
    tables = {name: _table(connection, name, frame) for name, frame in named.items()}
    for name, frame in named.items():
        table, keys = tables[name], frame[list(KEY[:3])].drop_duplicates()
        same = [table.c[key] == bindparam(key) for key in keys]
        if dialect in MYSQL:  # whose tables may have been made to ignore case
            same += [cast(table.c[key], BINARY) == cast(bindparam(key), BINARY) for key in KEY[:2]]
        connection.execute(table.delete().where(*same), _records(keys))
        for first in range(0, len(frame), CHUNK_ROWS):
            rows = frame[first : first + CHUNK_ROWS].set_axis([column.key for column in table.c], axis=1)
            connection.execute(table.insert(), _records(rows))


def _column_names(connection: "Connection", labels: list[str]) -> list[str]:
    """A user's label is cut to the length that the database keeps. One that it would take for another
    column gains `_id`, and then a number."""
    own = [
        label for label in labels if label in (*KEY[1:], "ds") or labels.index(label) > labels.index("step")
    ]
    taken, names = {_folded(connection, label) for label in ("name", *own)}, []
    for label in labels:
        name, clashes = _cut(connection, label), 0
        while label not in own and _folded(connection, name) in taken:
            name, clashes = _cut(connection, label, f"_id{clashes + 1 if clashes else ''}"), clashes + 1
        taken.add(_folded(connection, name))
        names.append(name)
    return names


def _cut(connection: "Connection", name: str, suffix: str = "") -> str:
    if connection.dialect.name in MYSQL:
        return name[: MYSQL_NAME - len(suffix)].rstrip() + suffix
    return (
        name.encode()[: connection.dialect.max_identifier_length - len(suffix)].decode(errors="ignore")
        + suffix
    )


def _folded(connection: "Connection", name: str) -> str:
    """As the database compares the names of columns."""
    return name if connection.dialect.name in ("postgresql", "oracle") else name.lower()


def _table(connection: "Connection", name: str, frame: pd.DataFrame) -> "Table":
    """Created if it is absent. One that is there may have more columns than we write, and not fewer."""
    from sqlalchemy import Column, MetaData, Table, inspect

    schema, _, own = name.rpartition(".")
    if _cut(connection, own) != own:
        raise InputError(f"The name {own!r} is too long for this database. Shorten retrain.table.")
    columns = [  # a user's label is a name in the database, and never a parameter's
        Column(label, _type(frame[label]), key=label if label in KEY else f"c{at}", primary_key=label in KEY)
        for at, label in enumerate(frame)
    ]
    table, inspector = Table(own, MetaData(), *columns, schema=schema or None), inspect(connection)
    if not inspector.has_table(own, table.schema):
        table.create(connection)
        return table
    present = {_folded(connection, column["name"]) for column in inspector.get_columns(own, table.schema)}
    if lacking := [label for label in frame if _folded(connection, label) not in present]:
        raise InputError(f"The table {name} has no column {listed(lacking)}. Add it, or set retrain.table.")
    return table


def _type(column: pd.Series) -> Any:
    from sqlalchemy import BigInteger, DateTime, Double, String, Text

    kinds = {"M": DateTime(timezone=hasattr(column.dtype, "tz")), "i": BigInteger(), "f": Double()}
    text = Text().with_variant(String(255, "utf8mb4_bin"), *MYSQL)
    return kinds.get(column.dtype.kind, text.with_variant(String(255, "Latin1_General_BIN2"), "mssql"))


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return frame.astype(object).where(frame.notna(), None).to_dict("records")
