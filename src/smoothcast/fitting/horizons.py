"""A fitted model, asked for more steps than it was fitted for."""

from dataclasses import replace

from smoothcast.fitting.fitted import Fitted
from smoothcast.models.contract import Model
from smoothcast.models.ensemble.model import Ensemble, Member
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError

_TRACE = 1e-9  # of weight, so that every series keeps a member


def lengthened(fitted: Fitted, horizon: int) -> Fitted:
    """An ensemble goes on with those of its members that can. The calibration of the last step carries on."""
    ensemble = fitted.model if isinstance(fitted.model, Ensemble) else None
    members = fitted.members
    able = [member.recipe.family.open_ended for member in members]
    if not any(able):
        raise InputError(
            f"{fitted.name} was built for {fitted.horizon} steps, and cannot forecast {horizon}."
            f" Fit it again with --horizon {horizon}."
        )
    longer = [_longer(member, horizon) for member, can in zip(members, able, strict=True) if can]
    model: Model = longer[0].model
    note = f"Steps after {fitted.horizon} were not backtested, so their intervals are less reliable."
    if ensemble:
        weights = ensemble.weights[:, able] + _TRACE
        model = replace(ensemble, members=longer, weights=weights / weights.sum(1, keepdims=True))
        names = ", ".join(dict.fromkeys(member.recipe.name for member in longer))
        note += f" They come from {names}." * (not all(able))
    progress.note(note)
    context = fitted.context.replace(task=fitted.context.task.replace(horizon=horizon))
    calibration = fitted.calibration and fitted.calibration.lengthened(horizon)
    return replace(fitted, context=context, model=model, calibration=calibration)


def _longer(member: Member, horizon: int) -> Member:
    task = member.task.replace(horizon=horizon)
    kind, settings = member.recipe.build(task)
    return Member(member.recipe, task, kind.restore(settings, task, member.model.state()))
