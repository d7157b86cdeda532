"""A panel as one closed system, behind the model contract."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from smoothcast.data.landmarks import end_of
from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.scaling import column_moments
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import FitInfo, FitRequest, Model, State
from smoothcast.models.dynamical.closed_systems import ClosedNetwork, Pattern
from smoothcast.models.dynamical.parts import SPREAD, sane, survivors, undifferenced
from smoothcast.models.dynamical.refit import refitted
from smoothcast.models.dynamical.settings import ClosedSettings
from smoothcast.models.modules import load_weights, one_thread, weights_of
from smoothcast.runtime import progress
from smoothcast.runtime.errors import TooShortError, UnsuitableError

FEWEST_STEPS = 12
CHECKED_STEPS = 500  # of validation
LANDMARK = 8  # steps that recognise the start of the training pattern in a later history
REFITS_AT_ONCE = 128  # cutoffs times members
Column = tuple[str, int]  # a series, and its past covariate or -1 for its target


def observables(panel: Panel, columns: list[Column]) -> Floats:
    """[time, observable] on the series' shared grid. A series that the panel lacks is all missing."""
    places, values = (
        {name: i for i, name in enumerate(panel.ids)},
        np.full(((panel.firsts + panel.lengths).max(), len(columns)), np.nan),
    )
    for n, (name, covariate) in enumerate(columns):
        if (i := places.get(name)) is not None:
            own = panel.history(i) if covariate < 0 else panel.past[panel.rows(i), covariate]
            values[panel.firsts[i] : panel.firsts[i] + len(own), n] = own
    return values


def _changes(values: Floats, lag: int) -> Floats:
    return values - np.r_[np.full((lag, values.shape[1]), np.nan), values][: len(values)] if lag else values


