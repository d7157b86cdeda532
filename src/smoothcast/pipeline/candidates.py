"""Which models are worth training when the user names none."""

from smoothcast.data.panel import Ints
from smoothcast.diagnostics.task import Task
from smoothcast.pipeline.composition import own_options
from smoothcast.pipeline.config import ALWAYS_SCORED, ENSEMBLE, Config
from smoothcast.pipeline.normalize import Prepared
from smoothcast.pipeline.run import Run
from smoothcast.pipeline.stationarity import read_diagnosis

FEWEST_STEPS = 200  # over all series, for a network
RECURRENT_STEPS = 2000  # for more than one recurrent network
LONGEST_SEASON = 60  # that ets has a state for each phase of, when mstl can take the season instead
MOST_SERIES = 5000  # for arima's search


def candidates(config: Config, task: Task, lengths: Ints) -> list[str]:
    """The models to train, given each series' training steps."""
    if _are_named(config):
        return config.selected
    steps = int(lengths.sum())
    suited = {
        "ar": True,
        "arima": len(lengths) <= MOST_SERIES,
        "ets": task.season <= LONGEST_SEASON,
        "mstl": bool(task.seasons),
        "nar": steps >= FEWEST_STEPS,
        "alpha_t": steps >= FEWEST_STEPS,
        "gru": steps >= RECURRENT_STEPS,
    }
    suited |= dict.fromkeys(own_options("model"), True)
    return [*ALWAYS_SCORED, *(name for name in config.model if suited.get(name)), ENSEMBLE]


def shortlisted(run: Run, config: Config) -> Config:
    """The configuration with its models named."""
    if _are_named(config):
        return config
    names = candidates(config, read_diagnosis(run).task, Prepared.load(run).split.train)
    return config if names == config.selected else config.changed({"models": names})


def _are_named(config: Config) -> bool:
    """An ensemble named alone still needs members."""
    return config.models not in (None, "auto") and set(config.selected) != {*ALWAYS_SCORED, ENSEMBLE}
