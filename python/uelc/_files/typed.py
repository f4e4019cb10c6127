"""The SQL for a column's value, in the type that holds every one of its cells."""

import re

from uelc._files.column import Column
from uelc._files.options import advice
from uelc._files.readings import Reading

INTEGER_DIGITS = 18
DECIMAL_DIGITS = 38
# A number was printed from a Double if it has more places than these, and few enough digits.
EXACT_SCALE = 9
DOUBLE_DIGITS = 17
# A spreadsheet that writes a number with such an exponent has dropped its last digits.
LOSSY_POWER = 11
# A spreadsheet counts days from 1899. These are the years 1968 to 2064.
DAY_COUNTS = "25000 AND 60000"
DATE_NAME = re.compile(r"(?i)dat(e|um)|day|(ed|[ _](at|on))$")


def value(column: Column, reading: Reading, cell: str) -> str | None:
    """`None` if it stays text after all."""
    if reading.kind == "number":
        return _number(column, reading, reading.of(cell))
    if reading.kind == "Bool":
        return reading.of(cell)
    if short := column.first("has_short_year(cell)"):
        column.warn(
            f"has years of two digits, so `{short[0]}` on {short[1]} is read as {column.shown(short[0], reading)}",
            f"save them with four digits. They are taken to be from 1969 to 2068. If the year is first, {advice('dates=ymd')}",
        )
    return (
        reading.of(cell) if column.first("has_time(cell)") else f"CAST({reading.of(cell)} AS DATE)"
    )


def _number(column: Column, reading: Reading, number: str) -> str | None:
    own = reading.of("cell")
    if DATE_NAME.search(column.name) and not column.first(
        f"CAST({own} AS DOUBLE) NOT BETWEEN {DAY_COUNTS}"
    ):
        remedy = "if so, format its cells as dates and save the file again"
        column.warn("is read as numbers, but may be a spreadsheet's dates", remedy)
    units, is_lossy, is_padded, digits, whole, scale = column.row(
        f"""SELECT list(DISTINCT unit) FILTER (unit <> ''),
          bool_or(n ILIKE '%inf%' OR power >= {LOSSY_POWER}),
          bool_or(len(fraction) > {EXACT_SCALE} AND n LIKE '%0' AND power = 0),
          max(len(trim(replace(digits, '.', ''), '-0'))),
          greatest(0, max(len(ltrim(split_part(digits, '.', 1), '-0')) + power)),
          greatest(0, max(len(fraction) - power))
        FROM (SELECT unit(cell) AS unit, {own} AS n, split_part(lower(n), 'e', 1) AS digits,
          split_part(digits, '.', 2) AS fraction, whole(split_part(lower(n), 'e', 2)) AS power
          FROM {column.cells})"""
    )
    is_percent: bool = units == ["%"]
    if is_percent and column.first(f"unit(cell) = '' AND {own} <> '0'"):
        units.append("plain numbers")
    if units and len(units) > 1:
        mixed = " and ".join(sorted(units)[:2])
        column.warn(
            f"is read as text, since it mixes {mixed}", "give each unit a column of its own"
        )
        return None

    is_printed = scale > EXACT_SCALE and digits <= DOUBLE_DIGITS and not is_padded
    is_too_long = whole + scale + 2 * is_percent > DECIMAL_DIGITS
    if is_lossy or is_printed or (is_too_long and scale):
        return f"CAST({number} AS DOUBLE)" + " / 100" * is_percent
    if is_too_long:
        return None
    if is_percent:
        exact = f"CAST({number} AS DECIMAL({whole + scale + 1}, {scale})) * 0.01"
        return _decimal(exact, whole, scale + 2)
    return (
        _decimal(number, whole, scale)
        if scale or whole > INTEGER_DIGITS
        else f"CAST({number} AS BIGINT)"
    )


def _decimal(number: str, whole: int, scale: int) -> str:
    """It leaves room for the larger values of the next export."""
    digits = INTEGER_DIGITS if whole + scale <= INTEGER_DIGITS else DECIMAL_DIGITS
    return f"CAST({number} AS DECIMAL({digits}, {scale}))"
