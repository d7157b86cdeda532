"""The result of a query as a Parquet file, fetched in chunks."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from smoothcast.data.archives import check_size
from smoothcast.data.remote.database import transact
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import atomic_file

if TYPE_CHECKING:
    from sqlalchemy import Connection

CHUNK_ROWS = 50_000  # held as Python objects at once


def snapshot(url: str, query: str, path: Path) -> Path:
    from pyarrow.parquet import write_table

    result = transact(url, lambda connection: _fetched(connection, query, url), writes=False)
    with atomic_file(path) as draft:
        write_table(result, draft)
    return path


def _fetched(connection: "Connection", query: str, url: str) -> pa.Table:
    """The query goes to the driver as it is, so `%` and `:name` in it are not parameters."""
    options = {"stream_results": True, "no_parameters": True}
    result = connection.exec_driver_sql(query.strip().rstrip(";"), execution_options=options)
    names, size = list(result.keys()) if result.returns_rows else [], 0
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"The query of {url} gives two columns called {repeated[0]!r}. Rename one with AS.")
    chunks: list[list[pa.Array]] = []
    for rows in result.partitions(CHUNK_ROWS) if names else ():
        chunks.append([_array(values) for values in zip(*rows, strict=True)])
        check_size(size := size + sum(array.nbytes for array in chunks[-1]), f"The result from {url}")
    if not chunks:
        raise InputError(
            f"The query of {url} gave no rows. Check --query, and that the table has been filled."
        )
    return pa.table([_joined(parts) for parts in zip(*chunks, strict=True)], names)


def _array(values: Sequence[Any]) -> pa.Array:
    """Numbers, truth values and times keep their kind. Anything else, such as a UUID, becomes text."""
    if isinstance(next((value for value in values if value is not None), None), Decimal):
        values = [_number(value) for value in values]
    try:
        array = pa.array(values)
        if pa.types.is_primitive(array.type) or array.type in (pa.null(), pa.string()):
            return array
    except (pa.ArrowException, OverflowError):
        pass
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def _number(value: Decimal | None) -> float | None:
    """A whole number stays exact, since it may be an id."""
    if value is None:
        return None
    return int(value) if value.is_finite() and value == int(value) else float(value)


def _joined(parts: Sequence[pa.Array]) -> pa.ChunkedArray:
    """Chunks may differ in type: one is all NULL, or has only whole numbers."""
    try:
        return pa.concat_tables([pa.table([part], ["x"]) for part in parts], promote_options="permissive")[
            "x"
        ]
    except pa.ArrowException:
        return pa.chunked_array([part.cast(pa.string()) for part in parts])
