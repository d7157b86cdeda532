"""How soon the command line answers."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed.scale import write
from benchmarks.speed.timing import Row, command, row


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write(folder / "data.csv", 1, 30_000)
        flags = "--horizon=24", "--models=alpha_t", "training.steps=1", "tracking.enabled=false"
        command(folder, "compare", "data.csv", *flags)
        quick = {
            "`smoothcast --help`": (["--help"], 0.5),
            "`smoothcast forecast` from a saved `alpha_t`": (
                ["forecast", "smoothcast-run/models/alpha_t", "data.csv"],
                5,
            ),
        }
        for what, (words, most) in quick.items():
            yield row(what, min(command(folder, *words)[0] for _ in range(2)), " s", most=most)
