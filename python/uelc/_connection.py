"""A database that uelc has opened, or a caller's own connection to one."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import closing
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from uelc import _drivers, _native
from uelc._drivers.adapter import Adapter
from uelc._errors import Diagnostic, usage
from uelc._inputs import Placeholder
from uelc._native import Statement
from uelc._results import Batches, Row

if TYPE_CHECKING:
    from typing_extensions import Self


class Connection:
    """An open database, for many calls. `uelc.connect` makes one, and threads may share it."""

    def __init__(self, source: _native.Database | Adapter) -> None:
        self._source = source
        self._is_open = True

    @property
    def dialect(self) -> str:
        """The dialect of its engine."""
        return self._source.dialect

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """What had to be guessed, or left out, to read its files."""
        return self._source.warnings if isinstance(self._source, Adapter) else ()

    def close(self) -> None:
        """Closes what uelc opened. A connection of your own stays open."""
        if self._is_open:
            self._is_open = False
            self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<uelc.Connection to {self.dialect}>"

    def _keep_open(self) -> None:
        """Leaves the closing to the garbage collector."""
        self._is_open = False

    @property
    def _placeholder(self) -> Placeholder:
        return self._source.placeholder if isinstance(self._source, Adapter) else "numeric"

    def _all(self, statement: Statement, timeout: float | None) -> list[Row]:
        if isinstance(self._source, Adapter):
            return self._source.run(statement, timeout)
        rows = []
        with closing(self._batches(statement, timeout)) as batches:
            for batch in batches:
                rows += batch
        return rows

    def _batches(self, statement: Statement, timeout: float | None) -> Batches:
        if isinstance(self._source, Adapter):
            yield from self._source.stream(statement, timeout)
            return
        limit = None if timeout is None else timedelta(seconds=timeout)
        with closing(self._source.rows(statement, limit)) as rows:
            yield from filter(None, iter(rows.batch, None))

    def _lazy(self, sql: Callable[[], str]) -> Any:
        if isinstance(self._source, Adapter) and self._source.is_lazy:
            return self._source.lazy(sql())
        message = f"{self.dialect} has no lazy results"
        raise usage(message, "`lazy` is for DuckDB and Spark; use `stream` here")


def connect(connection: object) -> Connection:
    """Opens a database, read-only, or wraps a connection of your own.

    It takes what `--db` takes: `postgres://...`, `mysql://...`, `mariadb://...`, `spark:`, or the
    path of SQLite, DuckDB, CSV or Parquet. A method that is given one of those opens it anew.
    """
    if not isinstance(connection, str | os.PathLike):
        return Connection(_drivers.adapt(connection))
    address = os.fsdecode(connection)
    return Connection(open_address(address) or _native.Database(address))


def open_address(address: str) -> Adapter | None:
    """Opens what needs a Python package. The command calls this too."""
    target = _native.target(address)
    return target and _drivers.open_target(*target)


def is_address(connection: object) -> bool:
    return isinstance(connection, str | os.PathLike)


class borrowed:
    """Any kind of connection, for a `with` block. What it opens, the last block closes."""

    def __init__(self, connection: object) -> None:
        self._own = connection if isinstance(connection, Connection) else connect(connection)
        self._users = int(self._own is connection)
        if not self._own._is_open:
            raise usage("the connection is closed", "call `uelc.connect` again")

    def __enter__(self) -> Connection:
        self._users += 1
        return self._own

    def __exit__(self, *_: object) -> None:
        self._users -= 1
        if not self._users:
            self._own.close()
