"""Stage, for an experiment: its paper's figures over several seeds, and those of its variants."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from smoothcast.data.export import csv_text
from smoothcast.diagnostics.memory import correlogram
from smoothcast.evaluation.protocol import Correlograms
from smoothcast.fitting.backtest.calibrate import Calibrator
from smoothcast.fitting.backtest.outcome import FitId
from smoothcast.fitting.settings import ALWAYS_SCORED
from smoothcast.pipeline.run.fits import finished, read_problem
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.walk import Build
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError

COLUMNS = ["setting", "model", "figure", "value", "sd", "seeds", "published", "least", "most", "below"]


def identity(build: Build, declared: dict[str, Any]) -> Any:
    """A variant may rest on any setting."""
    return build.config.protocol and build.config


def write(build: Build, folder: Path) -> None:
    if not (protocol := build.config.protocol):
        return
    rows = list(_figures(build))
    if protocol.correlograms:
        pd.concat(_correlograms(build, protocol.correlograms)).to_parquet(folder / "correlograms.parquet")
    for number, (name, changes) in enumerate(protocol.variants.items()):
        progress.note(f"Variant: {name}.")
        config = build.config.with_values({"protocol.setting": name, "protocol.published": {}} | changes)
        variant = Build(build.graph, Run(build.run.stage(f"variants/{number}")), config)
        rows += _figures(replace(variant, config=build.graph.walk(variant, until="champion")))
    table = pd.DataFrame(rows, columns=COLUMNS)
    table.to_parquet(folder / "paper.parquet")
    (folder / "paper.csv").write_text(csv_text(table), encoding="utf-8")


def _figures(build: Build) -> Iterator[list[Any]]:
    run, config, protocol = build.run, build.config, build.config.protocol
    assert protocol
    models, problem = finished(run, config.selected), read_problem(run)
    learned = [fit.id.name for fit in models if fit.id.name in config.trained and not fit.outcome.baseline]
    repeats = [FitId(name, repeat) for name in learned for repeat in range(1, protocol.seeds)]
    build.graph.build_each(build.graph["train"], build, repeats)
    calibrator, truth = Calibrator(problem, config), problem.holdouts.test
    for first in models:
        name, seeds = first.id.name, []
        for fit in first, *finished(run, [one for one in repeats if one.name == name]):
            raw, tested = fit.backtest, problem.holdouts.tested
            forecasts = {"raw": raw[tested], "calibrated": calibrator(fit).backtest[tested]}
            seeds.append(
                {key: one.of(truth, forecasts[one.intervals]) for key, one in protocol.shown.items()}
            )
        for heading, values in pd.DataFrame(seeds).items():
            published = protocol.published.get(name, {}).get(str(heading))
            below = None if published is None else (values < published).sum()
            spread = [values.mean(), values.std(), len(values), published, values.min(), values.max(), below]
            yield [protocol.setting, name, heading, *spread]


def _correlograms(build: Build, wanted: Correlograms) -> Iterator[pd.DataFrame]:
    problem = read_problem(build.run)
    truth, tested = problem.holdouts.test, problem.holdouts.tested
    if wanted.step > truth.y.shape[1] or build.config.split.stride != 1:
        raise InputError(
            "protocol.correlograms needs a forecast of every test row. Set split.stride=1, and a step"
            f" within the horizon of {truth.y.shape[1]}."
        )
    fits = finished(build.run, build.config.selected)
    sources = {"": truth.y} | {
        fit.id.name: fit.backtest.mean[tested] for fit in fits if fit.id.name not in ALWAYS_SCORED
    }
    for name, values in sources.items():
        for index, rows in truth.cutoffs.by_series():
            partials = correlogram([values[rows, wanted.step - 1]], wanted.lags, 0.05).pacf
            found = pd.DataFrame({"lag": range(1, len(partials) + 1), "pacf": partials})
            yield found.assign(series=problem.data.panel.ids[index], model=name)
