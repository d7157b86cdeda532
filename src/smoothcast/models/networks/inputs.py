"""From gathered windows to a network's inputs, in differentiable torch."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from smoothcast.data.windows import Windows
from smoothcast.diagnostics.task import Task
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.networks.tables import SMALLEST_SCALE, Tables
from smoothcast.models.windowed.batches import Sizes


class Frame(NamedTuple):
    """A batch of windows in their own units: zero at the cutoff, and a recent change of about one."""

    terms: Tensor  # [term, window] the values, then their means, then the training mean
    centre: Tensor  # [window] in standard deviations, like the scale
    scale: Tensor  # [window]
    windows: Windows

    def tile(self, times: int) -> "Frame":
        """A copy with the whole batch repeated."""
        windows = Windows(*(part.tile(times) for part in self.windows))
        return Frame(self.terms.tile(times), self.centre.tile(times), self.scale.tile(times), windows)


def squash(x: Tensor) -> Tensor:
    """The identity near zero, growing as a square root beyond, so that outliers do not saturate gates."""
    return x * (1 + x.abs()).rsqrt()


class Inputs(nn.Module):
    """`Tables` as tensors, with the sizes that training measures."""

    averaging: Tensor  # [mean, reach]
    starts: Tensor  # [target] term
    observations: Tensor  # [2, step, pair] term
    references: Tensor  # [2, target, pair] term
    sizes: Tensor  # [target, pair, 1] mean size of each reference in training
    units: Tensor  # [target, 1] mean error of the start in training
    progress: Tensor  # [target, 2, 1]

    def __init__(self, settings: NetworkSettings, task: Task, sizes: Sizes) -> None:
        super().__init__()
        tables = Tables.of(settings, task, sizes.length)
        self.lags, self.horizon, self.anchored = tables.lags, task.horizon, tables.lags.anchor > 0
        self.widths = sizes.replace(time_features=sizes.time_features * settings.calendar)
        self.linear = settings.body == "additive" or not self.anchored
        self.rolling = settings.strategy == "rolling"
        self.history, self.reach, self.span = tables.history, tables.reach, tables.span
        self.recent, self._scaled_steps = tables.recent, tables.scaled_steps
        for name in "averaging", "starts", "observations", "references", "progress":
            self.register_buffer(name, torch.from_numpy(getattr(tables, name)), persistent=False)
        self.register_buffer("sizes", torch.ones(*tables.references.shape[1:], 1))
        self.register_buffer("units", torch.ones(len(tables.starts), 1))

    def frame(self, windows: Windows) -> Frame:
        y, lag = windows.y, self.lags.anchor
        centre, scale = torch.zeros_like(y[0]), torch.ones_like(y[0])
        if self.anchored:
            rows = slice(self.reach - self._scaled_steps, self.reach)
            both = windows.observed[rows][lag:] * windows.observed[rows][:-lag]
            changes = (y[rows][lag:] - y[rows][:-lag]).abs() * both
            # Two typical changes join each mean, which keeps it sensible when little has been observed.
            recent, longer = (
                (changes[-count:].sum(0) + 2 * windows.typical) / (both[-count:].sum(0) + 2)
                for count in (self.recent, len(changes))
            )
            centre = y[self.reach - 1]
            scale = torch.maximum((recent + longer) / 2, SMALLEST_SCALE * windows.typical)
        values = (y - centre) / scale
        terms = torch.cat([values, self.averaging @ values[: self.reach], (-centre / scale)[None]])
        return Frame(terms, centre, scale, windows)

    def prepare(self, frame: Frame) -> None:
        """Measure the sizes that bring references and targets near one."""
        if not self.anchored:
            return
        sizes = _differences(frame.terms, self.references).abs().mean(-1, keepdim=True)
        target, seen = self.target(frame)
        errors = (target - frame.terms[self.starts[-self.horizon :]]).abs() * seen
        units = (errors.sum(1, keepdim=True) + 1) / (seen.sum(1, keepdim=True) + 1)
        if self.rolling:  # every row is the same one-step forecast
            sizes, units = sizes.mean(0).expand_as(self.sizes), units.mean(0).expand_as(self.units)
        self.sizes.copy_(sizes.clamp(min=0.25))
        self.units.copy_(units.clamp(min=0.05))

    def target(self, frame: Frame) -> tuple[Tensor, Tensor]:
        """[step, window] the values after the cutoff, and which of them were observed."""
        return frame.terms[self.reach : len(frame.windows.y)], frame.windows.observed[self.reach :]

    def observed(self, frame: Frame, first: int, stop: int) -> Tensor:
        """[step, input, window] what is known at each offset in `range(first, stop)`."""
        windows, rows = frame.windows, _rows(self.history, first, stop)
        known = _rows(self.span, first, stop)
        parts = [self._bounded(_differences(frame.terms, self.observations[:, rows])), windows.past[known]]
        if not self.rolling:  # a rolling network is told of the next step's covariates instead
            parts.append(windows.ahead[known])
        if self.anchored:
            parts.append(windows.observed[_rows(self.reach, first, stop), None] - 1)
        return torch.cat([*parts, windows.static.expand(stop - first, -1, -1)], dim=1)

    def references_of(self, frame: Frame, rows: slice) -> tuple[Tensor, Tensor]:
        """For some targets: the start [target, window] and the references [target, reference, window]."""
        start, future = frame.terms[self.starts[rows]], self.widths.future
        covariates = frame.windows.ahead[-len(self.starts) :][rows, :future]
        if not self.anchored:
            return start, covariates
        references = _differences(frame.terms, self.references[:, rows]) / self.sizes[rows]
        if future:
            at_start = frame.windows.ahead[self.starts[rows] - self.reach + self.span, :future]
            references = torch.cat([references, covariates - at_start], dim=1)
        return start, references

    def expected(self, frame: Frame, rows: slice) -> tuple[Tensor, Tensor, Tensor]:
        """`references_of`, and what is known of those targets in advance [target, input, window]."""
        windows, (start, references) = frame.windows, self.references_of(frame, rows)
        ahead = windows.ahead[-len(self.starts) :][rows]
        if not self.anchored:
            known = [ahead] if self.rolling else [ahead, self.progress[rows].expand(-1, -1, start.shape[1])]
            return start, references, torch.cat(known, dim=1)
        volatility = (frame.scale / windows.typical).log().expand_as(start)
        # Without a unit root the level is informative. With one, only the start's place in its cycle is.
        place = start * frame.scale + (frame.centre if self.lags.stationary else 0)
        known = [self._bounded(references), ahead, torch.stack([volatility, place.clamp(-4, 4)], dim=1)]
        if not self.rolling:
            known += [self.progress[rows].expand(-1, -1, start.shape[1])]
            known += [windows.static.expand(len(start), -1, -1)]
        return start, references, torch.cat(known, dim=1)

    def blank(self) -> Frame:
        """One window of zeros, to measure the inputs' widths."""
        plan = self.widths
        y, steps = torch.zeros(self.reach + self.horizon, 1), self.span + self.horizon
        past, ahead = (
            torch.zeros(steps, plan.past, 1),
            torch.zeros(steps, plan.future + plan.time_features, 1),
        )
        return self.frame(
            Windows(y, y, past, ahead, torch.zeros(plan.static, 1), torch.ones(1), torch.ones(2, 1))
        )

    def _bounded(self, x: Tensor) -> Tensor:
        return x if self.linear else squash(x)


def _rows(before: int, first: int, stop: int) -> slice:
    """Offsets as rows of an array that holds `before` steps up to the cutoff."""
    return slice(before - 1 + first, before - 1 + stop)


def _differences(terms: Tensor, table: Tensor) -> Tensor:
    first, second = (terms.index_select(0, side.flatten()) for side in table)
    return (first - second).view(*table.shape[1:], terms.shape[1])
