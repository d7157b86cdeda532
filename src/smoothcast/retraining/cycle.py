"""A whole cycle in this process: parse, plan, the stages up to the backtest, and decide."""

from smoothcast.config.schema import Config
from smoothcast.execution.workers import keeping_workers
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.watching import watching
from smoothcast.pipeline.walk import Build
from smoothcast.retraining.decide import decide
from smoothcast.retraining.plan import plan
from smoothcast.retraining.production import ProductionFolder
from smoothcast.retraining.records import Decision


def retrain(run: Run, config: Config, command: str) -> Decision | None:
    """None if there was nothing new."""
    with ProductionFolder.of(config.retrain).claimed(), GRAPH.claimed(run), keeping_workers():
        GRAPH.walk(Build(GRAPH, run, config), until="parse")
        if not (planned := plan(run, config)).trains:
            return None if planned.action == "stop" else decide(run, config, planned, command)
        with watching(run, config, command):
            config = GRAPH.walk(Build(GRAPH, run, config.changed(planned.changes)), "backtest", after="parse")
            return decide(run, config, planned, command)
