"""Gather what the stages wrote into the records that the report and tracking read."""

import subprocess
from importlib.metadata import version

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from smoothcast.config.schema import Config
from smoothcast.data.panel import Cutoffs, Panel
from smoothcast.evaluation.results import (
    DataFacts,
    ModelFacts,
    Provenance,
    Results,
    SeriesSample,
)
from smoothcast.pipeline.run.drawings import latest_apart, read_drawings
from smoothcast.pipeline.run.fits import read_fit
from smoothcast.pipeline.run.folder import TRACEBACK, Run, fit_stage
from smoothcast.pipeline.run.inputs import downloaded, read_diagnosis, read_holdouts, read_prepared
from smoothcast.pipeline.run.scores import (
    read_choice,
    read_correlograms,
    read_figures,
    read_findings,
    read_leaderboard,
    read_levels,
    read_outputs,
    read_panel,
    read_series,
)
from smoothcast.planning.outlook import outlook_of
from smoothcast.runtime.files import read_json
from smoothcast.runtime.passwords import without_passwords

SAMPLED_SERIES = 12
SAMPLED_CUTOFFS = 60  # a series,
SAMPLED_STEPS = 340  # and as many steps as one chart can show
SAMPLED_ROWS = 120_000  # over all models and series: about 5 MB of the page
MANY_SERIES = 500  # whose table needs two thirds of that room


def read_results(run: Run, config: Config, command: str, samples: bool = True) -> Results:
    """`samples` are the series that the report draws."""
    prepared, test = read_prepared(run), read_holdouts(run).test
    timestamps = prepared.timestamps
    panel, split, summary = prepared.panel, prepared.split, prepared.summary
    from_file = bool(downloaded(run))  # or else `config.dataset` does not describe the data
    ends = np.diff([0, split.train.sum(), split.validation.sum(), panel.lengths.sum()])
    data = DataFacts(
        dataset=config.dataset if from_file else None,
        columns=summary.columns,
        series=len(panel),
        first=timestamps[panel.starts].min(),
        last=timestamps[panel.starts + panel.lengths - 1].max(),
        split_steps=dict(zip(("train", "validation", "test"), ends.tolist(), strict=True)),
        missing=int(panel.lengths.sum() - np.isfinite(panel.y).sum()),
        test_cutoffs=len(test.cutoffs),
        test_values=len(np.unique(panel.target_rows(test.cutoffs, summary.horizon)[test.seen])),
        test_blocks=test.blocking.count,
        blocks_are_series=test.blocking.by_series,
        notes=summary.notes,
        calibration_notes=tuple(read_json(run.stage("champion") / "notes.json")),
        gap=summary.delivery.gap,
        measured=summary.measured,
    )
    provenance = Provenance(
        command=without_passwords(command),
        config=without_passwords(_configuration(config, from_file)),
        hashes={stage: run.digest(stage) for stage in (["download"] if from_file else []) + ["normalize"]},
        version=version("smoothcast"),
        commit=current_commit(),
    )
    outputs, series = read_outputs(run), read_series(run)
    anomalies, choice = pd.read_parquet(run.stage("forecast") / "anomalies.parquet"), read_choice(run)
    forecast = outputs.get("forecast")
    return Results(
        data=data,
        diagnosis=read_diagnosis(run),
        choice=choice,
        metric=config.champion.metric,
        leaderboard=read_leaderboard(run),
        steps=pd.read_csv(run.stage("backtest") / "steps.csv", converters={"model": str}),
        bands=pd.read_csv(run.stage("backtest") / "bands.csv", converters={"model": str}),
        models={name: _model(run, name) for name in config.selected},
        samples=_samples(run, panel, timestamps, test.cutoffs, summary.horizon, len(config.selected))
        if samples
        else [],
        provenance=provenance,
        protocol=config.protocol,
        paper=read_figures(run)
        if config.protocol and (run.stage("paper") / "paper.parquet").exists()
        else None,
        correlograms=read_correlograms(run) if config.protocol else None,
        levels=read_levels(run),
        totals=_sampled_totals(run) if samples else [],
        panel=read_panel(run),
        left_out=_left_out(run, config),
        anomalies=anomalies,
        series=series,
        outlook=None if forecast is None else outlook_of(forecast, prepared),
        reference=read_findings(run, "reference"),
        periods=outputs.get("periods"),
        periods_tested=read_findings(run, "periods"),
        what_if=outputs.get("what_if"),
        drawings=read_drawings(run, choice.name, series, forecast, anomalies)
        if samples and len(panel) > 1
        else None,
        forecast_notes=tuple(read_json(run.stage("forecast") / "notes.json")),
        refitted=config.champion.refit and not run.left_out("forecast"),
    )


