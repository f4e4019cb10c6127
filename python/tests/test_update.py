"""`init --model`, which brings one model up to date with one database after another."""

import json
import os
import re
import sqlite3
from contextlib import ExitStack, closing
from decimal import Decimal
from pathlib import Path

import pytest
from engines import Sandbox
from servers import skip

import uelc

DEFINITIONS = [
    ["--entity", "Track", "micros", "Milliseconds * 1000"],
    ["--entity", "Track", "band", 'UnitPrice < 1 ? "Low" : "High"'],
    ["--entity", "Invoice", "year", "datetime.year(InvoiceDate)"],
    ["--entity", "Invoice", "--measure", "revenue", "sum(Total)"],
    ["--entity", "Customer", "label", 'FirstName + " " + LastName'],
]


def copy_chinook(source, sandbox):
    """With the types that its own scripts for that engine give it."""
    is_postgres = sandbox.engine == "postgres"
    quote, keys = '"' if is_postgres else "`", []
    target = sandbox.connect()
    cursor = target.cursor()
    for name, sql in source.execute(
        "SELECT name, sql FROM sqlite_master WHERE type = 'table'"
    ).fetchall():
        sql, table = re.sub(r"[\[\]]", quote, sql), f"{quote}{name}{quote}"
        if is_postgres:
            sql = sql.replace("NVARCHAR", "VARCHAR").replace("DATETIME", "TIMESTAMP")
        foreign = r",\s+(FOREIGN KEY .*)\s+ON DELETE NO ACTION ON UPDATE NO ACTION"
        keys += [f"ALTER TABLE {table} ADD {key}" for key in re.findall(foreign, sql)]
        cursor.execute(re.sub(foreign, "", sql))
        rows = source.execute(f'SELECT * FROM "{name}"').fetchall()
        cursor.executemany(f"INSERT INTO {table} VALUES ({', '.join(['%s'] * len(rows[0]))})", rows)
    for key in keys:
        cursor.execute(key)
    target.commit()
    return sandbox.url


@pytest.fixture(scope="module")
def chinook(servers):
    path = Path(
        os.environ.get("UELC_CORPUS") or skip("UELC_CORPUS is not set"), "data/chinook.sqlite"
    )
    with ExitStack() as held:
        source = held.enter_context(closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)))
        urls = {"sqlite": str(path)}
        for kind in ["postgres/psycopg", "mysql/pymysql", "mariadb/pymysql"]:
            sandbox = held.enter_context(Sandbox(servers, kind))
            urls[sandbox.engine] = copy_chinook(source, sandbox)
        yield urls


@pytest.mark.parametrize(
    "order",
    ["sqlite postgres mysql", "mysql sqlite postgres mariadb", "postgres mariadb mysql sqlite"],
)
def test_one_model_of_chinook_fits_each_engine(chinook, command, tmp_path, order):
    path, urls = tmp_path / "model.json", [chinook[name] for name in order.split()]
    command("init", "--db", urls[0], "--model", path)
    for words in DEFINITIONS:
        command("define", "--model", path, *words)
    first = uelc.Model.load(path).describe()
    for url in urls[1:]:
        said = command("init", "--db", url, "--model", path).stderr
        # Only Postgres is sure of its foreign keys, and so only its model requires a related row.
        is_trusting = order.startswith("postgres")
        assert said.count("warning") == said.count("guarantee a related row") == is_trusting

    text, model = path.read_text(), uelc.Model.load(path)
    assert model.describe() == first
    for url in urls:
        command("check", "--model", path, "--db", url, "--data", "--deny", "warnings")
        assert command("init", "--db", url, "--model", path).stdout == ""
        assert path.read_text() == text
        found = model.run(
            url,
            entity="Invoice",
            group_by="year",
            select=["year", "revenue"],
            order_by="year",
            limit=1,
        )
        assert found.rows == [(2021, Decimal("449.46"))]
        if order.startswith("sqlite"):
            assert model.run(url, entity="Track", select="max(micros)").rows == [(5_286_953_000,)]


