"""An error-correction network over whole days, each squeezed into a small code."""

from math import ceil, pi

import torch
from torch import Tensor, nn

from smoothcast.data.windows import Windows
from smoothcast.diagnostics.task import Task
from smoothcast.models.contract import FitInfo
from smoothcast.models.dynamical.open_systems import SETTLING, Ecnn, MemberNetwork
from smoothcast.models.dynamical.parts import SPREAD, applied, mean_square, uniform
from smoothcast.models.dynamical.settings import BottleneckSettings
from smoothcast.models.windowed.batches import Sizes
from smoothcast.models.windowed.model import WindowedModel
from smoothcast.runtime.errors import UnsuitableError

NEEDED = 0.01  # a node of the code stays if the loss would rise by this share without it


class BottleneckNetwork(MemberNetwork):
    """A "day" is one cycle of the shortest season. Days start at midnight where the calendar tells when
    that is, and otherwise end at the cutoff."""

    settings: BottleneckSettings
    curve: Tensor  # [slot, 1] the mean training day
    clocked: Tensor  # whether the first calendar features turn once a day

    def __init__(self, settings: BottleneckSettings, task: Task, sizes: Sizes, seed: int) -> None:
        super().__init__(settings, task, sizes, seed)
        self.slots = slots = task.season
        if slots < max(settings.code, 2):
            found = f"the shortest has {slots}" if task.seasons else "the data has none"
            raise UnsuitableError(
                f"A code of {settings.code} needs a season of at least as many steps, and {found}."
            )
        self.days = settings.history + ceil((task.horizon + slots - 1) / slots)
        self.reach = self.span = (settings.history + 1) * slots
        self.anchor, self.warm_up = slots, (SETTLING + 1) * slots
        generator, code = torch.Generator().manual_seed(seed), settings.code
        inputs = 2 * sizes.future + sizes.time_features * settings.calendar + sizes.past + sizes.static
        self.core = Ecnn(self.members, settings.states, inputs, code, generator)
        outer = settings.hidden or slots
        self.encode = uniform(outer**-0.5, generator, self.members, code, outer)
        self.decode = uniform(code**-0.5, generator, self.members, outer, code)
        if settings.hidden:
            self.into = uniform(slots**-0.5, generator, self.members, outer, slots)
            self.out_of = uniform(outer**-0.5, generator, self.members, slots, outer)
            self.biases = uniform(0.5, generator, self.members, 2, outer, 1)
        self.carry = nn.Parameter(torch.zeros(self.members, task.horizon, 1))  # of the error at the cutoff
        self.register_buffer("curve", torch.zeros(slots, 1))
        self.register_buffer("clocked", torch.tensor(False))

    def prepare(self, windows: Windows) -> None:
        turn = windows.ahead[-self.task.horizon - 2 :, self.sizes.future : self.sizes.future + 2]
        if turn.shape[1] == 2:
            advance = (torch.atan2(*turn[1]) - torch.atan2(*turn[0])) % (2 * pi)
            self.clocked = (advance.median() * self.slots / (2 * pi) - 1).abs() < 0.01
        y, seen, *_ = self._days(windows)
        self.curve = ((y * seen).sum((0, 2)) / seen.sum((0, 2)).clamp(min=1))[:, None]

    def _days(self, windows: Windows) -> tuple[Tensor, Tensor, Tensor, Tensor, Tensor]:
        """Values and flags [day, slot, window], inputs [day, input, window], the level taken out, and how
        many slots of the current day have passed."""
        y, future, history = windows.y, self.sizes.future, self.settings.history
        phase = torch.zeros_like(y[0], dtype=torch.long)
        if windows.ahead.shape[1] >= future + 2:
            phase = (
                torch.atan2(*windows.ahead[self.reach, future : future + 2]) * self.slots / (2 * pi)
            ).round().long() % self.slots
        phase = phase * self.clocked
        rows = torch.arange(self.days * self.slots, device=y.device)[:, None] + self.slots - phase
        inside, rows = rows < len(y), rows.clamp(max=len(y) - 1)

        def by_day(values: Tensor, rows: Tensor = rows) -> Tensor:
            index = rows if values.ndim == 2 else rows[:, None].expand(-1, values.shape[1], -1)
            return values.gather(0, index).unflatten(0, (self.days, -1))

        level = y[self.reach - self.slots : self.reach].mean(0) * bool(self.task.differences)
        covariates, time_features = (
            by_day(windows.ahead[:, :future]),
            by_day(windows.ahead[:, future:], rows[self.slots // 2 :: self.slots]),
        )
        late = by_day(windows.past).mean(1).roll(1, 0)
        late[0] = late[history + 1 :] = 0
        static = windows.static.expand(self.days, -1, -1)
        u = torch.cat(
            [
                covariates.mean(1) / SPREAD,
                covariates.amax(1) / SPREAD,
                time_features[:, 0],
                late / SPREAD,
                static,
            ],
            1,
        )
        return (
            by_day(y - level) / SPREAD,
            by_day(windows.observed) * inside.view(self.days, self.slots, -1),
            u,
            level,
            phase,
        )

    def _encoded(self, days: Tensor) -> Tensor:
        if self.settings.hidden:
            days = (applied(self.into, days) + self.biases[:, :1]).tanh()
        return applied(self.encode, days)

    def _decoded(self, codes: Tensor) -> Tensor:
        days = applied(self.decode, codes)
        return applied(self.out_of, (days + self.biases[:, 1:]).tanh()) if self.settings.hidden else days

    def _nodes(self) -> list[Tensor]:
        """[member, node, ...] all the weights into and out of the code, in the bottleneck and the ECNN."""
        return [self.encode, self.decode.mT, self.core.c, self.core.g.mT]

    def finish(self, windows: Windows, info: FitInfo) -> None:
        super().finish(windows, info)
        if self.settings.pruning:
            kept = self._prune(windows).sum(1).tolist()
            info.notes.append(
                f"Pruning left the members with {kept} of the code's {self.settings.code} nodes."
            )

    def _prune(self, windows: Windows) -> Tensor:
        """Zero each node in turn, the weakest first, unless it is needed. Gives [member, node] those kept."""
        members, nodes = torch.arange(self.members), self._nodes()
        limit = (1 + NEEDED) * self.run(windows, None)[0]
        for node in self.decode.norm(dim=1).argsort().T[:-1]:
            saved = [weights[members, node] for weights in nodes]
            for weights in nodes:
                weights[members, node] = 0
            needed = self.run(windows, None)[0] > limit
            for weights, own in zip(nodes, saved, strict=True):
                weights[members, node] = own * needed[:, None]
        return self.decode.any(1)

    def run(self, windows: Windows, generator: torch.Generator | None) -> tuple[Tensor, Tensor]:
        (y, seen, u, level, phase), history = self._days(windows), self.settings.history
        y = y - self.curve
        codes = self._encoded(y[None, :history])
        whole = (seen[:history].mean(1, keepdim=True) > 0.5).to(y.dtype)
        curves = self._decoded(self.core(u, codes, whole))
        loss = mean_square(self._decoded(codes) - y[:history], seen[:history]) * self.training
        loss = loss + mean_square((curves - y)[:, SETTLING:], seen[SETTLING:]) * self.training
        if self.settings.pruning and self.training:  # a group lasso, which empties whole nodes
            loss = loss + self.settings.pruning * sum(part.norm(dim=2).sum(1) for part in self._nodes())

        # From whole days to the horizon. The last error bridges from the part of the day already seen.
        rows = history * self.slots + phase + torch.arange(-1, self.task.horizon, device=y.device)[:, None]
        steps = (curves + self.curve).flatten(1, 2).gather(1, rows.expand(self.members, -1, -1))
        actual, observed = (windows.y[self.reach - 1 :] - level) / SPREAD, windows.observed[self.reach - 1 :]
        paths = steps[:, 1:] + self.carry * (actual[0] - steps[:, :1]) * observed[0]
        return loss + mean_square(paths - actual[1:], observed[1:]), SPREAD * paths + level


class BottleneckModel(WindowedModel[BottleneckSettings]):
    settings_type = BottleneckSettings
    network_type = BottleneckNetwork
