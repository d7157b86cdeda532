"""DVC's `code` stage: a file for each other stage, with the hash of all the code that it imports.

A stage depends on that one file. Listed one by one, the modules would fill `dvc.lock`, which DVC rewrites
after every stage.
"""

from pathlib import Path

from smoothcast.pipeline.run.folder import Run
from smoothcast.runtime.files import atomic_folder
from smoothcast.runtime.imports import PACKAGE, code_digest

CODE = "code"


def stage_names() -> list[str]:
    """From their files, since importing the graph takes a second."""
    return sorted(file.stem for file in (PACKAGE / "pipeline/stages").glob("[a-z]*.py"))


def stage_module(name: str) -> str:
    return f"smoothcast.pipeline.stages.{name}"


def hash_file(run: Run, stage: str) -> Path:
    return run.stage(CODE) / f"{stage}.txt"


def write_hashes(run: Run) -> None:
    with atomic_folder(run.stage(CODE)) as draft:
        for name in stage_names():
            digest = code_digest(stage_module(name))
            (draft / hash_file(run, name).name).write_text(digest + "\n", encoding="utf-8")
