"""The locks that a killed DVC leaves on its stage's files.

DVC frees them only once no process has the holder's id. But a killed process keeps its id until it is reaped,
which some containers never do, and after a restart another process may have that id.
"""

import re
from pathlib import Path

from smoothcast.runtime.processes import is_alive


def release_abandoned(workspace: Path) -> None:
    """Before DVC is started in `workspace`, remove its record of locks, as DVC's manual advises for a
    process that has gone. If any holder is alive, the record stays."""
    if (record := workspace / ".dvc" / "tmp" / "rwlock").exists():
        text, written = record.read_text(encoding="utf-8"), record.stat().st_mtime
        holders, cut_short = re.findall(r'"pid": (\d+)', text), not text.endswith("}")
        if (holders or cut_short) and not any(is_alive(int(pid), written) for pid in holders):
            record.unlink(missing_ok=True)
