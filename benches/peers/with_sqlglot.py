"""SQLGlot, doing the work that uelc does."""

import importlib
import json
from pathlib import Path

sqlglot = importlib.import_module("sqlglot")
qualify = importlib.import_module("sqlglot.optimizer.qualify")
annotate = importlib.import_module("sqlglot.optimizer.annotate_types")

SQL_TYPES = {"Double": "DOUBLE", "Int32": "INT", "String": "TEXT", "DateTime": "TIMESTAMP"}
ATTRIBUTES = json.loads(Path(__file__).with_name("expressions.json").read_text())["attributes"]
COLUMNS: dict[str, str] = dict(text.split(":") for text in ATTRIBUTES)
SCHEMA = sqlglot.MappingSchema({"t": {name: SQL_TYPES[kind] for name, kind in COLUMNS.items()}})


def typed(sql: str) -> str:
    """Parses, qualifies names, annotates types and writes."""
    tree = sqlglot.parse_one(f"SELECT {sql} AS v FROM t", read="duckdb")
    tree = qualify.qualify(tree, schema=SCHEMA, dialect="duckdb")
    return str(annotate.annotate_types(tree, schema=SCHEMA).sql(dialect="postgres"))
