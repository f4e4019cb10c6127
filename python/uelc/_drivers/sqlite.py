"""Python's own sqlite3."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from uelc import _native
from uelc._drivers.adapter import BATCH_ROWS, Adapter
from uelc._errors import error
from uelc._results import Batches, Row

OLDEST = (3, 40)
NEEDED = "|".join(name for name, _, _ in _native.sqlite_functions())
CALL = re.compile(rf"""'[^']*'|"[^"]*"|`[^`]*`|\b({NEEDED})(?=\()""")


class Sqlite(Adapter):
    dialect = "sqlite"
    placeholder = "numeric"

    def __init__(self, connection: Any) -> None:
        super().__init__(connection)
        if sqlite3.sqlite_version_info < OLDEST:
            message = f"Python's SQLite is {sqlite3.sqlite_version}, and uelc's SQL needs 3.40"
            raise error("E0601", message, "give the file's path, and uelc uses its own SQLite")

    def fetch(self, sql: str, values: list[Any]) -> list[Row]:
        with self._plain_text(), closing(self._start(sql, values)) as cursor:
            return cursor.fetchall()

    def fetch_batches(self, sql: str, values: list[Any]) -> Batches:
        with self._plain_text():
            cursor = self._start(sql, values)
        with closing(cursor):
            while True:
                with self._plain_text():
                    rows = cursor.fetchmany(BATCH_ROWS)
                if not rows:
                    return
                yield rows

    def interrupt(self) -> None:
        self.connection.interrupt()

    def is_lost(self, cause: Exception) -> bool:
        return isinstance(cause, sqlite3.ProgrammingError)

    def _start(self, sql: str, values: list[Any]) -> sqlite3.Cursor:
        cursor: sqlite3.Cursor = self.connection.cursor()
        cursor.row_factory = None
        numbered = {str(number): value for number, value in enumerate(values, 1)}
        return cursor.execute(self._with_functions(cursor, sql), numbered)

    @contextmanager
    def _plain_text(self) -> Iterator[None]:
        theirs, self.connection.text_factory = self.connection.text_factory, str
        try:
            yield
        finally:
            self.connection.text_factory = theirs

    def _with_functions(self, cursor: sqlite3.Cursor, sql: str) -> str:
        """Calls uelc's own form of each function that SQLite lacks, or that has been replaced.

        SQLAlchemy, for one, replaces `floor` with a function that fails on null.
        """
        called = set(CALL.findall(sql)) - {""}
        if not called:
            return sql
        listed = "SELECT name, min(builtin) FROM pragma_function_list GROUP BY name"
        is_built_in = dict(cursor.execute(listed).fetchall())
        own = {name for name in called if not is_built_in.get(name)}
        for name, arity, function in _native.sqlite_functions():
            if name in own and f"uelc_{name}" not in is_built_in:
                self.connection.create_function(f"uelc_{name}", arity, function, deterministic=True)
        return CALL.sub(lambda call: f"uelc_{call[1]}" if call[1] in own else call[0], sql)
