"""Which files make which table."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from uelc._errors import error
from uelc._frames import distinct

ENDING = re.compile(r"\.(parquet|pq|(csv|tsv|tab|psv)(\.gz)?)$", re.IGNORECASE)
# How Spark, DuckDB, Arrow and Hive name the files of one table.
PART = re.compile(r"(part|data)[-_.]\d|\d{6}_\d")
# A reader of these formats takes only some of the files.
VERSIONED = {"_delta_log": "a Delta", "metadata": "an Iceberg", ".hoodie": "a Hudi"}
HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class Table:
    root: Path
    files: list[Path]

    @property
    def is_parquet(self) -> bool:
        kinds = {_is_parquet(file) for file in self.files}
        if len(kinds) > 1:
            raise error("E0604", f"`{self.root}` holds both CSV and Parquet", "name one file")
        for marker, kind in VERSIONED.items():
            if _is_versioned(self.root, marker):
                message = f"`{self.root}` is {kind} table, whose files hold deleted rows too"
                raise error(
                    "E0604", message, "read it in Spark or DuckDB, and give that connection"
                )
        return kinds.pop()

    def partitions(self, file: Path) -> dict[str, str]:
        """The columns that folders such as `year=2024` give to a file."""
        pairs = (part.partition("=") for part in file.relative_to(self.root).parts[:-1])
        return {
            unquote(key): "" if value == HIVE_NULL else unquote(value)
            for key, sign, value in pairs
            if sign
        }


def tables(path: Path) -> dict[str, Table]:
    """A file is a table. So is each file or folder in a folder, unless they are parts of one."""
    if path.is_file():
        return {_name(path): Table(path, [path])}
    files = _files(path)
    if not files:
        message = f"`{path}` is no file, nor a folder with CSV or Parquet"
        raise error("E0601", message, "check the path")
    members: dict[Path, list[Path]] = {}
    for file in files:
        members.setdefault(path / file.relative_to(path).parts[0], []).append(file)
    is_one = all(PART.match(own.name) if own.is_file() else "=" in own.name for own in members)
    if is_one or any(_is_versioned(path, marker) for marker in VERSIONED):
        return {_name(path.resolve()): Table(path, files)}
    names = distinct([_name(member) for member in members], str.lower)
    return {name: Table(*own) for name, own in zip(names, members.items(), strict=True)}


def _files(path: Path) -> list[Path]:
    """Writers keep their unfinished work in folders whose names start with a dot or a low line."""

    def fail(cause: OSError) -> None:
        if not isinstance(cause, FileNotFoundError):
            message = f"cannot read `{cause.filename}`: {cause.strerror}"
            raise error("E0604", message, "check its permissions")

    found, seen = [], {path.resolve()}
    for place, folders, names in os.walk(path, onerror=fail, followlinks=True):
        shown = {Path(place, name).resolve(): name for name in folders if name[0] not in "._"}
        folders[:] = [name for real, name in shown.items() if real not in seen]
        seen |= shown.keys()
        found += [Path(place, name) for name in names if name[0] != "." and ENDING.search(name)]
    return sorted(file for file in found if file.is_file())


def _name(path: Path) -> str:
    stem = re.sub(r"(\.(snappy|zstd|gz))?\.[^.]+$", "", path.name.removesuffix(".gz"))
    return (stem if path.is_file() else path.name) or "t"


def _is_versioned(root: Path, marker: str) -> bool:
    own = root / marker
    return own.is_dir() and (marker != "metadata" or any(own.glob("*.metadata.json")))


def _is_parquet(file: Path) -> bool:
    try:
        with file.open("rb") as opened:
            return file.suffix.lower() in (".parquet", ".pq") or opened.read(5) == b"PAR1\x15"
    except OSError as cause:
        message = f"cannot read `{file}`: {cause.strerror}"
        raise error("E0604", message, "check its permissions") from None
