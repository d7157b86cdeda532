"""The `compare` flow: DVC prepares the data, the models train in parallel, and one report scores them."""

import json
import shlex

from prefect import flow

from flows.tasks import attach_links, new_workspace, walk


@flow
def compare(overrides: list[str] | None = None) -> str:
    """Compare models under Hydra overrides, such as ["preset=quick"]. Returns the run folder."""
    overrides = overrides or []
    workspace = new_workspace(overrides, models="all")
    command = f"prefect deployment run compare/default --param overrides={shlex.quote(json.dumps(overrides))}"
    try:
        walk(workspace, command=command)  # the report fails, once written, if a model did
    finally:
        attach_links(workspace)
    return str(workspace.run.root)
