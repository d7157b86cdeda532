"""How far the pretrained network trusts each season of one series."""

import numpy as np

from smoothcast.data.panel import Panel
from smoothcast.explain.explanation import Explanation, Line
from smoothcast.models.pretrained.model import Pretrained
from smoothcast.models.pretrained.windows import extents


def pretrained_explanations(model: Pretrained, panel: Panel, index: int) -> list[Explanation]:
    source, end, steps = model.source(panel), panel.ends()[index : index + 1], np.arange(1, model.horizon + 1)
    starts, stops = extents(panel, end, source.periods)
    known = stops[:, None].repeat(model.horizon, 1)
    ahead = panel.target_rows(end, model.horizon) + 1 - known
    law = model.law(*model.read(source, model.covariates(panel), end.series, starts, known, ahead))
    lines = [
        Line(f"{period:.4g} steps", steps, law.trust[:, season])
        for season, period in enumerate(model.periods)
        if stops[0] - starts[0] > period
    ]
    reading = (
        "Each line is the weight that the forecast gives to one season's estimate. Near 1, it repeats the"
        " pattern of earlier cycles. Near 0, it treats that pattern as noise."
    )
    return [Explanation("Trust in each season", reading, lines, "Steps ahead")] if lines else []
