"""Follow a project that has moved. MLflow stores the absolute path of every artifact."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

from smoothcast.runtime.files import atomic_file

HOME = ".home"  # in the artifacts' folder: the URI that the database knows that folder by
PATHS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
    ("logged_models", "artifact_location"),
)


def relocate(database: Path, artifacts: Path) -> None:
    """Point paths at `artifacts` if they name its former place. Those to any other folder stay."""
    marker, here = artifacts / HOME, artifacts.as_uri()
    if (home := marker.read_text(encoding="utf-8") if marker.exists() else None) == here:
        return
    with closing(sqlite3.connect(database, timeout=30)) as store, store:
        tables = {name for (name,) in store.execute("SELECT name FROM sqlite_master")}
        former = {home} if home else set()
        for (uri,) in store.execute("SELECT artifact_uri FROM runs") if "runs" in tables else ():
            parts = re.fullmatch(rf"((?:file:|/).*/{artifacts.name})/(.+)", uri or "")
            if parts and parts[1] not in (*former, here) and (artifacts / parts[2]).exists():
                former.add(parts[1])
        for old in former:
            for table, column in (pair for pair in PATHS if pair[0] in tables):
                store.execute(
                    f"UPDATE {table} SET {column} = :here || substr({column}, length(:old) + 1)"
                    f" WHERE substr({column} || '/', 1, length(:old) + 1) = :old || '/'",
                    {"here": here, "old": old},
                )
    with atomic_file(marker) as draft:
        draft.write_text(here, encoding="utf-8")
