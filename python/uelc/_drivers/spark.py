"""A SparkSession, classic or over Spark Connect."""

import itertools
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from uelc._drivers.adapter import BATCH_ROWS, Adapter
from uelc._errors import Error, error, optional, usage
from uelc._files import folder
from uelc._results import Batches, Row

OLDEST = 4
QUIET = {"spark.log.level": "OFF", "spark.ui.showConsoleProgress": "false"}


class Spark(Adapter):
    dialect = "spark"
    placeholder = "qmark"
    is_lazy = True

    def __init__(self, connection: Any) -> None:
        super().__init__(connection)
        self._tag = f"uelc-{uuid.uuid4().hex}"
        with self._working():
            version = connection.version
            # A classic session's own tags cannot be reached from another thread.
            is_classic = "connect" not in type(connection).__module__
            context = connection.sparkContext if is_classic else None
        self._add_tag, self._remove_tag, self._stop_tagged = (
            (context.addJobTag, context.removeJobTag, context.cancelJobsWithTag)
            if context
            else (connection.addTag, connection.removeTag, connection.interruptTag)
        )
        if int(version.partition(".")[0]) < OLDEST:
            raise error("E0601", f"this is Spark {version}", "uelc's SQL needs Spark 4")

    @contextmanager
    def _tagged(self) -> Iterator[None]:
        """Marks the jobs that this thread starts, so that no others are stopped with them."""
        self._add_tag(self._tag)
        try:
            yield
        finally:
            self._remove_tag(self._tag)

    def fetch(self, sql: str, values: list[Any]) -> list[Row]:
        with self._tagged():
            rows: list[Row] = self.connection.sql(sql, args=values or None).collect()
            return rows

    def fetch_batches(self, sql: str, values: list[Any]) -> Batches:
        with self._tagged():
            rows = self.connection.sql(sql, args=values or None).toLocalIterator()
            batch = list(itertools.islice(rows, BATCH_ROWS))
        while batch:
            yield batch
            batch = list(itertools.islice(rows, BATCH_ROWS))

    def parse(self, sql: str) -> None:
        # Its EXPLAIN would give a fault as a row.
        self.fetch(f"DESCRIBE QUERY {sql}", [])

    def defer(self, sql: str) -> Any:
        return self.connection.sql(sql)

    def interrupt(self) -> None:
        self._stop_tagged(self._tag)

    def words(self, cause: Exception) -> str:
        java = getattr(cause, "java_exception", None)
        return super().words(Exception(java.getMessage()) if java else cause)


def open_session(rest: str) -> Spark:
    """The usual session, that of `sc://HOST`, or one whose tables are a folder's Parquet."""
    is_remote = rest.startswith("sc://")
    tables = folder.tables(Path(rest)) if rest and not is_remote else {}
    session = optional("pyspark.sql", "Spark", "E0601").SparkSession
    try:
        if is_remote:
            spark = session.builder.remote(rest).create()
        else:
            spark = session.getActiveSession() or _start(session.builder, bool(tables))
    except Exception as cause:  # noqa: BLE001 - Py4J and gRPC have exceptions of their own
        # The address may hold a token.
        said = type(cause).__name__ if is_remote else str(cause).partition("\n")[0]
        remedy = "install `pyspark[connect]`" if is_remote else "Spark needs Java 17 or later"
        raise error("E0601", f"Spark did not start: {said}", remedy) from None
    adapter = Spark(spark.newSession() if tables else spark)
    if is_remote:
        adapter.owned.callback(spark.stop)
    for name, table in tables.items():
        with adapter._working():
            _add_view(adapter.connection, name, table)
    return adapter


def _start(builder: Any, reads_files: bool) -> Any:
    settings = dict(QUIET)
    if reads_files:
        # Otherwise Spark makes this folder where the command runs.
        settings["spark.sql.warehouse.dir"] = str(Path(tempfile.gettempdir(), "uelc-warehouse"))
    return builder.appName("uelc").config(map=settings).getOrCreate()


def _add_view(spark: Any, name: str, table: folder.Table) -> None:
    if not table.is_parquet:
        raise _not_parquet(table.files[0])
    special = str.maketrans({c: f"\\{c}" for c in "\\*?[]{}"})
    reader = spark.read.option("mergeSchema", True)
    if table.partitions(table.files[0]):
        reader = reader.option("basePath", f"file:{table.root.absolute()}")
    frame = reader.parquet(*(f"file:{file.absolute()}".translate(special) for file in table.files))
    frame.createOrReplaceTempView("`" + name.replace("`", "``") + "`")


def _not_parquet(file: Path) -> Error:
    return usage(f"`{file}` is not Parquet", "for CSV, leave out `spark:`, and DuckDB reads it")
