import numpy as np
import pandas as pd
import pytest
from synthetic import frame_of, seasonal_series

import smoothcast
from smoothcast.config.composition import compose
from smoothcast.data.layout import Layout
from smoothcast.models.baselines.naive import RandomWalk
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.walk import Build
from smoothcast.reading.frames import table_of

FRAME = frame_of(seasonal_series(200), seasonal_series(150, seed=1), freq="MS", start="1990")


@pytest.mark.parametrize("name", ["ets", "gru", "ensemble"])
def test_a_fit_in_memory_is_what_the_stages_would_ship(name, tmp_path):
    config = compose(["dataset=file", "preset=quick", "horizon=6", "split.test=0", f"models={name}"])
    GRAPH.walk(Build(GRAPH, Run(tmp_path), config, table=table_of(FRAME, Layout()), ship=name), "forecast")
    model = smoothcast.fit(FRAME, name, 6, overrides=["preset=quick"])
    pd.testing.assert_frame_equal(
        model.predict(FRAME), smoothcast.load(tmp_path).predict(FRAME), check_exact=True
    )


def test_it_needs_no_folder_no_other_model_and_no_explanation(monkeypatch):
    for owner, name in (RandomWalk, "fit_series"), (smoothcast.Forecaster, "explanations"), (Run, "stage"):
        monkeypatch.setattr(owner, name, lambda *_, name=name: pytest.fail(f"{name} was called"))
    assert np.isfinite(smoothcast.fit(FRAME, "ets", 6).predict(FRAME)["mean"]).all()
