"""Half of a cycle in a process of its own, in a flow run's workspace."""

import argparse
from pathlib import Path

from smoothcast.config.params import read_params
from smoothcast.partitioned.partitions import is_partitioned
from smoothcast.pipeline.run.folder import Run
from smoothcast.retraining.decide import decide
from smoothcast.retraining.partitioned import decide_partitions, plan_partitions
from smoothcast.retraining.plan import plan, read_plan
from smoothcast.runtime.program import as_program


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m smoothcast.retraining", description=__doc__)
    parser.add_argument("half", choices=("plan", "decide"))
    parser.add_argument("--workspace", type=Path, required=True, help="holds params.yaml and artifacts/")
    parser.add_argument("--command", default="", help="what the report says made it")
    given = parser.parse_args()
    with as_program():
        run, config = Run(given.workspace / "artifacts"), read_params(given.workspace)
        first, second = (plan_partitions, decide_partitions) if is_partitioned(config) else (plan, decide)
        if given.half == "plan":
            first(run, config)
        else:
            second(run, config, read_plan(run), given.command)


if __name__ == "__main__":
    main()
