"""Errors that reach the user as one message, and the category of warnings."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A `ValueError` for bad data, flags or settings. The message names the place and the way out."""


class RunError(RuntimeError):
    """A `RuntimeError` for a failure that is not the input's fault, such as a model that diverged."""


class DataWarning(UserWarning):
    """The category of every warning about data, such as a reading or a series that was left out."""


class UnsuitableError(InputError):
    """A model does not suit this data. A comparison skips it and gives this reason."""


class TooShortError(UnsuitableError):
    """A model would need a series with so many `steps` to train on."""

    def __init__(self, message: str, steps: int = 0) -> None:
        super().__init__(message)
        self.steps = steps


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence with the nearest choice, or else the first few choices."""
    known = list(choices)
    folded = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(word.casefold(), folded, n=1)
    if nearest:
        return f"Did you mean {folded[nearest[0]]!r}?"
    more = ", ..." if len(known) > 12 else "."
    return "Choose from " + ", ".join(map(repr, known[:12])) + more
