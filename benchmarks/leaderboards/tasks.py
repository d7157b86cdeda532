"""A leaderboard's tasks, and our summary of each, which is kept under runs/benchmarks/ and reused."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import datasets
import fev

import smoothcast
from benchmarks.leaderboards.forecasts import summary
from benchmarks.leaderboards.mirror import lay_out
from benchmarks.runs import FOLDER

REPOSITORY = "https://raw.githubusercontent.com/autogluon/fev/1bc95fd779b3/benchmarks"


class Tasks:
    def __init__(self, leaderboard: str, mirror: Path | None, runs: Path = FOLDER) -> None:
        self.folder = runs / (leaderboard + "_mirror" * bool(mirror))
        self.folder.mkdir(parents=True, exist_ok=True)
        self.place = str(self.folder) if mirror else f"{REPOSITORY}/{leaderboard}"
        if mirror:
            datasets.config.HF_UPDATE_DOWNLOAD_COUNTS = False  # which would call the hub for a local file too
            lay_out(mirror, leaderboard, self.folder)
        self.named = {
            task.task_name: task for task in fev.Benchmark.from_yaml(f"{self.place}/tasks.yaml").tasks
        }

    def file(self, name: str, overrides: Sequence[str] = ()) -> Path:
        return self.folder / f"{' '.join([name, *overrides])}.json"

    def measured(self, name: str, overrides: Sequence[str] = ()) -> dict[str, Any]:
        if not (file := self.file(name, overrides)).exists():
            try:
                found = summary(self.named[name], overrides)
            except (smoothcast.InputError, smoothcast.RunError) as error:
                found = {"task_name": name, "error": str(error)}
            print(name, found.get("error") or found["test_error"], flush=True)
            file.write_text(json.dumps(found), encoding="utf-8")
        return json.loads(file.read_text(encoding="utf-8"))
