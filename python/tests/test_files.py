"""CSV as people save it, Parquet and folders."""

import gzip
from datetime import datetime
from decimal import Decimal

import duckdb
import pytest

import uelc

CLEAN = """\
name,price,placed,zip
Café,1234.50,2024-01-31,01234
"Tea, green",-0.75,2024-02-01,99999
Ω,,2024-12-05,
"""
ROWS = [
    ("Café", Decimal("1234.50"), datetime(2024, 1, 31), "01234"),
    ("Tea, green", Decimal("-0.75"), datetime(2024, 2, 1), "99999"),
    ("Ω", None, datetime(2024, 12, 5), None),
]
GERMAN = """\
name;price;placed;zip
Café;1.234,50;31.01.2024;01234
Tea, green;-0,75;01.02.2024;99999
Ω;;05.12.2024;
"""
HEADER, *LINES = CLEAN.splitlines(keepends=True)
BODY = "".join(LINES)


def dated(*days):
    text = CLEAN
    for iso, own in zip(["2024-01-31", "2024-02-01", "2024-12-05"], days, strict=True):
        text = text.replace(iso, own)
    return text


def priced(large, negative, missing=""):
    return CLEAN.replace("1234.50", large).replace("-0.75", negative).replace(",,", f",{missing},")


SAME = {
    "clean": CLEAN,
    "marked": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip("\n"),
    "german": GERMAN,
    "tabs": GERMAN.replace(";", "\t"),
    "pipes": GERMAN.replace(";", "|"),
    "excel's hint": "sep=;\n" + GERMAN,
    "spaced": CLEAN.replace(",", ", ").replace("Tea,  ", "Tea, "),
    "empty rows": f"\n{HEADER}\n,,,\n{LINES[0]}  \n{LINES[1]}{LINES[2]}\n\n",
    "title": "Sales of 2024\n\n" + CLEAN,
    "title with a comma": "Sales, north\nExported: 5 May\n" + CLEAN,
    "padded title": "Sales;;;\nFrom:;01.01.2024;;\n;;;\n" + GERMAN,
    "title with a quote": '"Best" sales\n' + CLEAN,
    "footer": CLEAN + "\nExported by Ledger,,,\n",
    "count of rows": CLEAN + "(3 rows)\n",
    "joined files": f"{HEADER}{LINES[0]}\ufeff{HEADER}{LINES[1]}{LINES[2]}",
    "last separators": CLEAN.replace("\n", ",\n"),
    "last separators in rows": HEADER + BODY.replace("\n", ",\n"),
    "first column empty": "".join(f",{line}" for line in [HEADER, *LINES]),
    "spaces in names": CLEAN.replace("name,price", "name , price"),
    "month first": dated("1/31/2024", "2/1/2024", "12/5/2024"),
    "day first": dated("31/01/2024", "01/02/2024", "05/12/2024"),
    "short years": dated("1/31/24", "2/1/24", "12/5/24"),
    "named months": dated("31-Jan-24", "1 February 2024", '"Dec 5, 2024"'),
    "mixed dates": dated("2024/1/31", "01.02.2024", "2024-12-05"),
    "midnights": dated("1/31/2024 12:00 AM", "2/1/2024 0:00", "2024-12-05T01:00:00+01:00"),
    "money": priced('"$1,234.50"', "($0.75)", "N/A"),
    "euros": priced('"1\u00a0234,50 €"', '"−0,75 €"', "-"),
    "exponents": priced("1.23450E+03", "-7.5e-1"),
    "swiss": priced("1'234.5", "0.75-", "NULL"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, options="", **question):
        path = tmp_path / "orders [1].csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with uelc.connect(f"{path}{options}") as connection:
            return uelc.introspect(connection).run(connection, **question)

    return read


@pytest.mark.parametrize("name", SAME)
def test_each_way_of_saving_gives_the_clean_rows(read, name):
    result = read(SAME[name])
    assert result.columns == ["name", "price", "placed", "zip"]
    assert repr(result.rows) == repr(ROWS)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1\n-2\n+3", [1, -2, 3]),
        ("1,5\n2\n3,25", [Decimal("1.50"), Decimal("2.00"), Decimal("3.25")]),
        ("1,5\n2,5", [Decimal("1.5"), Decimal("2.5")]),
        ("1.234\n2.000", [Decimal("1.234"), Decimal("2.000")]),
        ('"1,234,567"\n"1,000"', [1234567, 1000]),
        ("12.5%\n100%\n0", [Decimal("0.125"), Decimal("1.000"), Decimal("0.000")]),
        ("1e3\n2.5\ninf", [1000.0, 2.5, float("inf")]),
        ("1.23457E+15\n1e-300", [1.23457e15, 1e-300]),
        ("1e-300", [1e-300]),
        ("1e3", [1000]),
        ("0.30000000000000004", [0.1 + 0.2]),
        ("12345678901234567890123", [Decimal(12345678901234567890123)]),
        ("12345678901234567.89", [Decimal("12345678901234567.89")]),
        ("100.123456789012345678", [Decimal("100.123456789012345678")]),
        ("5.100000000000", [Decimal("5.100000000000")]),
        ("12E3\n45E1", ["12E3", "45E1"]),
        ("192.168.100.200\n192.168.100.201", ["192.168.100.200", "192.168.100.201"]),
        ("$1.50\n$ -", [Decimal("1.50"), Decimal("0.00")]),
        ("2024-01-31\n0000-00-00", [datetime(2024, 1, 31), None]),
        ('1\n\n""', [1, None]),
        ("b\na", ["b", "a"]),
        ("007\n12", ["007", "12"]),
        ("+31612345678", ["+31612345678"]),
        ("1.2.10\n1.3.11", ["1.2.10", "1.3.11"]),
        ("NA\nDE", ["NA", "DE"]),
        ("Smith, J\nJones\nLee", ["Smith, J", "Jones", "Lee"]),
        ("TRUE\nfalse", [True, False]),
        ('"a\r\nb"\n" c "', ["a\r\nb", " c "]),
        ("13/01/2024 1:05:09.25 PM", [datetime(2024, 1, 13, 13, 5, 9, 250000)]),
        ("2024-01-13 23:30-0130", [datetime(2024, 1, 14, 1)]),
    ],
)
def test_a_column_has_the_type_of_its_cells(read, text, values):
    result = read(f"a\n{text}\n")
    assert repr([value for (value,) in result.rows]) == repr(values)
    assert not result.warnings


