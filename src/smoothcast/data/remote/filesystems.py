"""Files through fsspec: one file, a glob or a folder, here or in a bucket."""

import posixpath
import re
import uuid
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from smoothcast.data.archives import check_size
from smoothcast.data.remote import missing_driver, scheme_of
from smoothcast.runtime.errors import InputError, RunError
from smoothcast.runtime.files import atomic_file
from smoothcast.runtime.passwords import STARS, revealed
from smoothcast.runtime.retries import PassingError, retried

T = TypeVar("T")
_MAGIC = re.compile(r"[*?[]")
_KEYS_FROM_ENVIRONMENT = ("s3", "s3a", "gs", "gcs")


def is_many(path: str) -> bool:
    """Whether a local path is a folder or a glob. A file is a file, whatever is in its name."""
    own = Path(path).expanduser()
    return own.is_dir() or (bool(_MAGIC.search(path)) and not own.exists())


def copy_files(url: str, folder: Path) -> list[Path]:
    """Each keeps its path below the folder that holds them all. They are in natural order: 9 before 10."""

    def copy(system: Any, path: str) -> list[Path]:
        base, sizes = _listing(system, path)
        if not sizes:
            raise InputError(f"No file is at {url}. Check the path.")
        check_size(sum(sizes.values()), url)
        copies = []
        for name in sorted(sizes, key=_natural):
            copies.append(folder.joinpath(*PurePosixPath(name).relative_to(base).parts))
            with atomic_file(copies[-1]) as draft:
                draft.write_bytes(system.cat_file(name))
        return copies

    return _with_system(url, copy, f"read {url}")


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


def _listing(system: Any, path: str) -> tuple[str, dict[str, int]]:
    """The folder, and its files' sizes. Hidden files, empty ones and markers such as _SUCCESS are no data."""
    if system.isfile(path):
        return posixpath.dirname(path), {path: system.size(path)}
    if _MAGIC.search(path) and not system.isdir(path):
        base, found = posixpath.dirname(_MAGIC.split(path)[0]), dict[str, Any]()
        for name, about in system.glob(path, detail=True).items():
            found |= system.find(name, detail=True) if about["type"] == "directory" else {name: about}
    else:
        system.ls(path)  # unlike the others, it raises if we may not look
        base, found = path, system.find(path, detail=True)
    return base, {
        name: about["size"]
        for name, about in found.items()
        if about["size"] and not any(part[0] in "._" for part in PurePosixPath(name).relative_to(base).parts)
    }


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
