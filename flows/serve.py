"""`python -m flows.serve [key=value ...]`: register the deployments at PREFECT_API_URL, and execute
their runs. The overrides become their default parameter."""

import os
import sys

from prefect import serve
from prefect.settings import get_current_settings

from flows import PROJECT
from flows.compare import compare
from flows.retrain import retrain
from smoothcast.config.composition import compose
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.program import as_program


def main() -> None:
    with as_program():
        if not get_current_settings().api.url:
            raise InputError("Set PREFECT_API_URL to a Prefect server, or start one with `make serve`.")
        cron, given = compose(sys.argv[1:]).retrain.cron, {"overrides": sys.argv[1:]}
    os.chdir(PROJECT)  # a deployment finds its flow relative to the working folder
    scheduled = retrain.to_deployment("scheduled", cron=cron, parameters=given, concurrency_limit=1)
    serve(compare.to_deployment("default", parameters=given), scheduled, query_seconds=2)


if __name__ == "__main__":
    main()
