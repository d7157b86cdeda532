"""What a GPU would refuse, and where a fit is placed. No test here needs a GPU."""

import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest
import torch
from pytorch_lightning.utilities import move_data_to_device
from synthetic import request_of, shops
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from smoothcast.config.composition import compose
from smoothcast.data.encoding import Encoding
from smoothcast.data.layout import Layout
from smoothcast.diagnostics.task import Task
from smoothcast.fitting.loop.context import Context
from smoothcast.fitting.loop.members import fit_here
from smoothcast.models.pretrained.network import Examples, PretrainedNetwork, tensors
from smoothcast.models.pretrained.windows import queries_of, windows_of
from smoothcast.models.registry import ModelSpec
from smoothcast.reading.frames import table_of
from smoothcast.runtime import gpu_queue, progress
from smoothcast.runtime.errors import InputError
from smoothcast.training import devices, fit
from smoothcast.training.devices import Device, leased, placed
from smoothcast.training.probe import Card, fault_on
from smoothcast.training.settings import TrainerSettings

CONFIG = compose(["preset=quick"])
TABLE = table_of(
    shops(1).assign(y=lambda rows: rows["y"].round()), Layout(future=["promotion"], past=["price"])
)
ENCODING = Encoding.of(TABLE, TABLE.lengths)
PANEL = ENCODING.panel(TABLE, 7)[0]
CONTEXT = Context(columns=TABLE.schema, encoding=ENCODING, task=Task(horizon=7, seasons=(14,), counts=True))
VARIANTS = [("strategy", "direct"), ("strategy", "rolling"), ("carry", 1), ("layers", 2), ("l1", 0.01)]
VARIANTS += [("head", head) for head in ("gaussian", "student_t", "count", "point")]
SPECS = [spec for spec in map(CONFIG.spec, CONFIG.model) if spec.by_gradients]
SPECS += [
    ModelSpec.parse(f"gru {key}={value}", CONFIG.model["gru"] | {key: value}) for key, value in VARIANTS
]


class AsOnAGpu(TorchDispatchMode):
    """Refuses two devices in one operation, as CUDA does but for scalars, and float64, as MPS does."""

    def __torch_dispatch__(self, operation, types, arguments=(), options=None):
        given = [each for each in tree_leaves([arguments, options]) if isinstance(each, torch.Tensor)]
        places = {each.device.type for each in given if each.ndim or not each.is_cpu}
        assert len(places) < 2 or operation is torch.ops.aten.copy_.default, f"{operation} mixes devices"
        result = operation(*arguments, **(options or {}))
        for each in given + tree_leaves(result):
            if isinstance(each, torch.Tensor):
                assert not (each.is_meta and each.dtype == torch.float64), f"{operation} has float64"
        return result


def step_on_meta(network, batch):
    with AsOnAGpu():
        network, batch = network.to("meta").train(), move_data_to_device(batch, torch.device("meta"))
        network.losses(batch, torch.Generator())["loss"].backward()
        network.eval().losses(batch, torch.Generator())
    assert any(weight.grad is not None for weight in network.parameters())


@pytest.mark.parametrize(
    "mistake",
    [
        lambda x: x @ torch.ones(2, 2),
        lambda x: torch.nn.functional.linear(x, torch.ones(2, 2)),
        lambda x: x.gather(0, torch.zeros(1, 2, dtype=torch.long)),
        lambda x: x.double(),
    ],
)
def test_the_mode_catches_what_meta_tensors_let_pass(mistake):
    with pytest.raises(AssertionError, match=r"mixes devices|float64"), AsOnAGpu():
        mistake(torch.ones(2, 2, device="meta"))


class Stepped(BaseException):
    pass


