"""The `compare` flow: DVC prepares the data, the models train in parallel, and one report scores them."""

import json
import shlex

from prefect import flow

from flows.tasks import attach_leaderboard, attach_links, new_workspace, prepare_data, stage, train_models


@flow
def compare(overrides: list[str] | None = None) -> str:
    """Compare models under Hydra overrides, such as ["preset=quick"]. Returns the run folder."""
    overrides = overrides or []
    workspace = new_workspace(overrides, models="all")
    prepare_data(workspace)
    train_models(workspace)
    stage(workspace, "backtest")
    attach_leaderboard(workspace)
    if workspace.config.protocol:
        stage(workspace, "paper")
    stage(workspace, "forecast")
    command = f"prefect deployment run compare/default --param overrides={shlex.quote(json.dumps(overrides))}"
    try:
        stage(workspace, "report", f"--command={command}")  # fails, once written, if a model did
    finally:
        attach_links(workspace)
    return str(workspace.run.root)
