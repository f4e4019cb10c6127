"""DuckDB's package: a caller's connection, a database file, or files of tables."""

import uuid
from pathlib import Path
from typing import Any

from uelc._drivers.adapter import BATCH_ROWS, Adapter, overtaken
from uelc._errors import error, optional
from uelc._results import Batches, Row

CONFIG = {"autoinstall_known_extensions": False}
# It can confuse two joins of one table: see docs/engines.md.
FAULTY_OPTIMIZER = "common_subplan"


class Duckdb(Adapter):
    """It uses the connection itself, since a cursor of it sees no temporary tables."""

    dialect = "duckdb"
    placeholder = "numeric"
    is_lazy = True

    def __init__(self, connection: Any) -> None:
        super().__init__(connection)
        with self._working():
            self._disable_optimizer()

    def _disable_optimizer(self) -> None:
        """It stays off, since a lazy relation is planned later."""
        asked = (
            "SELECT current_setting('disabled_optimizers') FROM duckdb_optimizers() WHERE name = ?"
        )
        for (disabled,) in self.fetch(asked, [FAULTY_OPTIMIZER]):
            if FAULTY_OPTIMIZER not in disabled:
                names = ",".join(filter(None, [disabled, FAULTY_OPTIMIZER]))
                self.connection.execute(f"SET disabled_optimizers = '{names}'")

    def fetch(self, sql: str, values: list[Any]) -> list[Row]:
        self.connection.execute(sql, values)
        rows: list[Row] = self.connection.fetchall()
        return rows

    def fetch_batches(self, sql: str, values: list[Any]) -> Batches:
        """DuckDB would go on with the rows of any later statement. A column's name tells."""
        name = f"uelc_{uuid.uuid4().hex}"
        self.connection.execute(f"SELECT * FROM ({sql}) AS answer({name})", values)
        while (self.connection.description or [[None]])[0][0] == name:
            rows = self.connection.fetchmany(BATCH_ROWS)
            is_last = len(rows) < BATCH_ROWS
            yield from filter(None, [rows])
            if is_last:
                return
        raise overtaken()

    def defer(self, sql: str) -> Any:
        return self.connection.sql(sql)

    def interrupt(self) -> None:
        self.connection.interrupt()

    def is_lost(self, cause: Exception) -> bool:
        return type(cause).__name__ == "ConnectionException"


def _owning(connection: Any) -> Duckdb:
    adapter = Duckdb(connection)
    adapter.owned.callback(connection.close)
    # It would draw on standard output, among the rows.
    connection.execute("SET enable_progress_bar = false")
    return adapter


def open_database(path: Path) -> Duckdb:
    duckdb = optional("duckdb", "a DuckDB database", "E0601")
    try:
        return _owning(duckdb.connect(str(path), read_only=path.is_file(), config=CONFIG))
    except duckdb.Error as cause:
        raise error(
            "E0601",
            f"cannot open `{path}`: {str(cause).splitlines()[0]}",
            "check that no writer has locked it. If this program has it open, give that connection",
        ) from None


def open_files(path: Path, options: str) -> Duckdb:
    from uelc import _files

    adapter = _owning(optional("duckdb", "CSV or Parquet", "E0601").connect(config=CONFIG))
    try:
        adapter.warnings = _files.load(adapter.connection, path, options)
    except BaseException:
        adapter.close()
        raise
    return adapter
