"""Which models are worth training when the user names none."""

from smoothcast.data.panel import Ints
from smoothcast.diagnostics.task import Task
from smoothcast.fitting.settings import ALWAYS_SCORED, ENSEMBLE, FitSettings
from smoothcast.runtime.settings import own_options

FEWEST_STEPS = 200  # over all series, for a network
RECURRENT_STEPS = 2000  # for more than one recurrent network
LONGEST_SEASON = 60  # that ets has a state for each phase of, when mstl can take the season instead
MOST_SERIES = 5000  # for arima's search


def candidates(settings: FitSettings, task: Task, lengths: Ints) -> list[str]:
    """The models to train, given each series' training steps."""
    if are_named(settings):
        return settings.selected
    steps = int(lengths.sum())
    suited = {
        "ar": True,
        "arima": len(lengths) <= MOST_SERIES,
        "ets": task.season <= LONGEST_SEASON,
        "mstl": bool(task.seasons),
        "intermittent": task.sparse,
        "boosted": (task.effects or task.sparse) and steps >= RECURRENT_STEPS,
        "pretrained": True,
        "finetuned": steps >= FEWEST_STEPS,
        "nar": steps >= FEWEST_STEPS,
        "alpha_t": steps >= FEWEST_STEPS,
        "gru": steps >= RECURRENT_STEPS,
    }
    suited |= dict.fromkeys(own_options("model"), True)
    return [*ALWAYS_SCORED, *(name for name in settings.model if suited.get(name)), ENSEMBLE]


def are_named(settings: FitSettings) -> bool:
    """An ensemble named alone still needs members."""
    return settings.models != "auto" and set(settings.selected) != {*ALWAYS_SCORED, ENSEMBLE}
