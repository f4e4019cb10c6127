"""Runs SQL on an engine that the tests can reach only through Python.

Each line of standard input is a JSON array: a database's name, and a statement. Each line of
standard output is `{"rows": [...]}` or `{"error": "..."}`, after a first line with the version.
"""

import importlib
import json
import math
import re
import sqlite3
import sys


class Sqlite:
    """The system's SQLite, which on Debian 12 is 3.40."""

    def __init__(self):
        self.version = sqlite3.sqlite_version
        self.connections = {}

    def connect(self):
        connection = sqlite3.connect(":memory:", isolation_level=None)
        connection.create_function("regexp", 2, matches)
        return connection

    def run(self, database, sql):
        if database not in self.connections:
            self.connections[database] = self.connect()
        return self.connections[database].execute(sql).fetchall()


class Duckdb(Sqlite):
    def __init__(self):
        super().__init__()
        self.module = importlib.import_module("duckdb")
        self.version = self.module.__version__

    def connect(self):
        connection = self.module.connect(config={"autoinstall_known_extensions": False})
        # As uelc's own driver does, for the fault that docs/engines.md describes.
        connection.execute("SET disabled_optimizers = 'common_subplan'")
        return connection


def matches(pattern, text):
    if text is None:
        return None
    # Python's own `$` also matches before a last line feed.
    strict = re.sub(r"\\.|\$", lambda found: r"\Z" if found[0] == "$" else found[0], pattern)
    return re.search(strict, text, re.DOTALL) is not None


def plain(value):
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value


def main():
    engine = {"sqlite": Sqlite, "duckdb": Duckdb}[sys.argv[1]]()
    print(json.dumps(engine.version), flush=True)
    for line in sys.stdin.buffer:
        try:
            answer = {"rows": plain(engine.run(*json.loads(line)))}
        except Exception as error:  # noqa: BLE001 - every engine has its own exceptions
            answer = {"error": str(error)[:600]}
        print(json.dumps(answer, default=str), flush=True)


if __name__ == "__main__":
    main()
