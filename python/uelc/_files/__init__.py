"""Makes tables in DuckDB of a file or a folder of CSV or Parquet."""

from pathlib import Path
from typing import Any

from uelc._errors import Diagnostic, Error, diagnostic, error
from uelc._files import folder, sql, table
from uelc._files.options import Options


def load(connection: Any, path: Path, written_options: str) -> tuple[Diagnostic, ...]:
    """Gives the warnings. Of several tables, one that cannot be read is left out, with a warning."""
    options, tables = Options.parse(written_options), folder.tables(path)
    warnings, faults = list[Diagnostic](), list[Diagnostic]()
    for name, own in tables.items():
        try:
            warnings += _load_one(connection, name, own, options)
        except Error as fault:
            cause = fault.diagnostics[0]
            faults.append(cause)
            message = f"`{name}` is left out: {cause.message}"
            warnings.append(diagnostic("W0406", message, cause.help or ""))
    if len(faults) == len(tables):
        raise Error(tuple(faults))
    return tuple(warnings)


def _load_one(connection: Any, name: str, own: folder.Table, options: Options) -> list[Diagnostic]:
    import duckdb

    try:
        if not own.is_parquet:
            return table.load(connection, name, own, options)
        files = ", ".join(map(sql.file, own.files))
        is_partitioned = bool(own.partitions(own.files[0]))
        connection.execute(
            f"CREATE VIEW {sql.name(name)} AS FROM read_parquet([{files}],"
            f" union_by_name = true, hive_partitioning = {is_partitioned})"
        )
        return []
    except (duckdb.Error, UnicodeError) as cause:
        message = f"cannot read `{own.root}`: {str(cause).splitlines()[0]}"
        raise error("E0604", message, "check that it was written whole") from None
