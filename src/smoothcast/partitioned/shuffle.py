"""From Parquet files in any arrangement to partitions of whole series, by a hash of each series' id.

A piece is an Arrow file that holds some rows, with a record batch for each of a few ranges of partitions.
Each pass splits every range further, so a task reads and writes a bounded number of batches, however large
the data.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow.parquet import ParquetFile

from smoothcast.data.remote.filesystems import with_file
from smoothcast.data.text import as_text
from smoothcast.reading.files.partitions import keys_of
from smoothcast.reading.sheet import Sheet, folded, require_same_columns, row_numbers
from smoothcast.runtime.errors import InputError, suggest
from smoothcast.runtime.files import atomic_file

ROW, HASH = "__row__", "__hash__"  # columns: where a row came from, and its series' place in a random order
BATCH_ROWS = 100_000
FAN = 32  # the most batches in a piece, and the most that a later pass joins into one
_UNVIEWED = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}


class File(NamedTuple):
    number: int
    name: str  # below the folder
    rows: int = 0
    columns: tuple[str, ...] = ()


class Share(NamedTuple):
    """The rows of a range of partitions."""

    first: int
    stop: int
    batches: tuple[tuple[str, int], ...]  # each as a piece and its number there, in the files' order

    def split(self, pieces: Sequence[str]) -> list["Share"]:
        """Once its rows have been written again as these pieces."""
        edges = pairwise(_edges(self.first, self.stop).tolist())
        return [Share(*ends, tuple((piece, at) for piece in pieces)) for at, ends in enumerate(edges)]

    def chunks(self) -> list["Share"]:
        """Of about as many rows as a piece."""
        return [self._replace(batches=self.batches[at : at + FAN]) for at in range(0, len(self.batches), FAN)]


def _edges(first: int, stop: int) -> np.ndarray:
    return first + np.arange((count := min(FAN, stop - first)) + 1) * (stop - first) // count


def described(url: str, files: Sequence[File]) -> list[File]:
    """From their footers."""

    def describe(file: File, stream: object) -> File:
        parquet = _opened(stream, file)
        names = [name for name in parquet.schema_arrow.names if not name.startswith("__index_level_")]
        names = list(dict.fromkeys([*names, *keys_of(Path(file.name))]))
        return file._replace(rows=parquet.metadata.num_rows, columns=tuple(names))

    return [with_file(url, file.name, partial(describe, file)) for file in files]


def id_columns(files: Sequence[File], given: Sequence[str]) -> list[str]:
    """As the files spell them. Every file must have the first one's columns."""
    first = files[0]
    for file in files:
        require_same_columns(first.name, first.columns, file.name, file.columns)
    spellings = {folded(name): name for name in first.columns}
    for name in given or ["unique_id"]:
        if folded(name) not in spellings:
            raise InputError(
                f"{first.name} has no column {name!r}. A cluster needs --id to name the series' column."
                f" {suggest(name, first.columns)}"
            )
    return [spellings[folded(name)] for name in given or ["unique_id"]]


@dataclass(frozen=True)
class Shuffle:
    url: str
    ids: list[str]
    partitions: int
    piece_rows: int
    folder: Path

    def scatter(self, files: Sequence[File]) -> list[str]:
        """Write some files' rows as pieces, and give the pieces' names. Doing it again replaces them."""
        pieces, held = list[str](), list[pa.Table]()

        def flush() -> None:
            pieces.append(f"{files[0].number}.{len(pieces)}.arrow")
            self._write(_stacked(held), self.folder / pieces[-1], 0, self.partitions)
            held.clear()

        for file in files:
            before = len(pieces), list(held)

            def read(stream: object, file: File = file, before: tuple = before) -> None:
                del pieces[before[0] :]  # a dropped connection starts the file again
                held[:] = before[1]
                for table in self._batches(_opened(stream, file), file):
                    held.append(table)
                    if sum(map(len, held)) >= self.piece_rows:
                        flush()

            with_file(self.url, file.name, read)
        if held:
            flush()
        return pieces

    def _batches(self, parquet: ParquetFile, file: File) -> Iterator[pa.Table]:
        stored, done = [name for name in file.columns if name in parquet.schema_arrow.names], 0
        for batch in parquet.iter_batches(BATCH_ROWS, columns=stored, use_threads=False):
            columns = {name: _plain(batch[name]) for name in stored}
            columns = {
                key: pa.repeat(value, len(batch)) for key, value in keys_of(Path(file.name)).items()
            } | columns
            columns[ROW] = pa.array(row_numbers(file.number, done, len(batch)))
            columns[HASH] = pa.array(_hashes([columns[name] for name in self.ids]))
            done += len(batch)
            yield pa.table(columns)

    def _write(self, table: pa.Table, path: Path, first: int, stop: int) -> None:
        partitions = (table[HASH].to_numpy() >> 32) * self.partitions >> 32  # so they follow the random order
        places = np.searchsorted(edges := _edges(first, stop), partitions.astype(np.int64), "right") - 1
        ordered = table.take(np.argsort(places, kind="stable"))
        rows = pa.record_batch([column.combine_chunks() for column in ordered.columns], schema=table.schema)
        sizes = np.bincount(places, minlength=len(edges) - 1)
        options = pa.ipc.IpcWriteOptions(compression="lz4")
        with atomic_file(path) as draft, pa.ipc.new_file(draft, table.schema, options=options) as writer:
            for end, size in zip(sizes.cumsum(), sizes, strict=True):
                writer.write_batch(rows.slice(end - size, size))

    def refine(self, chunk: Share) -> str:
        """Write a chunk's rows as a piece with narrower ranges, and give its name."""
        name = f"{chunk.first}-{chunk.stop}-{chunk.batches[0][0]}"
        self._write(self.gather(chunk), self.folder / name, chunk.first, chunk.stop)
        return name

    def gather(self, share: Share) -> pa.Table:
        parts = []
        for piece, number in share.batches:
            with pa.ipc.open_file(self.folder / piece) as reader:
                parts.append(pa.Table.from_batches([reader.get_batch(number)]))
        return _stacked(parts)


def sheet_of(rows: pa.Table, names: Sequence[str]) -> Sheet:
    """Whose errors name the file and the row that a cell came from."""
    cells = rows.drop_columns([ROW, HASH]).to_pandas(date_as_object=False, ignore_metadata=True)
    return Sheet(cells.set_axis(pd.Index(rows[ROW].to_numpy())), tuple(names))


def _opened(stream: object, file: File) -> ParquetFile:
    try:
        return ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
    except pa.ArrowInvalid:
        raise InputError(
            f"{file.name} is not a whole Parquet file. Save it again, or drop cluster= to read other formats."
        ) from None


def _plain(column: pa.Array) -> pa.Array:
    """In a type whose rows Arrow can take."""
    column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    return column.cast(_UNVIEWED.get(column.type, column.type))


def _hashes(ids: Sequence[pa.Array]) -> np.ndarray:
    """[row] of the ids as the reader spells them, so that 7 and "7" are one series."""
    hashes = np.zeros(len(ids[0]), np.uint64)
    for column in ids:
        coded = column.dictionary_encode(null_encoding="encode")
        own = pd.util.hash_array(as_text(coded.dictionary.to_pandas()).to_numpy(object))
        hashes = pd.util.hash_array(hashes) ^ own[coded.indices.to_numpy()]
    return hashes


def _stacked(tables: Sequence[pa.Table]) -> pa.Table:
    try:
        return pa.concat_tables(tables, promote_options="permissive")
    except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
        raise InputError(f"The files give one column two types ({error}). Save them alike.") from None