@pytest.mark.parametrize(
    ("text", "cause", "options", "rows"),
    [
        (
            "a,b\n1,01/02/2024\n",
            "`01/02/2024` on line 2",
            "?dates=mdy",
            [(1, datetime(2024, 1, 2))],
        ),
        ("a;b\nx;1.234\n", "may be 1.234 or 1234", "?decimal=comma", [("x", 1234)]),
        (
            'a,b\nx,950\ny,"1,200"\n',
            "`1,200` on line 3",
            "?decimal=point",
            [("x", 950), ("y", 1200)],
        ),
        ("x,1\ny,2\n", "should name the columns", "?header=0", [("x", 1), ("y", 2)]),
        ("a,b\nx,1\ny,2\nTotal,3\n", "line 4 .* total", "?footer=1", [("x", 1), ("y", 2)]),
        ("a,b\nx,1\nTotal,3\n", "line 3 .* total", "?footer=0", [("x", 1), ("Total", 3)]),
        ("a,b\né,1\né,2\n".encode() + b"\xe9,3\n", "line 4 .* not text", None, None),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3 .* has 3 cells", None, None),
        ("a,b,c\n1,2,3\n4,5", "line 3 .* has 2 cells", None, None),
        ('a,b\n1,"x\n2,y\n', "quotes from line 2", None, None),
        (b"PK\x03\x04rest", "workbook", None, None),
        (gzip.compress(CLEAN.encode())[:-9], "cannot read", None, None),
        ("", "no rows", None, None),
        ("Al,2001\nBo,1999\n", "holds `2001`", "?header=0", [("Al", 2001), ("Bo", 1999)]),
        ("a,b\nx,1\nTotal (1 item),1\n", "line 3 .* total", "?footer=1", [("x", 1)]),
        ("a,b\n31.01.2024,01/02/2024\n", "`01/02/2024`", None, None),
        ('a,b\n"38,40","1,200"\n', "`1,200`", None, None),
        ("a,b\nAl,1\nBo,2\nCy\nDi\n", "line 4 .* has 1 cell", None, None),
        ('a,b\n1,"x \\"y\\""\n', "quotes", "?quotes=backslash", [(1, 'x "y"')]),
    ],
    ids=range(19),
)
def test_what_is_in_doubt_is_named_with_its_remedy(read, text, cause, options, rows):
    with pytest.raises(uelc.Error, match=cause) as caught:
        read(text)
    if options:
        assert options in caught.value.diagnostics[0].help
        assert read(text, options).rows == rows


