"""The code that a module depends on, read from its imports without running it."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

import grimp

PACKAGE = Path(__file__).parents[1]
REGISTRY, MODELS = "smoothcast.models.registry", "smoothcast.models"  # the first imports any of these by name


@cache
def _graph() -> grimp.ImportGraph:
    return grimp.build_graph("smoothcast", exclude_type_checking_imports=True, cache_dir=None)


@cache
def file_of(module: str) -> Path | None:
    path = PACKAGE.joinpath(*module.split(".")[1:])
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


@cache
def imports_of(module: str) -> frozenset[str]:
    """Our modules that this one imports, at its top or inside a function, and the package that holds it."""
    found = _graph().find_modules_directly_imported_by(module) if module in _graph().modules else set()
    by_name = _graph().find_descendants(MODELS) if module == REGISTRY else set()
    return frozenset(filter(None, {module.rpartition(".")[0], *found, *by_name}))


def code_files(module: str, wanted: Callable[[str], bool] = bool) -> list[Path]:
    """Of the module and all that it imports in turn. A package's `assets` folder goes with it."""
    found, waiting = {module}, [module]
    while waiting:
        new = set(filter(wanted, imports_of(waiting.pop()))) - found
        found |= new
        waiting += new
    files = {file for name in found if (file := file_of(name))}
    folders = {file.parent for file in files if file.name == "__init__.py"}
    return sorted(files | {asset for folder in folders for asset in folder.glob("assets/**/*.*")})


@cache
def code_digest(module: str, wanted: Callable[[str], bool] = bool) -> str:
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in code_files(module, wanted))).hexdigest()
