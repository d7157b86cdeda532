"""Stage, for an experiment: its paper's figures over several seeds, and those of its variants."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from smoothcast import progress
from smoothcast.data.export import csv_text
from smoothcast.pipeline.calibrate import Calibrator
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.fits import read_fit, read_forecast
from smoothcast.pipeline.normalize import Prepared, read_stamps
from smoothcast.pipeline.run import Run, fit_stage
from smoothcast.pipeline.windows import Blocks
from smoothcast.pipeline.workers import train_all

COLUMNS = ["setting", "model", "figure", "value", "sd", "seeds", "published"]


def paper(run: Run, config: Config) -> None:
    def write(folder: Path) -> None:
        if config.protocol:
            rows = list(_figures(run, config))
            for number, (name, changes) in enumerate(config.protocol.variants.items()):
                progress.note(f"Variant: {name}.")
                rows += _variant(Run(run.stage(f"variants/{number}")), config, name, changes)
            table = pd.DataFrame(rows, columns=COLUMNS)
            table.to_parquet(folder / "paper.parquet")
            (folder / "paper.csv").write_text(csv_text(table), encoding="utf-8")

    run.build("paper", write, config.protocol and config, ["backtest", *map(fit_stage, config.selected)])
    run.publish("paper", "paper.csv")


def read_figures(run: Run) -> pd.DataFrame:
    return pd.read_parquet(run.stage("paper") / "paper.parquet")


def _variant(run: Run, config: Config, name: str, changes: dict[str, Any]) -> Iterator[list[Any]]:
    from smoothcast.pipeline.compare import score_models

    config = config.with_values({"protocol.setting": name, "protocol.published": {}} | changes)
    return _figures(run, score_models(run, config))


def _figures(run: Run, config: Config) -> Iterator[list[Any]]:
    assert config.protocol
    protocol, blocks = config.protocol, Blocks.load(run)
    finished = [name for name in config.selected if read_fit(run, name).status == "ok"]
    learned = [name for name in finished if name in config.trained and not read_fit(run, name).baseline]
    train_all(run, config, [(name, repeat) for name in learned for repeat in range(1, protocol.seeds)])
    panel, stamps = Prepared.load(run).panel, read_stamps(run)
    calibrator = Calibrator(config.calibration, panel, stamps, blocks, config.allow_negative)
    for name in finished:
        seeds = []
        for repeat in range(protocol.seeds if name in learned else 1):
            if read_fit(run, name, repeat).status == "ok":
                validation, raw = (
                    read_forecast(run, name, block, repeat) for block in ("validation", "test")
                )
                forecasts = {"raw": raw, "calibrated": calibrator(validation, raw).test}
                seeds.append(
                    {
                        key: one.of(blocks.test, forecasts[one.intervals])
                        for key, one in protocol.shown.items()
                    }
                )
        for heading, values in pd.DataFrame(seeds).items():
            published = protocol.published.get(name, {}).get(str(heading))
            yield [protocol.setting, name, heading, values.mean(), values.std(), len(values), published]
