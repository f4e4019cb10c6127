"""psycopg and psycopg2. Each statement is read-only, and leaves any transaction as it was."""

import uuid
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from uelc._drivers.adapter import BATCH_ROWS, Adapter
from uelc._results import Batches, Row

IDLE = 0
# The session may ask for other dates, or for fewer digits.
SETTINGS = "SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 3"
# Its planner overestimates the catalog's queries, and would take seconds to compile them.
NO_JIT = "SELECT set_config(name, 'off', true) FROM pg_settings WHERE name = 'jit'"


class _Postgres(Adapter):
    dialect = "postgres"
    placeholder = "format"
    # That is how psycopg gives the text of a database in SQL_ASCII.
    bytes_are_text = True

    @abstractmethod
    def _cursor(self) -> Any:
        """A cursor that gives tuples and exact numbers, whatever the caller has registered."""

    def _execute(self, cursor: Any, sql: str, values: list[Any] | None = None) -> None:
        cursor.execute(sql, values or None)

    @contextmanager
    def _transaction(self, *settings: str, is_kept: bool = False) -> Iterator[Any]:
        """A transaction of its own, or a savepoint in the caller's."""
        is_own = self.connection.info.transaction_status == IDLE
        is_implicit = is_own and not self.connection.autocommit
        if is_own:
            start, keep, undo = ["BEGIN"] * (not is_implicit), "COMMIT", "ROLLBACK"
        else:
            start, keep, undo = ["SAVEPOINT uelc"], "RELEASE uelc", "ROLLBACK TO uelc; RELEASE uelc"
        with closing(self._cursor()) as cursor:

            def end(is_done: bool) -> None:
                if is_implicit:
                    (self.connection.commit if is_done else self.connection.rollback)()
                else:
                    self._execute(cursor, keep if is_done else undo)

            self._execute(cursor, "; ".join([*start, "SET TRANSACTION READ ONLY", *settings]))
            try:
                yield cursor
            except BaseException:
                with suppress(Exception):
                    end(False)
                raise
            end(is_kept)

    def fetch(self, sql: str, values: list[Any], *settings: str) -> list[Row]:
        with self._transaction(SETTINGS, *settings) as cursor:
            self._execute(cursor, sql, values)
            rows: list[Row] = cursor.fetchall()
            return rows

    def fetch_briefly(self, sql: str) -> list[Row]:
        return self.fetch(sql, [], NO_JIT)

    def fetch_batches(self, sql: str, values: list[Any]) -> Batches:
        """The server holds the rows, so that the caller may write and commit between batches."""
        name = f"uelc_{uuid.uuid4().hex}"
        with self._transaction(is_kept=True) as cursor:
            self._execute(cursor, f"DECLARE {name} NO SCROLL CURSOR WITH HOLD FOR {sql}", values)
        try:
            yield from iter(lambda: self.fetch(f"FETCH {BATCH_ROWS} FROM {name}", []), [])
        finally:
            with suppress(Exception), self._transaction() as cursor:
                self._execute(cursor, f"CLOSE {name}")

    def interrupt(self) -> None:
        self.connection.cancel()

    def is_lost(self, cause: Exception) -> bool:
        return bool(self.connection.closed)


class Psycopg(_Postgres):
    def _cursor(self) -> Any:
        import psycopg
        from psycopg.types import bool as booleans
        from psycopg.types import numeric, string

        cursor = psycopg.Cursor(self.connection, row_factory=psycopg.rows.tuple_row)
        loaders = {
            booleans.BoolLoader: ["bool"],
            numeric.IntLoader: ["int2", "int4", "int8"],
            numeric.FloatLoader: ["float4", "float8"],
            numeric.NumericLoader: ["numeric"],
            # Its loader of timestamps refuses the infinities.
            string.TextLoader: ["text", "varchar", "bpchar", "name", "timestamp"],
        }
        for loader, types in loaders.items():
            for name in types:
                cursor.adapters.register_loader(name, loader)
        return cursor

    def _execute(self, cursor: Any, sql: str, values: list[Any] | None = None) -> None:
        # A prepared statement would outlast the call, which a pooler does not allow for.
        cursor.execute(sql, values or None, prepare=False)


class Psycopg2(_Postgres):
    def _cursor(self) -> Any:
        from psycopg2 import extensions

        cursor = self.connection.cursor(cursor_factory=extensions.cursor)
        for name in ["BOOLEAN", "INTEGER", "LONGINTEGER", "FLOAT", "DECIMAL", "PYDATETIME"]:
            extensions.register_type(getattr(extensions, name), cursor)
            extensions.register_type(getattr(extensions, f"{name}ARRAY"), cursor)
        return cursor
