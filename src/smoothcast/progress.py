"""Notes and progress bars on standard error. Silent until a front asks to show them."""

import logging
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from smoothcast.errors import InputError, RunError

VERBOSE_VARIABLE = "SMOOTHCAST_VERBOSE"  # in the environment, so that worker processes inherit it


def is_verbose() -> bool:
    return bool(os.environ.get(VERBOSE_VARIABLE))


def set_chatter() -> None:
    """A program shows its libraries' warnings and logs only if it was asked to."""
    if is_verbose():
        logging.basicConfig(level=logging.INFO, format="%(name)s: %(message)s")
    elif not sys.warnoptions:
        warnings.simplefilter("ignore")


class Event(NamedTuple):
    text: str  # a note, or a bar's label
    done: int = 0
    total: int = 0  # 0 for a note


_listeners: list[Callable[[Event], None]] = []


def emit(event: Event) -> None:
    if _listeners:
        _listeners[-1](event)


def note(text: str) -> None:
    emit(Event(text))


def advance(label: str, done: int, total: int) -> None:
    """Move the bar called `label`. It disappears when `done` reaches `total`."""
    emit(Event(label, done, total))


@contextmanager
def listening(listener: Callable[[Event], None]) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def printable(text: str) -> str:
    """Users' text with its control codes spelled out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


@contextmanager
def shown() -> Iterator[None]:
    """Print notes, and draw bars if standard error is a terminal."""
    if not sys.stderr.isatty():

        def write(event: Event) -> None:
            if not event.total:
                print(printable(event.text), file=sys.stderr, flush=True)

        with listening(write):
            yield
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeRemainingColumn()
    bars = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    open_bars: dict[str, TaskID] = {}

    def draw(event: Event) -> None:
        if not event.total:
            bars.console.print(printable(event.text), markup=False, highlight=False, emoji=False)
        elif event.done < event.total:
            if event.text not in open_bars:
                open_bars[event.text] = bars.add_task(event.text)
            bars.update(open_bars[event.text], completed=event.done, total=event.total)
        elif event.text in open_bars:
            bars.remove_task(open_bars.pop(event.text))

    with bars, listening(draw):
        yield


@contextmanager
def as_program() -> Iterator[None]:
    """Show progress, and end an error with one message: exit 2 for bad input and 1 for a failure."""
    set_chatter()
    try:
        with shown():
            yield
        sys.stdout.flush()
    except KeyboardInterrupt:
        _leave("Interrupted. Run the same command to resume.", 130)
    except BrokenPipeError:  # the reader of our output, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, RunError) as error:
        _leave(f"Error: {error}", 2 if isinstance(error, InputError) else 1)
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        _leave(f"Error: {error.strerror or error}{place}. Finished work is kept: mend that and run again.", 1)


def _leave(message: str, code: int) -> None:
    if is_verbose():
        traceback.print_exc()
    print(printable(message), file=sys.stderr)
    raise SystemExit(code)
