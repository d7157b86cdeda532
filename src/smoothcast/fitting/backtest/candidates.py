"""Which models are worth training when the user names none. Each model's YAML says when it is."""

from smoothcast.data.panel import Ints
from smoothcast.diagnostics.task import Task
from smoothcast.fitting.settings import ALWAYS_SCORED, ENSEMBLE, FitSettings
from smoothcast.models.candidacy import Candidacy
from smoothcast.runtime.settings import own_options


def candidates(settings: FitSettings, task: Task, lengths: Ints) -> list[str]:
    """The models to train, given each series' training steps. A user's own are candidates unless they say
    not."""
    if are_named(settings):
        return settings.selected
    own = own_options("model")
    rules = {
        name: entry.get("candidate", {} if name in own else None) for name, entry in settings.model.items()
    }
    suited = [
        name
        for name, rule in rules.items()
        if rule is not None and Candidacy.parse(rule, f"model.{name}.candidate").suits(task, lengths)
    ]
    return [*ALWAYS_SCORED, *suited, ENSEMBLE]


def are_named(settings: FitSettings) -> bool:
    """An ensemble named alone still needs members."""
    return settings.models != "auto" and set(settings.selected) != {*ALWAYS_SCORED, ENSEMBLE}
