"""What a column's name, or a row's label, says about it."""

import re

from smoothcast.reading.months import plain

_PARTS = {
    "year": "year yr fy yyyy yy jahr jaar ar aar annee ano anno rok vuosi",
    "quarter": "quarter qtr quartal kvartal kwartaal trimestre",
    "month": "month mo mon mm monat maand maned manad mois mes mese miesiac kuukausi",
    "week": "week wk isoweek woche kalenderwoche uge uke vecka semaine semana settimana",
    "day": "day dy dd tag dag jour dia giorno",
    "day of year": "doy dayofyear yday jday julianday",
    "hour": "hour hr hh he hourending stunde uur heure hora ora timme",
    "minute": "minute min mn minuto",
    "second": "second sec",
    "period": "period postingperiod periode periodo settlementperiod tradingperiod sp halfhour interval",
    "clock": "time hhmm zeit uhrzeit tijd tid klokken",
}
_PART_OF = {word: part for part, words in _PARTS.items() for word in words.split()}

TIME_NAME = re.compile(
    r"ds|t|step|period|epoch|(yy)?yy-?mm(-?dd)?(hh(mm)?)?"
    r"|(.*[ _])?(date|dato|datum|fecha|time|datetime|timestamp)|日付|日期|年月日?|时间|날짜"
)
TIME_WORD = re.compile(r"(.*[\W_])?(date|day|week|month|year|hour|period|serial)(\W.*|_.*)?")
DATE_NAME = re.compile(r"(?i)dat[eou]|day|fecha")
WEEK_NAME = re.compile(r".*(week|woche|semaine|semana|yyww).*|(.*[\W_])?(kw|wk|yw)([\W_].*)?")
COUNTER_NAME = re.compile(r"no\.?|#|index|row|day|week|month|column1|unnamed: 0")
ID_NAME = re.compile(r"(.*[ _])?id")
GROUP_NAME = re.compile(  # of whole numbers that may name a series
    r"store|shop|item|sku|product|article|brand|dept|department|category|site|station|stn|meter|zone|region"
    r"|customer|warehouse|.*(id|nbr|[ _]no|[ _]nr|number|code)"
)
_TOTALS = (
    r"(grand |sub)?totals?|sum|summe|gesamt|gesamtergebnis|ergebnis|total g[eé]n[eé]ral|total geral"
    r"|totale( complessivo)?|(eind)?totaal|totalsumma|hovedtotal|insgesamt|totalt|i alt|yhteensä|razem"
    r"|celkem|toplam|итого|всего|[合総总小][計计]|[합총]계"
)
TOTAL = re.compile(rf"(?i:all|(.* )?({_TOTALS})|({_TOTALS})\b.*)")
GRAND_TOTAL = re.compile(
    r"(?i)grand total|gesamtergebnis|total g[eé](n[eé])?ral|totale complessivo|eindtotaal|[総总][計计]"
)
STATISTIC = r"(?i)average|avg|mean|median|min(imum)?|max(imum)?"
SUMMARY = re.compile(rf"(?i)({_TOTALS}|average|mean)\b.*")


def part_of(name: str) -> str | None:
    """The part of a time that a column is called after."""
    return _PART_OF.get(re.sub(r"^fiscal|[\W_]", "", plain(name)))
