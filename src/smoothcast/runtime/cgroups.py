"""The limits that a container or a batch system sets on this process, in either version of cgroups."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def cpu_quota(root: Path = Path("/")) -> float | None:
    """In cores. None if there is none."""
    quotas = []
    for folder in _groups(root, "cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            with suppress(OSError, ValueError):  # no such file, or "max"
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                quotas += [quota / period] * (quota > 0)
    return min(quotas, default=None)


@cache
def memory_limit(root: Path = Path("/")) -> int | None:
    """In bytes. None if there is none."""
    limits = []
    for folder in _groups(root, "memory"):
        for name in "memory.max", "memory.limit_in_bytes":
            with suppress(OSError, ValueError):
                limits.append(int((folder / name).read_text()))
    return min(limits, default=None)


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """This process's group, and those above it, whose limits hold too."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                yield from (root / "sys/fs/cgroup" / controllers / part for part in (group, *group.parents))
