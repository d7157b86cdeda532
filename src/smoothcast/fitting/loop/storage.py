"""A forecaster as the plain data of a model folder, in the current format."""

from dataclasses import replace
from functools import cache
from importlib.metadata import version
from typing import TypeVar

from smoothcast.evaluation.weights import RunningLosses
from smoothcast.fitting.loop.context import Context
from smoothcast.fitting.loop.forecaster import PanelForecaster, TotalsModel
from smoothcast.fitting.loop.members import Member
from smoothcast.fitting.loop.record import TrainingRecord
from smoothcast.fitting.loop.weights import Weights
from smoothcast.forecasts.calibration import Calibration
from smoothcast.models.registry import ModelSpec
from smoothcast.models.store import Arrays, Content, prefixed, under

F = TypeVar("F", bound=PanelForecaster)
_version = cache(version)  # which searches the installed packages
WEIGHT_VALUES = ("ids", "metric", "most", "guarded")
TOTALS_VALUES = ("nodes", "series", "independent", "strength")


def state_of(model: PanelForecaster) -> tuple[Content, Arrays]:
    members, weights = [member.stored() for member in model.members], model.weights
    calibration, arrays = model.calibration.state() if model.calibration else (None, {})
    totals, of_totals = totals_state(model.totals) if model.totals else (None, {})
    arrays |= prefixed("weights.", {"table": weights.table, **vars(weights.losses)}) | prefixed(
        "totals.", of_totals
    )
    for number, (_, own) in enumerate(members):
        arrays |= prefixed(f"member{number}.", own)
    content = {
        "smoothcast": _version("smoothcast"),
        "name": model.name,
        "spec": model.spec.entry(),
        "context": model.context.model_dump(mode="json"),
        "members": [values for values, _ in members],
        "weights": {key: getattr(weights, key) for key in WEIGHT_VALUES},
        "calibration": calibration,
        "record": model.record.model_dump(mode="json"),
        "totals": totals,
    }
    return content, arrays


def restored(holder: type[F], content: Content, arrays: Arrays) -> F:
    members = tuple(
        Member.of_stored(values, under(f"member{number}.", arrays))
        for number, values in enumerate(content["members"])
    )
    return holder(
        ModelSpec.parse(content["name"], content["spec"]),
        Context.parse(content["context"]),
        members,
        totals=content["totals"] and restored_totals(content["totals"], under("totals.", arrays)),
        **_learned(tuple(member.spec.name for member in members), content, arrays),
    )


def totals_state(totals: TotalsModel) -> tuple[Content, Arrays]:
    model, arrays = state_of(totals.model)
    content = {"model": model} | {key: getattr(totals, key) for key in TOTALS_VALUES}
    return content, arrays | {"errors": totals.errors}


def restored_totals(content: Content, arrays: Arrays) -> TotalsModel:
    values: Content = {key: content[key] for key in TOTALS_VALUES} | {"nodes": tuple(content["nodes"])}
    return TotalsModel(restored(PanelForecaster, content["model"], arrays), errors=arrays["errors"], **values)


def learned_state(model: PanelForecaster) -> tuple[Content, Arrays]:
    """Its weights, calibration and record, without the members that they belong to."""
    content, arrays = state_of(replace(model, members=(), totals=None))
    return {key: content[key] for key in ("weights", "calibration", "record")}, arrays


def with_learned(model: F, content: Content, arrays: Arrays) -> F:
    """What `learned_state` gave for a model with the same members."""
    return replace(model, **_learned(model.weights.names, content, arrays))


def _learned(names: tuple[str, ...], content: Content, arrays: Arrays) -> Content:
    losses, values = under("weights.", arrays), content["weights"] | {"ids": tuple(content["weights"]["ids"])}
    table = losses.pop("table")
    return {
        "weights": Weights(names, table=table, losses=RunningLosses(**losses), **values),
        "record": TrainingRecord.parse(content["record"]),
        "calibration": content["calibration"] and Calibration.restore(content["calibration"], arrays),
    }
