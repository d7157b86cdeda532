"""`python -m flows.serve`: register the deployments at PREFECT_API_URL, and execute their runs."""

import os

from prefect import serve
from prefect.settings import get_current_settings

from flows import PROJECT
from flows.compare import compare
from flows.retrain import retrain
from smoothcast.errors import InputError
from smoothcast.pipeline.config import compose
from smoothcast.progress import as_program


def main() -> None:
    with as_program():
        if not get_current_settings().api.url:
            raise InputError("Set PREFECT_API_URL to a Prefect server, or start one with `make serve`.")
    os.chdir(PROJECT)  # a deployment finds its flow relative to the working folder
    scheduled = retrain.to_deployment("scheduled", cron=compose().retrain.cron, concurrency_limit=1)
    serve(compare.to_deployment("default"), scheduled, query_seconds=2)


if __name__ == "__main__":
    main()
