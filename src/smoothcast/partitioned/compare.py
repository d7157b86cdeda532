"""A comparison that is shared out by series, from a folder of Parquet files to a folder of forecasts."""

import shutil
from collections.abc import Sequence
from functools import reduce
from operator import add
from pathlib import Path
from typing import Any

import pandas as pd

from smoothcast.config.schema import Config
from smoothcast.data.export import csv_text
from smoothcast.evaluation.scores import scores_from
from smoothcast.execution.cluster import connected, on_workers
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.forecasts.prediction import unnamed
from smoothcast.models.store import copy_model
from smoothcast.partitioned import sample
from smoothcast.partitioned.partitions import Partitions, for_the_sample, refuse_unsupported
from smoothcast.partitioned.totals import forecast_totals
from smoothcast.partitioned.work import PARTITIONS, Asked, Work
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.folder import Run, hash_of
from smoothcast.pipeline.run.inputs import read_prepared
from smoothcast.pipeline.run.scores import read_choice, read_leaderboard
from smoothcast.pipeline.run.watching import watching
from smoothcast.pipeline.walk import Build
from smoothcast.runtime import progress
from smoothcast.runtime.files import atomic_file, atomic_folder, copy_file, link_file, read_json, write_json
from smoothcast.runtime.imports import code_digest
from smoothcast.runtime.threads import cores

SAMPLE, OUTPUTS = "sample", ("forecast", "backtest", "anomalies", "periods")  # folders in the run folder


def sample_of(run: Run) -> Run:
    return Run(run.root / SAMPLE)


def compare(run: Run, config: Config, command: str, hurried: bool = False) -> None:
    refuse_unsupported(config, hurried)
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


def _forecast_all(client: Any, run: Run, config: Config, scratch: Path) -> Config:
    own, partitions, layout = sample_of(run), Partitions.of(client, config, scratch), config.dataset.layout
    config = config.changed(for_the_sample(layout, partitions.reader.shuffle.ids))
    table, sampled, _ = sample.drawn(partitions, config)
    partitions = partitions.ending_with(table, layout)
    config = sample.compared(own, config, table, sampled / partitions.rows)
    del table

    data, champion = read_prepared(own), read_choice(own).name
    opening = data.timestamps[(data.panel.starts + data.openings[1] - 1)[data.openings[1] > 0]].max()
    models = [own.digest(stage) for stage in ("forecast", "backtest")]
    asked = Asked(config.quantiles, config.question, layout)
    work = Work(
        run=run,
        fingerprint=hash_of(
            [
                partitions.versions,
                len(partitions.shares),
                models,
                config.dataset,
                vars(asked),
                code_digest(__name__),
            ]
        ),
        reader=partitions.reader,
        asked=asked,
        champion=own.root / "models" / champion,
        tested=sample.save_as_tested(own, config, scratch / "models"),
        test=config.split.test or 0,
        stride=config.split.stride or 1,
        opening=opening if data.timeline.dated else None,
        has_future=data.summary.has_future,
    )
    del data
    progress.note(f"Backtesting and forecasting every series with {champion}.")
    _publish(run, on_workers(client, work, partitions.shares, "partitions"), champion)
    folders = [run.stage(f"{PARTITIONS}/{number}") for number in range(len(partitions.shares))]
    if totals := forecast_totals(folders, Forecaster.load(work.champion), config):
        with atomic_file(run.root / "totals.csv") as draft:
            draft.write_text(csv_text(unnamed(totals.frame(config.quantiles))), encoding="utf-8")
    return config


def _publish(run: Run, summaries: list[dict[str, Any]], champion: str) -> None:
    own = sample_of(run)
    for stage in GRAPH.stages:  # what an ordinary comparison left here would now mislead
        for name in *stage.publishes, *stage.optional:
            (run.root / name).unlink(missing_ok=True)
    link_outputs([run.stage(f"{PARTITIONS}/{number}") for number in range(len(summaries))], run.root, OUTPUTS)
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


def link_outputs(folders: Sequence[Path], root: Path, names: Sequence[str]) -> None:
    """Each name becomes a folder in `root`, with a file from each of the partitions' `folders` that has
    one."""
    for name in names:
        files = {
            number: file
            for number, folder in enumerate(folders)
            if (file := folder / f"{name}.parquet").exists()
        }
        if name == "periods" and not files:
            shutil.rmtree(root / name, ignore_errors=True)
            continue
        with atomic_folder(root / name) as draft:
            for number, file in files.items():
                link_file(file, draft / f"part-{number:05}.parquet")


def _leaderboard(partitions: list[dict[str, Any]], sample: pd.DataFrame) -> pd.DataFrame:
    """From each partition's sums by model. The `sample`'s leaderboard says how the fits went."""
    sums = reduce(add, (pd.DataFrame(each, dtype=float) for each in partitions if each))
    board = pd.DataFrame.from_dict({name: scores_from(sums[name]) for name in sums}, orient="index")
    fits = sample[sample["model"].isin(board.index) | (sample["status"] != "ok")].set_index("model")
    whole = fits[["champion", "status"]].join(board).join(fits[["fit_seconds", "reason"]])
    return whole.reset_index().sort_values("sql", kind="stable", ignore_index=True)
