"""The code that a module depends on, read from its imports without running it."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

# Patterns, since parsing the package would add a quarter of a second to every process.
_FROM = re.compile(r"^ *from (smoothcast[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_PLAIN = re.compile(r"^ *import (smoothcast[\w.]*)", re.MULTILINE)
_BY_NAME = re.compile(r'"(smoothcast[\w.]*):\w+"')  # as in the table of model kinds
_ONLY_TYPES = re.compile(r"^if TYPE_CHECKING:\n(?:(?:    .*)?\n)*", re.MULTILINE)


@cache
def file_of(module: str) -> Path | None:
    path = PACKAGE.joinpath(*module.split(".")[1:])
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


@cache
def imports_of(module: str) -> frozenset[str]:
    """Our modules that this one imports, at its top or inside a function, and the package that holds it."""
    file = file_of(module)
    text = _ONLY_TYPES.sub("", file.read_text(encoding="utf-8")) if file else ""
    found = {module.rpartition(".")[0], *_PLAIN.findall(text), *_BY_NAME.findall(text)}
    for source, names in _FROM.findall(text):
        found |= {source, *(f"{source}.{name}" for name in re.findall(r"\b[a-z_]\w*", names))}
    return frozenset(name for name in found if name and file_of(name))


def code_files(module: str, wanted: Callable[[str], bool] = bool) -> list[Path]:
    """Of the module and all that it imports in turn. A package's `assets` folder goes with it."""
    found, waiting = {module}, [module]
    while waiting:
        new = set(filter(wanted, imports_of(waiting.pop()))) - found
        found |= new
        waiting += new
    files = {file for name in found if (file := file_of(name))}
    folders = {file.parent for file in files if file.name == "__init__.py"}
    return sorted(files | {asset for folder in folders for asset in folder.glob("assets/*")})


@cache
def code_digest(module: str, wanted: Callable[[str], bool] = bool) -> str:
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in code_files(module, wanted))).hexdigest()
