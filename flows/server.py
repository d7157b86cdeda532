"""What we ask of the Prefect server beside running flows."""

from contextlib import suppress
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings
from prefect.states import Crashed

from flows.events import emit_failure
from flows.housekeeping import abandoned
from smoothcast.runtime.errors import InputError


def require_server() -> None:
    if not (url := get_current_settings().api.url):
        raise InputError("Set PREFECT_API_URL to a Prefect server, or start one with `make serve`.")
    with get_client(sync_client=True) as client:
        if client.api_healthcheck():
            raise InputError(
                f"No Prefect server answers at {url}. Check PREFECT_API_URL, or run `make serve`."
            )


def mark_crashed() -> None:
    """End the flow runs whose process has died unseen, which frees their deployment's one slot."""
    with get_client(sync_client=True) as client:
        for flow_run_id in abandoned():
            with suppress(ObjectNotFound, ValueError):
                if not (run := client.read_flow_run(UUID(flow_run_id))).state.is_final():
                    state = Crashed(message="Its process died, as in a kill or a power cut.")
                    client.set_flow_run_state(run.id, state)
                    if client.read_flow(run.flow_id).name == "retrain":
                        emit_failure(None, run, state)
