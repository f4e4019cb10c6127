"""Chooses the reading that fits every cell of a column, or says why it cannot."""

from collections.abc import Callable
from typing import Any

from uelc._errors import Diagnostic, error
from uelc._files import typed
from uelc._files.column import Column
from uelc._files.options import Options, advice
from uelc._files.readings import READINGS, Reading

SAMPLE_ROWS = 2000
# A column that has this share of numbers or dates was meant to hold nothing else.
NEARLY_ALL = 0.6
# Digits after a zero or a plus are a code, and its column is text by right.
NOT_CODE = r"NOT regexp_full_match(cell, '[0+][\d ]+')"
NOT_ADDRESS = r"NOT regexp_full_match(cell, '([12]?\d?\d\.){3}[12]?\d?\d')"
OPTION_OF = {"number": "decimal", "date": "dates"}


class Typing:
    """Works on the table `raw`, whose columns are `place`, and `c0`, `c1` and so on."""

    def __init__(
        self, connection: Any, options: Options, separator: str, locate: Callable[[int], str]
    ) -> None:
        self._connection, self._options = connection, options
        self._separator, self._locate = separator, locate
        self.warnings: list[Diagnostic] = []

    def expressions(self, names: dict[int, str]) -> list[str]:
        """The SQL for the value of each of these columns."""
        columns = [self._survey(place, name) for place, name in names.items()]
        sure = {column.readings[0]: column for column in columns if self._is_telling(column)}
        found = []
        for place, column in zip(names, columns, strict=True):
            reading = self._choose(column, sure)
            value = reading and typed.value(column, reading, f"present(c{place})")
            found.append(value or f"c{place}")
        return found

    def _survey(self, place: int, name: str) -> Column:
        column = Column(name, self._connection, f"temp.cells_{place}", self._locate, self.warnings)
        cells = f"""SELECT present(c{place}) AS cell, min(place) AS place, count(*) AS count
          FROM (FROM temp.raw WHERE c{place} IS NOT NULL {{}})
          GROUP BY c{place} HAVING cell IS NOT NULL"""
        allowed = [own for own in READINGS if self._given(own) in (None, own.option)]
        shares = _shares(column, f"({cells.format(f'LIMIT {SAMPLE_ROWS}')})", allowed)
        likely = [own for own in allowed if shares[own] > 0]
        if not likely:
            return column
        self._connection.execute(f"CREATE TEMP TABLE {column.cells} AS {cells.format('')}")
        if not column.first(NOT_ADDRESS):
            return column
        shares = _shares(column, column.cells, likely)
        for reading in (own for own in likely if shares[own] == 1):
            if all(column.first_difference(reading, other) for other in column.readings):
                column.readings.append(reading)
        if not column.readings:
            _explain(column, shares)
        return column

    def _given(self, reading: Reading) -> str | None:
        return getattr(self._options, OPTION_OF.get(reading.kind, ""), None)

    def _is_telling(self, column: Column) -> bool:
        """Whether it shows how the other columns are written, by fitting only one reading."""
        if len(column.readings) != 1:
            return False
        [own] = column.readings
        if own.option == "comma":
            # Points alone may part an identity number, and a comma among commas a list.
            return self._separator != "," and bool(column.first("contains(cell, ',')"))
        rivals = [other for other in READINGS if other.kind == own.kind and other != own]
        # The day is first wherever points part a date, which says nothing of slashes.
        is_dotted = own.kind == "date" and column.first("contains(day_of(cell), '.')")
        return not is_dotted and all(column.first_difference(own, other) for other in rivals)

    def _choose(self, column: Column, sure: dict[Reading, Column]) -> Reading | None:
        if len(column.readings) < 2:
            return next(iter(column.readings), None)
        first, second = column.readings[:2]
        cell, place = column.first_difference(first, second) or ("", "")
        options = [f"{OPTION_OF[own.kind]}={own.option}" for own in (first, second)]
        shared = [own for own in column.readings if own in sure]
        has_points_only = first.kind == "number" and not column.first("contains(cell, ',')")
        if has_points_only and (shared == [first] or (not shared and self._separator != ";")):
            return first
        if len(shared) == 1:
            [own] = shared
            reading = f"`{cell}` on {place} is read as {column.shown(cell, own)}"
            column.warn(
                f"is taken to be written as `{sure[own].name}` is, so {reading}",
                f"to be sure, {advice(*options)}",
            )
            return own
        # A year of two digits is seldom first, unless hyphens follow it. It gets a warning later.
        if second.option == "ymd" and not column.first(r"regexp_matches(cell, '^\d\d-')"):
            return first
        one, other = column.shown(cell, first), column.shown(cell, second)
        message = f"`{column.name}` has `{cell}` on {place}, which may be {one} or {other}"
        raise error("E0604", message, f"to say which, {advice(*options)}")


def _shares(column: Column, cells: str, readings: list[Reading]) -> dict[Reading, float]:
    shares = (f"sum(count) FILTER ({own.of('cell')} IS NOT NULL) / sum(count)" for own in readings)
    found = column.row(f"SELECT {', '.join(shares)} FROM {cells}")
    return {own: share or 0 for own, share in zip(readings, found, strict=True)}


def _explain(column: Column, shares: dict[Reading, float]) -> None:
    """Says why a column that is mostly numbers or dates stays text."""
    best = max(shares, key=shares.__getitem__)
    unread = " AND ".join(f"{own.of('cell')} IS NULL" for own in shares if own.kind == best.kind)
    stray = column.first(unread)
    if stray and shares[best] < NEARLY_ALL:
        return
    if stray and best.kind == "number" and not column.first(f"{unread} AND {NOT_CODE}"):
        return
    cell, place = stray or column.first(f"{best.of('cell')} IS NULL") or ("", "")
    fault = f"is not a {best.kind}" if stray else f"is not written as its other {best.kind}s are"
    column.warn(
        f"is read as text, since `{cell}` on {place} {fault}", "mend that cell, or leave it empty"
    )
