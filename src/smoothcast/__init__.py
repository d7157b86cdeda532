"""Diagnose a time series, compare forecasting models on it, and forecast.

The names in `__all__` are the public API. They load on first use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from smoothcast.runtime.errors import DataWarning, InputError, RunError

if TYPE_CHECKING:
    from smoothcast.api import (
        Comparison,
        Forecaster,
        PartitionedComparison,
        compare,
        compare_folder,
        fit,
        load,
        read,
    )

__all__ = [
    "Comparison",
    "DataWarning",
    "Forecaster",
    "InputError",
    "PartitionedComparison",
    "RunError",
    "compare",
    "compare_folder",
    "fit",
    "load",
    "read",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("smoothcast.api"), name)
    raise AttributeError(f"module 'smoothcast' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
