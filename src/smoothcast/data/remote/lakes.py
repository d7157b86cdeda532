"""Folders of Parquet files in which not every file counts: lake tables, and writes that are in progress."""

import os
import posixpath
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from smoothcast.data.archives import check_size
from smoothcast.data.remote import missing_driver
from smoothcast.runtime.errors import InputError

LOG = "_delta_log"
_WAY_OUT = "Export it to plain Parquet, or read it through its database with --query."


def check_folder(system: Any, base: str, names: Iterable[str], url: str) -> None:
    """Refuse a folder whose files cannot be taken as they lie. `names` are all that is below `base`."""
    parts = {part for name in names for part in PurePosixPath(name).parts}
    root = PurePosixPath(base)
    parts |= set(system.glob(f"{root}/metadata/*.metadata.json"))
    while "=" in root.name or root.name == "data":  # it may be a part of a table
        root = root.parent
        parts |= {mark for mark in (LOG, ".hoodie") if system.exists(f"{root}/{mark}")}
        parts |= set(system.glob(f"{root}/metadata/*.metadata.json"))
    if LOG in parts:
        raise InputError(
            f"{url} is a part of a Delta table, or holds one, whose folder keeps deleted rows. Name the"
            " table's own folder."
        )
    for kind, mark in ("Hudi", ".hoodie"), ("Iceberg", ".metadata.json"):
        if any(part.endswith(mark) for part in parts):
            raise InputError(f"{url} is in the {kind} format, whose folder keeps deleted rows. {_WAY_OUT}")
    started = {part.replace("_started_", "_committed_") for part in parts if part.startswith("_started_")}
    if started - parts or any(part == "_temporary" or part.startswith(".spark-staging") for part in parts):
        raise InputError(
            f"A Spark job is still writing to {url}, or died there. Wait for it, or remove its temporary"
            " files."
        )


def is_delta(system: Any, path: str) -> bool:
    return bool(system.isdir(posixpath.join(path, LOG)))


def delta_rows(address: str, url: str) -> pa.Table:
    """The current version of the table at `address`, which messages call `url`."""
    table = _opened(address, url)
    check_size(sum(pa.table(table.get_add_actions())["size_bytes"].to_pylist()), url)
    if _is_plain(table):
        return table.to_pyarrow_table()
    from deltalake import QueryBuilder

    return pa.table(QueryBuilder().register("rows", table).execute("SELECT * FROM rows").read_all())


def delta_files(address: str, url: str) -> set[str]:
    """Those that hold the current version, by their paths below the table's folder."""
    if not _is_plain(table := _opened(address, url)):
        raise InputError(
            f"{url} has deletion vectors or mapped columns, which a cluster cannot read. Drop cluster=."
        )
    return set(map(unquote, pa.table(table.get_add_actions())["path"].to_pylist()))


def _is_plain(table: Any) -> bool:
    """Whether its files hold just its rows, under its columns' names."""
    protocol = table.protocol()
    features = set(protocol.reader_features or ()) - {"timestampNtz"}
    return protocol.min_reader_version != 2 and not features


def _opened(address: str, url: str) -> Any:
    try:
        from deltalake import DeltaTable
        from deltalake.exceptions import DeltaError
    except ImportError as error:
        raise InputError(missing_driver(url, "delta", error)) from None
    options = {"allow_http": "true"} if os.environ.get("AWS_ENDPOINT_URL", "").startswith("http:") else None
    try:
        return DeltaTable(address, storage_options=options)
    except DeltaError as error:
        raise InputError(
            f"Cannot read the Delta table {url}: {str(error).splitlines()[0]}. {_WAY_OUT}"
        ) from None
