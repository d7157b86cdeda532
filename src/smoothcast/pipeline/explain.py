"""A model's explanations of a few series, kept beside its fit for the report."""

from pathlib import Path

import numpy as np
import pandas as pd

from smoothcast.data.panel import Panel
from smoothcast.evaluation.members import member_exhibits
from smoothcast.evaluation.scores import Truth
from smoothcast.forecasts.exhibits import exhibit_frame
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.forecaster import Forecaster
from smoothcast.pipeline.normalize import read_stamps
from smoothcast.pipeline.run import Run

EXPLAINED_SERIES = 3


def write_exhibits(
    run: Run, forecaster: Forecaster, panel: Panel, truth: Truth, test: Forecast, folder: Path
) -> list[str]:
    """Gives notes for the user. A fault here must not cost the fit."""
    stamps, frames, notes = read_stamps(run), [], []
    for series in np.unique(np.linspace(0, len(panel) - 1, EXPLAINED_SERIES).astype(int)):
        try:
            shown = forecaster.exhibits(panel, series)
        except (RuntimeError, ValueError, ArithmeticError) as error:
            shown = []
            notes.append(f"Series {panel.ids[series]!r} could not be explained: {error}")
        if test.members is not None:
            shown += member_exhibits(truth, test.mean, test.members, series)
        frames.append(exhibit_frame(shown, panel.ids[series], stamps[panel.starts[series] :]))
    pd.concat(frames, ignore_index=True).to_parquet(folder / "exhibits.parquet")
    return notes
