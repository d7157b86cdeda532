"""Files through fsspec: one file, a glob or a folder, here or in a bucket."""

import posixpath
import re
import uuid
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from smoothcast.data.archives import check_size
from smoothcast.data.remote import is_database, is_web, missing_driver, scheme_of
from smoothcast.data.remote.lakes import check_folder, delta_files, delta_rows, is_delta
from smoothcast.runtime.errors import InputError, RunError
from smoothcast.runtime.files import atomic_file
from smoothcast.runtime.passwords import STARS, revealed
from smoothcast.runtime.retries import PassingError, retried

T = TypeVar("T")
_MAGIC = re.compile(r"[*?[]")
_VERSION = ("size", "mtime", "ETag", "etag", "LastModified", "last_modified")  # as each system calls them
_KEYS_FROM_ENVIRONMENT = ("s3", "s3a", "gs", "gcs")


def is_many(path: str) -> bool:
    """Whether a local path is a folder or a glob. A file is a file, whatever is in its name."""
    own = Path(path).expanduser()
    return own.is_dir() or (bool(_MAGIC.search(path)) and not own.exists())


def copy_files(url: str, folder: Path) -> list[Path]:
    """Each keeps its path below the folder that holds them all. They are in natural order: 9 before 10."""

    from pyarrow.parquet import write_table

    def copy(system: Any, path: str) -> list[Path]:
        if is_delta(system, path):
            with atomic_file(snapshot := folder / "delta-table.parquet") as draft:
                write_table(delta_rows(_address(path, url), url), draft)
            return [snapshot]
        base, found = _listing(system, path, url)
        check_size(sum(about["size"] for about in found.values()), url)
        for name in found:
            with atomic_file(folder / name) as draft:
                draft.write_bytes(system.cat_file(posixpath.join(base, name)))
        return [folder / name for name in found]

    return _with_system(url, copy, f"read {url}")


def listed_files(url: str) -> dict[str, str]:
    """Those that `copy_files` would copy, each with a text that changes when the file does."""
    found = _with_system(url, lambda system, path: _listing(system, path, url)[1], f"read {url}")
    return {name: str([about.get(key) for key in _VERSION]) for name, about in found.items()}


def is_parquet_folder(url: str) -> bool:
    """Or a glob, by the first of its files."""
    if is_web(url) or is_database(url) or not (scheme_of(url) or is_many(url)):
        return False
    if _with_system(url, lambda system, path: system.isfile(path), f"read {url}"):
        return False
    return with_file(url, next(iter(listed_files(url))), lambda stream: stream.read(4) == b"PAR1")


def with_file(url: str, name: str, work: Callable[[Any], T]) -> T:
    """On one of `listed_files`, opened. If the connection drops, `work` starts again."""

    def opened(system: Any, path: str) -> T:
        with system.open(posixpath.join(_base(system, path), name), "rb") as stream:
            return work(stream)

    return _with_system(url, opened, f"read {name} of {url}")


def put_files(url: str, contents: dict[str, bytes]) -> None:
    """Below `url`. A reader sees each file whole, or as it was before."""

    def put(system: Any, base: str) -> None:
        for name, content in contents.items():
            path = posixpath.join(base, name)
            if system.async_impl:  # an object store, where an upload shows only once it is complete
                system.pipe_file(path, content)
            else:
                system.makedirs(folder := posixpath.dirname(path), exist_ok=True)
                system.pipe_file(draft := f"{folder}/.{uuid.uuid4().hex}.partial", content)
                system.mv(draft, path)

    _with_system(url, put, f"write to {url}")


def _listing(system: Any, path: str, url: str) -> tuple[str, dict[str, Any]]:
    """The folder, and its files by their paths below it. Hidden and empty ones, and _SUCCESS, are no data."""
    if system.isfile(path):
        return posixpath.dirname(path), {posixpath.basename(path): system.info(path)}
    found: dict[str, Any] = {}
    if (base := _base(system, path)) == path:
        system.ls(path)  # unlike the others, it raises if we may not look
        found = _below(system, path)
    else:
        for name in system.glob(path):
            found |= _below(system, name) if system.isdir(name) else {name: system.info(name)}
    below = {str(PurePosixPath(name).relative_to(base)): found[name] for name in sorted(found, key=_natural)}
    if is_delta(system, path):
        live = delta_files(_address(path, url), url)
        below = {name: about for name, about in below.items() if name in live}
    else:
        beside = [] if base == path else map(posixpath.basename, system.ls(base, detail=False))
        check_folder(system, base, [*below, *beside], url)
    data = {
        name: about
        for name, about in below.items()
        if about["type"] != "directory" and about["size"] and not any(map(_is_hidden, name.split("/")))
    }
    if not data:
        raise InputError(f"No file is at {url}. Check the path.")
    return base, data


def _below(system: Any, folder: str, above: tuple[Path, ...] = ()) -> dict[str, Any]:
    """All files and folders. A link to a folder is followed, unless it leads back `above` itself."""
    found = system.find(folder, detail=True, withdirs=True)
    for name, about in list(found.items()):
        if about.get("islink") and name != folder and system.isdir(name):
            target, parents = Path(name).resolve(), (*above, Path(name).parent.resolve())
            found[name] = about | {"type": "directory"}
            if not any(parent.is_relative_to(target) for parent in parents):
                found |= _below(system, name, parents)
    return {name: about for name, about in found.items() if name != folder}


def _is_hidden(name: str) -> bool:
    """A partition's key may start with an underscore."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def _address(path: str, url: str) -> str:
    return revealed(url) if scheme_of(url) else path


def _base(system: Any, path: str) -> str:
    """A folder itself, or that in which a glob starts."""
    is_glob = _MAGIC.search(path) and not system.isdir(path)
    return posixpath.dirname(_MAGIC.split(path)[0]) if is_glob else path


def _natural(name: str) -> list[Any]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", name))]


def _with_system(url: str, work: Callable[[Any, str], T], action: str) -> T:
    from fsspec import url_to_fs

    scheme = scheme_of(url)
    if scheme in _KEYS_FROM_ENVIRONMENT and f":{STARS}@" in url:
        raise InputError(f"{url} holds a key. Put it in the environment, such as AWS_SECRET_ACCESS_KEY.")

    def attempt() -> T:
        try:
            if scheme:  # a system that was kept would remember what a folder held
                return work(*url_to_fs(revealed(url), skip_instance_cache=True))
            system, _ = url_to_fs("file://")
            return work(system, Path(url).expanduser().absolute().as_posix())
        except (InputError, RunError):
            raise
        except ImportError as error:
            raise InputError(missing_driver(url, scheme, error)) from None
        except Exception as error:  # each driver has errors of its own
            fault = (getattr(error, "strerror", None) or str(error) or type(error).__name__).rstrip(".")
            if isinstance(error, FileNotFoundError):
                raise InputError(f"Cannot {action}: nothing is there. Check the path.") from None
            if isinstance(error, PermissionError) or "Credentials" in type(error).__name__:
                raise InputError(
                    f"Cannot {action}: {fault}. Check the credentials and permissions."
                ) from None
            if not scheme:
                raise
            raise PassingError(fault) from None

    return retried(attempt, action)
