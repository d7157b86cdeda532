"""How each of our processes starts and ends."""

import ctypes
import gc
import io
import logging
import os
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from smoothcast.runtime.errors import InputError, RunError
from smoothcast.runtime.progress import is_verbose, printable, shown

STARTED = time.time()  # this module is among the first that a program imports
YOUNG_OBJECTS = 100_000  # between collections; at Python's 700, they take a third of torch's import time
# glibc gives large blocks back at once, and fresh pages then cost more than the arithmetic on them.
MALLOC = {-3: 32 << 20, -1: 256 << 20}  # bytes for M_MMAP_THRESHOLD and M_TRIM_THRESHOLD
# Runs a command, and kills its process group once standard input closes, as it does when we are killed.
TIED = ["sh", "-c", 'exec 3<&0 </dev/null; (read _ <&3; kill -KILL 0) >/dev/null 2>&1 & exec "$@" 3<&-', "sh"]


def start() -> None:
    """Libraries' warnings and logs show only if the user asked."""
    gc.set_threshold(YOUNG_OBJECTS)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our own threads and processes fill the cores
    keep_freed_memory()
    if is_verbose():
        logging.basicConfig(level=logging.INFO, format="%(name)s: %(message)s")
    if not sys.warnoptions:
        warnings.simplefilter("default" if is_verbose() else "ignore")


def keep_freed_memory() -> None:
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, size in MALLOC.items():
            mallopt(option, size)


class Terminated(SystemExit):
    """Raised by SIGTERM, so that files and workers are cleared up on the way out."""

    def __init__(self) -> None:
        super().__init__(128 + signal.SIGTERM)


def _terminate(*_: object) -> None:
    raise Terminated


def _signal_again(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception that is raised in a finaliser, and with it a signal that arrived there."""
    signals = {KeyboardInterrupt: signal.SIGINT, Terminated: signal.SIGTERM}
    if lost.exc_type in signals:
        threading.Timer(0.1, os.kill, (os.getpid(), signals[lost.exc_type])).start()
    else:
        sys.__unraisablehook__(lost)


@contextmanager
def as_program() -> Iterator[None]:
    """Show progress, and end an error with one message: exit 2 for bad input and 1 for a failure."""
    start()
    if isinstance(sys.stdout, io.TextIOWrapper):  # tables are UTF-8 in any locale, as files are
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    handles = threading.current_thread() is threading.main_thread()
    earlier = signal.signal(signal.SIGTERM, _terminate) if handles else None
    hook, sys.unraisablehook = sys.unraisablehook, _signal_again
    try:
        with shown():
            yield
        sys.stdout.flush()
    except KeyboardInterrupt:
        _leave("Interrupted. Run the same command to resume.", 130)
    except Terminated:
        _leave("Terminated. Run the same command to resume.", 128 + signal.SIGTERM)
    except BrokenPipeError:  # the reader of our output, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, RunError) as error:
        _leave(f"Error: {error}", 2 if isinstance(error, InputError) else 1)
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        _leave(f"Error: {error.strerror or error}{place}. Finished work is kept: mend that and run again.", 1)
    finally:
        sys.unraisablehook = hook
        if earlier is not None:
            signal.signal(signal.SIGTERM, earlier)
        gc.freeze()  # or the exit would spend a second collecting


def _leave(message: str, code: int) -> None:
    from smoothcast.runtime.passwords import without_passwords

    if is_verbose():
        print(without_passwords(traceback.format_exc()), end="", file=sys.stderr)
    print(printable(without_passwords(message)), file=sys.stderr)
    raise SystemExit(code)
