"""dbt builds what `uelc build --format dbt` writes, and its models have the rows of `run`."""

import json
import os
import subprocess
from urllib.parse import unquote, urlsplit

import pytest
from engines import ROOT
from servers import skip

import uelc

pytestmark = pytest.mark.parametrize("sandbox", ["duckdb/url", "postgres/url"], indirect=True)

TRAP = "{{ 7 * 7 }} {% if %} {# a #} {{{ }} %} {\r \n\"q\" 'q' \\ : # \u2028\x85\x07 é {"
LITERAL = '"' + TRAP.replace("\\", "\\\\").replace('"', '\\"') + '"'
ODD = "a {{ 1 }}: #b"
TABLES = f"""
CREATE SCHEMA "Raw data";
CREATE TABLE "Raw data"."{ODD}" (id INTEGER, part INTEGER, code TEXT, "null" TEXT);
INSERT INTO "Raw data"."{ODD}" VALUES (1, 1, NULL, 'a'), (1, 2, NULL, 'b'), (2, 1, 'x', 'c')
"""
AWKWARD = {
    "version": 1,
    "entities": [
        {
            "name": "no",
            "schema": "Raw data",
            "table": ODD,
            "view": "Odd {{ 2 }}",
            "description": TRAP,
            "where": "part > 0",
            "key": ["id", "{{ part }}"],
            "unique": [["id", "code"], ["null"]],
            "attributes": [
                {"name": "id", "type": "Int32", "description": TRAP},
                {"name": "{{ part }}", "column": "part", "type": "Int32"},
                {"name": "part", "type": "Int32", "hidden": True},
                {"name": "code", "type": "String", "nullable": True},
                {"name": "null", "type": "String"},
                {
                    "name": "trap",
                    "expression": LITERAL + " + code",
                },
            ],
        }
    ],
}


@pytest.fixture
def dbt(sandbox, command, tmp_path):
    program = os.environ.get("UELC_TEST_DBT") or skip("UELC_TEST_DBT is not set")
    target = {"type": sandbox.engine, "path": sandbox.url, "schema": "built"}
    if sandbox.engine == "postgres":
        url = urlsplit(target.pop("path"))
        target |= {"host": url.hostname, "port": url.port, "dbname": url.path[1:]}
        target |= {"user": url.username, "password": unquote(url.password or "")}
    profiles = {"shop": {"target": "own", "outputs": {"own": target}}}
    (tmp_path / "profiles.yml").write_text(json.dumps(profiles))
    (tmp_path / "dbt_project.yml").write_text(json.dumps({"name": "shop", "profile": "shop"}))

    def build(model, dialects=("postgres", "duckdb")):
        words = [word for dialect in dialects for word in ["--dialect", dialect]]
        words += ["--model", model, "--format", "dbt", "--out", tmp_path / "models/uelc"]
        command("build", *words)
        command("build", *words, "--check")
        quiet = os.environ | {"DBT_SEND_ANONYMOUS_USAGE_STATS": "false", "DO_NOT_TRACK": "1"}
        words = [program, "--warn-error", "build"]
        done = subprocess.run(
            words, cwd=tmp_path, env=quiet, capture_output=True, text=True, check=False
        )
        assert (tmp_path / "target/run_results.json").exists(), done.stdout
        results = json.loads((tmp_path / "target/run_results.json").read_text())["results"]
        return {own["unique_id"]: own["status"] for own in results}, done.stdout

    return build


def rows_of(sandbox, view):
    sandbox.way = "duckdb" if sandbox.engine == "duckdb" else "psycopg"
    connection = sandbox.connect()
    rows = connection.execute(f'SELECT * FROM built."{view}"').fetchall()
    connection.close()
    return sorted(rows, key=repr)


def test_the_shop_builds_with_the_rows_of_run(sandbox, dbt, shop):
    sandbox.load("shop")
    results, log = dbt(ROOT / "fixtures/shop/model.json")
    assert set(results.values()) == {"success", "pass"}, log
    assert sum(name.startswith("test.shop.unique_") for name in results) == len(shop.entities)
    for entity in shop.entities:
        expected = shop.run(sandbox.url, entity=entity).rows
        assert rows_of(sandbox, f"{entity}_view") == sorted(expected, key=repr) != []


def test_text_stays_text_and_a_repeated_key_fails(sandbox, dbt, tmp_path):
    sandbox.script(TABLES)
    (tmp_path / "model.json").write_text(json.dumps(AWKWARD))
    results, log = dbt(tmp_path / "model.json")
    assert sorted(results.values()) == ["pass"] * 5 + ["success"], log
    expected = uelc.Model.load(tmp_path / "model.json").run(sandbox.url).rows
    assert rows_of(sandbox, "Odd {{ 2 }}") == sorted(expected, key=repr)
    nodes = json.loads((tmp_path / "target/manifest.json").read_text())["nodes"].values()
    [model] = [node for node in nodes if node["resource_type"] == "model"]
    assert model["description"] == model["columns"]["id"]["description"] == TRAP

    sandbox.script(f"""INSERT INTO "Raw data"."{ODD}" VALUES (1, 2, 'y', 'd')""")
    results, log = dbt(tmp_path / "model.json")
    assert [name for name, status in results.items() if status == "fail" and "key_1" in name], log


def test_another_target_is_refused(sandbox, dbt):
    sandbox.load("shop")
    results, log = dbt(ROOT / "fixtures/shop/model.json", ["sqlite"])
    assert "success" not in results.values()
    assert f"did not write this model for {sandbox.engine}" in log
