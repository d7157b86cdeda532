import os
import signal
import time
from functools import partial

import psutil
import pytest
from processes import eventually

from smoothcast.execution.workers import Crash, keeping_workers, side_by_side
from smoothcast.runtime import gpu_queue, progress


def in_a_worker(action, sign):
    """Two calls. Whichever this process takes waits until a worker has begun the other."""
    owner = os.getpid()

    def call(threads):
        if os.getpid() == owner:
            while not sign.exists():
                time.sleep(0.01)
            return sign.unlink()
        sign.touch()
        return action()

    (result,) = [one for one in side_by_side([call, call], 2) if one is not None]
    return result


def test_one_worker_serves_many_calls_passes_on_notes_and_errors_and_is_replaced_if_it_dies(tmp_path):
    events, sign = [], tmp_path / "sign"
    with keeping_workers(), progress.listening(events.append):
        first = in_a_worker(os.getpid, sign)
        assert in_a_worker(lambda: progress.note("hello") or os.getpid(), sign) == first != os.getpid()
        assert progress.Event("hello") in events
        with pytest.raises(FileNotFoundError):
            in_a_worker((tmp_path / "absent").read_text, sign)
        crash = in_a_worker(lambda: os.kill(os.getpid(), signal.SIGKILL), sign)
        assert crash == Crash("Its process was killed or crashed, perhaps for lack of memory.")
        second = in_a_worker(os.getpid, sign)
    assert second != first and not psutil.pid_exists(second)


def test_a_call_that_wants_the_gpu_leaves_its_worker_free_for_others(tmp_path):
    """This process has the one GPU. It waits until the worker has met a large fit and done a small one."""
    owner = os.getpid()

    def call(large, threads):
        if large and gpu_queue.PROCESS.number:
            (tmp_path / "deferred").touch()
            raise gpu_queue.Deferred
        if os.getpid() != owner:
            (tmp_path / "went on").touch()
        eventually((tmp_path / "went on").exists)
        return os.getpid()

    small, *large = side_by_side([partial(call, large) for large in (False, True, True)], 2)
    assert small != owner and large == [owner, owner] and (tmp_path / "deferred").exists()


def test_results_keep_the_order_of_the_calls():
    assert side_by_side([partial(lambda n, threads: n, n) for n in range(5)], 2) == list(range(5))
