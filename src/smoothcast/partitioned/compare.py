"""A comparison that is shared out by series, from a folder of Parquet files to a folder of forecasts."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial, reduce
from itertools import groupby
from math import ceil
from operator import add
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from smoothcast.config.schema import Config
from smoothcast.data.export import csv_text
from smoothcast.data.remote import scheme_of
from smoothcast.data.remote.filesystems import is_parquet_folder, listed_files
from smoothcast.evaluation.scores import scores_from
from smoothcast.execution.cluster import connected, on_workers
from smoothcast.models.store import copy_model
from smoothcast.partitioned import sample
from smoothcast.partitioned.shuffle import File, Shuffle, described, id_columns
from smoothcast.partitioned.work import PARTITIONS, Work
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.folder import Run, hash_of
from smoothcast.pipeline.run.inputs import read_prepared
from smoothcast.pipeline.run.scores import read_choice, read_leaderboard
from smoothcast.pipeline.run.watching import watching
from smoothcast.pipeline.walk import Build
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import atomic_folder, copy_file, link_file, read_json, write_json
from smoothcast.runtime.imports import code_digest
from smoothcast.runtime.threads import cores

SAMPLE, OUTPUTS = "sample", ("forecast", "backtest", "anomalies", "periods")  # folders in the run folder
FILES_AT_ONCE = 64  # whose footers one task reads


def is_partitioned(config: Config) -> bool:
    return bool(config.cluster and config.dataset.path and is_parquet_folder(config.dataset.path))


def sample_of(run: Run) -> Run:
    return Run(run.root / SAMPLE)


def compare(run: Run, config: Config, command: str, hurried: bool = False) -> None:
    _refuse_unsupported(config, hurried)
    assert config.cluster
    run = Run(run.root.resolve())
    own, scratch = sample_of(run), run.stage(".shuffle")
    with (
        GRAPH.claimed(run, config, SAMPLE, *OUTPUTS),
        watching(own, config, command),
        connected(config.cluster, config.workers or cores()) as client,
    ):
        try:
            config = _forecast_all(client, run, config, scratch)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        try:
            GRAPH.build(GRAPH["report"], Build(GRAPH, own, config, command))
        finally:
            if (page := own.root / "report.html").exists():
                copy_file(page, run.root / page.name)


def _refuse_unsupported(config: Config, hurried: bool) -> None:
    named = config.trained if config.models != "auto" else []
    wanted = {
        "--totals": config.dataset.layout.totals,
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
        raise InputError(
            f"A comparison that is shared out by series cannot have {found}. Drop it, or cluster=."
        )


def _forecast_all(client: Any, run: Run, config: Config, scratch: Path) -> Config:
    url, own, size = _absolute(config.dataset.path or ""), sample_of(run), config.partitions.rows
    versions = listed_files(url)
    files = [File(*each) for each in enumerate(versions)]
    groups = [files[first : first + FILES_AT_ONCE] for first in range(0, len(files), FILES_AT_ONCE)]
    files = [file for part in on_workers(client, partial(described, url), groups, "files") for file in part]
    if not (rows := sum(file.rows for file in files)):
        raise InputError(f"{url} has no rows of data.")
    shuffle = Shuffle(url, id_columns(files, config.dataset.layout.id), ceil(rows / size), size, scratch)
    progress.note(f"Sharing {rows:,} rows of {len(files):,} files among {shuffle.partitions:,} partitions.")
    parts = on_workers(client, shuffle.scatter, list(_about(files, 2 * size)), "reading")
    pieces, names = [piece for part in parts for piece in part], list(versions)

    config = config.changed({"dataset.layout.id": shuffle.ids})
    table, sampled = sample.drawn(shuffle, pieces, names, config)
    config = sample.compared(own, config, table, sampled / rows)
    del table

    data, champion = read_prepared(own), read_choice(own).name
    opening = data.timestamps[(data.panel.starts + data.openings[1] - 1)[data.openings[1] > 0]].max()
    models = [own.digest(stage) for stage in ("forecast", "backtest")]
    work = Work(
        run=run,
        fingerprint=hash_of(
            [
                versions,
                shuffle.partitions,
                models,
                config.dataset,
                config.quantiles,
                config.question,
                code_digest(__name__),
            ]
        ),
        shuffle=shuffle,
        pieces=pieces,
        files=names,
        rows=config.dataset.rows,
        as_of=config.dataset.layout.as_of,
        champion=own.root / "models" / champion,
        tested=sample.save_as_tested(own, config, scratch / "models"),
        test=config.split.test or 0,
        stride=config.split.stride or 1,
        opening=opening if data.timeline.dated else None,
        quantiles=config.quantiles,
        question=config.question,
        has_future=data.summary.has_future,
    )
    del data
    progress.note(f"Backtesting and forecasting every series with {champion}.")
    _publish(run, on_workers(client, work, range(shuffle.partitions), "partitions"), champion)
    return config


def _absolute(path: str) -> str:
    """Workers have working folders of their own."""
    return path if scheme_of(path) else str(Path(path).expanduser().absolute())


def _about(files: Sequence[File], rows: int) -> Iterator[list[File]]:
    """Runs of whole files that hold about so many rows."""
    before = np.cumsum([0, *(file.rows for file in files)])
    return (list(group) for _, group in groupby(files, lambda file: before[file.number] // rows))


def _publish(run: Run, summaries: list[dict[str, Any]], champion: str) -> None:
    own = sample_of(run)
    for stage in GRAPH.stages:  # what an ordinary comparison left here would now mislead
        for name in *stage.publishes, *stage.optional:
            (run.root / name).unlink(missing_ok=True)
    for name in OUTPUTS:
        if name == "periods" and not any(run.stage(PARTITIONS).glob("*/periods.parquet")):
            shutil.rmtree(run.root / name, ignore_errors=True)
            continue
        with atomic_folder(run.root / name) as draft:
            for number in range(len(summaries)):
                with suppress(FileNotFoundError):
                    link_file(
                        run.stage(f"{PARTITIONS}/{number}") / f"{name}.parquet",
                        draft / f"part-{number:05}.parquet",
                    )
    for stale in run.stage(PARTITIONS).glob("[0-9]*"):
        if int(stale.name) >= len(summaries):
            shutil.rmtree(stale)
    with atomic_folder(own.stage("panel")) as draft:
        write_json(draft / "panel.json", {"series": sum(each["series"] for each in summaries)})
        if any(each["sums"] for each in summaries):
            board = _leaderboard([each["sums"] for each in summaries], read_leaderboard(own))
            (draft / "leaderboard.csv").write_text(csv_text(board), encoding="utf-8")
            copy_file(draft / "leaderboard.csv", run.root / "leaderboard.csv")
    copy_model(own.root / "models" / champion, run.root / "models" / champion)
    write_json(run.root / "run.json", read_json(own.root / "run.json") | {"models": [champion]})


def _leaderboard(partitions: list[dict[str, Any]], sample: pd.DataFrame) -> pd.DataFrame:
    """From each partition's sums by model. The `sample`'s leaderboard says how the fits went."""
    sums = reduce(add, (pd.DataFrame(each, dtype=float) for each in partitions if each))
    board = pd.DataFrame.from_dict({name: scores_from(sums[name]) for name in sums}, orient="index")
    fits = sample[sample["model"].isin(board.index) | (sample["status"] != "ok")].set_index("model")
    whole = fits[["champion", "status"]].join(board).join(fits[["fit_seconds", "reason"]])
    return whole.reset_index().sort_values("sql", kind="stable", ignore_index=True)
