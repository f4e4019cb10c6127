"""What `evaluate`, `views` and `verify` give."""

from dataclasses import dataclass
from typing import Any

from uelc._errors import Diagnostic


@dataclass(frozen=True)
class Evaluation:
    """The value of an expression on one row, and its type."""

    value: Any
    type: str
    warnings: tuple[Diagnostic, ...]


@dataclass(frozen=True)
class View:
    """The view of one entity. Run each of `statements`, or `sql` as a script."""

    entity: str
    statements: list[str]
    sql: str
    warnings: tuple[Diagnostic, ...]


@dataclass(frozen=True)
class Difference:
    """A derived attribute of one row, on which the database and the evaluator disagree."""

    key: dict[str, Any]
    attribute: str
    database: Any
    evaluator: Any


@dataclass(frozen=True)
class Verification:
    """An entity's count of rows, of values too large to compare, and what differed."""

    entity: str
    rows: int
    skipped: int
    differences: list[Difference]