@dataclass(frozen=True)
class SystemModel(Model[ClosedSettings]):
    prior_group = "learned"
    settings_type = ClosedSettings
    by_gradients = stops_early = True

    network: ClosedNetwork
    task: Task
    columns: list[Column]
    moments: Floats  # [observable, (mean, sd)] of what the network models
    landmark: Floats  # [step, observable] the values at the start of the training pattern

    @property
    def joint(self) -> bool:
        return True

    @classmethod
    @one_thread()
    def fit(cls, settings: ClosedSettings, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        from smoothcast.training.fit import train

        training, lag = request.panel.until(request.train), settings.lag(task)
        columns = _columns(training, settings.most_observables)
        values = observables(training, columns)
        first = max(lag, len(values) - settings.history)
        if np.isfinite(_changes(values, lag)[first:]).sum(0).max(initial=0) < FEWEST_STEPS:
            raise TooShortError(
                f"A closed system needs {FEWEST_STEPS} recent training steps, after differencing.",
                FEWEST_STEPS + max(lag, 1),
            )
        moments = column_moments(_changes(values, lag))
        moments[:, 0] *= not lag  # so that no signal means no change
        network = ClosedNetwork(settings, len(columns), request.seed)
        network.fused = request.training.backend == "auto"
        model, everyone = (
            cls(network, task, columns, moments, values[first : first + LANDMARK]),
            torch.arange(settings.members),
        )
        future = (0, 0, 0, task.horizon * settings.retro_causal)
        y, seen = (torch.nn.functional.pad(part[first:], future) for part in model._scaled(values))
        pattern, validation = Pattern(y, seen, seen, everyone), []
        if (
            len(request.validation) and not settings.retro_causal
        ):  # one-step errors, forcing on past the pattern
            y, seen = (
                part[first : len(values) + CHECKED_STEPS]
                for part in model._scaled(observables(request.panel, columns))
            )
            validation = [
                (Pattern(y, seen, seen * (torch.arange(len(y)) >= len(pattern.y))[:, None], everyone), 1)
            ]
        plan = request.plan(settings.step_share)
        plan = plan._replace(
            training=plan.training.replace(batch_size=settings.members, max_epochs=plan.training.steps),
            of_members=True,
        )
        outcome = train(
            network,
            lambda size, rng, share: pattern._replace(members=everyone[share]),
            settings.members,
            validation,
            plan,
        )
        info = FitInfo(outcome.chosen, outcome.curves, [], int(network.mask.sum()) + network.origins.numel())
        with torch.no_grad():
            network.alive = survivors(network.eval().member_losses(pattern), info)
        if len(columns) >= settings.connections:
            info.notes.append(
                f"{len(columns)} observables want more than {settings.connections} connections a row."
            )
        return model, info

    @one_thread()
    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        targets = {name: n for n, (name, covariate) in enumerate(self.columns) if covariate < 0}
        if strangers := [name for name in panel.ids if name not in targets]:
            raise UnsuitableError(
                f"Series {strangers[0]!r} is not part of the system that was fitted. Fit again with it."
            )
        values = observables(panel, self.columns)
        times, which = np.unique(panel.firsts[cutoffs.series] + cutoffs.known, return_inverse=True)
        run = self._refitted if self.network.settings.retro_causal else self._forced
        paths = sane(run(values, times), self.network.alive).double()
        mean, sd = torch.tensor(self.moments).nan_to_num(posinf=0).T[..., None]
        paths = undifferenced(SPREAD * sd * paths + mean, torch.tensor(self._last(values, times)))
        own = np.array([targets[name] for name in panel.ids])[cutoffs.series]
        return Forecast.of_members(paths.numpy()[:, :, own, which].T)

    def _forced(self, values: Floats, times: Ints) -> Tensor:
        """The learned first state belongs to one date. A history without that date forgets it as it goes."""
        first = max(0, end_of(self.landmark, values[: times[0]]) - len(self.landmark))
        y, seen = (part[first:] for part in self._scaled(values))
        return self.network.onward(y, seen, torch.tensor(times - first), self.task.horizon)

    def _refitted(self, values: Floats, times: Ints) -> Tensor:
        settings = self.network.settings
        if len(times) > 1:
            steps = settings.origin_steps + settings.refit_steps
            progress.note(f"The CRCNN refits for {steps} steps at each of {len(times):,} cutoffs.")
        length = min(settings.history, int(times[0]) - settings.lag(self.task))
        length = max(length, FEWEST_STEPS)
        y, seen = (torch.nn.functional.pad(part, (0, 0, length, 0)) for part in self._scaled(values))
        rows, parts = torch.tensor(times)[:, None] + torch.arange(length), []
        for done, batch in enumerate(batches := rows.split(max(1, REFITS_AT_ONCE // settings.members))):
            parts.append(refitted(self.network, y[batch], seen[batch], self.task.horizon))
            progress.advance("refitting", done + 1, len(batches))
        return torch.cat(parts, dim=-1)

    def _scaled(self, values: Floats) -> tuple[Tensor, Tensor]:
        """What the network models, and where it is known."""
        changes = _changes(values, self.network.settings.lag(self.task))
        y = torch.tensor((changes - self.moments[:, 0]) / (SPREAD * self.moments[:, 1])).float()
        return y.nan_to_num().clamp(-10, 10), y.isfinite().float()

    def _last(self, values: Floats, times: Ints) -> Floats:
        """[lag, observable, cutoff] the values that changes add to. A gap takes the same phase before it,
        or else the latest value."""
        lag, frame = self.network.settings.lag(self.task), pd.DataFrame(values)
        filled = frame.groupby(frame.index % max(lag, 1)).ffill().fillna(frame.ffill()).fillna(0).to_numpy()
        return filled[(times + np.arange(-lag, 0)[:, None]).clip(min=0)].swapaxes(1, 2)

    def state(self) -> State:
        weights = weights_of(self.network)
        return State(
            {"columns": self.columns}, weights | {"moments": self.moments, "landmark": self.landmark}
        )

    @classmethod
    def restore(cls, settings: ClosedSettings, task: Task, state: State) -> Self:
        columns, arrays = [(name, covariate) for name, covariate in state.values["columns"]], state.arrays
        network = ClosedNetwork(settings, len(columns), seed=0).eval()
        load_weights(network, arrays)
        return cls(network, task, columns, arrays["moments"], arrays["landmark"])


def _columns(panel: Panel, most: int) -> list[Column]:
    """Every target, and each past covariate once, since the series of a wide file share theirs."""
    columns = [(name, -1) for name in panel.ids]
    if len(columns) <= most:
        candidates = [(name, k) for k in range(panel.past.shape[1]) for name in panel.ids]
        distinct = {
            column.tobytes(): key
            for column, key in zip(observables(panel, candidates).T[::-1], candidates[::-1], strict=True)
        }
        columns += sorted(distinct.values())
    if len(columns) > most:
        raise UnsuitableError(
            f"{len(columns):,} series and past covariates are too many for one closed system."
            " Forecast fewer together, or raise most_observables and states."
        )
    return columns
