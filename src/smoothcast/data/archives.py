"""Gzip and zip, unpacked within a size limit."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from smoothcast.runtime.errors import InputError, suggest
from smoothcast.runtime.memory import TOO_LARGE

MAX_BYTES = 2 << 30  # of a file, packed or unpacked
_MAX_DEPTH = 3


def check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} is over the limit of {MAX_BYTES:,} bytes. {TOO_LARGE}")


def is_workbook(content: bytes) -> bool:
    if not content.startswith(b"PK\x03\x04"):
        return content.startswith(b"\xd0\xcf\x11\xe0")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()))


def unpack(content: bytes, name: str, member: str | None = None) -> bytes:
    """The file inside any layers of gzip and zip. A workbook stays as it is."""
    try:
        for _ in range(_MAX_DEPTH + 1):
            if content.startswith(b"\x1f\x8b"):
                with gzip.open(io.BytesIO(content)) as stream:  # its stated size cannot be trusted
                    content = stream.read(MAX_BYTES + 1)
                check_size(len(content), f"{name}, unpacked,")
            elif content.startswith(b"PK\x03\x04"):
                with zipfile.ZipFile(io.BytesIO(content)) as archive:
                    check_size(sum(entry.file_size for entry in archive.infolist()), f"{name}, unpacked,")
                    if is_workbook(content):
                        return content
                    content, member = archive.read(_choose(archive.namelist(), member, name)), None
            else:
                return content
    except InputError:
        raise
    except (OSError, EOFError, RuntimeError, ValueError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{name} cannot be unpacked ({error}). Download or save it again.") from None
    raise InputError(f"{name} is packed more than {_MAX_DEPTH} layers deep. Unpack it first.")


def _choose(entries: list[str], member: str | None, name: str) -> str:
    files = [
        entry
        for entry in entries
        if not entry.endswith("/") and not PurePosixPath(entry).name.startswith(".")
    ]
    matches = [entry for entry in files if member in (None, entry, PurePosixPath(entry).name)]
    if len(matches) == 1:
        return matches[0]
    problem = f"has no single member {member!r}" if member else f"holds {len(files)} files"
    raise InputError(f"{name} {problem}: name one with --member. {suggest(member or '', files)}")