def test_one_column_settles_another_with_a_warning(read):
    result = read("a;b;c;d\n01/02/2024;13/02/2024;1.234;0,5\n")
    assert result.rows == [(datetime(2024, 2, 1), datetime(2024, 2, 13), 1234, Decimal("0.5"))]
    assert [own.message.split(" is read as ")[1] for own in result.warnings] == [
        "2024-02-01",
        "1234",
    ]


@pytest.mark.parametrize("other", ["12.345.678", '"1,2"'])
def test_an_identity_number_or_a_list_does_not_move_a_point(read, other):
    assert read(f"a,b\n{other},3.250\n", select="b").rows == [(Decimal("3.250"),)]


def test_r_names_its_rows_in_a_column_without_a_header(read):
    result = read('"a"\t"b"\n"1"\t1.5\t"x"\n"2"\t2\t"y"\n', select=["a", "b"])
    assert result.rows == [(Decimal("1.5"), "x"), (Decimal("2.0"), "y")]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("a,b\n" + "x,1\n" * 30_000 + "y,soon\n", "`soon` on line 30002"),
        ("a,b\nx,$1\ny,€2\n", "mixes $ and €"),
        ("a,b\nx,13/01/2024\ny,01/13/2024\n", "not written as its other dates"),
        ('a,b\nx,1.5\ny,"2,5"\n', "not written as its other numbers"),
        ("a,b\né,1\n".encode("cp1252"), "read as windows-1252"),
        ("Sales\na,b\n1,2\n", "from line 2, below `Sales`"),
        ("id,order date\n1,45322\n", "a spreadsheet's dates"),
        ("a,b\n24/01/05,1\n", "is read as 2005-01-24"),
        ("a,b\nx,y\na,b\n", "repeats the header"),
        ("a,b\nTotal,6\nx,1\ny,2\nz,3\n", "is counted as a row"),
        ('a\tb\n1\t"x\n2\ty"\n3\tz\n', "several lines"),
    ],
    ids=range(11),
)
def test_a_guess_is_a_warning(read, content, warning):
    [own] = read(content).warnings
    assert own.code == "W0406" and warning in own.message


def test_options_say_what_cannot_be_guessed(read):
    assert read("a~b\n東京~1\n".encode("shift_jis"), "?encoding=shift_jis&separator=~").rows == [
        ("東京", 1)
    ]
    assert read("x,y\na,b\n1,2\n", "?header=2").columns == ["a", "b"]
    for bad in ["?dates=dym", "?encoding=rot13", "?colour=red"]:
        with pytest.raises(uelc.Error) as caught:
            read(CLEAN, bad)
        assert caught.value.code == "E0501"


def test_names_are_made_distinct_and_a_header_alone_has_no_rows(read):
    assert read("a,A,,b\nw,x,y,z\n").to_dicts() == [
        {"a": "w", "A_2": "x", "column3": "y", "b": "z"}
    ]
    assert read("a,b\n", select="count()").rows == [(0,)]


def test_a_folder_has_a_table_for_each_file_and_folder(tmp_path):
    (tmp_path / "_raw.csv").write_text(CLEAN)
    (tmp_path / "broken.csv").write_text('a\n"')
    (tmp_path / ".hidden.csv").write_text(CLEAN)
    duckdb.sql(f"COPY (SELECT 1.5 AS x) TO '{tmp_path}/one.snappy.parquet'")
    for name, kind in [("parts", "parquet"), ("texts", "csv")]:
        rows = "SELECT range AS n, range % 2 AS odd FROM range(5)"
        duckdb.sql(f"COPY ({rows}) TO '{tmp_path}/{name}' (FORMAT {kind}, PARTITION_BY (odd))")
    model = uelc.introspect(tmp_path)
    assert model.entities == ["_raw", "one", "parts", "texts"]
    assert "`broken` is left out" in model.warnings[0].message
    question = {"select": "sum(n)", "where": "odd == 1"}
    for name in ["parts", "texts"]:
        assert model.run(tmp_path, entity=name, **question).rows == [(4,)]
        assert uelc.introspect(tmp_path / name).run(tmp_path / name, **question).rows == [(4,)]
    (tmp_path / "parts/_delta_log").mkdir()
    with pytest.raises(uelc.Error, match="Delta"):
        uelc.connect(tmp_path / "parts")
