"""A folder of Parquet files, shared out among partitions that each hold whole series."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from math import ceil
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from smoothcast.config.schema import Config
from smoothcast.data.layout import Layout
from smoothcast.data.remote import scheme_of
from smoothcast.data.remote.filesystems import is_parquet_folder, listed_files
from smoothcast.data.table import Schema, Table
from smoothcast.execution.cluster import on_workers
from smoothcast.partitioned.shuffle import File, Share, Shuffle, described, id_columns, sheet_of
from smoothcast.reading import table_from_sheet
from smoothcast.reading.frames import kept_rows
from smoothcast.reading.resampling import Periods
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import read_json, write_json

FILES_AT_ONCE = 64  # whose footers one task reads
INDEX = "index.json"


def is_partitioned(config: Config) -> bool:
    return bool(config.cluster and config.dataset.path and is_parquet_folder(config.dataset.path))


def refuse_unsupported(config: Config, hurried: bool = False) -> None:
    named = config.trained if config.models != "auto" else []
    wanted = {
        "--time-limit": hurried,
        "refit.every": config.refit.every,
        "protocol": config.protocol,
        "--reference": config.dataset.layout.reference,
        "--like": config.dataset.layout.like,
        "--adjustments": config.adjustments,
        "--what-if": config.what_if,
        **{f"the model {name}": config.spec(name).kind == "closed_system" for name in named},
    }
    if found := next((name for name, value in wanted.items() if value), None):
        raise InputError(f"A panel that is shared out by series cannot have {found}. Drop it, or cluster=.")


@dataclass(frozen=True)
class Reader:
    """How a worker makes a table of its partition."""

    shuffle: Shuffle
    files: list[str]
    rows: tuple[int, int] | None  # `dataset.rows`
    as_of: str | None = None

    def table(self, share: Share, schema: Schema) -> Table | None:
        """As the sample was read. None if no series fell to it."""
        if not len(rows := self.shuffle.gather(share)):
            return None
        layout = schema.layout.replace(as_of=self.as_of)
        table = table_from_sheet(sheet_of(rows, self.files), layout, schema.calendar)
        return kept_rows(replace(table, schema=schema), self.rows)


@dataclass(frozen=True)
class Partitions:
    reader: Reader
    shares: list[Share]  # [partition]
    rows: int
    versions: dict[str, Any]  # by file

    @classmethod
    def of(cls, client: Any, config: Config, scratch: Path, count: int | None = None) -> Self:
        """There are `count` of them, or else as many as `partitions.rows` calls for."""
        path, size = config.dataset.path or "", config.partitions.rows
        url = path if scheme_of(path) else str(Path(path).expanduser().absolute())  # workers are elsewhere
        versions = listed_files(url)
        files = [File(*each) for each in enumerate(versions)]
        groups = [files[first : first + FILES_AT_ONCE] for first in range(0, len(files), FILES_AT_ONCE)]
        files = [
            file for part in on_workers(client, partial(described, url), groups, "files") for file in part
        ]
        if not (rows := sum(file.rows for file in files)):
            raise InputError(f"{url} has no rows of data.")
        shuffle = Shuffle(
            url, id_columns(files, config.dataset.layout.id), count or ceil(rows / size), size, scratch
        )
        progress.note(
            f"Sharing {rows:,} rows of {len(files):,} files among {shuffle.partitions:,} partitions."
        )
        parts = on_workers(client, shuffle.scatter, list(_about(files, 2 * size)), "reading")
        shares = refined(
            shuffle, [piece for part in parts for piece in part], partial(on_workers, client, label="sorting")
        )
        return cls(
            Reader(shuffle, list(versions), config.dataset.rows, config.dataset.layout.as_of),
            shares,
            rows,
            versions,
        )

    def ending_with(self, sample: Table, layout: Layout) -> Self:
        """With totals, every partition must be forecast from the same moment."""
        if layout.as_of or not (layout.totals and sample.schema.calendar.dated):
            return self
        calendar, last = sample.schema.calendar, sample.ends[[sample.ends.argmax()]]
        # Rows that are added up by period lie on both sides of its name.
        end = (
            Periods.of(calendar, layout.freq or "").ends(last)[1] - 1
            if sample.schema.layout.freq
            else calendar.local(last)
        )
        return replace(self, reader=replace(self.reader, as_of=pd.Timestamp(end[0], unit="us").isoformat()))

    def save(self) -> None:
        """For a later process."""
        shuffle = vars(self.reader.shuffle) | {"folder": None}
        write_json(
            self.reader.shuffle.folder / INDEX,
            vars(self) | {"reader": vars(self.reader) | {"shuffle": shuffle}},
        )

    @classmethod
    def load(cls, scratch: Path) -> Self:
        found = read_json(scratch / INDEX)
        shuffle = Shuffle(**found["reader"]["shuffle"] | {"folder": scratch})
        shares = [Share(first, stop, tuple(map(tuple, batches))) for first, stop, batches in found["shares"]]
        return cls(Reader(**found["reader"] | {"shuffle": shuffle}), shares, found["rows"], found["versions"])


def refined(shuffle: Shuffle, pieces: list[str], mapped: Callable[..., list[str]]) -> list[Share]:
    """[partition] from the pieces that the files gave, by as many more passes as it takes."""
    shares = Share(0, shuffle.partitions, ()).split(pieces)
    while any(share.stop - share.first > 1 for share in shares):
        names = iter(mapped(shuffle.refine, [chunk for share in shares for chunk in share.chunks()]))
        for spent in {piece for share in shares for piece, _ in share.batches}:
            (shuffle.folder / spent).unlink()
        shares = [own for share in shares for own in share.split([next(names) for _ in share.chunks()])]
    return shares


def for_the_sample(layout: Layout, ids: Sequence[str]) -> dict[str, Any]:
    """Changes to the configuration. A sample's totals would mean nothing, so it only carries their labels."""
    keep = layout.replace(id=ids).carried if layout.totals else layout.keep
    return {"dataset.layout.id": ids, "dataset.layout.totals": [], "dataset.layout.keep": keep}


def _about(files: Sequence[File], rows: int) -> Iterator[list[File]]:
    """Runs of whole files that hold about so many rows."""
    before = np.cumsum([0, *(file.rows for file in files)])
    return (list(group) for _, group in groupby(files, lambda file: before[file.number] // rows))
