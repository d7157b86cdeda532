"""Data-parallel training, on two CPU processes."""

import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import torch
from pytorch_lightning.utilities import move_data_to_device
from synthetic import frame_of, request_of, seasonal_series

from smoothcast.config.composition import compose
from smoothcast.data.encoding import Encoding
from smoothcast.data.frames import table_of
from smoothcast.data.layout import Layout
from smoothcast.diagnostics.task import Task
from smoothcast.execution.ranks import on_ranks
from smoothcast.fitting.fit import fit_here, fit_model
from smoothcast.fitting.fitted import Context
from smoothcast.models.dynamical.closed_systems import Pattern
from smoothcast.models.pretrained.covariates import Covariates
from smoothcast.models.pretrained.network import Examples, PretrainedNetwork, tensors
from smoothcast.models.pretrained.tuning import TunedHead, validation_batch
from smoothcast.models.pretrained.windows import queries_of
from smoothcast.training.devices import leased

CONFIG = compose(
    ["preset=quick", "trainer=ddp", "training.steps=200", "training.checks=40", "training.patience=2"]
)
FRAME = frame_of(seasonal_series(200))
TABLE = table_of(FRAME, Layout())
ENCODING = Encoding.of(TABLE, TABLE.lengths)
PANEL, _ = ENCODING.panel(TABLE, 4)
CONTEXT = Context(columns=TABLE.schema, encoding=ENCODING, task=Task(horizon=4, seasons=(12,)))
REQUEST = request_of(PANEL, 4, 40, training=CONFIG.training)


@pytest.mark.parametrize("name", ["gru", "hcnn"])
def test_ranks_end_equal_and_match_one_process(name):
    """Each rank has half of a batch, so matching the whole batch shows that they saw different halves."""
    recipe = CONFIG.recipe(name)
    alone, expected = fit_model(recipe, CONTEXT, REQUEST)
    call = partial(fit_here, recipe, CONTEXT, replace(REQUEST, trainer=CONFIG.trainer))
    (together, info), (second, its_info) = on_ranks(call, CONFIG.trainer, 1)
    other = second.model.state().arrays
    for key, weights in together.model.state().arrays.items():
        np.testing.assert_array_equal(weights, other[key])
    assert its_info == info
    assert info.chosen == expected.chosen
    np.testing.assert_allclose(info.curves["train_loss"], expected.curves["train_loss"], rtol=2e-3)
    np.testing.assert_allclose(together.predict(FRAME)["mean"], alone.predict(FRAME)["mean"], rtol=2e-3)
    assert name != "gru" or info.curves["train_loss"][-1][0] < expected.chosen["schedule"]  # stopped early


def test_the_command_line_logs_one_run(tmp_path):
    from mlflow import MlflowClient

    FRAME.to_csv(tmp_path / "data.csv", index=False)
    words = "compare data.csv --horizon=4 --models=bayes_gru preset=quick trainer=ddp champion.refit=false"
    subprocess.run([sys.executable, "-m", "smoothcast", *words.split()], cwd=tmp_path, check=True)
    client = MlflowClient(f"sqlite:///{tmp_path}/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name("smoothcast").experiment_id])
    assert sorted(run.info.run_name for run in runs) == [
        "bayes_gru",
        "compare data.csv",
        "naive",
        "seasonal_naive",
    ]
    assert {run.info.status for run in runs} == {"FINISHED"}


@pytest.mark.parametrize(
    "name", [name for name in CONFIG.model if CONFIG.recipe(name).by_gradients and name != "finetuned"]
)
def test_no_tensor_of_the_loss_is_tied_to_the_cpu(name, monkeypatch):
    """Meta tensors refuse to mix with CPU ones, as a GPU's do."""
    monkeypatch.setattr(torch.Tensor, "nonzero", lambda _: torch.zeros(0, 1))  # they hold no gaps to find
    request = replace(REQUEST, training=CONFIG.training.replace(steps=1))
    model = fit_model(CONFIG.recipe(name), CONTEXT, request)[0].model
    if hasattr(model, "batches"):
        windows = next(model.batches(PANEL, REQUEST.validation[:8], 1))[0]
    else:
        windows = Pattern(*torch.ones(3, 9, 1), torch.arange(2))
    batch = type(windows)(*(part.to("meta") for part in windows))
    assert model.network.to("meta").train().losses(batch, torch.Generator())["loss"].is_meta


def test_nor_of_the_pretrained_networks_loss_or_of_its_tuned_head():
    model = fit_model(CONFIG.recipe("pretrained"), CONTEXT, REQUEST)[0].model
    covariates, known = Covariates.of(PANEL, REQUEST.scaling()), np.array([[20, 30]])
    queries = queries_of(model.source(PANEL), PANEL.starts, known, known // 10)
    for network, batch in (
        (PretrainedNetwork(model.architecture), [tensors(Examples(queries, queries.unit, queries.unit))]),
        (TunedHead(model, covariates), validation_batch(model, PANEL, covariates, REQUEST.validation, 0)),
    ):
        assert network.to("meta").losses(move_data_to_device(batch, "meta"), None)["loss"].is_meta


def test_parallel_fits_never_share_a_device(tmp_path):
    later = []

    def wait():
        with leased(list("abc"), 2, tmp_path) as taken:
            later.append(taken)

    with leased(list("abc"), 1, tmp_path) as first, leased(list("abc"), 1, tmp_path) as second:
        waiting = threading.Thread(target=wait)
        waiting.start()
        waiting.join(0.3)
        assert (first, second, later) == ([0], [1], [])
    waiting.join()
    assert len(later[0]) == 2
