"""The Python API's reference, from its signatures and docstrings."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import smoothcast
from manual.markdown import table

SECTION = re.compile(r"^(Args|Attributes|Returns|Example):\n", re.MULTILINE)
FUNCTIONS = "read", "compare", "compare_folder", "fit", "load"
METHODS = {
    "Forecaster": ("predict", "predict_totals", "paths", "plot", "explain", "update", "save"),
    "Comparison": ("plot",),
    "PartitionedComparison": (),
    "InputError": (),
    "RunError": (),
    "DataWarning": (),
}


def public() -> Iterator[tuple[str, Any]]:
    yield from ((name, getattr(smoothcast, name)) for name in FUNCTIONS)
    for name, methods in METHODS.items():
        yield name, (owner := getattr(smoothcast, name))
        yield from ((f"{name}.{method}", getattr(owner, method)) for method in methods)


def sections(item: Any) -> dict[str, str]:
    summary, *rest = SECTION.split(inspect.getdoc(item) or "")
    pairs = zip(["Summary", *rest[::2]], [summary, *rest[1::2]], strict=True)
    return {title: textwrap.dedent(text).strip() for title, text in pairs}


def entries(section: str) -> dict[str, str]:
    return dict(line.split(": ", 1) for line in section.replace("\n    ", " ").splitlines())


def parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """As written, without `self` or types."""
    bare = type(function)(function.__code__, {}, argdefs=function.__defaults__)
    bare.__kwdefaults__ = function.__kwdefaults__
    return [one for name, one in inspect.signature(bare).parameters.items() if name != "self"]


def _described(name: str, item: Any) -> Iterator[str]:
    found = sections(item)
    yield f"{'###' if '.' in name else '##'} `{name}`"
    if inspect.isfunction(item):
        yield f"`{name}{inspect.Signature(parameters(item))}`"
    yield found["Summary"]
    for title, heading in ("Args", "Parameter"), ("Attributes", "Attribute"):
        if title in found:
            rows = [(f"`{key}`", meaning) for key, meaning in entries(found[title]).items()]
            yield table([heading, "Meaning"], rows)
    if returns := found.get("Returns"):
        yield f"It returns {returns[0].lower()}{returns[1:]}"
    if example := found.get("Example"):
        yield f"```pycon\n{example}\n```"


def reference() -> str:
    return "\n\n".join(part for name, item in public() for part in _described(name, item))
