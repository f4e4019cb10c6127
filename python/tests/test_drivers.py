"""A caller's connection may be set up in any way, and is left as it was."""

import sqlite3
from datetime import datetime
from decimal import Decimal

import duckdb
import pandas
import psycopg
import psycopg2.extras
import pymysql
import pytest
import sqlalchemy
from sqlalchemy.orm import Session

import uelc

QUESTION = {"entity": "order", "select": ["total", "placed", "status"], "where": "id == 101"}
ANSWER = repr([(Decimal("141.00"), datetime(2024, 1, 31, 9, 15), "paid")])
WRITERS = [
    "sqlite/sqlite3",
    "postgres/psycopg",
    "postgres/psycopg2",
    "mysql/pymysql",
    "mariadb/pymysql",
]


def on(*kinds):
    return pytest.mark.parametrize("sandbox", kinds, indirect=True)


def is_in_transaction(connection):
    if isinstance(connection, sqlite3.Connection):
        return connection.in_transaction
    if isinstance(connection, pymysql.Connection):
        connection.query("DO 0")
        return bool(connection.server_status & 1)
    return connection.info.transaction_status != 0


@on(*WRITERS)
def test_no_transaction_is_left_open(sandbox, shop):
    connection = sandbox.load("shop")
    shop.run(connection, **QUESTION)
    list(shop.stream(connection, **QUESTION))
    shop.check(connection, data=True)
    with pytest.raises(uelc.Error):
        uelc.Model.from_attributes("nowhere", "a:Int32").run(connection)
    assert not is_in_transaction(connection)


@on(*WRITERS)
def test_the_callers_transaction_is_seen_and_goes_on(sandbox, shop):
    connection = sandbox.load("shop")
    question = {"entity": "order", "select": "status", "where": "id == 101"}
    connection.cursor().execute("UPDATE orders SET status = 'new' WHERE id = 101")
    assert (
        shop.run(connection, **question).rows
        == list(shop.stream(connection, **question))
        == [("new",)]
    )
    with pytest.raises(uelc.Error):
        uelc.Model.from_attributes("nowhere", "a:Int32").run(connection)
    connection.cursor().execute("UPDATE orders SET status = 'newer' WHERE status = 'new'")
    assert shop.run(connection, **question).rows == [("newer",)]
    connection.rollback()
    assert shop.run(connection, **question).rows == [("paid",)]


@on("sqlite/sqlite3")
def test_sqlite_factories_and_functions_do_not_matter(sandbox, shop):
    connection = sandbox.load("shop")
    connection.row_factory, connection.text_factory = sqlite3.Row, bytes
    connection.create_function("regexp", 2, lambda *_: 7)
    assert repr(shop.run(connection, **QUESTION).rows) == ANSWER
    assert shop.run(
        connection, entity="order", select="id", where='string.matches(status, "^sh")'
    ).rows == [(102,)]
    assert tuple(connection.execute("SELECT 'a', 'b' REGEXP 'c'").fetchone()) == (b"a", 7)


@on("postgres/psycopg", "postgres/psycopg2")
@pytest.mark.parametrize("autocommit", [False, True])
def test_postgres_loaders_and_settings_do_not_matter(sandbox, shop, autocommit):
    connection = sandbox.load("shop")
    connection.autocommit = True
    connection.cursor().execute("SET extra_float_digits = -5")
    if sandbox.way == "psycopg":
        connection.execute("SET DateStyle = German")
        connection.row_factory = psycopg.rows.dict_row
        connection.adapters.register_loader("numeric", psycopg.types.numeric.FloatLoader)
    else:
        connection.cursor_factory = psycopg2.extras.RealDictCursor
        floats = psycopg2.extensions.new_type((1700,), "FLOATS", lambda text, _: float(text))
        psycopg2.extensions.register_type(floats, connection)
    connection.autocommit = autocommit
    assert repr(shop.run(connection, **QUESTION).rows) == ANSWER
    select = ["Double(id) / 3", 'total + Decimal("1234567890123456789.01", 2)']
    stream = shop.stream(connection, **QUESTION | {"select": select})
    assert list(stream) == [(101 / 3, Decimal("1234567890123456930.01"))]
    cursor = connection.cursor()
    cursor.execute(
        "SELECT current_setting('extra_float_digits') AS digits, count(*) FROM pg_cursors"
    )
    assert cursor.fetchone() == {"digits": "-5", "count": 0}


