"""Which models are worth training when the user names none. Each model's YAML says when it is."""

from typing import TypeVar

from smoothcast.data.panel import Ints
from smoothcast.diagnostics.task import Task
from smoothcast.fitting.settings import ALWAYS_SCORED, ENSEMBLE, FitSettings
from smoothcast.models.candidacy import Candidacy
from smoothcast.runtime.settings import own_options

S = TypeVar("S", bound=FitSettings)


def with_candidates(settings: S, task: Task, lengths: Ints) -> S:
    """With the models to train, given each series' training steps. A user's own are candidates unless they
    say not."""
    if are_named(settings):
        return settings
    own = own_options("model")
    rules = {
        name: entry.get("candidate", {} if name in own else None) for name, entry in settings.model.items()
    }
    parsed = {
        name: Candidacy.parse(rule, f"model.{name}.candidate")
        for name, rule in rules.items()
        if rule is not None
    }
    suited = [name for name, rule in parsed.items() if rule.suits(task, lengths)]
    costly = [name for name in suited if parsed[name].costly]
    return settings.replace(
        models=[*ALWAYS_SCORED, *suited, ENSEMBLE], ensemble=settings.ensemble.replace(costly=costly)
    )


def are_named(settings: FitSettings) -> bool:
    """An ensemble named alone still needs members."""
    return settings.models != "auto" and set(settings.selected) != {*ALWAYS_SCORED, ENSEMBLE}
