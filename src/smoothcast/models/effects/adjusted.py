"""Any model, on a series from which the effects of future covariates and holidays have been taken out."""

import hashlib
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.zeros import closed_rows
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo, FitRequest, Model, State
from smoothcast.models.effects.estimation import (
    LARGEST_LOG,
    Estimate,
    chunks,
    effect_of,
    estimate,
    typical_changes,
)
from smoothcast.models.effects.regressors import Design
from smoothcast.models.transforms.model import Transformed, Wrapped, inner_request, inner_state

_REMEMBERED = 8  # estimates, since a comparison's models all ask for the same few
_estimates: dict[bytes, Estimate] = {}


class Effect(NamedTuple):
    """The target is `factor * plain + shift`."""

    factor: Floats
    shift: Floats


@dataclass(frozen=True)
class Effects:
    ids: tuple[str, ...]
    estimate: Estimate
    units: Floats  # [series] of additive effects
    task: Task

    @classmethod
    def of(cls, panel: Panel, task: Task) -> Self:
        panel = replace(panel, y=np.where(closed_rows(panel), np.nan, panel.y)) if task.stops_after else panel
        digest = hashlib.blake2b(task.model_dump_json().encode())
        for part in panel.y, panel.future, panel.holidays, panel.time_features, panel.lengths, panel.firsts:
            digest.update(np.ascontiguousarray(part).tobytes())
        found = _estimates.get(digest.digest()) or estimate(panel, task)
        if len(_estimates) >= _REMEMBERED:
            _estimates.clear()
        _estimates[digest.digest()] = found
        return cls(panel.ids, found, typical_changes(panel, panel.lengths, task.repeating_season), task)

    def on(self, panel: Panel, known: Ints) -> tuple[Effect, Effect]:
        """[row] in full, and without the part that reads the next step. A new series takes the shared
        coefficients, and is measured on its first `known` steps."""
        design, multiplicative, centres, coefficients = self.estimate
        place = panel.places_in(self.ids)
        centres, units, new = centres[place], self.units[place], place < 0
        if new.any():
            centres[new] = design.centres(panel, known)[new]
            units[new] = typical_changes(panel, known, self.task.repeating_season)[new]
        sums, used = np.zeros((2, len(panel.y))), np.asarray(coefficients.any(0))
        for kept in chunks(panel, np.full(len(panel), used.any())):
            part, own = panel.select(kept), coefficients[place[kept]][:, used]
            x, *_, leads = design.regressors(part, centres[kept], self.task, used)
            present = effect_of(x[:, ~leads], own[:, ~leads], part)
            sums[:, kept[panel.row_series]] = present + effect_of(x[:, leads], own[:, leads], part), present
        if multiplicative:
            full, last = (Effect(np.exp(own.clip(-LARGEST_LOG, LARGEST_LOG)), 0 * own) for own in sums)
        else:
            full, last = (Effect(1 + 0 * own, own * units[panel.row_series]) for own in sums)
        return full, last

    def removed(self, panel: Panel, effect: Effect) -> Panel:
        """A step on which the series was closed becomes a gap."""
        y = np.where(closed_rows(panel), np.nan, panel.y) if self.task.stops_after else panel.y
        return replace(panel, y=(y - effect.shift) / effect.factor)

    def state(self) -> State:
        design, multiplicative, centres, coefficients = self.estimate
        arrays = vars(design) | {"centres": centres, "coefficients": coefficients, "units": self.units}
        return State(
            {"ids": self.ids, "multiplicative": multiplicative},
            {f"effects.{name}": array for name, array in arrays.items()},
        )

    @classmethod
    def restore(cls, task: Task, state: State) -> Self:
        names = "forms", "spreads", "named", "centres", "coefficients", "units"
        forms, spreads, named, centres, coefficients, units = (
            state.arrays[f"effects.{name}"] for name in names
        )
        found = Estimate(Design(forms, spreads, named), state.values["multiplicative"], centres, coefficients)
        return cls(tuple(state.values["ids"]), found, units, task)


class Adjusted(Transformed):
    """A baseline is shown no future covariate, so that it does not estimate them a second time."""

    def __init__(self, inner: Model, effects: Effects, hides: bool) -> None:
        self.inner, self.effects, self.hides = inner, effects, hides

    @classmethod
    def fit(cls, settings: Wrapped, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        effects, hides = Effects.of(request.panel.until(request.train), task), settings.family.baseline
        panel = effects.removed(request.panel, effects.on(request.panel, request.train)[0])
        plain = inner_request(request, _shown(panel, hides))
        inner, info = settings.inner.fit(settings.inner_settings, task, plain)
        return cls(inner, effects, hides), info

    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        plain, ahead = self._apart(panel, cutoffs)
        return self.inner.forecast(plain, cutoffs).affine(*ahead)

    def paths(self, panel: Panel, cutoffs: Cutoffs, count: int) -> Floats:
        plain, ahead = self._apart(panel, cutoffs)
        return self.inner.paths(plain, cutoffs, count) * ahead.factor[:, None] + ahead.shift[:, None]

    def inner_panel(self, panel: Panel, index: int) -> Panel:
        return self._apart(panel, panel.ends())[0]

    def _apart(self, panel: Panel, cutoffs: Cutoffs) -> tuple[Panel, Effect]:
        """The panel without the effects, and [cutoff, step] those to come."""
        full, last = self.effects.on(panel, cutoffs.first_known(len(panel)))
        rows = panel.target_rows(cutoffs, self.effects.task.horizon)
        ahead = (np.column_stack([a[rows[:, :-1]], b[rows[:, -1]]]) for a, b in zip(full, last, strict=True))
        return _shown(self.effects.removed(panel, full), self.hides), Effect(*ahead)

    def state(self) -> State:
        inner, own = self.inner.state(), self.effects.state()
        return State({"inner": inner.values} | own.values, inner.arrays | own.arrays)

    @classmethod
    def restore(cls, settings: Wrapped, task: Task, state: State) -> Self:
        inner = settings.inner.restore(settings.inner_settings, task, inner_state(state))
        return cls(inner, Effects.restore(task, state), settings.family.baseline)


def _shown(panel: Panel, hides: bool) -> Panel:
    return replace(panel, future=panel.future[:, :0]) if hides else panel
