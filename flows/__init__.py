"""Prefect flows and their deployments. The only package that imports Prefect."""

import os
from pathlib import Path

from smoothcast.runtime.errors import InputError
from smoothcast.runtime.extras import require

PROJECT = Path(__file__).resolve().parents[1]
RUNS = PROJECT / "runs"  # a workspace for each flow run

# Set before Prefect is imported, and inherited by every process that a flow starts.
os.environ.setdefault("DO_NOT_TRACK", "true")
os.environ.setdefault("DVC_NO_ANALYTICS", "1")
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")

try:
    require("prefect", "A flow")
except InputError as error:
    raise SystemExit(f"Error: {error}") from None
