"""`python -m flows.alerts URL`: have the server at PREFECT_API_URL post cycles' events to a webhook."""

import argparse

from prefect.automations import Automation
from prefect.blocks.webhook import Webhook
from prefect.client.orchestration import get_client
from prefect.events.actions import CallWebhook
from prefect.events.schemas.automations import EventTrigger

from flows.events import EVENTS
from flows.server import require_server
from smoothcast.data.remote import is_web
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.program import as_program

NAME = "smoothcast-alerts"  # of the block and of the automation
PAYLOAD = (
    '{"event": {{ event.event|tojson }}, "model": {{ event.resource.name|tojson }},'
    ' "text": {{ event.payload.text|tojson }}}'
)


def install(url: str, events: list[str]) -> None:
    """In place of the automation that an earlier call installed."""
    hook = Webhook(url=url, headers={"Content-Type": "application/json"})
    action = CallWebhook(block_document_id=hook.save(NAME, overwrite=True), payload=PAYLOAD)
    with get_client(sync_client=True) as client:
        for earlier in client.read_automations_by_name(NAME):
            client.delete_automation(earlier.id)
    Automation(name=NAME, trigger=EventTrigger(expect=set(events)), actions=[action]).create()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m flows.alerts", description=__doc__)
    parser.add_argument("url", metavar="URL")
    parser.add_argument("--event", action="append", choices=EVENTS, help="only these; all by default")
    given = parser.parse_args()
    with as_program():
        if not is_web(given.url):
            raise InputError("A webhook's URL starts with http:// or https://.")
        require_server()
        install(given.url, events := given.event or list(EVENTS))
        print(f"The automation {NAME} now posts {', '.join(events)}.")


if __name__ == "__main__":
    main()
