"""The files of a folder as Spark, Hive and Arrow write them, with some columns in the folders' names."""

from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from smoothcast.reading.sheet import Sheet

NULL = "__HIVE_DEFAULT_PARTITION__"


def keys_of(path: Path) -> dict[str, str]:
    pairs = (map(unquote, name.split("=", 1)) for name in path.parts[:-1] if "=" in name)
    return {key: "" if value == NULL else value for key, value in pairs}


def partitioned(parts: list[Sheet], paths: list[Path]) -> list[Sheet]:
    """Each part gains a column for each `key=value` on its path. Those without rows are left out."""
    sheets = []
    for part, path in zip(parts, paths, strict=True):
        keys = {key: value for key, value in keys_of(path).items() if not part.matches(key)}
        cells = part.cells.copy(deep=False)
        for key, value in keys.items():
            cells[key] = value
        header = part.header and (*part.header, *keys)
        sheets.append(replace(part, cells=cells, files=(path.as_posix(),), header=header))
    return [sheet for sheet in sheets if not sheet.cells.empty] or sheets
