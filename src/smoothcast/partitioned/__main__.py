"""A flow's comparison of a partitioned panel, in a process of its own."""

import argparse
from pathlib import Path

from smoothcast.config.params import read_params
from smoothcast.partitioned.compare import compare, sample_of
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.verdict import close
from smoothcast.runtime.program import as_program


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m smoothcast.partitioned", description=__doc__)
    parser.add_argument("step", choices=("compare",))
    parser.add_argument("--workspace", type=Path, required=True, help="holds params.yaml and artifacts/")
    parser.add_argument("--command", default="", help="what the report says made it")
    given = parser.parse_args()
    with as_program():
        compare(run := Run(given.workspace / "artifacts"), read_params(given.workspace), given.command)
        close(sample_of(run), run)


if __name__ == "__main__":
    main()
