"""What a network reads around each cutoff, in batches of arrays. It needs no torch."""

from collections.abc import Iterator
from typing import NamedTuple

from pydantic import Field

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.windows import ScaledPanel, Windows
from smoothcast.diagnostics.task import Task
from smoothcast.models.windowed.scales import Scales
from smoothcast.runtime.settings import Settings

BATCH_COLUMNS = 8192  # windows times paths in one forecasting batch


class Sizes(Settings):
    """What the training data tells a network about its own size."""

    length: int  # steps of a typical series
    values: int  # observed in all
    past: int  # covariates of each kind
    future: int
    time_features: int = Field(alias="clock")
    static: int


class View(NamedTuple):
    """How far one network looks. `WindowedNetwork` explains each field."""

    task: Task
    reach: int
    span: int
    anchor: int
    calendar: bool

    def scaled(self, panel: Panel, scales: Scales) -> ScaledPanel:
        seasons = self.task.seasons if self.anchor > 1 else ()
        return ScaledPanel.of(panel, scales.moments, scales.typical, seasons, self.calendar)

    def windows(self, scaled: ScaledPanel, cutoffs: Cutoffs, visible: Ints) -> Windows:
        return scaled.gather(cutoffs, visible, self.reach, self.span, self.task.horizon)

    def batches(
        self, scales: Scales, panel: Panel, cutoffs: Cutoffs, paths: int
    ) -> Iterator[tuple[Windows, Floats, Floats]]:
        """Windows that end at the cutoffs, each batch with its [cutoff, 1] means and standard deviations."""
        scales = scales.matching(panel, cutoffs, self.anchor)
        scaled, size = self.scaled(panel, scales), 1 << (BATCH_COLUMNS // max(paths, 8) or 1).bit_length() - 1
        for first in range(0, len(cutoffs), size):
            batch = cutoffs[first : first + size]
            moments = scales.moments.target[batch.series]
            yield self.windows(scaled, batch, batch.known), moments[:, :1], moments[:, 1:]
