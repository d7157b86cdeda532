"""The stages in order, in one process. Each function returns the configuration with its models named."""

from smoothcast.data.table import Table
from smoothcast.pipeline.backtest import backtest
from smoothcast.pipeline.candidates import shortlisted
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.download import download
from smoothcast.pipeline.ensemble import ensemble
from smoothcast.pipeline.forecast import forecast
from smoothcast.pipeline.normalize import normalize
from smoothcast.pipeline.paper import paper
from smoothcast.pipeline.run import Run
from smoothcast.pipeline.stationarity import stationarity
from smoothcast.pipeline.windows import windows
from smoothcast.pipeline.workers import train_all


def score_models(run: Run, config: Config, table: Table | None = None) -> Config:
    """Every stage up to the backtest."""
    for name in config.selected:
        config.recipe(name)  # refuse a bad setting before any work
    if table is None:
        download(run, config.dataset)
    return score_downloaded(run, config, table)


def score_downloaded(run: Run, config: Config, table: Table | None = None) -> Config:
    normalize(run, config, table)
    stationarity(run, config)
    windows(run, config)
    config = shortlisted(run, config)
    train_all(run, config, [(name, 0) for name in config.trained])
    ensemble(run, config)
    backtest(run, config)
    return config


def compare(run: Run, config: Config, command: str, table: Table | None = None) -> Config:
    from smoothcast.pipeline.report import report

    with run.claimed():
        config = score_models(run, config, table)
        paper(run, config)
        forecast(run, config)
        report(run, config, command, in_memory=table is not None)
    return config
