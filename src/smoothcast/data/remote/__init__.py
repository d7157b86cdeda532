"""Data that is not one local file: web addresses, databases, buckets, globs and folders."""

import re

EXTRAS = {  # the extra that installs each scheme's driver
    "postgresql": "postgres",
    "mysql": "mysql",
    "mariadb": "mysql",
    "delta": "delta",
    "s3": "s3",
    "s3a": "s3",
    "gs": "gcs",
    "gcs": "gcs",
    "az": "azure",
    "abfs": "azure",
    "abfss": "azure",
}


def scheme_of(path: str) -> str:
    """Empty for a local path."""
    return found[1].lower() if (found := re.match(r"(?i)([a-z][\w+]+)://", path)) else ""


def is_web(path: str) -> bool:
    return scheme_of(path) in ("http", "https")


def is_database(path: str) -> bool:
    """Any URL that is not a file system's, since SQLAlchemy's dialects are an open set."""
    if not (scheme := scheme_of(path)):
        return False
    from fsspec import available_protocols

    return scheme not in available_protocols()


def missing_driver(url: str, scheme: str, error: ImportError) -> str:
    way_out = "Install it."
    if extra := EXTRAS.get(scheme):
        way_out = f"In smoothcast's source folder, run: pip install '.[{extra}]'"
    cause = error.__cause__ if isinstance(error.__cause__, ImportError) else error
    return f"{url} needs the package {cause.name or cause}, which is not installed. {way_out}"
