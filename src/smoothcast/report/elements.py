"""What a section is made of. All text is plain: the template escapes it."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Notes:
    title: str
    items: list[str]
    style: Literal["plain", "warning", "folded"] = "plain"


@dataclass(frozen=True)
class Facts:
    items: dict[str, str]  # empty values are left out


@dataclass(frozen=True)
class Code:
    title: str
    text: str
    folded: bool = False


@dataclass(frozen=True)
class Card:
    label: str
    figure: str
    text: str
    warning: bool = False


@dataclass(frozen=True)
class Cards:
    items: list[Card]


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None  # what it sorts by, if not its text
    tag: str = ""
    best: bool = False


@dataclass(frozen=True)
class Table:
    """Sortable. A row shorter than the header stretches its last cell."""

    title: str
    reading: str
    header: list[str]
    rows: list[list[Cell]]
    folded: bool = False


@dataclass(frozen=True)
class Figure:
    """A plotly chart. A trace with `when: {picker: position}` shows only while that option is picked."""

    title: str
    reading: str  # how to read it
    traces: list[dict[str, Any]]
    layout: dict[str, Any]
    # Pickers of one name move together. What follows a # in the name is not shown.
    pickers: dict[str, list[str]] = field(default_factory=dict)
    half: bool = False  # may share its row


@dataclass(frozen=True)
class Explorer:
    """A long table that can be searched and filtered, in which a click draws a row. `series.js` runs it."""

    title: str
    reading: str
    content: dict[str, Any]


Element = Text | Notes | Facts | Code | Cards | Table | Figure | Explorer


@dataclass(frozen=True)
class Section:
    id: str
    title: str
    elements: list[Element]


def number(value: float | None, digits: int = 4) -> str:
    if value is None or not math.isfinite(value):
        return "\N{EN DASH}"
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"


def rounded(value: float, decimals: int) -> str:
    """To the data's own decimal places, or to two digits where those would show fewer."""
    if not math.isfinite(value) or abs(value) >= 1e15:
        return number(value)
    least = 1 - math.floor(math.log10(abs(value))) if value % 1 else 0
    return f"{value:,.{max(decimals, least)}f}"


def percent(value: float) -> str:
    return f"{value:.1%}" if math.isfinite(value) else number(value)


def numeric(value: float | None, digits: int = 4) -> Cell:
    return Cell(number(value, digits), value if value is not None and math.isfinite(value) else None)


def p_value(value: float | None) -> Cell:
    if value is None or not math.isfinite(value):
        return numeric(None)
    return Cell("< 0.001" if value < 0.001 else f"{value:.3f}", value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' if count != 1 else ''}"


def stamp(value: Any) -> str:
    if isinstance(value, str):  # a fiscal period's label
        return value
    if isinstance(value, int | np.integer):
        return f"step {value}"
    whole_day = value == value.replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
    clock = "" if whole_day else f" {value:%H:%M:%S}".removesuffix(":00")
    return f"{value.date()}{clock} {value.tzname() or ''}".strip()
