"""Numbers, with either decimal mark and any usual grouping."""

import re

from controller.line.sheets.grid import StoredNumber


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    group = rf"[{grouping} '’]"
    # Thousands, or the lakhs of India.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"([+-]?)(?=[{mark}]?\d)({whole})?(?:[{mark}](\d*))?(e[+-]?\d+)?", re.IGNORECASE)


_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d_]+)\.?")
_NEGATIVE = re.compile(r"(\d[\d.,' ]*)-|\((\d[\d.,' ]*)\)")  # as SAP and accountants write it

# What one of each unit is worth.
PIECES = dict.fromkeys(
    ("pc", "pcs", "pce", "piece", "pieces", "ea", "each", "st", "stk", "stück", "pz", "uds"), 1.0
)
MINUTES = {
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten", "minuti", "minutos"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 1 / 60),
}
_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def without_unit(cell: str) -> tuple[str, str]:
    """The number and its unit, which is empty if it has none."""
    if isinstance(cell, StoredNumber):
        found = _WITH_UNIT.fullmatch(cell.shown)
        return cell, found[2].casefold() if found else ""
    found = _WITH_UNIT.fullmatch(cell)
    return (found[1], found[2].casefold()) if found else (cell, "")


def number_readings(cell: str) -> dict[str, float]:
    """What the cell means under each decimal mark that makes sense of it."""
    if isinstance(cell, StoredNumber):
        return dict.fromkeys(_PATTERNS, float(cell))
    if negative := _NEGATIVE.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}".strip()
    readings = {}
    for mark, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(cell.replace("−", "-")):
            sign, whole, fraction, exponent = found.groups("")
            digits = re.sub(r"\D", "", whole)
            if not exponent or digits == whole:  # no program groups the thousands of 1.200E+03
                readings[mark] = float(f"{sign}0{digits}.{fraction}0{exponent}")
    return readings
