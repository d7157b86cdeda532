"""The Prefect events of a retraining cycle, on which automations can act."""

from contextlib import suppress
from typing import Any

from prefect.events import emit_event

from smoothcast.config.composition import compose
from smoothcast.retraining.cycle import DRIFT, HELD, PROMOTED, STALLED
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.passwords import without_passwords

FAILED = "smoothcast.cycle.failed"
EVENTS = (PROMOTED, DRIFT, HELD, FAILED, STALLED)


def emit(event: str, name: str, text: str, **details: Any) -> None:
    """`name` is the registered model's."""
    resource = {"prefect.resource.id": f"smoothcast.model.{name}", "prefect.resource.name": name}
    emit_event(event, resource, payload=without_passwords({"text": f"{name}: {text}", **details}))


def emit_failure(flow: Any, flow_run: Any, state: Any) -> None:
    """A hook of the flow, for a run that failed or crashed. A held one has failed too."""
    name = "unknown"
    with suppress(InputError):
        name = compose(flow_run.parameters.get("overrides") or []).retrain.name
    emit(FAILED, name, state.message or state.name, flow_run=str(flow_run.id))
