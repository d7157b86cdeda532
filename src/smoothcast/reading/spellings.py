"""Unusual spellings of a time, each with its plain one. A new spelling is one entry in `SPELLINGS`."""

DASH = "\\s*(?:-|\N{EN DASH}|/|TO|BIS)\\s*"
HOUR = r"\d\d?[:.]\d\d(?:[:.]\d\d)?(?:\s*[AP]M)?"
_DAY = r"\d+[-/.]\w+[-/.]\d+"
_NAMED_DAY = r"(?:[A-Z]{3,9}\.? \d\d?,?|\d\d? [A-Z]{3,9}\.?) \d{4}"
_LONG_DASH, _APOSTROPHE = "\N{EN DASH}", "['\N{RIGHT SINGLE QUOTATION MARK}]"

# Pattern and replacement, in order, on text in capitals.
SPELLINGS = (
    (r"\s*(\*+|\[[A-Z]\]|\([A-Z]\))$", ""),  # as on a provisional period
    (r"^(\d+[-/.]\d+[-/.]\d+) ?\([^\d()]+\)", r"\1"),  # its weekday
    (r"^(WEEK|WK|W)[ /.]?(OF|E|C|ENDING|ENDED|COMMENCING|STARTING|BEGINNING)[ .:]+", ""),
    (r"(\d)(ST|ND|RD|TH|ER)\b", r"\1"),
    (rf"^([A-Z]{{3,9}}) ?{_APOSTROPHE}(\d\d)$", r"\1-\2"),
    (r"^(\d{4})MM(\d\d)$", r"\1-\2"),
    (r"^([1-4])\.? ?(?:Q|T|QTR|QUARTER|QUARTAL)([-/ ']*(\d\d|\d{4}))$", r"Q\1\2"),
    (r"^(\d{4})[-/ ]?(?:Q|T|K|QTR\.? ?|QUARTER ?)0?([1-4])$", r"\1Q\2"),
    (r"^(?:Q|T|QTR\.? ?|QUARTER ?)([1-4])[-/ ]?(\d{4})$", r"\2Q\1"),
    (rf"^Q([1-4])[-/ ]?{_APOSTROPHE}?([0-6]\d)$", r"20\2Q\1"),
    (rf"^Q([1-4])[-/ ]?{_APOSTROPHE}?([7-9]\d)$", r"19\2Q\1"),
    (r"^(JAN|APR|JUL|OCT)[A-Z]* ?- ?(?:MAR|JUN|SEP|DEC)[A-Z]* (\d{4})$", r"\1 \2"),
    *((rf"^(\d{{4}})[- ]?[HS]{half}$", rf"\1-{month}") for half, month in ((1, "01"), (2, "07"))),
    (r"^(\d{4})[-/ ]+(?:KW|WK|WEEK) ?(\d\d?)$", r"\1W\2"),
    (r"^(?:W|KW|WK|WEEK) ?(\d\d?)[-/., ]+(\d{4})$", r"\2W\1"),
    (r"^(\d{4}) ?[年년] ?第?([1-4])季度$", r"\1Q\2"),
    (r"^(\d{4}) ?[年년]度?$", r"\1-01"),
    (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월]份?$", r"\1-\2"),
    (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?(\(.\))?", r"\1-\2-\3 "),
    (r"(\d) ?[時时시点]$", r"\1:00"),
    (r"(\d) ?[時时시点] ?(\d\d) ?[分분]$", r"\1:\2"),
    (rf"^({_DAY}.*?){DASH}{_DAY}.*?(\s*\([A-Z/]+\))?$", r"\1"),  # an interval is named by its start
    (rf"^({_NAMED_DAY}){DASH}{_NAMED_DAY}$", r"\1"),
    (rf"^(.*\s{HOUR})(?:\s+-\s*|-\s+|\s*(?:{_LONG_DASH}|TO|BIS)\s*){HOUR}", r"\1"),
    (rf"^({_DAY}\s+\d\d) - \d\d$", r"\1:00"),
    (r"\s*(UHR|KLO|KL\.)\s*", " "),
    (rf"^({_DAY}\.?[T\s,_]+\d\d?)[.H-]([0-5]\d)[.-]([0-5]\d)", r"\1:\2:\3"),
    (rf"^({_DAY}\.?[T\s,_]+\d\d?)[.H]([0-5]\d)", r"\1:\2"),
    (r"^(\d{4})(\d\d)(\d\d)[T ]?(\d\d)(\d\d)(\d\d)(Z?)$", r"\1-\2-\3 \4:\5:\6\7"),
    (r"^(\d{4})(\d\d)(\d\d)[T ]?(\d\d)(\d\d)(Z?)$", r"\1-\2-\3 \4:\5\6"),
    (r"^(\d{4})(\d\d)(\d\d)[T ]?(\d\d)$", r"\1-\2-\3 \4:00"),
    (r"^(\d{4}-\d\d-\d\d)[T ](\d\d)$", r"\1 \2:00"),
    (r"^([A-Z]{3} [A-Z]{3} +\d\d?) (\d\d:.*) (\d{4})$", r"\1 \3 \2"),  # as Unix writes it
)