@on("postgres/psycopg", "postgres/psycopg2", "postgres/url", "duckdb/duckdb")
def test_an_infinite_moment_is_pythons_first_or_last(sandbox):
    sandbox.script("CREATE TABLE t (a TIMESTAMP); INSERT INTO t VALUES ('infinity'), ('-infinity')")
    result = uelc.Model.from_attributes("t", "a:DateTime").run(sandbox.connect(), order_by="a")
    assert result.rows == [(datetime.min,), (datetime.max,)]


@on("postgres/psycopg", "postgres/psycopg2")
def test_a_view_cannot_write(sandbox):
    sandbox.script("CREATE SEQUENCE s; CREATE VIEW t AS SELECT nextval('s') AS a")
    with pytest.raises(uelc.Error, match="read-only"):
        uelc.Model.from_attributes("t", "a:Int64").run(sandbox.connect())


@on("mysql/pymysql", "mariadb/pymysql")
def test_pymysql_conversions_and_settings_do_not_matter(sandbox, shop):
    sandbox.load("shop")
    conversions = pymysql.converters.conversions | {pymysql.constants.FIELD_TYPE.NEWDECIMAL: round}
    connection = sandbox.connect(
        cursorclass=pymysql.cursors.DictCursor, conv=conversions, use_unicode=False
    )
    cursor = connection.cursor()
    cursor.execute("SET group_concat_max_len = 4, sql_mode = 'ANSI,NO_BACKSLASH_ESCAPES'")
    assert repr(shop.run(connection, **QUESTION).rows) == ANSWER
    select = ["collect(id order by id)", "@text"]
    result = shop.run(connection, entity="order", select=select, parameters={"text": "\\'"})
    assert result.rows == [([101, 102, 103, 104, 105], "\\'")]
    cursor.execute("SELECT @@group_concat_max_len AS most")
    assert cursor.fetchone() == {"most": 4}


@on("mariadb/pymysql")
def test_a_character_set_that_loses_text_is_refused(sandbox, shop):
    with pytest.raises(uelc.Error, match="latin1"):
        shop.run(sandbox.connect(charset="latin1"), **QUESTION)


@on(*WRITERS, "duckdb/duckdb")
def test_a_closed_connection_is_an_error(sandbox, shop):
    connection = sandbox.load("shop")
    connection.close()
    with pytest.raises(uelc.Error) as caught:
        shop.run(connection, **QUESTION)
    assert caught.value.code == "E0601"
    if sandbox.way == "pymysql":
        connection.connect()


@on("sqlite/pool", "postgres/pool", "mysql/pool")
def test_sqlalchemy_gets_its_connection_back_or_keeps_its_transaction(sandbox, shop):
    pool = sandbox.load("shop")
    with shop.stream(pool, **QUESTION):
        assert pool.pool.checkedout() == 1
    assert pool.pool.checkedout() == 0
    with Session(pool) as session:
        session.execute(sqlalchemy.text("UPDATE orders SET status = 'new'"))
        for own in [session, session.connection(), session.connection().connection]:
            assert shop.run(own, **QUESTION).rows[0][2] == "new"
    assert repr(shop.run(pool, **QUESTION).rows) == ANSWER


def test_duckdb_reads_a_registered_frame_and_keeps_other_settings():
    connection = duckdb.connect(config={"disabled_optimizers": "top_n"})
    connection.register("sales", pandas.DataFrame({"price": [1.5, 2.0]}))
    assert uelc.introspect(connection).run(connection, select="sum(price)").rows == [(3.5,)]
    [(disabled,)] = connection.sql("SELECT current_setting('disabled_optimizers')").fetchall()
    assert sorted(disabled.split(",")) == ["common_subplan", "top_n"]


@on("spark/pyspark")
def test_spark_gives_a_model_of_a_temporary_view_and_a_partitioned_table(sandbox):
    spark = sandbox.connect()
    spark.sql(
        "SELECT 1Y AS tiny, TIMESTAMP '2024-06-01 12:00:00Z' AS `at`, array('a') AS tags"
    ).createTempView("v")
    spark.sql("CREATE TABLE parts (a INT, b STRING) USING parquet PARTITIONED BY (b)")
    model = uelc.introspect(spark, ["v", "parts"])
    assert model.run(spark, entity="v").rows == [(1, datetime(2024, 6, 1, 12), ["a"])]
    assert model.run(spark, entity="parts").columns == ["a", "b"]


def test_what_is_no_connection_is_named_without_its_text(shop):
    with pytest.raises(uelc.Error, match="builtins.dict") as caught:
        shop.run({"password": "hunter2"}, entity="order")
    assert "hunter2" not in str(caught.value)
    with pytest.raises(uelc.Error) as caught:
        uelc.connect("postgres://me:hunter2@/shop?host=/nonexistent")
    assert caught.value.code == "E0601" and "hunter2" not in repr(caught.value)
