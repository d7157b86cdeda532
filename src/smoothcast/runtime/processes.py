"""Whether another process is still at work."""

import psutil


def is_alive(pid: int, at: float) -> bool:
    """Whether the process that had this id at that time still runs. Its clock is good to a second."""
    try:
        process = psutil.Process(pid)
        return bool(process.status() != psutil.STATUS_ZOMBIE and process.create_time() < at + 2)
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True
