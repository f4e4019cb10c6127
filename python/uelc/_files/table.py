"""Loads the CSV files of one table into DuckDB."""

import csv
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from uelc._errors import Diagnostic, error
from uelc._files import sql
from uelc._files.choice import Typing
from uelc._files.folder import Table
from uelc._files.options import Options
from uelc._files.readings import MACROS
from uelc._files.rows import CsvFile
from uelc._frames import distinct

# A row's place is its line, plus this for each earlier file.
PLACES = 10**12
LONGEST_CELL = 1 << 24


def load(connection: Any, name: str, table: Table, options: Options) -> list[Diagnostic]:
    """Gives the warnings."""
    for macro in MACROS:
        connection.execute(f"CREATE TEMP MACRO IF NOT EXISTS {macro}")
    with _long_cells():
        files = [CsvFile(path, options) for path in table.files]
        header = _header(table, files)
        _load_text(connection, table, files, len(header))

    def locate(place: int) -> str:
        return f"line {place % PLACES} of `{files[place // PLACES].path}`"

    try:
        names = _names(connection, header)
        typing = Typing(connection, options, files[0].layout.style.separator, locate)
        pairs = zip(typing.expressions(names), map(sql.name, names.values()), strict=True)
        columns = ", ".join(f"{value} AS {own}" for value, own in pairs)
        connection.execute(
            f"CREATE TABLE memory.{sql.name(name)} AS SELECT {columns} FROM temp.raw"
        )
    finally:
        temporary = "SELECT table_name FROM duckdb_tables() WHERE temporary"
        for (own,) in connection.execute(temporary).fetchall():
            connection.execute(f"DROP TABLE temp.{own}")
    return [warning for file in files for warning in file.warnings] + typing.warnings


@contextmanager
def _long_cells() -> Iterator[None]:
    """The limit is one for the whole process."""
    usual = csv.field_size_limit(max(LONGEST_CELL, csv.field_size_limit()))
    try:
        yield
    except csv.Error as cause:
        raise error("E0604", f"the file is not CSV: {cause}", "check its quotes") from None
    finally:
        csv.field_size_limit(usual)


def _header(table: Table, files: list[CsvFile]) -> list[str]:
    def of(file: CsvFile) -> list[str]:
        return [" ".join(name.split()) for name in file.layout.names] + [
            *table.partitions(file.path)
        ]

    for other in files[1:]:
        if of(other) != of(files[0]):
            message = f"`{files[0].path}` and `{other.path}` have different columns"
            raise error("E0604", message, "the files in a table's folder need the same header")
    return of(files[0])


def _load_text(connection: Any, table: Table, files: list[CsvFile], width: int) -> None:
    """Makes the table `raw`, by way of a tidy file."""
    with tempfile.TemporaryDirectory(prefix="uelc-") as folder:
        path = Path(folder, "tidy.csv")
        try:
            with path.open("w", encoding="utf-8", newline="") as tidy:
                writer = csv.writer(tidy)
                for number, file in enumerate(files):
                    start, more = number * PLACES, list(table.partitions(file.path).values())
                    writer.writerows([start + line, *cells, *more] for line, cells in file.rows())
        except OSError as cause:
            message = f"cannot write a copy in `{folder}`: {cause.strerror}"
            raise error("E0604", message, "set TMPDIR to a folder with room for it") from None
        columns = "".join(f", c{place}: 'VARCHAR'" for place in range(width))
        connection.execute(
            f"""CREATE OR REPLACE TEMP TABLE raw AS FROM read_csv({sql.file(path)},
              auto_detect = false, header = false, delim = ',', quote = '"', escape = '"',
              new_line = '\\r\\n', hive_partitioning = false, max_line_size = {LONGEST_CELL},
              columns = {{place: 'BIGINT'{columns}}})"""
        )


def _names(connection: Any, header: list[str]) -> dict[int, str]:
    """A column with neither a name nor a value is left out."""

    def is_kept(place: int) -> bool:
        any_value = f"FROM temp.raw WHERE trim(c{place}) <> '' LIMIT 1"
        return bool(header[place] or connection.execute(any_value).fetchall())

    places = list(filter(is_kept, range(len(header))))
    names = [header[place] or f"column{place + 1}" for place in places]
    return dict(zip(places, distinct(names, str.lower), strict=True))
