"""One stage in a process of its own, from `params.yaml` to `artifacts/`. DVC and the flows run this."""

import argparse
from pathlib import Path

from smoothcast.pipeline.code import CODE, stage_names, write_hashes
from smoothcast.pipeline.run.folder import Run
from smoothcast.runtime.program import as_program
from smoothcast.runtime.threads import cores


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m smoothcast.pipeline", description=__doc__)
    names = [*stage_names(), CODE, "params", "unlock"]
    others = "params writes params.yaml and dvc.yaml, and unlock frees the locks of a DVC that was killed"
    parser.add_argument("stage", choices=names, help=others)
    parser.add_argument("model", nargs="?", default="", help="one model to train, in place of all")
    parser.add_argument("--workspace", type=Path, default=Path(), help="holds params.yaml and artifacts/")
    parser.add_argument("--threads", type=int, default=cores())
    parser.add_argument("--command", default="dvc repro", help="what the report says made it")
    parser.add_argument("--owner", type=int, help="the process id of DVC; MLflow watches while it lives")
    given = parser.parse_args()
    run = Run(given.workspace / "artifacts")
    with as_program():  # the graph takes a second to import, so only what needs it does
        if given.stage == CODE:
            write_hashes(run)
        elif given.stage == "params":
            from smoothcast.pipeline.dvc import write_project

            write_project(given.workspace)
        elif given.stage == "unlock":
            from smoothcast.pipeline.locks import release_abandoned

            release_abandoned(given.workspace)
        else:
            from smoothcast.pipeline.single import run_stage

            run_stage(given.stage, given.model, given.workspace, given.command, given.threads, given.owner)


if __name__ == "__main__":
    main()
