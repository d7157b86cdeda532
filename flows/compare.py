"""The `compare` flow: DVC prepares the data, the models train in parallel, and one report scores them."""

import json
import shlex

from prefect import flow

from flows.tasks import attach_leaderboard, attach_links, new_workspace, stage, walk
from smoothcast.partitioned.partitions import is_partitioned
from smoothcast.pipeline.run.watching import watching
from smoothcast.runtime.passwords import hidden


@flow
def compare(overrides: list[str] | None = None) -> str:
    """Compare models under Hydra overrides, such as ["preset=quick"]. Returns the run folder."""
    overrides = [*map(hidden, overrides or [])]
    command = f"prefect deployment run compare/default --param overrides={shlex.quote(json.dumps(overrides))}"
    with new_workspace(overrides, models="all") as workspace:
        try:
            if is_partitioned(workspace.config):
                stage(workspace, "compare", f"--command={command}", package="partitioned")
                attach_leaderboard(workspace)
            else:
                with watching(workspace.run, workspace.config, command):
                    walk(workspace, command=command)  # the report fails, once written, if a model did
        finally:
            attach_links(workspace)
    return str(workspace.run.root)
