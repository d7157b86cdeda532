"""How members are fitted again: from their earlier fit where a policy allows, and otherwise afresh."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from smoothcast.data.panel import Panel
from smoothcast.diagnostics.task import Task
from smoothcast.execution.workers import Crash, side_by_side
from smoothcast.fitting.loop.context import Context
from smoothcast.fitting.loop.members import Member, fit_member
from smoothcast.fitting.loop.record import TrainingRecord
from smoothcast.models.contract import Start
from smoothcast.models.store import MANIFEST, read_model, write_model
from smoothcast.runtime.errors import RunError, UnsuitableError
from smoothcast.runtime.threads import allowing, cores


@dataclass(frozen=True)
class Policy:
    task: Task | None = None  # a new diagnosis; by default each member keeps its own
    afresh: frozenset[str] = frozenset()  # the models that start again, though they could go on
    novelty: float = 0.0  # the least share of the rows that count as new to the others
    processes: int = 1
    threads: int | None = None  # with one process; by default all the cores
    checkpoint: Path | None = None  # keeps the members that have finished


def refitted(
    members: Sequence[Member], context: Context, record: TrainingRecord, panel: Panel, policy: Policy
) -> tuple[Member, ...]:
    calls = [partial(_refit, member, context, record, panel, policy) for member in members]
    if policy.processes == 1:
        return tuple(call(threads=policy.threads or cores()) for call in calls)
    results = side_by_side(calls, policy.processes)
    for member, result in zip(members, results, strict=True):
        if isinstance(result, Crash):
            raise RunError(
                f"Could not refit {member.spec.name}. {result.reason} Finished work is kept: run again."
            )
    return tuple(result for result in results if not isinstance(result, Crash))


def _refit(
    member: Member, context: Context, record: TrainingRecord, panel: Panel, policy: Policy, threads: int
) -> Member:
    """A network that goes on keeps its task, since that decides its shape. A fit that turns out not to suit
    the data is tried again from the start, under the member's own task."""
    folder = policy.checkpoint and policy.checkpoint / f"{member.spec.name}.{member.repeat}"

    def fit(task: Task, start: Start | None) -> Member:
        own = context.replace(task=task)
        request = record.request(own, panel, member.repeat, threads)
        request = replace(
            request, chosen=member.info.chosen, start=start, checkpoint=folder and folder / "fit"
        )
        with allowing(threads):
            again = fit_member(member.spec, own, request)
        again = replace(again, repeat=member.repeat, info=member.info if member.info.chosen else again.info)
        if folder:
            write_model(folder, *again.stored())
        return again

    if folder and (folder / MANIFEST).exists():
        return Member.of_stored(*read_model(folder))
    family, task, start = member.spec.family, policy.task or member.task, None
    if (
        family.warm
        and member.spec.name not in policy.afresh
        and (family.stops_early or member.task.agrees_with(task))
    ):
        start = Start(member.model.state(), max(policy.novelty, 1 - record.steps / int(panel.lengths.sum())))
        task = member.task if family.stops_early else task
    if start or task != member.task:
        with suppress(UnsuitableError):
            return fit(task, start)
    return fit(member.task, None)
