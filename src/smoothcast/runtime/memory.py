"""Refusing data that this machine could not hold, before any time is spent on it."""

import sys
from pathlib import Path

from smoothcast.runtime.errors import InputError

QUOTA = Path("/sys/fs/cgroup/memory.max")
ROW_BYTES = 150  # the least that a comparison needs for each row; 250 is usual
FEW_ROWS = 2_000_000  # fit in any machine that runs smoothcast, so they need no slow import
TOO_LARGE = "Keep fewer rows or columns, or save it as a folder of Parquet files and add cluster=local."


def memory_limit() -> int:
    """In bytes: the machine's, or a container's if that is less."""
    import psutil

    quota = QUOTA.read_text(encoding="ascii").strip() if QUOTA.exists() else "max"
    return min(psutil.virtual_memory().total, sys.maxsize if quota == "max" else int(quota))


def check_rows(rows: int, name: str) -> None:
    if rows > FEW_ROWS and rows * ROW_BYTES > (memory := memory_limit()):
        raise InputError(
            f"{name} has {rows:,} rows, which need over {rows * ROW_BYTES / 1e9:.3g} GB,"
            f" and this machine has {memory / 1e9:.3g} GB. {TOO_LARGE}"
        )
