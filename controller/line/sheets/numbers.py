"""Numbers, with either decimal mark and any usual grouping."""

import re

from controller.line.sheets.grid import StoredNumber


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    group = rf"[{grouping} '’]"
    # Thousands, or the lakhs of India.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"([+-]?)(?=[{mark}]?\d)({whole})?(?:[{mark}](\d*))?(e[+-]?\d+)?", re.IGNORECASE)


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def number_readings(cell: str) -> dict[str, float]:
    """What the cell means under each decimal mark that makes sense of it."""
    if isinstance(cell, StoredNumber):
        return dict.fromkeys(_PATTERNS, float(cell))
    readings = {}
    for mark, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(cell.replace("−", "-")):
            sign, whole, fraction, exponent = found.groups("")
            digits = re.sub(r"\D", "", whole)
            readings[mark] = float(f"{sign}0{digits}.{fraction}0{exponent}")
    return readings
