"""Text in any encoding, as UTF-8."""

import codecs
import re

import chardet

from smoothcast.runtime.errors import InputError

WESTERN = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
OTHER_SCRIPTS = ("cp932", "gb18030", "cp949", "cp950", "cp1251", "cp1253")


def as_utf8(content: bytes, encoding: str | None, name: str, notes: list[str]) -> bytes:
    if encoding is None:
        # Offered other scripts, chardet takes the lone accents of Western text for them.
        offered = WESTERN + OTHER_SCRIPTS if re.search(rb"[\x80-\xff]{3}", content[: 1 << 20]) else WESTERN
        found = chardet.detect(
            content, max_bytes=len(content) or 1, include_encodings=offered, compat_names=False
        )
        if not (encoding := found["encoding"]):
            raise InputError(f"{name} is not a table. Save it as CSV, Parquet, Excel, JSON Lines or .tsf.")
        if not (encoding.startswith("utf-8") or (content.isascii() and encoding == "cp1252")):
            notes.append(f"Read the text as {encoding} (--encoding).")
    try:
        return content.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{name} cannot be read as {encoding} ({error}). Set --encoding.") from None
