"""The workspaces under `runs/`: which are in use, which a dead run left, and which are old."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import yaml
from filelock import FileLock, Timeout

from flows import RUNS

LOCK = ".lock"  # held while a flow run lives, and so freed by any death
RUNNING = ".running"  # holds the flow run's id, until it ends in an orderly way
CYCLE = ".cycle"  # marks a workspace of the retrain flow


@contextmanager
def occupied(root: Path, flow_run_id: str) -> Iterator[None]:
    with FileLock(root / LOCK):
        (root / RUNNING).write_text(flow_run_id, encoding="utf-8")
        try:
            yield
        finally:
            (root / RUNNING).unlink(missing_ok=True)


def abandoned(runs: Path = RUNS) -> Iterator[str]:
    """The ids of flow runs that died. Each is forgotten once the caller has dealt with it."""
    for marker in sorted(runs.glob(f"*/{RUNNING}")):
        with suppress(Timeout, FileNotFoundError), FileLock(marker.with_name(LOCK), timeout=0):
            yield marker.read_text(encoding="utf-8")
            marker.unlink()


def prune(name: str, keep: int, runs: Path = RUNS) -> list[Path]:
    """Delete all but the last `keep` workspaces of one model's cycles. Comparisons' workspaces stay."""
    cycles = [root for root in sorted(runs.glob("*-*-*")) if _cycle_of(root) == name]
    old = [root for root in cycles[:-keep] if not (root / RUNNING).exists()]
    for root in old:
        shutil.rmtree(root, ignore_errors=True)
    return old


def _cycle_of(root: Path) -> str | None:
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError):
        if (root / CYCLE).exists():
            return str(yaml.safe_load((root / "params.yaml").read_text(encoding="utf-8"))["retrain"]["name"])
    return None
