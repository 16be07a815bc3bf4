"""Dates, in the usual spellings."""

import re
from contextlib import suppress
from datetime import date, timedelta

ORDERS = ("dmy", "mdy", "ymd")
YEARS = range(2000, 2100)

# English, Italian, German, French and Spanish. Any beginning that fits just one month stands for it.
_MONTHS = (
    "january gennaio januar jänner janvier enero",
    "february febbraio februar février febrero",
    "march marzo märz mrz mars",
    "april aprile avril abril",
    "may maggio mai mayo",
    "june giugno juni juin junio",
    "july luglio juli juillet julio",
    "august agosto août",
    "september settembre septembre septiembre",
    "october ottobre oktober octobre octubre",
    "november novembre noviembre",
    "december dicembre dezember décembre diciembre",
)
_TIME = re.compile(r"[ t,]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?(z|utc|gmt)? ?([+-]\d\d:?(\d\d)?)?$")
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[年月日]")
_EXCEL_DAY_ZERO = date(1899, 12, 30)
DAYS_FROM_1900_TO_1904 = 1462
# A reading with a year before this one is unlikely, so 05/01/27 is not in 2005.
_FIRST_SHORT_YEAR = 2020


def date_readings(cell: str) -> dict[str, date]:
    """What the cell means under each order of day, month and year that makes sense of it."""
    text = _bare(cell)
    if serial := re.fullmatch(r"(\d{5})([.,]\d+)?", text):
        day = _EXCEL_DAY_ZERO + timedelta(days=int(serial[1]))
        return dict.fromkeys(ORDERS, day) if day.year in YEARS else {}
    if packed := re.fullmatch(r"(20\d\d)([01]\d)(\d\d)", text):
        text = "-".join(packed.groups())
    fields = re.findall(r"\d+|[^\W\d]+", text)
    if len(fields) != 3:
        return {}
    readings = {}
    for order in ORDERS:
        by_letter = dict(zip(order, fields, strict=True))
        with suppress(ValueError):
            readings[order] = _date(by_letter["y"], by_letter["m"], by_letter["d"])
    named_month = not all(field.isdigit() for field in fields)
    if (named_month or len(fields[0]) == 4) and len(days := set(readings.values())) == 1:
        return dict.fromkeys(ORDERS, days.pop())
    return readings


def likely_readings(cell: str) -> dict[str, date]:
    """Those worth asking about. 27-01-25 may have its year at either end, but not so 27-Jan-25."""
    readings = date_readings(cell)
    recent = {order: day for order, day in readings.items() if day.year >= _FIRST_SHORT_YEAR}
    if "dmy" in recent and len(set(recent.values())) > 1 and re.search(r"\d\W*[^\W\d]{3,}\W*\d", _bare(cell)):
        return dict.fromkeys(ORDERS, recent["dmy"])
    return recent or readings


def _bare(cell: str) -> str:
    return _FILLER.sub(" ", _TIME.sub("", cell.casefold())).strip(" ,")


def _date(year: str, month: str, day: str) -> date:
    full_year = 2000 + int(year) if len(year) == 2 else int(year)
    if full_year not in YEARS or len(day) > 2:
        raise ValueError(year)
    if month.isdigit() and len(month) <= 2:
        return date(full_year, int(month), int(day))
    (number,) = (
        number
        for number, names in enumerate(_MONTHS, start=1)
        if len(month) >= 3 and any(name.startswith(month) for name in names.split())
    )
    return date(full_year, number, int(day))