BEFORE = """
CREATE TABLE teams (id INTEGER PRIMARY KEY, gone INTEGER);
CREATE TABLE people (id INTEGER PRIMARY KEY, team INTEGER NOT NULL, pay DECIMAL(8, 2), n INTEGER);
CREATE TABLE old (id INTEGER)
"""
MIGRATION = """
DROP TABLE old; DROP TABLE people; DROP TABLE teams;
CREATE TABLE teams (id INTEGER PRIMARY KEY, password VARCHAR(9));
CREATE TABLE people (id INTEGER PRIMARY KEY, team INTEGER, pay DECIMAL(12, 3), n BIGINT, yearly INTEGER,
  FOREIGN KEY (team) REFERENCES teams (id));
CREATE TABLE person (id INTEGER PRIMARY KEY, owner INTEGER, FOREIGN KEY (owner) REFERENCES people (id));
INSERT INTO people VALUES (1, NULL, 1.125, 5000000000, 7); INSERT INTO person VALUES (9, 1)
"""
EDITED = """{
\t"entities": [
\t\t{ "name": "person", "table": "people", "description": "Staff", "key": ["number"],
\t\t  "attributes": [
\t\t\t{ "name": "number", "column": "id", "type": "Int32", "nullable": false },
\t\t\t{ "name": "team id", "column": "team", "type": "Int32", "nullable": false },
\t\t\t{ "name": "pay", "type": "Decimal(8, 2)", "description": "A month's" },
\t\t\t{ "name": "n", "type": "Int32" },
\t\t\t{ "name": "yearly", "expression": "pay*12" }
\t\t  ],
\t\t  "relationships": [
\t\t\t{ "name": "side", "entity": "teams", "cardinality": "one", "required": true, "on": { "team id": "id" } }
\t\t  ] },
\t\t{ "name": "teams", "key": ["id"], "attributes": [{ "name": "id", "type": "Int32" }, { "name": "gone", "type": "Int32" }] },
\t\t{ "name": "old", "attributes": [{ "name": "id", "type": "Int32" }] }
\t]
}
"""


@pytest.mark.parametrize(
    "sandbox", [f"{own}/url" for own in ["sqlite", "duckdb", "postgres", "mysql"]], indirect=True
)
def test_a_model_follows_a_migration_and_keeps_what_was_written(sandbox, command, tmp_path):
    path = tmp_path / "model.json"
    path.write_bytes(EDITED.replace("\n", "\r\n").encode("utf-16"))
    sandbox.script(BEFORE)
    command("check", "--model", path, "--db", sandbox.url)
    sandbox.script(MIGRATION)
    done = command("init", "--db", sandbox.url, "--model", path, "--error-format", "json")

    said = [(own["code"], own["message"]) for own in json.loads(done.stderr)]
    assert [code for code, _ in said] == ["W0405", "W0407", "W0407"], said
    assert "`gone`" in said[1][1] and "`old`" in said[2][1]
    assert "added the attribute `person.yearly_2`" in done.stdout.splitlines()
    text = path.read_bytes().decode("utf-16")
    assert (
        text.count("\n") == text.count("\r\n")
        and '"expression": "pay*12" },\r\n\t\t\t{ "name"' in text
    )
    model = uelc.Model.load(path)
    assert model.entities == ["person", "teams", "old", "person_2"]
    select = ["yearly", "yearly_2", "n", "side.id", "count(persons)"]
    assert model.run(sandbox.url, entity="person", select=select).rows == [
        (Decimal("13.500"), 7, 5 * 10**9, None, 1)
    ]
    assert len(json.loads(text)["entities"][0]["relationships"]) == 2


@pytest.mark.parametrize("sandbox", ["sqlite/url", "duckdb/url", "postgres/url"], indirect=True)
def test_what_would_give_wrong_sums_is_reported_and_not_hidden(sandbox, command, tmp_path):
    path = tmp_path / "model.json"
    sandbox.script("CREATE TABLE t (id INTEGER PRIMARY KEY, v INTEGER)")
    command("init", "--db", sandbox.url, "--model", path)
    sandbox.script(
        "DROP TABLE t; CREATE TABLE t (id INTEGER, n INTEGER, v DOUBLE PRECISION, PRIMARY KEY (id, n));\n"
        "INSERT INTO t VALUES (1, 1, 2.7), (1, 2, 0.6)"
    )
    said = command("init", "--db", sandbox.url, "--model", path).stderr
    assert "guarantee the key `id`" in said and "W0407]: the column `v`" in said
    command("check", "--db", sandbox.url, "--model", path, code=1)
