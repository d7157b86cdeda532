"""Text in any encoding, as UTF-8."""

import codecs
import re
from collections import Counter
from contextlib import suppress
from functools import cache
from math import log1p

from smoothcast.runtime.errors import InputError

_EAST_ASIAN = {"gb18030": "zh", "cp949": "ko", "cp932": "ja", "cp950": "zh_Hant", "euc_jp": "ja"}
_VOCABULARY = ("territories", "currency_names", "unit_display_names", "date_fields", "meta_zones", "scripts")
_FAMILIAR = 0.5  # the least share of a text's characters that are common in its language
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def as_utf8(content: bytes, encoding: str | None, name: str, notes: list[str]) -> bytes:
    if encoding is None and (encoding := _guess_encoding(content, name)):
        notes.append(f"Read the text as {encoding} (--encoding).")
    try:
        content = content.decode(encoding).encode() if encoding else content
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{name} cannot be read as {encoding} ({error}). Set --encoding.") from None
    return content.removeprefix(codecs.BOM_UTF8)


def _guess_encoding(content: bytes, name: str) -> str | None:
    """None for UTF-8."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if b"\0" in head:
        for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
            if zeros.count(0) > 0.8 * len(zeros):
                return encoding
        raise InputError(f"{name} is not a table. Save it as CSV, Parquet, Excel, JSON Lines or .tsf.")
    try:
        content.isascii() or content.decode()
    except UnicodeDecodeError as error:
        text = content.decode(errors="replace")
        damaged = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) > 3 * damaged:
            row = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name} is UTF-8 but for a stray byte in row {row}. Mend it, or set --encoding."
            ) from None
        # Detection is unreliable on the few accents of Western text, but good on whole foreign words.
        sample = b"\n".join([line for line in content[: 1 << 20].splitlines() if not line.isascii()][:200])
        if re.search(rb"[\x80-\xff]{4}|([\x81-\x9f].){2}", sample) and (asian := _east_asian(sample)):
            return asian
        if re.search(rb"[\x80-\xff]{4}", sample):
            from charset_normalizer import from_bytes

            if best := from_bytes(sample).best():
                return best.encoding
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    return None


def _east_asian(sample: bytes) -> str | None:
    """A few words decode in every such encoding, but only the right one gives common characters."""
    scores = {}
    for encoding, language in _EAST_ASIAN.items():
        with suppress(UnicodeError):
            letters = [letter for letter in sample.decode(encoding) if not letter.isascii()]
            counts = [_letter_counts(language)[letter] for letter in letters]
            if sum(map(bool, counts)) >= _FAMILIAR * len(counts):
                scores[encoding] = sum(map(log1p, counts)) / len(counts)
    return max(scores, key=scores.__getitem__, default=None)


@cache
def _letter_counts(language: str) -> Counter[str]:
    """In the language's words for countries, currencies, units and dates."""
    from babel.localedata import load

    words = repr([load(language)[key] for key in _VOCABULARY])
    return Counter(letter for letter in words if letter >= "\u3041")
