"""Notes, warnings and progress bars. A program shows them on standard error. Otherwise notes go to the logger
`smoothcast`, and warnings to `warnings`. A warning is a note that starts with `WARNING`."""

import logging
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

from smoothcast.runtime.errors import DataWarning

WARNING = "Warning: "
VERBOSE_VARIABLE = "SMOOTHCAST_VERBOSE"  # in the environment, so that worker processes inherit it


def is_verbose() -> bool:
    return bool(os.environ.get(VERBOSE_VARIABLE))


class Event(NamedTuple):
    text: str  # a note, or a bar's label
    done: int = 0
    total: int = 0  # 0 for a note


_listeners: list[Callable[[Event], None]] = []


def emit(event: Event) -> None:
    if _listeners:
        _listeners[-1](event)
    elif event.text.startswith(WARNING):
        modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe()))
        ours = [depth for depth, name in enumerate(modules, 1) if name.startswith("smoothcast.")]
        warnings.warn(as_sentence(event.text), DataWarning, stacklevel=max(ours) + 1)  # at the user's call
    elif not event.total:
        logging.getLogger("smoothcast").info("%s", event.text)


def note(*texts: str) -> None:
    for text in texts:
        emit(Event(text))


def warn(*texts: str) -> None:
    note(*(WARNING + text for text in texts))


def as_sentence(text: str) -> str:
    """A warning without its label."""
    text = text.removeprefix(WARNING)
    return text[:1].upper() + text[1:]


def advance(label: str, done: int, total: int) -> None:
    """Move the bar called `label`. It disappears when `done` reaches `total`."""
    emit(Event(label, done, total))


def listen(listener: Callable[[Event], None]) -> None:
    """From now on, in place of any earlier listener."""
    _listeners.append(listener)


@contextmanager
def listening(listener: Callable[[Event], None]) -> Iterator[None]:
    listen(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def silenced() -> AbstractContextManager[None]:
    return listening(lambda event: None)


def collected(notes: list[str]) -> AbstractContextManager[None]:
    """Add notes to a list, in place of showing them."""
    return listening(lambda event: None if event.total else notes.append(event.text))


def printable(text: str) -> str:
    """Users' text with its control codes spelled out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


@contextmanager
def shown() -> Iterator[None]:
    """Print notes, and draw bars if standard error is a terminal."""
    if not sys.stderr.isatty():

        def write(event: Event) -> None:
            if not event.total:
                sys.stderr.write(printable(event.text) + "\n")  # in one piece, since workers share the stream
                sys.stderr.flush()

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
