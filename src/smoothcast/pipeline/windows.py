"""Stage: the cutoffs that every model shares, as an index into the panel, and the scales of the scores."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from smoothcast.data.panel import Cutoffs
from smoothcast.data.scaling import mean_change
from smoothcast.data.splits import default_stride, scored_cutoffs, validation_cutoffs
from smoothcast.evaluation.scores import Truth
from smoothcast.files import read_arrays, write_arrays
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.normalize import Prepared
from smoothcast.pipeline.run import Run
from smoothcast.pipeline.stationarity import read_diagnosis

BLOCKS = ("validation", "test")


@dataclass(frozen=True)
class Blocks:
    validation: Truth
    test: Truth

    @classmethod
    def load(cls, run: Run) -> Self:
        files = (read_arrays(run.stage("windows") / f"{block}.safetensors") for block in BLOCKS)
        return cls(*(Truth(Cutoffs(a["series"], a["known"]), a["y"], a["scales"]) for a in files))


def windows(run: Run, config: Config) -> None:
    stride = config.split.stride or config.dataset.stride

    def write(folder: Path) -> None:
        prepared, task = Prepared.load(run), read_diagnosis(run).task
        panel, split, horizon = prepared.panel, prepared.split, task.horizon
        every = stride or default_stride(panel.lengths - split.validation, horizon, task.season)
        blocks = [
            (validation_cutoffs(panel, split, horizon, task.season, every), split.train, split.validation),
            (scored_cutoffs(panel, split, horizon, every), split.validation, panel.lengths),
        ]
        for name, (cutoffs, start, end) in zip(BLOCKS, blocks, strict=True):
            truth = {
                "y": panel.until(end).truth(cutoffs, horizon),
                "scales": mean_change(panel, start, task.season),
            }
            write_arrays(folder / f"{name}.safetensors", vars(cutoffs) | truth)

    run.build("windows", write, stride, ["normalize", "stationarity"])
