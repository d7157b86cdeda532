"""The fields of a `Layout` as keywords, in the forms that Python callers may give them."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict, TypeVar

Names = str | int | Sequence[str | int] | None
Function = TypeVar("Function", bound=Callable[..., Any])


class Columns(TypedDict, total=False):
    """Each has the meaning of the command line's flag of that name."""

    time: Names
    target: Names
    id: Names
    past: Names
    future: Names
    static: Names
    text: Names
    keep: Names
    totals: str | Sequence[str | Sequence[str]] | None
    freq: str | None
    tz: str | None
    na: str | float | Sequence[str | float] | None
    dayfirst: bool | None
    duplicates: Literal["mean", "sum", "last", "count", "same"] | None
    absent: Literal["missing", "zero"] | None
    holidays: str | None
    as_of: object
    ignore: Names
    forecasted: str | Sequence[str] | Mapping[str, str] | None
    like: str | Sequence[str] | Mapping[Any, Names] | None
    reference: object
    outliers: Literal["auto", "keep"]
    floor: float | None
    cap: float | None
    shape: Literal["long", "wide", "rows", "crossed"] | None
    subtotals: bool | None
    header: bool | None
    skip: int | None
    sheet: str | int | None
    member: str | None
    delimiter: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    time_format: str | None
    start: object
    meta_rows: Names
    stamp_files: bool


def with_column_keywords(function: Function) -> Function:
    """Spell out `**columns` for `help` and for notebooks, which read the signature and not its types."""
    signature = inspect.signature(function)
    *named, _ = signature.parameters.values()
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=..., annotation=kind)
        for name, kind in Columns.__annotations__.items()
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[*named, *keywords])
    return function
