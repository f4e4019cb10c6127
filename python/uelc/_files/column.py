"""The different cells of one column, and questions about them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from uelc._errors import Diagnostic, diagnostic
from uelc._files.readings import Reading


@dataclass
class Column:
    name: str
    connection: Any
    cells: str
    """A table of the cells that are not missing: each `cell`, its first `place`, and its `count`."""
    locate: Callable[[int], str]
    warnings: list[Diagnostic]
    readings: list[Reading] = field(default_factory=list)
    """Those that fit every cell, and differ from each other."""

    def row(self, sql: str, *values: str) -> Any:
        return self.connection.execute(sql, values).fetchone()

    def first(self, condition: str) -> tuple[str, str] | None:
        """The first cell of which something is true, and its place."""
        row = self.row(f"SELECT cell, place FROM {self.cells} WHERE {condition} ORDER BY 2 LIMIT 1")
        return row and (row[0][:60], self.locate(row[1]))

    def first_difference(self, one: Reading, other: Reading) -> tuple[str, str] | None:
        return self.first(f"{one.of('cell')} IS DISTINCT FROM {other.of('cell')}")

    def shown(self, cell: str, reading: Reading) -> str:
        [value] = self.row(f"SELECT {reading.of('$1')}::VARCHAR", cell)
        return str(value).removesuffix(" 00:00:00")

    def warn(self, predicate: str, remedy: str) -> None:
        self.warnings.append(diagnostic("W0406", f"`{self.name}` {predicate}", remedy))
