"""Packs the arguments of a call for the library, which takes values as JSON."""

import json
import math
import operator
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import Literal, TypeAlias, TypedDict
from uuid import UUID

from uelc._errors import error, usage

Semantics: TypeAlias = Literal["native", "portable"]
Placeholder: TypeAlias = Literal["qmark", "numeric", "format"]
Texts: TypeAlias = str | Iterable[str]
Values: TypeAlias = Mapping[str, object]
Moment: TypeAlias = date | str
Parameter: TypeAlias = tuple[str, str | None, str]
Settings: TypeAlias = tuple[
    str | None, str | None, str | None, str | None, list[Parameter] | None, str | None
]

DECIMAL_DIGITS = 38


class Question(TypedDict, total=False):
    """The keywords of a query. `Model.query` describes them."""

    entity: str | None
    select: Texts | None
    where: str | None
    group_by: Texts | None
    having: str | None
    qualify: str | None
    order_by: Texts | None
    offset: int | None
    limit: int | None
    parameters: Values | None
    semantics: Semantics | None
    now: Moment | None


@dataclass(frozen=True)
class Clauses:
    select: list[str]
    filter: str | None
    group_by: list[str]
    having: str | None
    qualify: str | None
    order_by: list[str]
    offset: int
    limit: int | None

    @classmethod
    def of(cls, question: Question) -> "Clauses":
        for unknown in question.keys() - Question.__optional_keys__:
            known = ", ".join(Question.__annotations__)
            raise TypeError(f"a query has no keyword {unknown!r}; it has {known}")
        return cls(
            texts("select", question.get("select")),
            _condition("where", question.get("where")),
            texts("group_by", question.get("group_by")),
            _condition("having", question.get("having")),
            _condition("qualify", question.get("qualify")),
            texts("order_by", question.get("order_by")),
            count("offset", question.get("offset")) or 0,
            count("limit", question.get("limit")),
        )

    def expressions(self) -> list[str]:
        conditions = filter(None, [self.filter, self.having, self.qualify])
        return [*self.select, *self.group_by, *self.order_by, *conditions]


def texts(keyword: str, given: Texts | None) -> list[str]:
    """One text stands for a list of one."""
    if given is None:
        return []
    found = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(text, str) for text in found):
        raise TypeError(f"`{keyword}` takes a str, or a list of them")
    return found


def _condition(keyword: str, given: str | None) -> str | None:
    if not isinstance(given, str | None):
        raise TypeError(f"`{keyword}` takes one str; join conditions with &&")
    return given


def count(keyword: str, given: int | None) -> int | None:
    given = None if given is None else operator.index(given)
    if given is not None and not 0 <= given < 2**63:
        raise usage(f"`{keyword}` is out of range", "give a count of rows, from 0 up")
    return given


def clock(now: Moment | None) -> str | None:
    return now.isoformat() if isinstance(now, date) else now


def parameters(given: Values, declared: Collection[str], used: Iterable[str]) -> list[Parameter]:
    """A parameter that only the expressions know takes its type from its value."""
    mentioned = {name for text in used for name in re.findall(r"@(\w+)", text)}
    packed: list[Parameter] = []
    for label, value in given.items():
        name, _, written = label.removeprefix("@").partition(":")
        name, value = name.strip(), _plain(value)
        text = as_json(name, value)
        if not written and name in mentioned and name not in declared:
            written = _type_of(value) or ""
            if not written:
                remedy = f'give its type in its key, as in "{name}:{"List(Int32)" if _is_list(value) else "Int32"}"'
                raise error("E0502", f"the value of `{name}` does not tell its type", remedy)
        packed.append((name, written or None, text))
    return packed


def _plain(value: object) -> object:
    """The built-in value for one of NumPy, of pandas or of an enumeration."""
    if isinstance(value, Enum):
        value = value.value
    if "datetime64" in str(getattr(value, "dtype", "")) and type(value).__module__ == "numpy":
        # In nanoseconds, NumPy would give an integer.
        value = value.astype("datetime64[us]")  # type: ignore[attr-defined]
    if hasattr(value, "tolist"):
        value = value.tolist()
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    return str(value) if isinstance(value, UUID) else value


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | set | frozenset | range)


def as_json(name: str, value: object, *, is_item: bool = False) -> str:
    match value := _plain(value):
        case float() | Decimal() if not Decimal(value).is_finite():
            infinity = '"-inf"' if str(value).startswith("-") else '"inf"'
            return '"nan"' if Decimal(value).is_nan() else infinity
        case int() | Decimal() if not isinstance(value, bool):
            return str(Decimal(value))
        case None | bool() | float() | str():
            return json.dumps(value)
        case date():
            return json.dumps(value.isoformat())
        case Iterable() if _is_list(value) and not is_item:
            return f"[{','.join(as_json(name, item, is_item=True) for item in value)}]"
    raise error(
        "E0502",
        f"the value of `{name}` {'holds' if is_item else 'is'} a {type(value).__name__}",
        "give None, a bool, int, float, Decimal, str, date or datetime, or a list of one of those",
    )


def _type_of(value: object) -> str | None:
    if isinstance(value, Iterable) and _is_list(value):
        item = _common_type([_plain(item) for item in value])
        return item and f"List({item})"
    return _common_type([value])


def _common_type(values: list[object]) -> str | None:
    """The library refuses each value that then does not fit."""
    known = [value for value in values if value is not None]
    for kind, name in ((bool, "Bool"), (str, "String"), (date, "DateTime"), (float, "Double")):
        if any(isinstance(value, kind) for value in known):
            return name
    numbers = [value for value in known if isinstance(value, int | Decimal)]
    if all(isinstance(number, int) and -(2**63) <= number < 2**63 for number in numbers):
        return "Int64" if numbers else None
    exact = [Decimal(number) for number in numbers]
    if not all(number.is_finite() for number in exact):
        return "Double"
    scale = min(DECIMAL_DIGITS, max(0, *(-int(number.as_tuple().exponent) for number in exact)))
    whole = max(0, *(number.adjusted() + 1 for number in exact))
    return f"Decimal({min(DECIMAL_DIGITS, max(1, whole + scale))}, {scale})"


def seconds(timeout: float | None) -> float | None:
    if timeout is not None and not timeout > 0:
        raise usage("`timeout` is not above 0", "give a number of seconds, or None")
    return None if timeout is None or math.isinf(timeout) else min(timeout, 1e9)
