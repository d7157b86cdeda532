"""A few steps of real training on one device, for `smoothcast doctor` to set beside the plain CPU's."""

import numpy as np
import pandas as pd

from smoothcast.data.encoding import Encoding
from smoothcast.data.layout import Layout
from smoothcast.data.panel import Floats
from smoothcast.diagnostics.task import Task
from smoothcast.fitting.loop.context import Context
from smoothcast.fitting.loop.members import Member, fit_here
from smoothcast.models.contract import FitRequest
from smoothcast.models.registry import ModelSpec
from smoothcast.reading.frames import table_of
from smoothcast.training.devices import Device, fixed
from smoothcast.training.settings import TrainingSettings

STEPS, HORIZON, SEASON = 20, 4, 12


def training_losses(device: Device, backend: str) -> Floats:
    """[step] of a small GRU on a noisy wave."""
    context, request = small_fit(backend)
    with fixed(device):
        return losses_of(
            fit_here(ModelSpec.parse("gru", {"kind": "network", "body": "gru"}), context, request)
        )


def small_fit(backend: str, rows: int = 200) -> tuple[Context, FitRequest]:
    y = np.sin(2 * np.pi * np.arange(rows) / SEASON) + np.random.default_rng(0).normal(0, 0.3, rows)
    table = table_of(pd.DataFrame({"y": y}), Layout())
    encoding = Encoding.of(table, table.lengths)
    panel, task = encoding.panel(table, HORIZON)[0], Task(horizon=HORIZON, seasons=(SEASON,))
    training = TrainingSettings.parse({"backend": backend, "steps": STEPS, "checks": STEPS})
    request = FitRequest(panel, panel.lengths, panel.ends()[:0], training=training)
    return Context(columns=table.schema, encoding=encoding, task=task), request


def losses_of(member: Member) -> Floats:
    return np.array(member.info.curves["train_loss"])[:, 1]
