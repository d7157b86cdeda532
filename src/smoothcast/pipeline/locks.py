"""The locks that a killed DVC leaves on its stage's files.

DVC frees them only once no process has the holder's id. But a killed process keeps its id until it is reaped,
which some containers never do, and after a restart another process may have that id.
"""

import json
from pathlib import Path

from smoothcast.runtime.processes import is_alive


def release_abandoned(workspace: Path) -> None:
    """Before DVC is started in `workspace`. The locks of a DVC that still runs stay."""
    record = workspace / ".dvc" / "tmp" / "rwlock"
    if not record.exists():
        return
    from dvc.lock import make_lock

    with make_lock(f"{record}.lock"):  # which DVC holds while it edits the record
        written = record.stat().st_mtime
        try:
            locks = json.loads(record.read_bytes())
        except json.JSONDecodeError:  # DVC was killed while it wrote
            locks = {}
        writers = {
            path: holder
            for path, holder in locks.get("write", {}).items()
            if is_alive(holder["pid"], written)
        }
        readers = {
            path: alive
            for path, holders in locks.get("read", {}).items()
            if (alive := [holder for holder in holders if is_alive(holder["pid"], written)])
        }
        record.write_text(json.dumps({"write": writers, "read": readers}), encoding="utf-8")
