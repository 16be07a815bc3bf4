"""Knows a row of totals by its label, or by its adding up the rows above."""

import re
from collections import defaultdict
from collections.abc import Sequence

from controller.line.sheets.header import Column
from controller.line.sheets.numbers import number_readings, without_unit

_WORD = (
    r"((grand|sub)[ -]?)?total[es]?|sous-total|sum|(zwischen|gesamt)?summe|gesamt|(gesamt)?ergebnis|result"
)
_LABEL = re.compile(rf"({_WORD}):?", re.IGNORECASE)
_GROUP_LABEL = re.compile(
    rf"({_WORD}):? .*|.* ({_WORD}):?|\*+", re.IGNORECASE
)  # "SO-1 Total", or SAP's stars

# A column's position, a decimal mark, and whether hidden and cancelled rows count.
Way = tuple[int, str, bool]


class Totals:
    def __init__(self, columns: Sequence[Column]) -> None:
        self._columns = columns
        self._not_yet_added: list[tuple[list[str], bool]] = []  # most files have no total to check
        self._sums: dict[Way, float] = defaultdict(float)
        self._starts: dict[Way, set[float]] = defaultdict(lambda: {0.0})  # the sums at each earlier total

    def add(self, cells: list[str], *, seen: bool) -> None:
        self._not_yet_added.append((cells, seen))

    def is_labelled(self, cells: list[str], filled: list[str]) -> bool:
        if not _LABEL.fullmatch(filled[0]):
            return False
        has_gaps = any(
            column.required and not cell for column, cell in zip(self._columns, cells, strict=True)
        )
        return len(filled) <= 2 or not all(cells[:2]) or (has_gaps and all(map(number_readings, filled[1:])))

    def is_total(self, cells: list[str], filled: list[str]) -> bool:
        labelled = self.is_labelled(cells, filled)
        names = (cell for column, cell in zip(self._columns, cells, strict=True) if not column.amount)
        if not labelled and not all(_LABEL.fullmatch(n) or _GROUP_LABEL.fullmatch(n) for n in names if n):
            return False
        self._catch_up()
        if not labelled and not any(
            value and round(self._sums[way] - value, 4) in self._starts[way]
            for way, value in self._amounts(cells, seen=True)
        ):
            return False
        for way, total in self._sums.items():
            self._starts[way].add(round(total, 4))
        return True

    def _catch_up(self) -> None:
        for cells, seen in self._not_yet_added:
            for way, value in self._amounts(cells, seen=seen):
                self._sums[way] += value
        self._not_yet_added.clear()

    def _amounts(self, cells: list[str], *, seen: bool) -> list[tuple[Way, float]]:
        return [
            ((position, mark, every_row), value)
            for position, column in enumerate(self._columns)
            if column.amount
            for mark, value in number_readings(without_unit(cells[position])[0]).items()
            for every_row in ((True, False) if seen else (True,))
        ]
