"""Which explanations a model has. A family's are imported only when it is met, since some need torch."""

from collections.abc import Sequence
from typing import Any

from smoothcast.data.panel import Panel
from smoothcast.data.wall_clock import WallGrid
from smoothcast.explain.explanation import TIME, Explanation
from smoothcast.models.transforms.model import Transformed
from smoothcast.models.transforms.wall_clock import OnWallClock


def own_explanations(
    kind: str, model: Any, panel: Panel, index: int, covariates: Sequence[str] = ()
) -> list[Explanation]:
    """What a model of this kind shows of one series. `covariates` names the past, then the future ones."""
    if isinstance(model, OnWallClock):
        grid = WallGrid.of(panel, model.task.clock_change)
        steps = (
            grid.sources[grid.panel.starts[index] :] - panel.starts[index]
        )  # from the grid's to the series'
        return [
            one._replace(lines=[line._replace(x=steps[line.x.astype(int)]) for line in one.lines])
            if one.axis == TIME
            else one
            for one in own_explanations(kind, model.inner, grid.panel, index, covariates)
        ]
    if isinstance(model, Transformed):
        return own_explanations(kind, model.inner, model.inner_panel(panel, index), index, covariates)
    if kind == "network":
        from smoothcast.explain.networks import network_explanations

        return network_explanations(model, panel, index, covariates)
    if kind == "tagi":
        from smoothcast.explain.tagi import tagi_explanations

        return tagi_explanations(model, panel, index)
    if kind in ("pretrained", "finetuned"):
        from smoothcast.explain.pretrained import pretrained_explanations

        return pretrained_explanations(model, panel, index)
    return []
