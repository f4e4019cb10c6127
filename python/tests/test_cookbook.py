"""Each recipe of the manual gives the same Python values on every kind of connection."""

import re
import shlex
from decimal import Decimal

from engines import ROOT

import uelc

LISTS = {"select", "group_by", "order_by"}


def recipes():
    manual = (ROOT / "docs/cookbook.md").read_text().replace("\\\n", "")
    for command, table in re.findall(r"^\$ uelc run (.*)\n((?:[^$`].*\n)+)", manual, re.MULTILINE):
        words, question = shlex.split(command), {}
        for flag, value in zip(words[::2], words[1::2], strict=True):
            key = flag.removeprefix("--").replace("-", "_")
            if key in LISTS:
                question.setdefault(key, []).append(value)
            elif key not in ("model", "load"):
                question[key] = int(value) if key in ("limit", "offset") else value
        yield question, [re.split(r"  +", line.strip()) for line in table.splitlines()]


def printed(value):
    if isinstance(value, list):
        return (
            "["
            + ", ".join(f'"{item}"' if isinstance(item, str) else printed(item) for item in value)
            + "]"
        )
    return (
        "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    )


def test_each_recipe_gives_the_manuals_rows_in_pythons_own_types(sandbox):
    model, connection = uelc.Model.load(ROOT / "fixtures/sales/model.json"), sandbox.load("sales")
    kinds = {"Bool": "bool", "Int": "int", "Double": "float", "String": "str", "List": "list"}
    kinds |= {"Decimal": Decimal.__name__, "DateTime": "datetime"}
    count = 0
    for question, (header, _, *rows) in recipes():
        result = model.run(connection, **question)
        assert result.columns == header
        assert [[printed(value) for value in row] for row in result.rows] == rows, question
        for row in result.rows:
            assert type(row) is tuple
            for value, ty in zip(row, result.types, strict=True):
                assert value is None or type(value).__name__ == kinds[re.match("[A-Za-z]+", ty)[0]]
        assert list(model.stream(connection, **question)) == result.rows
        count += 1
    assert count == (ROOT / "docs/cookbook.md").read_text().count("$ uelc run") >= 12
