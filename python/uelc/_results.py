"""The rows of a query: all of them, or as they come."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

from uelc import _display, _frames
from uelc._errors import Diagnostic
from uelc._native import Statement

if TYPE_CHECKING:
    from typing_extensions import Self

Row: TypeAlias = tuple[Any, ...]
Batches: TypeAlias = Generator[list[Row], None, None]


class _Answer:
    """What is known of an answer before its rows."""

    def __init__(self, statement: Statement, warnings: tuple[Diagnostic, ...]) -> None:
        self.columns: list[str] = statement.columns
        """The names of the columns."""
        self.types: list[str] = statement.types
        """Their types, such as `Decimal(10, 2)`."""
        self.sql: str = statement.sql
        """The SQL, with placeholders for the values of parameters."""
        # The rows keep their columns' full names, whatever the SQL calls them.
        self.warnings = warnings + tuple(own for own in statement.warnings if own.code != "W0303")
        """The warnings about the query, and about the files that it reads."""


class Result(_Answer):
    """The rows of a query, as tuples of bool, int, Decimal, float, str, datetime, list and None."""

    def __init__(
        self, statement: Statement, warnings: tuple[Diagnostic, ...], rows: list[Row]
    ) -> None:
        super().__init__(statement, warnings)
        self.rows = rows
        """Every row."""

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def to_dicts(self) -> list[dict[str, Any]]:
        """Each row, by the names of its columns."""
        names = _frames.distinct(self.columns)
        return [dict(zip(names, row, strict=True)) for row in self.rows]

    def to_pandas(self) -> Any:
        """A pandas DataFrame. Decimals stay exact, as objects, and integers may be null."""
        return _frames.to_pandas(self.columns, self.types, self.rows)

    def to_polars(self) -> Any:
        """A Polars DataFrame."""
        return _frames.to_polars(self.columns, self.types, self.rows)

    def to_arrow(self) -> Any:
        """A PyArrow Table."""
        return _frames.to_arrow(self.columns, self.types, self.rows)

    def __repr__(self) -> str:
        return _display.text(self.columns, self.rows, self.warnings)

    def _repr_html_(self) -> str:
        return _display.html(self.columns, self.rows, self.warnings)


class Stream(_Answer):
    """The rows of a query, read as they are needed, and only once.

    Use it in a `with` block, or call `close`, to stop a query that you may not read to its end.
    """

    def __init__(
        self, statement: Statement, warnings: tuple[Diagnostic, ...], batches: Batches
    ) -> None:
        super().__init__(statement, warnings)
        self._statement = statement
        self._batches = batches
        # The query starts here, so that its fault is raised where it was asked.
        self._waiting = iter(next(batches, []))

    def __iter__(self) -> "Stream":
        return self

    def __next__(self) -> Row:
        while (row := next(self._waiting, None)) is None:
            self._waiting = iter(next(self._batches))
        return row

    def batches(self) -> Iterator[Result]:
        """The remaining rows, some thousands at a time. Each batch converts as a result does."""
        while rows := list(self._waiting) or next(self._batches, []):
            yield Result(self._statement, (), rows)

    def close(self) -> None:
        """Stops the query, unless it has ended."""
        self._waiting = iter(())
        self._batches.close()

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<uelc.Stream of {self.columns}>"
