"""What needs no server."""

import json
import pickle
import sqlite3
import uuid
from datetime import datetime
from decimal import Decimal

import numpy
import pandas
import polars
import pyarrow
import pytest
from engines import ROOT

import uelc

EMPTY = uelc.Model()


def answer(*select, **parameters):
    return EMPTY.run(sqlite3.connect(":memory:"), select=select, parameters=parameters)


def test_an_expression_compiles_with_its_type_and_columns(shop):
    compiled = shop.compile("cost * 2", dialect="postgres", entity="product", alias="p")
    assert (compiled.sql, compiled.columns) == ('("p"."cost" * 2)', ["cost"])
    assert compiled.type.startswith("Decimal(") and not compiled.warnings


def test_a_query_binds_its_values_if_asked(shop):
    question = {
        "entity": "order",
        "select": "id",
        "where": "status == @s",
        "parameters": {"s": "x"},
    }
    assert "'x'" in shop.query("sqlite", **question).sql
    bound = shop.query("postgres", bind="format", **question)
    assert "'x'" not in bound.sql and bound.parameters == ["x"] * bound.sql.count("%s") != []


def test_python_and_the_command_write_the_same_sql(shop, command):
    for dialect in uelc.DIALECTS:
        printed = command("--dialect", dialect, "--model", "fixtures/shop/model.json").stdout
        assert printed == "\n".join(view.sql for view in shop.views(dialect))


def test_evaluate_takes_and_gives_pythons_values(shop):
    assert shop.evaluate("band", row={"cost": 120.0}, entity="product").value == "High"
    assert (
        repr(shop.evaluate("cost * 2", {"cost": Decimal("1.10")}, entity="product").value)
        == "Decimal('2.20')"
    )
    assert EMPTY.evaluate("datetime.now()", now=datetime(2024, 5, 6)).value == datetime(2024, 5, 6)


@pytest.mark.parametrize(
    ("given", "value"),
    [
        (numpy.int32(7), 7),
        (numpy.bool_(True), True),
        (numpy.array([1.5, 2.0]), [1.5, 2.0]),
        (pandas.Series([1, 2]), [1, 2]),
        (numpy.datetime64("2024-01-02T03:04:05", "ns"), datetime(2024, 1, 2, 3, 4, 5)),
        (pandas.Timestamp("2024-01-02 03:00+01:00"), datetime(2024, 1, 2, 2)),
        (uuid.UUID(int=1), "00000000-0000-0000-0000-000000000001"),
        (10**30, Decimal(10**30)),
        (Decimal("1E+3"), Decimal(1000)),
        ([1, Decimal("2.5")], [Decimal("1.0"), Decimal("2.5")]),
        (range(2), [0, 1]),
        (float("-inf"), float("-inf")),
    ],
)
def test_a_parameter_takes_its_type_from_its_value(given, value):
    assert repr(EMPTY.evaluate("@x", parameters={"x": given}).value) == repr(value)


def test_an_inferred_integer_serves_wherever_a_literal_does():
    text = 'string.substring("abcd", @n) + String(datetime.add(DateTime("2024-01-01"), @n, "day"))'
    assert (
        EMPTY.evaluate(text, parameters={"n": 2}).value
        == EMPTY.evaluate(text.replace("@n", "2")).value
    )


@pytest.mark.parametrize(
    "given",
    [b"a", {"a": 1}, [[1]], [1, "a"], 10**5000, None, [], Decimal("1e-99"), "\ud800"],
    ids=range(9),
)
def test_a_value_that_fits_no_type_is_an_error(given):
    with pytest.raises(uelc.Error):
        EMPTY.evaluate("@x", parameters={"x": given})


def test_a_declared_parameter_keeps_its_type_and_a_misspelt_one_is_named():
    tenants = uelc.Model.load(ROOT / "fixtures/tenants/model.json")
    with pytest.raises(uelc.Error, match="Int32"):
        tenants.query("sqlite", entity="order", where="id == @tenant", parameters={"tenant": "7"})
    with pytest.raises(uelc.Error, match="did you mean `tenant`"):
        tenants.query("sqlite", entity="order", parameters={"tenat": 7})


def test_an_error_has_its_place_cause_and_remedy(shop):
    with pytest.raises(uelc.Error) as caught:
        shop.query("mysql", entity="order", where="1 < totl")
    [own] = pickle.loads(pickle.dumps(caught.value)).diagnostics
    assert (own.severity, own.line, own.column, own.help) == (
        "error",
        1,
        5,
        "did you mean `total`?",
    )
    assert own.code in str(caught.value) and "1 < totl" in str(caught.value)


@pytest.mark.parametrize(
    "call",
    [
        lambda: uelc.Model.load("no such file"),
        lambda: uelc.Model.load('{"version": 1}'),
        lambda: uelc.Model.from_json("[" * 100_000),
        lambda: uelc.Model.from_json(b"\xff"),
        lambda: EMPTY.compile("(" * 100_000, "sqlite"),
        lambda: EMPTY.compile("1", "oracle"),
        lambda: EMPTY.compile("1", "sqlite", bind="named"),
        lambda: EMPTY.query("sqlite", select="1", limit=-1),
        lambda: EMPTY.run(":memory:", select="1", timeout=0),
        lambda: EMPTY.check(data=True),
    ],
)
def test_bad_input_is_an_error_that_names_no_flag(call):
    with pytest.raises(uelc.Error) as caught:
        call()
    assert not any("--" in (own.help or "") for own in caught.value.diagnostics)


def test_a_misspelt_keyword_is_not_ignored(shop):
    with pytest.raises(TypeError, match="filter"):
        shop.query("sqlite", entity="order", filter="id == 1")


def test_a_model_is_described_checked_and_pickled(shop, command):
    printed = command("describe", "--model", "fixtures/shop/model.json", "--format", "json").stdout
    assert pickle.loads(pickle.dumps(shop)).describe() == json.loads(printed)
    assert shop.check(dialects=["postgres", "mysql"]) == []
    assert uelc.format_expression("1+2") == "1 + 2"


def test_a_frame_has_the_querys_types_even_without_values():
    select = ["@n as n", "@d as d", "@t as t", "@l as l", "true as b", "0.5 / @n as x"]
    given = {"n": 2**62 + 1, "d": Decimal("0.10"), "t": datetime(1000, 1, 1), "l": ["a"]}
    full = answer(*select, **given)
    nulls = answer(
        *select,
        **{"n:Int64": None, "d:Decimal(3, 2)": None, "t:DateTime": None, "l:List(String)": None},
    )
    for result in [full, nulls]:
        assert result.to_arrow().to_pylist() == result.to_polars().to_dicts() == result.to_dicts()
    assert nulls.to_arrow().schema == full.to_arrow().schema
    assert full.to_arrow().schema.field("d").type == pyarrow.decimal128(38, 2)
    assert nulls.to_polars().schema["t"] == polars.Datetime("us")
    frame = pandas.concat([full.to_pandas(), nulls.to_pandas()])
    assert frame["n"].tolist() == [2**62 + 1, pandas.NA]
    assert frame.iloc[0].tolist() == list(full.rows[0])


def test_a_notebook_and_a_terminal_show_data_as_text():
    result = answer('@text as $"<b>"', "1 as n", text="<script>$x$\x1b[2J")
    markup = result._repr_html_()
    assert "&lt;script&gt;" in markup and "<script>" not in markup and "<b>" not in markup
    assert "$x$" not in markup and "\x1b" not in markup
    assert repr(result).splitlines()[2:] == ["<script>$x$\\x1b[2J  1", "1 row"]