@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec.name)
def test_forward_and_backward_keep_to_one_device_and_float32(spec, monkeypatch):
    def train(network, sample, *_):
        batch = sample(8, np.random.default_rng(0), slice(None))
        monkeypatch.setattr(torch.Tensor, "nonzero", lambda _: torch.ones(1, 1).long())  # meta has no values
        step_on_meta(network, batch)
        raise Stepped

    monkeypatch.setattr(fit, "train", train)
    monkeypatch.setattr(torch.distributions.Distribution, "_validate_args", False)
    with pytest.raises(Stepped):
        fit_here(spec, CONTEXT, request_of(PANEL, 7, 30, training=CONFIG.training))


def test_and_so_does_pretraining():
    model, known = (
        fit_here(CONFIG.spec("pretrained"), CONTEXT, request_of(PANEL, 7)).model,
        np.array([[20, 30]]),
    )
    queries, view = queries_of(
        windows_of(model.source(PANEL), PANEL.starts, known, known // 10), model.architecture
    )
    step_on_meta(
        PretrainedNetwork(model.architecture), [tensors(Examples(queries, view, queries.unit, queries.unit))]
    )


def place(work=np.inf, count=1, **settings):
    with placed(TrainerSettings(devices=count, **settings), work, count) as taken:
        return taken


def test_a_card_that_is_counted_and_does_not_work_gives_way_to_the_cpu_with_a_note(monkeypatch):
    assert fault_on("cpu") == "" and fault_on("cuda:99")
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(devices, "cards", partial(devices.cards.__wrapped__))
    events = []
    with progress.listening(events.append):
        assert place() == [Device("cpu")]
    assert "GPU 0 is not used" in events[0].text


def test_auto_never_takes_mps(monkeypatch):
    monkeypatch.setattr(devices, "cards", list)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    assert (place(), place(count=2)) == ([Device("cpu")], [Device("cpu")] * 2)
    assert place(accelerator="gpu") == place(accelerator="mps") == [Device("mps")]
    with pytest.raises(InputError, match="several devices"):
        place(count=2, accelerator="mps")


def test_a_fit_is_placed_by_its_size_on_a_card_that_works(monkeypatch, tmp_path):
    monkeypatch.setattr(
        devices, "cards", lambda: [Card(0, "Old", "", "no kernel image"), Card(1, "New", "b", "")]
    )
    monkeypatch.setattr(devices.tempfile, "tempdir", str(tmp_path))
    small, large = devices.WORTH_A_GPU - 1, devices.WORTH_A_GPU
    assert place(small) == place(large, accelerator="cpu") == [Device("cpu")]
    assert place(large) == place(small, accelerator="gpu") == [Device("cuda", 1)]
    with pytest.raises(InputError, match=r"1 usable GPUs\. Old failed: no kernel image"):
        place(count=2)
    monkeypatch.setattr(gpu_queue.PROCESS, "number", 1)  # a second process, for one GPU
    assert place(small) == [Device("cpu")]
    with pytest.raises(gpu_queue.Deferred):
        place(large)


def test_parallel_fits_never_share_a_device_and_the_wait_is_not_work(tmp_path):
    later, waited = [], gpu_queue.PROCESS.waited

    def wait():
        with leased(list("abc"), 2, tmp_path) as taken:
            later.append(taken)

    with leased(list("abc"), 1, tmp_path) as first, leased(list("abc"), 1, tmp_path) as second:
        waiting = threading.Thread(target=wait)
        waiting.start()
        waiting.join(0.3)
        assert (first, second, later) == ([0], [1], [])
    waiting.join()
    assert len(later[0]) == 2 and gpu_queue.PROCESS.waited > waited


def test_the_doctor_trains_on_the_cpu_and_names_a_store_that_is_damaged(tmp_path):
    (tmp_path / "notes.db").write_text("my notes, " * 50)
    command = [sys.executable, "-m", "smoothcast", "doctor", "tracking.uri=sqlite:///notes.db"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "Error: These checks failed: MLflow.\n")
    assert f"torch {torch.__version__.split('+')[0]}" in done.stdout and "not a database" in done.stdout
    assert "The kernels trained 20 steps" in done.stdout
