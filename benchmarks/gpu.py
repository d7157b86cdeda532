"""`make test-gpu`: every gradient family on a GPU against the CPU, a resume, two ranks, and their speeds.

It needs only a plain install. `python -m benchmarks.gpu cpu` runs the same checks with the CPU as the device.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from smoothcast.cli.doctor import examine
from smoothcast.config.composition import compose
from smoothcast.config.schema import Config
from smoothcast.data.splits import Split, validation_cutoffs
from smoothcast.fitting.checkup import HORIZON, SEASON, losses_of, small_fit
from smoothcast.fitting.loop.members import fit_here, fit_member
from smoothcast.models.contract import FitRequest
from smoothcast.models.registry import ModelSpec
from smoothcast.runtime import progress
from smoothcast.training.devices import Device, cards, fixed
from smoothcast.training.settings import TrainerSettings

SAME, ALIKE = 0.01, 0.25  # of a loss. A GPU may multiply in TF32, and it draws other random numbers.
RANDOM = ("bayes_", "dropout_", "stochastic_")
CONTEXT, WHOLE = small_fit("auto", rows=600)
SPLIT = Split(WHOLE.train - 100, WHOLE.train)
REQUEST = replace(
    WHOLE, train=SPLIT.train, validation=validation_cutoffs(WHOLE.panel, SPLIT, HORIZON, SEASON, 1)
)
Row = dict[str, object]


def timed(spec: ModelSpec, device: Device, request: FitRequest = REQUEST) -> tuple[np.ndarray, float]:
    started = time.perf_counter()
    with fixed(device):
        return losses_of(fit_here(spec, CONTEXT, request)), time.perf_counter() - started


def checked(name: str, found: np.ndarray, expected: np.ndarray, random: bool = False) -> Row:
    gap = abs(found.mean() - expected.mean()) if random else np.abs(found - expected).max()
    gap /= np.abs(expected).mean()
    return {"Check": name, "Gap in loss": f"{gap:.1e}", "Passed": bool(gap < (ALIKE if random else SAME))}


def families(config: Config, device: Device) -> Iterator[Row]:
    for spec in (spec for spec in map(config.spec, config.trained) if spec.by_gradients):
        expected, found = (timed(spec, place)[0] for place in (Device(), device))  # which also warms both up
        seconds = [timed(spec, place)[1] for place in (Device(), device)]
        row = checked(f"`{spec.name}`", found, expected, spec.name.startswith(RANDOM))
        yield row | {"CPU s": f"{seconds[0]:.2f}", "Speed over the CPU's": f"{seconds[0] / seconds[1]:.2f}x"}


def resumed(spec: ModelSpec, device: Device) -> Row:
    def stop(event: progress.Event) -> None:
        if 0 < event.done < event.total:
            raise InterruptedError

    with tempfile.TemporaryDirectory() as folder:
        training, notes = REQUEST.training.replace(checkpoint_seconds=0, patience=0), list[str]()
        request = replace(REQUEST, training=training, checkpoint=Path(folder, "fit"))
        with suppress(InterruptedError), progress.listening(stop):
            timed(spec, device, request)
        with progress.collected(notes):
            found = timed(spec, device, request)[0]
    row = checked("A resume", found, timed(spec, device, replace(REQUEST, training=training))[0])
    return row | {"Passed": row["Passed"] and any("going on from step" in note for note in notes)}


def on_two_ranks(spec: ModelSpec, device: Device) -> Row:
    request = replace(
        REQUEST, trainer=TrainerSettings.parse({"accelerator": device.accelerator, "devices": 2})
    )
    return checked("Two ranks (DDP)", losses_of(fit_member(spec, CONTEXT, request)), timed(spec, device)[0])


def main(accelerator: str = "cuda", *overrides: str) -> int:
    config = compose(["preset=quick", "models=all", *overrides])
    working = [card for card in cards() if not card.fault] if accelerator == "cuda" else []
    if accelerator == "cuda" and not working:
        print(
            "There is no GPU that torch can use here, so nothing was tested. `smoothcast doctor` says more."
        )
        return 2
    examine(config)
    device, spec = Device("cuda", working[0].number) if working else Device(), config.spec("gru")
    large = ModelSpec.parse("gru of 512 units", config.model["gru"] | {"units": 512, "lookback": 96})
    rows = [*families(config, device), resumed(spec, device)]
    if len(working) == 1:
        print("DDP was not tested, since it needs two cards.")
    else:
        rows.append(on_two_ranks(spec, device))
    if working:
        (expected, slow), (found, fast) = (timed(large, place) for place in (Device(), device))
        speeds = {"CPU s": f"{slow:.2f}", "Speed over the CPU's": f"{slow / fast:.2f}x"}
        rows.append(checked(large.name, found, expected) | speeds)
    print(pd.DataFrame(rows).fillna("").to_string(index=False))
    return int(not all(row["Passed"] for row in rows))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
