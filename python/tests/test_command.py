"""What the wheel's command reaches that the Rust command does not."""

import signal
import subprocess
import sys
import time

import duckdb
import pytest
from engines import ROOT
from servers import program

ORDERS = [
    "run",
    "--model",
    ROOT / "fixtures/shop/model.json",
    "--entity",
    "order",
    "--order-by",
    "id",
]


@pytest.fixture
def database(tmp_path):
    with duckdb.connect(tmp_path / "shop.duckdb") as connection:
        connection.execute((ROOT / "fixtures/shop/rows.sql").read_text())
        connection.execute(f"EXPORT DATABASE '{tmp_path}/parquet' (FORMAT parquet)")
        connection.execute(f"EXPORT DATABASE '{tmp_path}/csv' (FORMAT csv)")
    return tmp_path / "shop.duckdb"


@pytest.mark.parametrize(
    "address", ["shop.duckdb", "duckdb:shop.duckdb", "parquet", "csv", "spark:parquet"]
)
def test_each_kind_of_address_gives_the_shops_rows(command, database, address):
    if address.startswith("spark:"):
        program("java")
    before = sorted(database.parent.iterdir()), database.read_bytes()
    expected = command(*ORDERS, "--load", "fixtures/shop/rows.sql").stdout
    assert command(*ORDERS, "--db", address, cwd=database.parent).stdout == expected
    assert (sorted(database.parent.iterdir()), database.read_bytes()) == before


def test_init_check_and_verify_reach_duckdb(command, database):
    model = database.with_name("model.json")
    model.write_text(command("init", "--db", database).stdout)
    assert command("check", "--model", model, "--db", database, "--data").stderr == ""
    assert (
        "order" in command("verify", "--model", "fixtures/shop/model.json", "--db", database).stdout
    )


def test_a_csv_needs_no_model(command, tmp_path):
    (tmp_path / "orders.csv").write_text("Orders\nitem;price\ntea;2,50\n")
    words = ["run", "--db", "orders.csv", "--select", "price * 1.2", "--format", "csv"]
    done = command(*words, cwd=tmp_path)
    assert done.stdout.splitlines() == ["price * 1.2", "3.000"]
    assert "W0406" in done.stderr


def test_a_missing_package_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("a\n1\n")
    script = "import sys, uelc.__main__ as m; sys.modules['duckdb'] = None; sys.exit(m.main())"
    words = [sys.executable, "-c", script, "run", "--db", tmp_path / "a.csv"]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 3 and "pip install duckdb" in done.stderr


def test_a_timeout_or_an_interrupt_ends_it(command, database):
    with duckdb.connect(database) as connection:
        connection.execute("CREATE VIEW many AS SELECT range AS n FROM range(1000000000000)")
    words = ["run", "--db", database, "--entity", "many", "--attr", "n:Int64"]
    assert "E0605" in command(*words, "--select", "sum(n % 7)", "--timeout", "1", code=3).stderr
    words = [sys.executable, "-m", "uelc", *words, "--format", "csv"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as running:
        assert running.stdout.readline() == b"n\n"
        time.sleep(0.1)
        running.send_signal(signal.SIGINT)
        running.stdout.read()
        assert running.wait() == 3
