"""Refusing data that this machine could not hold, before any time is spent on it."""

from smoothcast.runtime.cgroups import memory_limit
from smoothcast.runtime.errors import InputError

ROW_BYTES = 150  # the least that a comparison needs for each row; 250 is usual
TOO_LARGE = "Keep fewer rows or columns, or save it as a folder of Parquet files and add cluster=local."


def check_rows(rows: int, name: str) -> None:
    import psutil

    memory = min(psutil.virtual_memory().total, memory_limit() or float("inf"))
    if rows * ROW_BYTES > memory:
        raise InputError(
            f"{name} has {rows:,} rows, which need over {rows * ROW_BYTES / 1e9:.3g} GB,"
            f" and this machine has {memory / 1e9:.3g} GB. {TOO_LARGE}"
        )
