"""The ordinary comparison, on a random sample of the series, and the models that it hands to the workers."""

from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa

from smoothcast.config.schema import Config
from smoothcast.data.prepared import prepare
from smoothcast.data.splits import shared_holdouts
from smoothcast.data.table import Table
from smoothcast.data.text import listed
from smoothcast.execution.workers import keeping_workers
from smoothcast.fitting.backtest.calibrate import Calibrator
from smoothcast.fitting.backtest.candidates import with_candidates
from smoothcast.fitting.backtest.ensemble import combine
from smoothcast.fitting.backtest.outcome import Trained
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.fitting.settings import ALWAYS_SCORED, ENSEMBLE
from smoothcast.partitioned.partitions import Partitions
from smoothcast.partitioned.shuffle import HASH, sheet_of
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.fits import finished, read_problem
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_prepared, read_tasks
from smoothcast.pipeline.run.scores import read_choice
from smoothcast.pipeline.walk import Build
from smoothcast.reading import table_from_sheet
from smoothcast.reading.frames import kept_rows
from smoothcast.runtime import progress

LEAST_WEIGHT = 0.1  # of a member; a per-series model with less would still take most of the time
SAMPLED_PARTITIONS = 2  # the most that hold any of the sample, which bounds its rows


def drawn(partitions: Partitions, config: Config, last: int | None = None) -> tuple[Table, int, int]:
    """The first series in the hashes' random order, up to the hash `last` if there is one. Then the rows that
    they had in the files, and that hash."""
    reader = partitions.reader
    parts = islice(filter(len, map(reader.shuffle.gather, partitions.shares)), SAMPLED_PARTITIONS)
    hashes = (rows := pa.concat_tables(parts, promote_options="permissive"))[HASH].to_numpy()
    last = (
        int(np.unique(hashes)[: config.partitions.sample][-1])
        if last is None
        else max(last, int(hashes.min()))
    )
    rows = rows.filter(hashes <= np.uint64(last))
    table = table_from_sheet(sheet_of(rows, reader.files), config.dataset.layout)
    note = f"The models are compared on a random sample of {len(table.lengths):,} series (partitions.sample)."
    return replace(table, notes=(*table.notes, note)), len(rows), last


def compared(run: Run, config: Config, table: Table, share: float) -> Config:
    """Every stage before the report. The sample is this `share` of the rows.

    The test gets one length for all partitions. No model is fitted after it opens, so that the same fits
    can be tested on the other series.
    """
    used = kept_rows(table, config.dataset.rows)
    horizon = prepare(used, config.horizon, config.split).summary.horizon
    test = shared_holdouts(used.lengths, horizon + config.gap, config.split).test or 0
    changes = {
        "horizon": horizon,
        "split.test": -(-test // horizon) * horizon
        if config.gap
        else test,  # so that cutoffs keep their time of day
        "split.stride": config.split.stride or horizon,
        "split.origins": min(config.split.origins, 1),
    }
    build = Build(GRAPH, run, config.changed(changes), table=table)
    GRAPH.walk(build, "windows")
    config = GRAPH.name_models(run, build.config)
    everyone = np.resize(read_prepared(run).split.train, round(len(table.lengths) / share))
    suited = with_candidates(build.config, read_tasks(run).test, everyone).selected  # for so many series
    kept = [name for name in config.selected if name in suited and not config.spec(name).family.sampled]
    if left_out := [name for name in config.selected if name not in kept]:
        progress.note(f"The panel is too large for {listed(left_out)}.")
    config = config.changed({"models": kept})
    with keeping_workers():
        GRAPH.walk(replace(build, config=config), "train", after="windows")
        if ENSEMBLE in config.selected:
            config = config.changed({"ensemble.most_members": _heavy_members(run, config)})
        build = replace(build, config=config)
        GRAPH.walk(build, "forecast", after="train")
    for name in "paper", "explain":
        GRAPH.build(GRAPH[name], build)
    return config


def _heavy_members(run: Run, config: Config) -> int:
    """How many models have enough weight, when the test opens, to be worth running on every series."""
    ensemble = combine(_before_the_test(run), config, finished(run, config.trained), lambda seeds: [])
    return max(1, sum(share >= LEAST_WEIGHT for share in ensemble.outcome.info.chosen["weights"].values()))


def _before_the_test(run: Run) -> Problem:
    problem = read_problem(run)
    return replace(problem, holdouts=replace(problem.holdouts, whole=problem.holdouts.before_test))


def save_as_tested(run: Run, config: Config, folder: Path) -> list[Path]:
    """The naive models, the champion's members and the champion, as they stood when the test opened."""
    early, champion = _before_the_test(run), read_choice(run).name
    fits: dict[str, Trained] = {fit.id.name: fit for fit in finished(run, config.trained)}
    if champion == ENSEMBLE:
        fits[ENSEMBLE] = combine(early, config, list(fits.values()), partial(finished, run))
    shipped = Forecaster.load(run.root / "models" / champion)  # whose own weights the partitions learn
    members = [member.spec.name for member in (*fits[champion].forecaster.members, *shipped.members)]
    names = [*dict.fromkeys(name for name in (*ALWAYS_SCORED, *members) if name != champion), champion]
    calibrator = Calibrator(early, config)
    for name in names:
        replace(fits[name].forecaster, calibration=calibrator.final(fits[name])).save(folder / name)
    return [folder / name for name in names]
