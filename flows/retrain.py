"""The `retrain` flow: one cycle of `smoothcast.retraining`, with the data versioned by DVC."""

import textwrap
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_link_artifact, create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from flows import PROJECT, events
from flows.housekeeping import CYCLE, prune
from flows.tasks import attach_leaderboard, attach_links, new_workspace, stage, walk
from flows.workspace import ProcessError, Workspace
from smoothcast.retraining.cycle import cycle
from smoothcast.retraining.gate import HELD, HeldError
from smoothcast.retraining.production import PAGE, ProductionFolder
from smoothcast.retraining.records import DECISION, Plan

COMMAND = "prefect deployment run retrain/scheduled"


@task(name="refresh", task_run_name="refresh", cache_policy=NO_CACHE)
def refresh(workspace: Workspace) -> None:
    workspace.download(get_run_logger().info)


@dataclass(frozen=True)
class Tasks:
    """A cycle's steps as Prefect tasks, each in a process of its own."""

    workspace: Workspace
    partitioned: bool  # then planning reads the source, and deciding compares the models

    def refresh(self) -> None:
        if not self.partitioned:
            refresh(self.workspace)

    def plan(self) -> None:
        self._half("plan")

    def compare(self, planned: Plan) -> None:
        if not self.partitioned:
            self.workspace.change(planned.changes)
            walk(self.workspace, until="champion")

    def decide(self, planned: Plan) -> None:
        self._half("decide", f"--command={COMMAND}")

    def _half(self, *arguments: str) -> None:
        try:
            stage(self.workspace, *arguments, package="retraining")
        except ProcessError as error:
            if str(error).startswith(HELD):
                raise HeldError(str(error)) from None
            raise


@flow(on_failure=[events.emit_failure], on_crashed=[events.emit_failure])
def retrain(overrides: list[str] | None = None) -> str:
    """Check the champion on new data, challenge it, and publish a forecast. Returns what was decided."""
    with new_workspace(overrides or [], models="auto") as workspace:
        settings = workspace.config.retrain
        (workspace.root / CYCLE).touch()
        if settings.keep_workspaces and (old := prune(settings.name, settings.keep_workspaces)):
            get_run_logger().info(f"Deleted {len(old)} old workspaces (retrain.keep_workspaces).")
        production = ProductionFolder.of(workspace.config)
        production = replace(production, home=PROJECT / production.home)
        try:
            planned, decision = cycle(
                workspace.run,
                workspace.config,
                COMMAND,
                production,
                Tasks(workspace, production.partitioned),
                partial(_alert, settings.name),
            )
        finally:
            _attach(workspace, production)
        return (decision or planned).reason


def _alert(name: str, event: str, text: str, **details: Any) -> None:
    events.emit(event, name, text, **details)


def _attach(workspace: Workspace, production: ProductionFolder) -> None:
    attach_leaderboard(workspace)
    attach_links(workspace)
    if (record := workspace.run.root / DECISION).exists():
        # Indented, which Markdown shows as plain text whatever it holds.
        create_markdown_artifact(textwrap.indent(record.read_text(encoding="utf-8"), "    "), key="decision")
    if (page := production.home / PAGE).exists():
        create_link_artifact(page.as_uri(), link_text=str(page), key="status")
