"""The forecast in numpy, against the torch network that defines it."""

import subprocess
import sys

import numpy as np
import pytest
import torch
from synthetic import cutoffs_at, frame_of, panel_of, request_of, seasonal_series

import smoothcast
from smoothcast.diagnostics.task import Task
from smoothcast.models.networks.forward import is_covered
from smoothcast.models.networks.model import NetworkModel
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.training.settings import TrainingSettings

BODIES = "rnn", "es_rnn", "alpha", "alpha_t", "gru", "lstm", "hidden"


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize(
    ("covariates", "task", "more"),
    [
        (0, {"differences": 1}, {}),
        (2, {"seasons": (12, 48), "seasonal_differences": 1}, {"layers": 2, "carry": 1}),
        (1, {"seasons": (12,)}, {"anchor": "last"}),
    ],
)
def test_it_equals_torch(body, covariates, task, more):
    gappy = np.where(np.arange(200) % 17 == 5, np.nan, seasonal_series(200))
    panel, task = (
        panel_of(gappy, seasonal_series(150, seed=1), covariates=covariates),
        Task(horizon=6, **task),
    )
    settings, training = (
        NetworkSettings(body=body, units=7, **more),
        TrainingSettings(steps=1, backend="torch"),
    )
    trained = NetworkModel.fit(settings, task, request_of(panel, training=training))[0].in_torch
    generator = torch.Generator().manual_seed(0)
    for weight in trained.network.parameters():  # many start at zero, and would hide their inputs
        weight.data += 0.2 * torch.randn(weight.shape, generator=generator)
    cutoffs, model = cutoffs_at([3, 90, 200], [150]), NetworkModel.restore(settings, task, trained.state())
    found, expected = model.forecast(panel, cutoffs), trained.forecast(panel, cutoffs)
    assert is_covered(settings) and "in_torch" not in vars(model)
    np.testing.assert_allclose(found.quantiles, expected.quantiles, rtol=1e-4, atol=1e-3)
    np.testing.assert_allclose(found.mean, expected.mean, rtol=1e-4, atol=1e-3)


def test_neither_a_saved_ensemble_with_networks_nor_a_short_comparison_imports_a_slow_library(tmp_path):
    frame, quick = frame_of(seasonal_series(300)), ["preset=quick", "workers=1", "champion.tolerance=9"]
    model = smoothcast.compare(frame, 4, models="nar,gru,ensemble", overrides=quick).champion
    assert {"nar", "gru"} & {member.spec.name for member in model.members}
    model.save(tmp_path / "model")
    frame.to_csv(tmp_path / "data.csv", index=False)
    script = (
        "import smoothcast, sys; table = smoothcast.read('data.csv');"
        "smoothcast.load('model').predict(table);"
        "smoothcast.compare(table[:100], 12); "
        "print({'torch', 'statsmodels', 'mlflow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "set()\n"
