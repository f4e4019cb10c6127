"""PyMySQL, on MySQL and MariaDB. The session's settings and any transaction stay as they were."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

import pymysql

from uelc._drivers.adapter import BATCH_ROWS, Adapter, overtaken
from uelc._errors import error
from uelc._results import Batches, Row

IN_TRANSACTION = 1
# By default, the server cuts a computed list short in silence.
RAISE_LIMIT = (
    "SET @uelc = @@SESSION.group_concat_max_len, SESSION group_concat_max_len = 1073741824"
)
RESTORE_LIMIT = "SET SESSION group_concat_max_len = @uelc, @uelc = NULL"
GREETING = """SELECT VERSION(),
  @@character_set_client, @@character_set_connection, @@character_set_results"""


class Pymysql(Adapter):
    placeholder = "format"
    bytes_are_text = True

    def __init__(self, connection: Any) -> None:
        super().__init__(connection)
        with self._working():
            [row] = self.fetch(GREETING, [])
        version, *sets = (own.decode() if isinstance(own, bytes) else own for own in row)
        self.dialect = "mariadb" if "MariaDB" in version else "mysql"
        for other in set(sets) - {"utf8mb4"}:
            message = f"the connection's character set is {other}, which cannot hold all text"
            raise error("E0601", message, 'connect with charset="utf8mb4"')

    def _command(self, sql: str) -> None:
        with closing(pymysql.cursors.Cursor(self.connection)) as cursor:
            cursor.execute(sql)

    def _begin(self) -> bool:
        """Says whether the next statement would start a transaction."""
        self._command(RAISE_LIMIT)
        is_inside = self.connection.server_status & IN_TRANSACTION
        return not is_inside and not self.connection.get_autocommit()

    def _end(self, is_own: bool) -> None:
        with suppress(pymysql.Error):
            self._command(RESTORE_LIMIT)
            if is_own:
                self.connection.rollback()

    def _start(self, cursor: Any, sql: str, values: list[Any]) -> None:
        """Every value comes as text, whatever conversions the caller has registered."""
        theirs, self.connection.decoders = self.connection.decoders, {}
        try:
            cursor.execute(sql, values or None)
        finally:
            self.connection.decoders = theirs

    @contextmanager
    def _session(self) -> Iterator[None]:
        is_own = self._begin()
        try:
            yield
        finally:
            self._end(is_own)

    def fetch(self, sql: str, values: list[Any]) -> list[Row]:
        with self._session(), closing(pymysql.cursors.Cursor(self.connection)) as cursor:
            self._start(cursor, sql, values)
            return list(cursor.fetchall())

    def fetch_batches(self, sql: str, values: list[Any]) -> Batches:
        is_own, cursor = self._begin(), pymysql.cursors.SSCursor(self.connection)
        try:
            self._start(cursor, sql, values)
            while len(rows := list(cursor.fetchmany(BATCH_ROWS))) == BATCH_ROWS:
                try:
                    yield rows
                finally:
                    # The driver drops the other rows in silence, and the caller may have written.
                    is_overtaken = self.connection._result is not cursor._result
                    is_own &= not is_overtaken
                if is_overtaken:
                    raise overtaken()
        except GeneratorExit:
            if not is_overtaken:
                # Closing the cursor would read every remaining row.
                self.cancel()
            raise
        finally:
            with suppress(pymysql.Error):
                cursor.close()
            self._end(is_own)
        yield from filter(None, [rows])

    def parse(self, sql: str) -> None:
        with self._session():
            self._command(f"SET @uelc_sql = CONVERT(X'{sql.encode().hex()}' USING utf8mb4)")
            self._command("PREPARE uelc FROM @uelc_sql")
            self._command("DEALLOCATE PREPARE uelc")

    def interrupt(self) -> None:
        own = self.connection
        names = ["host", "port", "unix_socket", "user", "password", "server_public_key"]
        login = {name: getattr(own, name) for name in names}
        # By default it only prefers TLS, and to pass its context on would require it.
        needs_tls = own.ssl and getattr(own, "_ssl_required", True)
        with pymysql.connect(**login, ssl=own.ctx if needs_tls else None) as other:
            other.query(f"KILL QUERY {own.thread_id()}")

    def is_lost(self, cause: Exception) -> bool:
        return not self.connection.open

    def words(self, cause: Exception) -> str:
        if isinstance(cause, pymysql.Error) and len(cause.args) == 2:
            return str(cause.args[1]) or "it is closed"
        return super().words(cause)
