"""A fitted model as the plain data of a model folder."""

from functools import cache
from importlib.metadata import version
from typing import Any, TypeVar

import numpy as np

from smoothcast.fitting.experience import Experience
from smoothcast.fitting.fitted import Context, Fitted, Sums
from smoothcast.forecasts.calibration import Calibration
from smoothcast.models.contract import State
from smoothcast.models.registry import Recipe

Content = dict[str, Any]
Arrays = dict[str, np.ndarray]
F = TypeVar("F", bound=Fitted)
_version = cache(version)  # which searches the installed packages


def state_of(fitted: Fitted) -> tuple[Content, Arrays]:
    state = fitted.model.state()
    calibration, learned = fitted.calibration.state() if fitted.calibration else (None, {})
    sums, summing = sums_state(fitted.sums) if fitted.sums else (None, {})
    content = {
        "smoothcast": _version("smoothcast"),
        "name": fitted.name,
        "recipe": fitted.recipe.entry(),
        "context": fitted.context.model_dump(mode="json"),
        "state": state.values,
        "calibration": calibration,
        "experience": fitted.experience and fitted.experience.model_dump(mode="json"),
        "sums": sums,
    }
    return content, state.arrays | learned | summing


def restored(holder: type[F], content: Content, arrays: Arrays) -> F:
    recipe, context = Recipe.stored(content["name"], content["recipe"]), Context.parse(content["context"])
    kind, settings = recipe.build(context.task)
    own = {name: array for name, array in arrays.items() if not name.startswith("sums.")}
    model = kind.restore(settings, context.task, State(content["state"], own))
    calibration = content["calibration"] and Calibration.restore(content["calibration"], own)
    experience = Experience.parse(content["experience"]) if content.get("experience") else None
    sums = restored_sums(content["sums"], arrays) if content.get("sums") else None
    return holder(recipe, context, model, calibration, experience, sums)


def sums_state(sums: Sums) -> tuple[Content, Arrays]:
    model, arrays = state_of(sums.model)
    content = {"model": model, "nodes": sums.nodes, "series": sums.series, "independent": sums.independent}
    return content, {f"sums.{name}": array for name, array in (arrays | {"errors": sums.errors}).items()}


def restored_sums(content: Content, arrays: Arrays) -> Sums:
    own = {name.removeprefix("sums."): array for name, array in arrays.items() if name.startswith("sums.")}
    errors = own.pop("errors")
    model = restored(Fitted, content["model"], own)
    return Sums(model, tuple(content["nodes"]), content["series"], errors, content["independent"])
