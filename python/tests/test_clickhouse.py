"""What is ClickHouse's own: its types, its session's settings, and its primary key."""

import re
from datetime import datetime
from decimal import Decimal

import chdb.session
import pytest

import uelc

pytestmark = pytest.mark.parametrize("sandbox", ["clickhouse/chdb"], indirect=True)

UUID = "00000000-0000-4000-a000-00000000000a"
# A column's type, a literal for it, and the value that uelc must give.
COLUMNS = [
    ("Int8", "-128", -128),
    ("UInt8", "255", 255),
    ("UInt32", "4294967295", 4294967295),
    ("UInt64", "7", 7),
    ("UInt64", "18446744073709551615", Decimal(18446744073709551615)),
    ("Int128", "-5", -5),
    ("Float32", "0.5", 0.5),
    ("Nullable(Float64)", "3", 3.0),
    ("Decimal(10, 2)", "8.5", Decimal("8.50")),
    ("Nullable(Decimal(38, 10))", "NULL", None),
    ("Bool", "true", True),
    ("LowCardinality(Nullable(String))", "'a\\\\b\\n😀'", "a\\b\n😀"),
    ("FixedString(4)", "'ab'", "ab"),
    ("Enum8('sad' = 2, 'ok' = 1)", "'sad'", "sad"),
    ("UUID", f"'{UUID}'", UUID),
    ("IPv4", "'10.0.0.1'", "10.0.0.1"),
    ("Date", "'2024-06-01'", datetime(2024, 6, 1)),
    ("Date32", "'1960-01-01'", datetime(1960, 1, 1)),
    ("DateTime('Asia/Tokyo')", "'2024-06-01 09:00:00'", datetime(2024, 6, 1)),
    ("DateTime", "'2024-06-01 01:00:00'", datetime(2024, 6, 1)),
    (
        "DateTime64(9, 'UTC')",
        "'1969-12-31 23:59:59.9995'",
        datetime(1969, 12, 31, 23, 59, 59, 999000),
    ),
    ("Time", "'00:30:00'", 1800.0),
    ("Array(UInt16)", "[1, 65535]", [1, 65535]),
    ("Array(LowCardinality(String))", "['a']", ["a"]),
    ("Array(Nullable(Decimal(6, 2)))", "[1.5, NULL]", [Decimal("1.50"), None]),
    ("SimpleAggregateFunction(sum, Int64)", "4", 4),
]


def test_introspect_reads_every_kind_of_column(sandbox):
    session = sandbox.connect()
    session.query("SET data_type_default_nullable = 0")
    columns = ", ".join(f"c{place} {own[0]}" for place, own in enumerate(COLUMNS))
    session.query(f"CREATE TABLE t ({columns}, other Map(String, Int8)) ORDER BY c0")
    session.query(f"INSERT INTO t VALUES ({', '.join(own[1] for own in COLUMNS)}, {{}})")
    model = uelc.introspect(session, ["t"])
    assert repr(model.run(session).rows) == repr([tuple(own[2] for own in COLUMNS)])
    for place in range(len(COLUMNS)):
        question = {"select": "count()", "where": f"c{place} == (c0 < 0 ? c{place} : null)"}
        assert model.run(session, **question).rows == [(1,)], COLUMNS[place]
    assert [own.code for own in model.check(session, data=True)] == []


def test_a_table_that_merges_late_is_warned_of(sandbox):
    session = sandbox.connect()
    session.query(
        "CREATE TABLE t (id Int32 NOT NULL, n Int32) ENGINE = ReplacingMergeTree ORDER BY id"
    )
    session.query("SYSTEM STOP MERGES t")
    session.query("INSERT INTO t VALUES (1, 10)")
    session.query("INSERT INTO t VALUES (1, 20)")
    model = uelc.introspect(session, ["t"])
    for warnings in (model.warnings, model.check(session)):
        assert [(own.code, "FINAL" in own.help) for own in warnings] == [("W0402", True)]
    session.query("CREATE VIEW merged AS SELECT * FROM t FINAL")
    model = uelc.introspect(session, ["merged"])
    assert [*model.warnings, *model.check(session)] == []
    assert model.run(session, select="sum(n)").rows == [(20,)]


def test_the_sessions_settings_do_not_matter(sandbox, shop):
    session = sandbox.load("shop")
    session.query("SET date_time_output_format = 'unix_timestamp'")
    session.query("SET output_format_json_quote_64bit_integers = 1")
    select = ["total", "placed", "customer.referrer.id", "count(lines)", "@text"]
    text = "\\N\t? {p0:String} '"
    result = shop.run(
        session, entity="order", select=select, where="id == 101", parameters={"text": text}
    )
    assert result.rows == [(Decimal("141.00"), datetime(2024, 1, 31, 9, 15), None, 2, text)]


def test_a_view_is_right_for_a_reader_with_other_settings(sandbox, shop):
    session = sandbox.load("shop")
    for view in shop.views("clickhouse"):
        for statement in view.statements:
            session.query(statement)
    expected = shop.run(session, entity="customer", order_by="id").rows
    model = uelc.introspect(session, ["customer_view"])
    for setting in (1, 0):
        session.query(f"SET join_use_nulls = {setting}")
        assert model.run(session, order_by="id").rows == expected
    # Such a reader would drop any SETTINGS of the view.
    with chdb.session.Session(sandbox.folder) as reader:
        reader.query(f"USE {sandbox.name}")
        usual = str(reader.query("SELECT * FROM customer_view ORDER BY id"))
        reader.query("SET readonly = 1")
        assert str(reader.query("SELECT * FROM customer_view ORDER BY id")) == usual
        assert "\\N" in usual


@pytest.mark.parametrize(
    ("key", "where"),
    [
        ("n", "n == 7 || n in [9, 11]"),
        ("n", "n == @n"),
        ("word", 'word == "w7"'),
        ("word", 'string.startsWith(word, "w777")'),
        ("price", "price > 0.5 && price <= 3"),
        ("day", 'day >= "1971-01-01" && day < "1971-01-05 12:00"'),
        ("moment", 'moment > "1970-01-02" && moment <= "1970-01-03"'),
        ("moment", 'datetime.inZone(moment, "Europe/Amsterdam") < "1970-01-03"'),
        ("moment", 'moment > datetime.add(datetime.now(), -7, "day")'),
        ("id", f'id == "{UUID}"'),
    ],
)
def test_a_filter_prunes_by_the_primary_key(sandbox, key, where):
    session = sandbox.connect()
    session.query("SET data_type_default_nullable = 0")
    session.query(
        f"CREATE TABLE t ORDER BY {key} SETTINGS index_granularity = 100 AS SELECT toUInt32(number) AS n, "
        "toLowCardinality(concat('w', number)) AS word, toDecimal64(number, 2) AS price, toDate(number) AS day, "
        "toDateTime(number * 3600) AS moment, generateUUIDv4() AS id FROM numbers(10000)"
    )
    parameters = {"n": 7} if "@" in where else {}
    sql = (
        uelc.introspect(session, ["t"])
        .query("clickhouse", select="n", where=where, parameters=parameters)
        .sql
    )
    plan = str(session.query(f"EXPLAIN ESTIMATE {sql}", "CSV"))
    assert int(re.findall(r"\d+", plan or "0")[-1]) <= 3, sql
