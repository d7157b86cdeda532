"""A retraining cycle. The command line runs its steps in one process, and the flow as tasks."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from smoothcast.config.schema import Config
from smoothcast.data.remote import scheme_of
from smoothcast.data.sources import local_files
from smoothcast.execution.workers import keeping_workers
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.watching import watching
from smoothcast.pipeline.walk import Build
from smoothcast.report.status import Verdict
from smoothcast.retraining.decide import decide
from smoothcast.retraining.gate import HeldError
from smoothcast.retraining.partitioned import decide_partitions, plan_partitions
from smoothcast.retraining.plan import plan, read_plan
from smoothcast.retraining.production import ProductionFolder
from smoothcast.retraining.records import DECISION, Decision, Plan
from smoothcast.runtime.claims import refuse_to_replace
from smoothcast.runtime.files import read_json

PROMOTED, DRIFT = "smoothcast.champion.promoted", "smoothcast.drift.detected"
HELD, STALLED = "smoothcast.cycle.held", "smoothcast.source.stalled"
Alert = Callable[..., None]  # takes an event's name, a sentence, and details as keywords


class Steps(Protocol):
    """Each leaves its result in the run folder."""

    def refresh(self) -> None:
        """Read the source again."""

    def plan(self) -> None:
        """Check the data, and settle whether to train challengers."""

    def compare(self, planned: Plan) -> None:
        """The stages up to the choice of a champion."""

    def decide(self, planned: Plan) -> None:
        """Update or replace the champion, check its forecast, and publish."""


def cycle(
    run: Run, config: Config, command: str, production: ProductionFolder, steps: Steps, alert: Alert
) -> tuple[Plan, Decision | None]:
    """There is no decision if nothing was new. However it ends, the status page says so."""
    outlet = config.retrain.publish
    sent = [] if not outlet or scheme_of(outlet) else [Path(outlet, config.retrain.name)]
    read = [
        file for place in (config.dataset.path, *config.attachments.values()) for file in local_files(place)
    ]
    refuse_to_replace(read, {"The cycle": [*production.outputs, *sent]})
    with production.claimed():
        record = run.root / DECISION
        record.unlink(missing_ok=True)
        try:
            steps.refresh()
            steps.plan()
            if (planned := read_plan(run)).stalled:
                alert(STALLED, planned.stalled)
            if planned.action != "stop":
                with watching(run, config, command) if planned.trains else nullcontext():
                    if planned.trains:
                        steps.compare(planned)
                    steps.decide(planned)
        except Exception as error:
            if isinstance(error, HeldError):
                alert(HELD, str(error))
            with suppress(OSError):  # the first error says more
                production.show(
                    config.retrain, Verdict("held" if isinstance(error, HeldError) else "failed", str(error))
                )
            raise
        finally:
            decision = Decision.parse(read_json(record)) if record.exists() else None
            if decision:  # it was published here, even if an outlet then failed
                _announce(decision, alert)
        production.show(config.retrain, Verdict("stale", planned.stalled) if planned.stalled else None)
        return planned, decision


def _announce(decision: Decision, alert: Alert) -> None:
    if decision.promoted:
        text = f"Version {decision.version} ({decision.model}) is the champion. {decision.reason}"
        alert(PROMOTED, text, version=decision.version)
    if decision.drift:
        alert(DRIFT, " ".join(decision.drift), version=decision.version)


@dataclass
class _InProcess:
    run: Run
    config: Config
    command: str

    def refresh(self) -> None:
        GRAPH.walk(Build(GRAPH, self.run, self.config), until="parse")

    def plan(self) -> None:
        plan(self.run, self.config)

    def compare(self, planned: Plan) -> None:
        build = Build(GRAPH, self.run, self.config.changed(planned.changes))
        self.config = GRAPH.walk(build, "champion", after="parse")

    def decide(self, planned: Plan) -> None:
        decide(self.run, self.config, planned, self.command)


@dataclass
class _OnPartitions(_InProcess):
    """Planning reads the source, and deciding compares the models."""

    def refresh(self) -> None:
        pass

    def plan(self) -> None:
        plan_partitions(self.run, self.config)

    def compare(self, planned: Plan) -> None:
        pass

    def decide(self, planned: Plan) -> None:
        decide_partitions(self.run, self.config, planned, self.command)


def retrain(run: Run, config: Config, command: str) -> Decision | None:
    """In this process, where the notes stand in for events. None if there was nothing new."""
    production = ProductionFolder.of(config)
    steps = (_OnPartitions if production.partitioned else _InProcess)(run, config, command)
    with GRAPH.claimed(run, config), keeping_workers():
        return cycle(run, config, command, production, steps, lambda *told, **details: None)[1]
