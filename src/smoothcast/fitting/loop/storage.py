"""A forecaster as the plain data of a model folder, in the current format."""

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
    losses, values = under("weights.", arrays), content["weights"] | {"ids": tuple(content["weights"]["ids"])}
    names, table = tuple(member.spec.name for member in members), losses.pop("table")
    return holder(
        ModelSpec.parse(content["name"], content["spec"]),
        Context.parse(content["context"]),
        members,
        Weights(names, table=table, losses=RunningLosses(**losses), **values),
        TrainingRecord.parse(content["record"]),
        content["calibration"] and Calibration.restore(content["calibration"], arrays),
        content["totals"] and restored_totals(content["totals"], under("totals.", arrays)),
    )


def totals_state(totals: TotalsModel) -> tuple[Content, Arrays]:
    model, arrays = state_of(totals.model)
    content = {"model": model} | {key: getattr(totals, key) for key in TOTALS_VALUES}
    return content, arrays | {"errors": totals.errors}


def restored_totals(content: Content, arrays: Arrays) -> TotalsModel:
    values: Content = {key: content[key] for key in TOTALS_VALUES} | {"nodes": tuple(content["nodes"])}
    return TotalsModel(restored(PanelForecaster, content["model"], arrays), errors=arrays["errors"], **values)
