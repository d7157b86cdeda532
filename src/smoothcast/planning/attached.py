"""A table with the files or frames that a planner gives beside it."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from smoothcast.data.sources import Dataset, fetch, is_file
from smoothcast.data.table import Table
from smoothcast.reading.adjustments import read_adjustments
from smoothcast.reading.attachments import read_reference, read_what_if
from smoothcast.reading.frames import as_pandas
from smoothcast.runtime.errors import InputError, suggest

READERS = {"reference": read_reference, "adjustments": read_adjustments, "what_if": read_what_if}


def fetched(place: str, name: str, folder: Path) -> Path:
    """A copy in `folder` of the one file at a path or a URL."""
    first, *others = fetch(Dataset(name=name, path=place), folder)
    if others:
        raise InputError(f"--{name.replace('_', '-')} {place} names {len(others) + 1:,} files. Give one.")
    return first


def attached(table: Table, sources: Mapping[str, Any]) -> Table:
    """Each source is a path, a URL, a frame or None, under its key in `READERS`."""
    found = {}
    with tempfile.TemporaryDirectory(prefix="smoothcast-") as scratch:
        for name, source in sources.items():
            if isinstance(source, str | PathLike):
                place = fspath(source)
                source = Path(place).expanduser() if is_file(place) else fetched(place, name, Path(scratch))
                found[name] = READERS[name](source, table)
            elif source is not None:
                found[name] = READERS[name](as_pandas(source), table)
    return replace(table, **found)


def no_reference(name: str, table: Table) -> InputError:
    return InputError(
        f"--reference {name!r} is neither a column of the data nor a file. {suggest(name, table.header)}"
    )
