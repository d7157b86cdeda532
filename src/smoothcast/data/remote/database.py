"""A SQL database behind a SQLAlchemy URL: one transaction, tried again if the connection drops."""

import re
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from smoothcast.data.remote import missing_driver, scheme_of
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.passwords import revealed
from smoothcast.runtime.retries import PassingError, retried

if TYPE_CHECKING:
    from sqlalchemy import Connection, Engine
    from sqlalchemy.exc import DBAPIError

T = TypeVar("T")
CONNECT_SECONDS = 15
# For a URL that names no driver: the first that is installed, or else the first.
DRIVERS = {"postgresql": ("psycopg", "psycopg2"), "mysql": ("pymysql",), "mariadb": ("pymysql",)}
READ_ONLY = {
    "postgresql": "SET TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
    "mysql": "SET SESSION TRANSACTION READ ONLY",  # DROP and TRUNCATE would end a transaction first
    "mariadb": "SET SESSION TRANSACTION READ ONLY",
    "sqlite": "PRAGMA query_only = ON",
}
PASSING_STATES = ("08", "40", "53", "57")  # SQLSTATE classes: connection, rollback, resources, operator
_REFUSED = re.compile(
    r"(?i)authentication|password|access denied|login failed|not exist|unknown database|unable to open"
)


def transact(url: str, work: Callable[["Connection"], T], *, writes: bool) -> T:
    """`work` in one transaction, which is committed only if it `writes`."""
    from sqlalchemy.exc import DBAPIError

    engine, action = _engine(url, writes), f"write to {url}" if writes else f"query {url}"

    def attempt() -> T:
        try:
            connection = engine.connect()
        except DBAPIError as error:
            if _REFUSED.search(str(error.orig)):
                raise InputError(f"Cannot connect to {url}: {_fault(error)}. Check the URL.") from None
            raise PassingError(_fault(error)) from None
        try:
            with connection:
                if not writes and (statement := READ_ONLY.get(engine.dialect.name)):
                    connection.exec_driver_sql(statement)
                result = work(connection)
                connection.commit() if writes else connection.rollback()
                return result
        except DBAPIError as error:
            state = str(getattr(error.orig, "sqlstate", None) or getattr(error.orig, "pgcode", ""))
            if (
                error.connection_invalidated
                or state.startswith(PASSING_STATES)
                or "is locked" in _fault(error)
            ):
                raise PassingError(_fault(error)) from None
            way_out = "Check the table and its grants." if writes else "Check --query: it must be one SELECT."
            if "Duplicate entry" in _fault(error):
                way_out = (
                    "Its keys ignore case. Give them the collation utf8mb4_bin, or set another retrain.table."
                )
            raise InputError(f"Cannot {action}: {_fault(error)}. {way_out}") from None

    return retried(attempt, action)


def _engine(url: str, writes: bool) -> "Engine":
    from sqlalchemy import NullPool, create_engine, make_url
    from sqlalchemy.exc import ArgumentError, NoSuchModuleError

    whole = re.sub(r"^postgres\b", "postgresql", revealed(url))
    try:
        address = make_url(whole)
        if "@" in (address.host or ""):
            raise ValueError
    except (ArgumentError, ValueError):  # whose texts quote parts of the password
        raise InputError(
            f"{url} is not a valid URL. Percent-encode odd characters, such as @ as %40."
        ) from None
    dialect = address.get_backend_name()
    if drivers := DRIVERS.get(address.drivername):
        address = address.set(drivername=f"{dialect}+{next(filter(find_spec, drivers), drivers[0])}")
    if dialect in DRIVERS and "pg8000" not in address.drivername and "connect_timeout" not in address.query:
        address = address.update_query_dict({"connect_timeout": str(CONNECT_SECONDS)})
    if dialect == "sqlite" and not (
        writes or "uri" in address.query or Path(address.database or "").is_file()
    ):
        raise InputError(f"{url} names no file. Write sqlite:///relative/path or sqlite:////absolute/path.")
    try:
        return create_engine(address, poolclass=NullPool)
    except NoSuchModuleError:
        raise InputError(
            f"Neither SQLAlchemy nor fsspec knows {scheme_of(url)}://. Check {url}, or install its dialect."
        ) from None
    except ImportError as error:
        raise InputError(missing_driver(url, dialect, error)) from None


def _fault(error: "DBAPIError") -> str:
    return (str(error.orig).strip() or type(error.orig).__name__).splitlines()[0][:300].rstrip(".")
