"""Compares the shop's views on Spark, with two executor processes, and on DuckDB.

Both read the same ten million generated rows from Parquet. docs/spark.md gives the command.
"""

import importlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

MODEL = Path(__file__).parents[2] / "fixtures/shop/model.json"
ENTITIES = ["customer", "product", "order", "line"]
# Prices are in quarters, so that a sum is exact in whichever order it is taken.
TABLES = {
    "customers": """
        SELECT n::INT AS id, 'Café ' || n AS company,
          ['Lisboa', 'Zürich', 'Leeds', NULL][1 + n % 4] AS city,
          CASE WHEN n % 3 > 0 THEN (n // 7)::INT END AS referrer_id
        FROM range(200_000) AS r(n)""",
    "products": """
        SELECT n::INT AS id, 'Item ' || n AS name, (n * 0.25)::DECIMAL(10, 2) AS cost,
          CASE WHEN n % 11 > 0 THEN (n * 50)::INT END AS grams
        FROM range(1000) AS r(n)""",
    "orders": """
        SELECT n::INT AS id, (hash(n) % 210_000)::INT AS customer_id,
          TIMESTAMP '2020-01-01' + INTERVAL (n * 61_001) MILLISECOND AS placed_at,
          ['paid', 'shipped', 'open', 'Paid', 'cancelled'][1 + n % 5] AS status
        FROM range(2_000_000) AS r(n)""",
    "order_lines": """
        SELECT (n // 4 + n // 400)::INT AS order_id, (n % 1009)::INT AS product_id,
          (1 + n % 7)::INT AS quantity, (hash(n) % 200 * 0.25)::DECIMAL(10, 2) AS price
        FROM range(8_000_000) AS r(n)""",
}


def views(uelc, dialect):
    script = subprocess.check_output([uelc, "--dialect", dialect, "--model", MODEL], text=True)
    return [statement for statement in script.split(";\n") if statement.strip()]


def run_spark(uelc, folder):
    pyspark = importlib.import_module("pyspark")
    os.environ |= {
        "SPARK_HOME": pyspark.__path__[0],
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_SCALA_VERSION": "2.13",
    }
    settings = {
        "spark.master": "local-cluster[2, 1, 2048]",
        "spark.executor.memory": "2g",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": False,
        "spark.sql.shuffle.partitions": 8,
        "spark.sql.warehouse.dir": f"{folder}/warehouse",
        "spark.sql.session.timeZone": "Europe/London",
    }
    spark = pyspark.sql.SparkSession.builder.config(map=settings).getOrCreate()
    for table in TABLES:
        spark.sql(f"CREATE TABLE {table} USING parquet LOCATION '{folder}/{table}.parquet'")
    for statement in views(uelc, "spark"):
        spark.sql(statement)
    for entity in ENTITIES:
        spark.table(f"{entity}_view").write.parquet(f"{folder}/{entity}")
    # The driver is listed too.
    executors = len(spark.sparkContext._jsc.sc().statusTracker().getExecutorInfos()) - 1
    spark.stop()
    return executors


def main(uelc, folder):
    duckdb = importlib.import_module("duckdb").connect(config={"temp_directory": folder})
    duckdb.execute("SET disabled_optimizers = 'common_subplan'")
    for table, rows in TABLES.items():
        duckdb.execute(f"COPY ({rows}) TO '{folder}/{table}.parquet'")
        duckdb.execute(f"CREATE VIEW {table} AS FROM '{folder}/{table}.parquet'")
    for statement in views(uelc, "duckdb"):
        duckdb.execute(statement)
    executors = run_spark(uelc, folder)
    print(f"{executors} executors")
    faults = int(executors != 2)
    for entity in ENTITIES:
        ours, theirs = f"FROM {entity}_view", f"FROM '{folder}/{entity}/*.parquet'"
        parts = [ours, theirs, f"{ours} EXCEPT ALL {theirs}"]
        rows, on_spark, differ = (
            duckdb.execute(f"SELECT count(*) FROM ({part})").fetchone()[0] for part in parts
        )
        print(f"{entity}: {rows} rows on DuckDB, {on_spark} on Spark, {differ} differ")
        faults += differ + (rows != on_spark)
    return faults


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(min(main(sys.argv[1], scratch), 1))
