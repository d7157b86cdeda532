"""`python -m flows.serve [key=value ...]`: register the deployments at PREFECT_API_URL, and execute
their runs. The overrides become their default parameter."""

import os
import sys

from prefect import serve
from prefect.schedules import Cron

from flows import PROJECT
from flows.compare import compare
from flows.retrain import retrain
from flows.server import mark_crashed, require_server
from smoothcast.config.composition import compose
from smoothcast.runtime.passwords import hidden
from smoothcast.runtime.program import as_program


def main() -> None:
    with as_program():
        require_server()
        given = {"overrides": [*map(hidden, sys.argv[1:])]}
        settings = compose(given["overrides"]).retrain
        mark_crashed()
    os.chdir(PROJECT)  # a deployment finds its flow relative to the working folder
    schedule = Cron(settings.cron, timezone=settings.timezone)
    scheduled = retrain.to_deployment("scheduled", schedule=schedule, parameters=given, concurrency_limit=1)
    serve(compare.to_deployment("default", parameters=given), scheduled, query_seconds=2)


if __name__ == "__main__":
    main()