def _left_out(run: Run, config: Config) -> tuple[str, ...]:
    models = ", ".join(name for name in config.trained if run.left_out(fit_stage(name)))
    return tuple(filter(None, [models, *map(run.left_out, ("ensemble", "forecast", "explain"))]))


def _sampled_totals(run: Run) -> list[SeriesSample]:
    """The largest."""
    if not (future := run.stage("forecast") / "totals.parquet").exists():
        return []
    ahead, recent = pd.read_parquet(future), pd.read_parquet(run.stage("totals") / "recent.parquet")
    names = ahead.groupby("unique_id")["mean"].mean().abs().nlargest(SAMPLED_SERIES).index
    return [
        SeriesSample(name, recent[recent["unique_id"] == name], ahead[:0], ahead[ahead["unique_id"] == name])
        for name in names
    ]


def _configuration(config: Config, from_file: bool) -> dict:
    values = config.model_dump(mode="json", exclude=None if from_file else {"dataset"})
    return values | {"model": {name: values["model"][name] for name in config.trained}}


def current_commit() -> str | None:
    """Of the working folder's repository."""
    try:
        done = subprocess.run(["git", "rev-parse", "HEAD"], capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.strip()


def _model(run: Run, name: str) -> ModelFacts:
    fit = read_fit(run, name)
    files = {
        "model": run.stage("forecast") / "models" / name,
        TRACEBACK: fit.folder / TRACEBACK,
    }
    shown = run.stage("explain") / f"{name}.parquet"
    explanations = pd.read_parquet(shown) if shown.exists() else None
    present = {key: path for key, path in files.items() if path.exists()}
    outcome, info = fit.outcome, fit.outcome.info
    said = run.stage("explain") / "notes.json"
    notes = info.notes + (read_json(said).get(name, []) if said.exists() else [])
    return ModelFacts(outcome.spec, info.chosen, info.curves, notes, present, explanations, outcome.trials)


def _samples(
    run: Run, panel: Panel, timestamps: pd.Index, cutoffs: Cutoffs, horizon: int, models: int
) -> list[SeriesSample]:
    """Series evenly spaced through the panel, from those that were scored if any were."""
    per_series = int(np.clip(SAMPLED_STEPS // horizon, 1, SAMPLED_CUTOFFS))
    candidates = np.unique(cutoffs.series) if len(cutoffs) else np.arange(len(panel))
    affordable = max(
        1, SAMPLED_ROWS // (3 if len(panel) > MANY_SERIES else 1) // (models * per_series * horizon)
    )
    count = min(SAMPLED_SERIES, len(candidates), affordable)
    picked = candidates[np.linspace(0, len(candidates) - 1, count).round().astype(int)]
    known = {i: latest_apart(cutoffs.known[cutoffs.series == i], horizon, per_series) for i in picked}
    instants = {panel.ids[i]: timestamps[panel.starts[i] + np.array(known[i], int) - 1] for i in picked}
    backtest, future = _backtest_rows(run, instants), run.stage("forecast") / "forecast.parquet"
    ahead = pd.DataFrame({"unique_id": []})
    if future.exists():
        ahead = pd.read_parquet(future, filters=[("unique_id", "in", list(instants))])
    samples = []
    for i in picked:
        name, end = panel.ids[i], panel.lengths[i]
        first = min([end - max(3 * horizon, 60), *(cutoff - max(horizon, 12) for cutoff in known[i])])
        rows = panel.starts[i] + np.arange(max(0, first, end - horizon - 20 * SAMPLED_STEPS), end)
        recent = pd.DataFrame({"ds": timestamps[rows], "y": panel.y[rows]})
        own = backtest[(backtest["unique_id"] == name) & backtest["cutoff"].isin(instants[name])]
        samples.append(SeriesSample(name, recent, own, ahead[ahead["unique_id"] == name]))
    return samples


def _backtest_rows(run: Run, instants: dict[str, pd.Index]) -> pd.DataFrame:
    """The calibrated rows of some series at some cutoffs, read a batch at a time."""
    with pq.ParquetFile(run.stage("backtest") / "backtest.parquet") as file:
        schema = file.schema_arrow
        cutoffs = pa.array(pd.Index([]).append(list(instants.values())).tolist(), schema.field("cutoff").type)
        wanted = pc.field("unique_id").isin(list(instants)) & pc.field("cutoff").isin(cutoffs)
        wanted &= pc.field("intervals") == "calibrated"
        parts = [pa.Table.from_batches([batch]).filter(wanted) for batch in file.iter_batches()]
    return pa.concat_tables([schema.empty_table(), *parts]).to_pandas()
