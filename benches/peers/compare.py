"""Times uelc beside its peers, in one run, and prints the ratios. `scripts/bench` builds what it needs."""

import importlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import with_sqlglot

HERE = Path(__file__).parent
UELC = str(HERE.parents[1] / "target/release/uelc")
PEERS = HERE / "target/release"
CASES: dict[str, Any] = json.loads((HERE / "expressions.json").read_text())


def microseconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=10, repeat=10)) * 1e5


def criterion_microseconds(case: str, compiler: str) -> float:
    path = HERE / f"target/criterion/{case}/{compiler}/new/estimates.json"
    return float(json.loads(path.read_text())["median"]["point_estimate"]) / 1000


def with_prqlc(prql: str) -> str:
    return str(prqlc.compile(f"from t | select {{v = {prql}}}", PRQL_OPTIONS))


def expressions() -> None:
    print(f"{'':12} {'uelc µs':>8} {'polyglot':>9} {'SQLGlot':>9} {'prqlc':>9}  (times uelc's)")
    columns: list[list[float]] = [[], [], []]
    for case in CASES["expressions"]:
        own = criterion_microseconds(case["name"], "uelc")
        times = [criterion_microseconds(case["name"], "polyglot-sql")]
        times.append(microseconds(partial(with_sqlglot.typed, case["sql"])))
        if case["prql"]:
            times.append(microseconds(partial(with_prqlc, case["prql"])))
        for column, theirs in zip(columns, times, strict=False):
            column.append(theirs / own)
        print(f"{case['name']:12} {own:8.2f}", *(f"{theirs / own:9.1f}" for theirs in times))
    print(f"{'geometric mean':21}", *(f"{statistics.geometric_mean(c):9.1f}" for c in columns))


def race(commands: list[list[str]], rounds: int) -> list[float]:
    """The least seconds of each whole process. They take turns."""
    best = [float("inf")] * len(commands)
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    for _ in range(rounds):
        for index, command in enumerate(commands):
            started = time.perf_counter()
            _, status = os.waitpid(os.posix_spawn(command[0], command, {}, file_actions=quiet), 0)
            best[index] = min(best[index], time.perf_counter() - started)
            if status:
                sys.exit(f"{command} failed")
    return best


def peak_megabytes(command: list[str]) -> float:
    timed = ["/usr/bin/time", "-f", "%M", *command]
    report = subprocess.run(timed, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
    return int(report.stderr.split()[-1]) / 1000


def write_model(path: Path, entities: int) -> list[str]:
    """A model with 100 derived attributes in each entity, and the command that compiles it."""
    typical = CASES["expressions"][:5]
    attributes = [{"name": name, "type": kind} for name, kind in with_sqlglot.COLUMNS.items()]
    attributes += [{"name": f"d{n}", "expression": typical[n % 5]["uel"]} for n in range(100)]
    all_entities = [{"name": f"e{n}", "attributes": attributes} for n in range(entities)]
    path.write_text(json.dumps({"version": 1, "entities": all_entities}))
    return [UELC, "--dialect", "postgres", "--model", str(path)]


def large_model(folder: Path) -> None:
    small, large = write_model(folder / "s.json", 100), write_model(folder / "l.json", 1000)
    lines = [f"SELECT {case['sql']}\n" for case in CASES["expressions"][:5]]
    (folder / "l.sql").write_text("".join(lines) * 20_000)
    tenth, whole, peer = race([small, large, [str(PEERS / "polyglot"), str(folder / "l.sql")]], 5)
    size = (folder / "l.json").stat().st_size / 1e6
    print(f"100,000 attributes: {whole:.2f} s; polyglot-sql takes {peer / whole:.1f} times that")
    print(f"  memory is {peak_megabytes(large) / size:.1f} times the file's {size:.1f} MB")
    print(f"  it takes {whole / tenth:.1f} times as long as a tenth of it")


def one_process() -> None:
    own = [UELC, "--dialect", "postgres", "--attr", "cost:Double", 'cost < 100 ? "Low" : "High"']
    ours, empty = race([own, [str(PEERS / "empty")]], 500)
    print(f"one expression: {ours * 1000:.2f} ms, {ours / empty:.2f} times an empty program")


def streaming(folder: Path) -> None:
    script = folder / "rows.sql"
    script.write_text(
        "CREATE VIEW t AS WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c)"
        " SELECT n FROM c"
    )
    run = [UELC, "run", "--load", str(script), "--attr", "n:Int64", "--select", "n"]
    run += ["--select", '"row " + String(n) as label']
    for form in ["csv", "json"]:
        few, many = (
            peak_megabytes([*run, "--format", form, "--limit", str(n)]) for n in (10**4, 10**7)
        )
        print(f"{form}: {few:.1f} MB for ten thousand rows, {many:.1f} MB for ten million")


prqlc = importlib.import_module("prqlc")
PRQL_OPTIONS = prqlc.CompileOptions(format=False, signature_comment=False, target="sql.postgres")

if __name__ == "__main__":
    expressions()
    one_process()
    with tempfile.TemporaryDirectory() as scratch:
        large_model(Path(scratch))
        streaming(Path(scratch))
