"""Rows as a data frame, whose types are the query's and not guessed from the values."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from uelc._errors import optional

# A computed Decimal may have more digits before the point than its type says.
DECIMAL_DIGITS = 38

Rows = Sequence[tuple[Any, ...]]


def distinct(names: Sequence[str], key: Callable[[str], str] = str) -> list[str]:
    """The names, with a number after each that repeats an earlier one."""
    given, found = set(map(key, names)), dict[str, str]()
    for name in names:
        own, number = name, 1
        while key(own) in found or (number > 1 and key(own) in given):
            number += 1
            own = f"{name}_{number}"
        found[key(own)] = own
    return list(found.values())


def _columns(names: Sequence[str], types: Sequence[str], rows: Rows) -> list[tuple[str, str, Any]]:
    values = ([row[place] for row in rows] for place in range(len(names)))
    return list(zip(distinct(names), types, values, strict=True))


def _convert(
    written: str,
    scalars: Mapping[str, Any],
    decimal: Callable[[int, int], Any],
    list_of: Callable[[Any], Any],
) -> Any:
    """A library's own type for one of UEL's."""
    if item := re.fullmatch(r"List\((.*)\)", written):
        return list_of(_convert(item[1], scalars, decimal, list_of))
    if digits := re.fullmatch(r"Decimal\(\d+, ?(\d+)\)", written):
        return decimal(DECIMAL_DIGITS, int(digits[1]))
    # Some engines compute every integer in 64 bits, whatever its type.
    return scalars["Int64" if written.startswith("Int") else written]


def to_arrow(names: Sequence[str], types: Sequence[str], rows: Rows) -> Any:
    arrow = optional("pyarrow", "`to_arrow`")
    scalars = {
        "Bool": arrow.bool_(),
        "Int64": arrow.int64(),
        "Double": arrow.float64(),
        "String": arrow.string(),
        "DateTime": arrow.timestamp("us"),
    }
    return arrow.table(
        {
            name: arrow.array(values, _convert(ty, scalars, arrow.decimal128, arrow.list_))
            for name, ty, values in _columns(names, types, rows)
        }
    )


def to_polars(names: Sequence[str], types: Sequence[str], rows: Rows) -> Any:
    polars = optional("polars", "`to_polars`")
    scalars = {
        "Bool": polars.Boolean,
        "Int64": polars.Int64,
        "Double": polars.Float64,
        "String": polars.String,
        "DateTime": polars.Datetime("us"),
    }
    return polars.DataFrame(
        {
            name: polars.Series(name, values, _convert(ty, scalars, polars.Decimal, polars.List))
            for name, ty, values in _columns(names, types, rows)
        }
    )


def to_pandas(names: Sequence[str], types: Sequence[str], rows: Rows) -> Any:
    pandas = optional("pandas", "`to_pandas`")
    scalars = {
        "Bool": "boolean",
        "Int64": "Int64",
        "Double": "float64",
        "String": "string",
        "DateTime": "datetime64[us]",
    }
    return pandas.DataFrame(
        {
            name: pandas.Series(values, dtype=_convert(ty, scalars, _object, _object))
            for name, ty, values in _columns(names, types, rows)
        }
    )


def _object(*_: object) -> type:
    return object
