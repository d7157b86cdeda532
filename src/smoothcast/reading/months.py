"""Month names in the main European languages, from the Unicode locale data in Babel."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

import pandas as pd

ENGLISH = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_NAME = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    "|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
WORD = r"[^\W\d_]+"
LANGUAGES = "de de_AT fr es it pt nl da sv nb fi pl cs sk hu ro el bg ru uk tr ca hr"
_SPREADSHEET = {"mrz": 3, "maerz": 3}  # German spellings that the locale data lacks


def plain(word: str) -> str:
    """In lower case, without accents or a closing point."""
    letters = unicodedata.normalize("NFKD", word.casefold().strip(" ."))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@cache
def _languages() -> list[dict[str, int]]:
    from babel.dates import get_month_names

    found = []
    for language in LANGUAGES.split():
        names = {
            plain(name.split()[-1]): number
            for width in ("wide", "abbreviated")
            for context in ("format", "stand-alone")
            for number, name in get_month_names(width, context, language).items()
        }
        short = pd.Series(names).groupby(lambda name: name[:3]).agg(["min", "max"])
        names |= short.loc[short["min"] == short["max"], "min"].to_dict()
        found.append(names | (_SPREADSHEET if language.startswith("de") else {}))
    return found


def month_numbers(words: Iterable[str]) -> dict[str, int]:
    """Of those words that are months in the one language that knows the most of them."""
    plains = {word: plain(word) for word in words}
    english = {
        word: ENGLISH.index(name[:3]) + 1 for word, name in plains.items() if re.fullmatch(MONTH_NAME, name)
    }
    if all(word in english or not name.isalpha() or len(name) < 3 for word, name in plains.items()):
        return english
    others = ({word: names[name] for word, name in plains.items() if name in names} for names in _languages())
    return max([english, *others], key=len)


def in_english(text: pd.Series) -> pd.Series:
    """Dates with each month as three English letters, and without a weekday or words such as "de"."""
    date = rf"(?:\d\d?\.?[- ]?(?:de )?)?(?!de ){WORD}\.?[- ,]*(?:de )?\d|\d+[-/.]\d+[-/.]\d"
    weekday = rf"^{WORD}(?:-feira)?\.?,?\s+(?={date})"
    cells = [re.sub(weekday, "", cell, flags=re.IGNORECASE) for cell in text]
    numbers = month_numbers({word for cell in cells for word in re.findall(WORD, cell)})
    words = {word: ENGLISH[number - 1].upper() for word, number in numbers.items()}
    words |= dict.fromkeys(("DE", "DEL", "R", "\N{CYRILLIC CAPITAL LETTER GHE}"), "")
    return pd.Series(
        [re.sub(WORD, lambda word: words.get(word[0], word[0]), cell).strip(" .") for cell in cells],
        text.index,
        "str",
    )
