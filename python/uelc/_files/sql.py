"""Names, text and paths in DuckDB's SQL."""

import re
from pathlib import Path


def name(own: str) -> str:
    return '"' + own.replace('"', '""') + '"'


def text(own: str) -> str:
    return "'" + own.replace("'", "''") + "'"


def file(path: Path) -> str:
    """DuckDB takes every path for a pattern."""
    return text(re.sub(r"[*?[]", r"[\g<0>]", str(path.absolute())))
