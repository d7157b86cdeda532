"""`retrain.publish`: the forecast in a table or a bucket, where it replaces any from the same cutoff."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from smoothcast.config.retraining import RetrainSettings
from smoothcast.data.export import csv_text
from smoothcast.data.remote import is_database
from smoothcast.data.remote.database import transact
from smoothcast.data.remote.filesystems import put_files
from smoothcast.data.text import listed
from smoothcast.fitting.outlook import Outlook, unnamed
from smoothcast.runtime.errors import InputError

if TYPE_CHECKING:
    from sqlalchemy import Connection, Table

KEY = ("name", "unique_id", "cutoff", "step")
CHUNK_ROWS = 10_000


def send(settings: RetrainSettings, ahead: Outlook, levels: tuple[float, ...]) -> str:
    """Gives where it went."""
    assert settings.publish
    frames = {"": _with_cutoffs(ahead, levels)}
    frames |= {"_totals": _with_cutoffs(ahead.totals, levels)} if ahead.totals else {}
    if is_database(settings.publish):
        tables = {settings.table + suffix: _named(frame, settings.name) for suffix, frame in frames.items()}
        transact(settings.publish, lambda connection: _replace(connection, tables), writes=True)
        return f"the table {settings.table} of {settings.publish}"
    latest = frames[""]["cutoff"].max()
    stem = latest.isoformat().replace(":", "") if isinstance(latest, pd.Timestamp) else str(latest)
    files = {
        f"forecasts{suffix}/{stem}.parquet": frame.to_parquet(index=False) for suffix, frame in frames.items()
    }
    if ahead.totals:
        files["totals.csv"] = csv_text(unnamed(frames["_totals"])).encode()
    files["forecast.csv"] = csv_text(frames[""]).encode()
    put_files(settings.publish, {f"{settings.name}/{name}": content for name, content in files.items()})
    return f"{settings.publish}, under {settings.name}/"


def _with_cutoffs(ahead: Outlook, levels: tuple[float, ...]) -> pd.DataFrame:
    frame, panel = ahead.frame(levels), ahead.panel
    cutoffs = ahead.timestamps[panel.starts + panel.lengths - 1].repeat(len(frame) // len(panel))
    frame.insert(list(frame).index("ds"), "cutoff", cutoffs)
    return frame


def _named(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """With the registered model's name first, so that several can share a table."""
    frame = frame.rename(columns={"name": "name_id"})
    frame.insert(0, "name", name)
    return frame


def _replace(connection: "Connection", frames: dict[str, pd.DataFrame]) -> None:
    from sqlalchemy import bindparam

    # Every table first, since MySQL commits when it creates one.
    tables = {name: _table(connection, name, frame) for name, frame in frames.items()}
    for name, frame in frames.items():
        table, keys = tables[name], frame[list(KEY[:3])].drop_duplicates()
        earlier = table.delete().where(*(table.c[key] == bindparam(key) for key in keys))
        connection.execute(earlier, _records(keys))
        for first in range(0, len(frame), CHUNK_ROWS):
            rows = frame[first : first + CHUNK_ROWS].set_axis([column.key for column in table.c], axis=1)
            connection.execute(table.insert(), _records(rows))


def _table(connection: "Connection", name: str, frame: pd.DataFrame) -> "Table":
    """Created if it is absent. One that is there may have more columns than we write, and not fewer."""
    from sqlalchemy import Column, MetaData, Table, inspect

    schema, _, own = name.rpartition(".")
    columns = [  # a user's label is a name in the database, and never a parameter's
        Column(label, _type(frame[label]), key=label if label in KEY else f"c{at}", primary_key=label in KEY)
        for at, label in enumerate(frame)
    ]
    table, inspector = Table(own, MetaData(), *columns, schema=schema or None), inspect(connection)
    if not inspector.has_table(own, table.schema):
        table.create(connection)
        return table
    present = {column["name"] for column in inspector.get_columns(own, table.schema)}
    if lacking := [label for label in frame if label not in present]:
        raise InputError(f"The table {name} has no column {listed(lacking)}. Add it, or set retrain.table.")
    return table


def _type(column: pd.Series) -> Any:
    from sqlalchemy import BigInteger, DateTime, Double, String, Text

    kinds = {"M": DateTime(timezone=hasattr(column.dtype, "tz")), "i": BigInteger(), "f": Double()}
    return kinds.get(column.dtype.kind, Text().with_variant(String(255), "mysql", "mariadb", "mssql"))


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Zoned times are in UTC, for the databases that store no zone."""
    zoned = {name: frame[name].dt.tz_convert("UTC") for name in frame.select_dtypes("datetimetz")}
    frame = frame.assign(**zoned)
    return frame.astype(object).where(frame.notna(), None).to_dict("records")
