"""Times the Python package: compiling beside its peers, and `run` beside each driver's `fetchall`.

`scripts/bench python` installs what it needs. The arguments name the drivers to time.
"""

import importlib
import json
import statistics
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import with_sqlglot

import uelc

HERE = Path(__file__).parent
sys.path.append(str(HERE.parents[1] / "python/tests"))
engines, polyglot = importlib.import_module("engines"), importlib.import_module("polyglot_sql")

CASES: dict[str, Any] = json.loads((HERE / "expressions.json").read_text())
ROUNDS = 3
DIGITS = ", ".join(f"({digit})" for digit in range(10))
NUMBER = " + ".join(f"t{place}.d * {10**place}" for place in range(6))
MILLION = f"""
CREATE TABLE digits (d INTEGER); INSERT INTO digits VALUES {DIGITS};
CREATE TABLE words (id INTEGER, name VARCHAR(20), placed TIMESTAMP);
INSERT INTO words VALUES (0, 'espresso', '2024-01-31 09:15:00'), (1, 'tea', '2023-06-01 20:30:11');
CREATE TABLE sales (id INTEGER, name VARCHAR(20), weight DOUBLE PRECISION, price DECIMAL(10, 2), placed TIMESTAMP);
INSERT INTO sales SELECT n, name, n / 7e0, n % 9973 / 100.0, placed
FROM (SELECT {NUMBER} AS n FROM {" CROSS JOIN ".join(f"digits t{place}" for place in range(6))}) numbers
JOIN words ON words.id = n % 2
"""
COLUMNS = {"plain": ["id", "name", "weight"], "all": ["id", "name", "weight", "price", "placed"]}


def microseconds(work: Callable[[], object]) -> float:
    timer = timeit.Timer(work)
    number = max(1, timer.autorange()[0] // 10)
    return min(timer.repeat(10, number)) / number * 1e6


def with_uelc(model: uelc.Model, expression: str) -> str:
    return model.compile(expression, "postgres").sql


def compiling() -> None:
    model = uelc.Model.from_attributes("t", CASES["attributes"])
    print(f"{'':12} {'uelc µs':>8} {'polyglot':>9} {'SQLGlot':>9}  (times uelc's)")
    ratios = []
    for case in CASES["expressions"]:
        own = microseconds(partial(with_uelc, model, case["uel"]))
        peers = [
            partial(polyglot.transpile, f"SELECT {case['sql']}", read="duckdb", write="postgres"),
            partial(with_sqlglot.typed, case["sql"]),
        ]
        ratios.append([microseconds(peer) / own for peer in peers])
        print(f"{case['name']:12} {own:8.2f}", *(f"{ratio:9.1f}" for ratio in ratios[-1]))
    means = map(statistics.geometric_mean, zip(*ratios, strict=True))
    print(f"{'geometric mean':21}", *(f"{mean:9.1f}" for mean in means))


def seconds(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    rows = work()
    elapsed = time.perf_counter() - started
    assert len(rows) == 10**6
    return elapsed


def fetchall(connection: Any, sql: str) -> Any:
    cursor = connection.cursor()
    cursor.execute(sql)
    return cursor.fetchall()


def reading(servers: Any, kind: str) -> None:
    with engines.Sandbox(servers, kind) as sandbox:
        sandbox.script(MILLION)
        connection = sandbox.connect()
        model = uelc.introspect(connection, "sales")
        for name, columns in COLUMNS.items():
            works = [
                partial(model.run, connection, select=columns),
                partial(fetchall, connection, model.query(sandbox.engine, select=columns).sql),
                partial(fetchall, connection, f"SELECT {', '.join(columns)} FROM sales"),
            ]
            rounds = [[seconds(work) for work in works] for _ in range(ROUNDS)]
            own, same, bare = map(min, zip(*rounds, strict=True))
            ratios = f"{own / same:.2f} times fetchall of its SQL, {own / bare:.2f} of bare columns"
            print(f"{kind:18} {name:6} {own:5.2f} s: {ratios}", flush=True)


if __name__ == "__main__":
    compiling()
    with tempfile.TemporaryDirectory() as folder, engines.Servers(Path(folder)) as found:
        for own_kind in engines.OWN:
            driver = own_kind.partition("/")[2]
            if driver != "pyspark" and driver in (sys.argv[1:] or [driver]):
                reading(found, own_kind)
