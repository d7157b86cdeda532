"""Stage: read the data, cut its time, and take moments from the training rows."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from smoothcast import progress
from smoothcast.data.encoding import Encoding, has_future
from smoothcast.data.frames import table_like
from smoothcast.data.panel import PANEL_ARRAYS, Panel
from smoothcast.data.reading import read_table
from smoothcast.data.scaling import Moments
from smoothcast.data.splits import Split, SplitSettings, check_horizon
from smoothcast.data.table import Schema, Table
from smoothcast.errors import InputError
from smoothcast.files import read_arrays, read_json, write_arrays, write_json
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.download import downloaded
from smoothcast.pipeline.run import Run
from smoothcast.settings import Settings


class Summary(Settings):
    """What was read, as `summary.json` holds it."""

    ids: tuple[str, ...]
    columns: Schema
    encoding: Encoding
    horizon: int
    has_future: bool  # whether future covariates allow a forecast past the end
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Prepared:
    summary: Summary
    panel: Panel
    split: Split
    moments: Moments

    @classmethod
    def load(cls, run: Run) -> Self:
        summary, arrays = read_summary(run), read_arrays(run.stage("normalize") / "panel.safetensors")
        panel = Panel(summary.ids, **{name: arrays[name] for name in PANEL_ARRAYS})
        return cls(summary, panel, Split(arrays["train"], arrays["validation"]), Moments.from_arrays(arrays))


def read_summary(run: Run) -> Summary:
    return Summary.parse(read_json(run.stage("normalize") / "summary.json"))


def read_stamps(run: Run) -> pd.Index:
    """The stamp of each row of the panel."""
    return pd.Index(pd.read_parquet(run.stage("normalize") / "stamps.parquet")["ds"])


def normalize(run: Run, config: Config, table: Table | None = None) -> None:
    """From the download stage's files, or from a `table` that is already in memory."""
    dataset = config.dataset
    horizon = config.horizon or dataset.horizon
    test = dataset.test if config.split.test is None else config.split.test
    split = SplitSettings(test=test, validation=config.split.validation)

    def write(folder: Path) -> None:
        prepared, stamps = prepare(
            _kept(table, dataset.rows) if table else read_downloaded(run, config), horizon, split
        )
        arrays = {name: getattr(prepared.panel, name) for name in PANEL_ARRAYS}
        write_arrays(folder / "panel.safetensors", arrays | vars(prepared.split) | prepared.moments.arrays())
        pd.DataFrame({"ds": stamps}).to_parquet(folder / "stamps.parquet", index=False)
        write_json(folder / "summary.json", prepared.summary.model_dump(mode="json"))

    if table is None:
        run.build("normalize", write, [dataset.layout, dataset.rows, horizon, split], ["download"])
    else:
        rows = pd.util.hash_pandas_object(table.frame, index=False).to_numpy()
        run.build(
            "normalize",
            write,
            [
                hashlib.sha256(rows.tobytes()).hexdigest(),
                table.schema,
                table.notes,
                dataset.rows,
                horizon,
                split,
            ],
        )
    for note in read_summary(run).notes:
        progress.note(note)


def prepare(table: Table, horizon: int | None, settings: SplitSettings) -> tuple[Prepared, pd.Index]:
    notes = list(table.notes)
    if horizon is None:
        season = (*table.schema.calendar.seasons, 10)[0]
        horizon = max(1, min(season, int(np.median(table.lengths)) // 8))
        notes.append(f"No --horizon was given, so it is {horizon}.")
    check_horizon(horizon, len(table.lengths))
    ahead = has_future(table, horizon)
    starts = np.flatnonzero(table.frame["unique_id"].ne(table.frame["unique_id"].shift()))
    y = table.frame["y"].to_numpy()
    if constant := int((np.fmin.reduceat(y, starts) == np.fmax.reduceat(y, starts)).sum()):
        notes.append(f"{constant} series never change: every model falls back to their last value.")
    if not ahead:
        notes.append(
            "There will be no forecast.csv: the future covariates end with the target."
            f" Add {horizon} rows after each series' last value, with the covariates filled in."
        )
    split = Split.of(table.lengths, horizon, settings)
    if settings.test != 0 and (unscored := int((split.validation == table.lengths).sum())):
        notes.append(
            f"{unscored} series are too short to hold out a test, so they are forecast but not scored."
        )
    encoding = Encoding.of(table, split.train)
    panel, stamps = encoding.panel(table, horizon)
    summary = Summary(
        ids=panel.ids,
        columns=table.schema,
        encoding=encoding,
        horizon=horizon,
        has_future=ahead,
        notes=tuple(notes),
    )
    return Prepared(summary, panel, split, Moments.of(panel, split.train)), stamps


def _kept(table: Table, rows: tuple[int, int] | None) -> Table:
    if rows is None:
        return table
    kept = (table.frame.groupby("unique_id", sort=False).cumcount() + 1).between(*rows)
    if not kept.any():
        raise InputError(
            f"dataset.rows {list(rows)} keeps nothing: the longest series has {table.lengths.max()} steps."
        )
    note = f"Only steps {rows[0]:,} to {rows[1]:,} of each series are used (dataset.rows)."
    return replace(table_like(table.frame[kept], table.schema), notes=(*table.notes, note))


def read_downloaded(run: Run, config: Config) -> Table:
    paths = downloaded(run)
    try:
        return _kept(read_table(paths, config.dataset.layout), config.dataset.rows)
    except InputError as error:  # name the user's file, not our copy of it
        own = "standard input" if config.dataset.path == "-" else config.dataset.path
        raise InputError(str(error).replace(str(paths[0]), own or paths[0].name)) from None
