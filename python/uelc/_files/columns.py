"""Gives each column of a CSV file the type that all of its cells have."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from uelc._errors import Diagnostic, Error, diagnostic, error
from uelc._files.options import Options, advice
from uelc._files.readings import READINGS, Reading

SAMPLE_ROWS = 2000
# A column that has this share of numbers or dates was meant to hold nothing else.
NEARLY_ALL = 0.6
INTEGER_DIGITS = 18
DECIMAL_DIGITS = 38
# A number with more digits after the point was printed from a Double.
EXACT_SCALE = 9
# Digits after a zero or a plus are a code, and its column is text by right.
NOT_CODE = r"NOT regexp_full_match(cell, '[0+][\d ]+')"
LOSSY_POWER = 11
# A spreadsheet counts days from 1899. These are the years 1968 to 2064.
DAY_COUNTS = "25000 AND 60000"
DATE_NAME = re.compile(r"(?i)dat(e|um)|day|(ed|[ _](at|on))$")
OPTION_OF = {"number": "decimal", "date": "dates"}


@dataclass
class Column:
    name: str
    cells: str
    """A table of its distinct cells that are not missing: `cell`, its first `place`, its `count`."""
    readings: list[Reading]
    """Those that fit every cell, and differ from each other."""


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
        # One column that can be read in only one way settles the others.
        sure = {column.readings[0] for column in columns if self._is_telling(column)}
        found = []
        for place, column in zip(names, columns, strict=True):
            reading = self._choose(column, sure)
            typed = reading and self._typed(column, reading, f"present(c{place})")
            found.append(typed or f"c{place}")
            self._connection.execute(f"DROP TABLE IF EXISTS {column.cells}")
        return found

    def _row(self, sql: str) -> Any:
        return self._connection.execute(sql).fetchone()

    def _first(self, column: Column, condition: str) -> tuple[str, str] | None:
        """The first cell of which something is true, and its place."""
        row = self._row(
            f"SELECT cell, place FROM {column.cells} WHERE {condition} ORDER BY 2 LIMIT 1"
        )
        return row and (row[0][:60], self._locate(row[1]))

    def _shares(self, cells: str, readings: list[Reading]) -> dict[Reading, float]:
        shares = (
            f"sum(count) FILTER ({own.of('cell')} IS NOT NULL) / sum(count)" for own in readings
        )
        found = self._row(f"SELECT {', '.join(shares)} FROM {cells}")
        return {own: share or 0 for own, share in zip(readings, found, strict=True)}

    def _survey(self, place: int, name: str) -> Column:
        column = Column(name, f"temp.cells_{place}", [])
        cells = f"""SELECT present(c{place}) AS cell, min(place) AS place, count(*) AS count
          FROM (FROM temp.raw WHERE c{place} IS NOT NULL {{}})
          GROUP BY c{place} HAVING cell IS NOT NULL"""
        allowed = [own for own in READINGS if self._given(own) in (None, own.option)]
        shares = self._shares(f"({cells.format(f'LIMIT {SAMPLE_ROWS}')})", allowed)
        likely = [own for own in allowed if shares[own] > 0]
        if not likely:
            return column
        self._connection.execute(f"CREATE TEMP TABLE {column.cells} AS {cells.format('')}")
        shares = self._shares(column.cells, likely)
        for reading in (own for own in likely if shares[own] == 1):
            if all(self._first(column, _differ(reading, other)) for other in column.readings):
                column.readings.append(reading)
        if not column.readings:
            self._explain(column, shares)
        return column

    def _given(self, reading: Reading) -> str | None:
        return getattr(self._options, OPTION_OF.get(reading.kind, ""), None)

    def _explain(self, column: Column, shares: dict[Reading, float]) -> None:
        """Says why a column that is mostly numbers or dates stays text."""
        best = max(shares, key=shares.__getitem__)
        kin = [own for own in shares if own.kind == best.kind]
        unread = " AND ".join(f"{own.of('cell')} IS NULL" for own in kin)
        stray = self._first(column, unread)
        if stray and shares[best] < NEARLY_ALL:
            return
        if stray and best.kind == "number" and not self._first(column, f"{unread} AND {NOT_CODE}"):
            return
        cell, place = stray or self._first(column, f"{best.of('cell')} IS NULL") or ("", "")
        fault = (
            f"is not a {best.kind}" if stray else f"is not written as its other {best.kind}s are"
        )
        self._stays_text(
            column, f"`{cell}` on {place} {fault}", "mend that cell, or leave it empty"
        )

    def _stays_text(self, column: Column, reason: str, remedy: str) -> None:
        message = f"`{column.name}` is read as text, since {reason}"
        self.warnings.append(diagnostic("W0406", message, remedy))

    def _is_telling(self, column: Column) -> bool:
        """Whether another reading of its kind does not fit it. Whole numbers tell nothing."""
        if len(column.readings) != 1:
            return False
        [own] = column.readings
        rivals = (other for other in READINGS if other.kind == own.kind and other != own)
        return all(self._first(column, _differ(own, other)) for other in rivals)

    def _choose(self, column: Column, sure: set[Reading]) -> Reading | None:
        readings = column.readings
        if len(readings) < 2:
            return next(iter(readings), None)
        if len(shared := sure.intersection(readings)) == 1:
            return shared.pop()
        first, second = readings[:2]
        has_comma = self._first(column, "contains(cell, ',')")
        if first.kind == "number" and not (shared or has_comma or self._separator == ";"):
            return first
        # A year of two digits is seldom first, unless hyphens follow it.
        if second.option == "ymd" and not self._first(column, r"regexp_matches(cell, '^\d\d-')"):
            return first
        raise self._doubt(column, first, second)

    def _doubt(self, column: Column, first: Reading, second: Reading) -> Error:
        cell, place = self._first(column, _differ(first, second)) or ("", "")
        both = f"SELECT {first.of('$1')}::VARCHAR, {second.of('$1')}::VARCHAR"
        values = self._connection.execute(both, [cell]).fetchone()
        one, other = (str(value).removesuffix(" 00:00:00") for value in values)
        options = (f"{OPTION_OF[own.kind]}={own.option}" for own in (first, second))
        message = f"`{column.name}` has `{cell}` on {place}, which may be {one} or {other}"
        return error("E0604", message, f"to say which, {advice(*options)}")

    def _typed(self, column: Column, reading: Reading, cell: str) -> str | None:
        if reading.kind == "number":
            self._warn_of_day_counts(column, reading)
            return self._number(column, reading, cell)
        if reading.kind == "Bool":
            return reading.of(cell)
        if short := self._first(column, "has_short_year(cell)"):
            message = f"`{column.name}` has `{short[0]}` on {short[1]}, whose century is a guess"
            remedy = "years are taken to be from 1969 to 2068; save them with four digits"
            self.warnings.append(diagnostic("W0406", message, remedy))
        has_time = self._first(column, "has_time(cell)")
        return reading.of(cell) if has_time else f"CAST({reading.of(cell)} AS DATE)"

    def _warn_of_day_counts(self, column: Column, reading: Reading) -> None:
        is_other = f"CAST({reading.of('cell')} AS DOUBLE) NOT BETWEEN {DAY_COUNTS}"
        if DATE_NAME.search(column.name) and not self._first(column, is_other):
            message = f"`{column.name}` is read as numbers, but may be a spreadsheet's dates"
            remedy = "if so, format its cells as dates and save the file again"
            self.warnings.append(diagnostic("W0406", message, remedy))

    def _number(self, column: Column, reading: Reading, cell: str) -> str | None:
        # A spreadsheet that writes a long number with an exponent has dropped its last digits.
        units, is_double, whole, scale = self._row(
            f"""SELECT list(DISTINCT unit) FILTER (unit <> ''),
              bool_or(n ILIKE '%inf%' OR power >= {LOSSY_POWER}),
              greatest(0, max(len(ltrim(split_part(digits, '.', 1), '-0')) + power)),
              greatest(0, max(len(split_part(digits, '.', 2)) - power))
            FROM (SELECT unit(cell) AS unit, {reading.of("cell")} AS n,
              split_part(lower(n), 'e', 1) AS digits, whole(split_part(lower(n), 'e', 2)) AS power
              FROM {column.cells})"""
        )
        is_percent: bool = units == ["%"]
        if is_percent and self._first(column, f"unit(cell) = '' AND {reading.of('cell')} <> '0'"):
            units.append("plain numbers")
        if units and len(units) > 1:
            mixed = " and ".join(sorted(units)[:2])
            self._stays_text(column, f"it mixes {mixed}", "give each unit a column of its own")
            return None
        number = reading.of(cell)
        if is_double or (scale > EXACT_SCALE and scale + whole <= 22):
            return f"CAST({number} AS DOUBLE)" + " / 100" * is_percent
        if whole + scale + 2 * is_percent > DECIMAL_DIGITS:
            return f"CAST({number} AS DOUBLE)" + " / 100" * is_percent if scale else None
        if is_percent:
            exact = f"CAST({number} AS DECIMAL({whole + scale + 1}, {scale})) * 0.01"
            return f"CAST({exact} AS DECIMAL({max(whole, 3) + scale}, {scale + 2}))"
        if scale == 0 and whole <= INTEGER_DIGITS:
            return f"CAST({number} AS BIGINT)"
        return f"CAST({number} AS DECIMAL({min(max(whole, 1) + scale, DECIMAL_DIGITS)}, {scale}))"


def _differ(one: Reading, other: Reading) -> str:
    return f"{one.of('cell')} IS DISTINCT FROM {other.of('cell')}"
