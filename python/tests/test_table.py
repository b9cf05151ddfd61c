import datetime
import gzip
import io
import os
import sqlite3
import zipfile
from pathlib import Path

import duckdb
import polars
import pyarrow
import pyarrow.parquet
import pytest
from support import TITLES, command_table, write

import twigsql


def column(source, xpath, rows="//a", **flags):
    return twigsql.table(source, rows, {"c": xpath}, **flags).to_arrow()["c"].to_pylist()


def test_every_consumer_takes_it_as_it_is():
    books = twigsql.table("books.xml", "//book", ["title", "price:real=price", "tags[]=tag"])
    rows = list(zip(TITLES, [7.5, 12.0, 5.25], [["romance", "satire"], ["gothic"], []], strict=True))
    assert [tuple(row.values()) for row in pyarrow.table(books).to_pylist()] == rows
    assert polars.DataFrame(books).rows() == rows
    assert duckdb.sql("SELECT * FROM books").fetchall() == rows
    assert [(title, price, list(tags)) for title, price, tags in books.to_pandas().values] == rows
    assert duckdb.sql("SELECT count(*) FROM books a, books b WHERE a.price < b.price").fetchall() == [(3,)]


def test_inferred_columns_and_types_are_the_commands():
    assert twigsql.table("books.xml", "//book", types=True).to_arrow() == command_table(
        "books.xml", "//book", "--types"
    )


def test_columns_need_no_rows():
    with pytest.warns(twigsql.TwigsqlWarning, match="the rows are /library/book") as caught:
        assert twigsql.table("books.xml", columns="title").to_arrow().to_pydict() == {"title": TITLES}
    assert caught[0].filename == __file__


def test_pandas_keeps_large_integers_beside_missing_ones():
    xml = b"<r><a n='9007199254740993' d='2024-02-29' b='true'/><a/></r>"
    frame = twigsql.table(xml, "//a", types=True).to_pandas()
    assert list(frame.iloc[0]) == [9007199254740993, datetime.date(2024, 2, 29), True]
    assert frame.iloc[1].isna().all()


def test_each_kind_of_source():
    xml = "<a>é</a>".encode()
    write("f.xml", xml)
    twigsql.load("store.db", "f.xml")
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as members:
        members.writestr("f.xml", xml)
    declared = "<?xml version='1.0' encoding='ISO-8859-1'?><a>é</a>"
    with open("f.xml", "rb") as file:
        streams = [file, io.BytesIO(gzip.compress(xml)), io.StringIO(declared)]
        for source in [
            "f.xml",
            Path("f.xml"),
            ["f.xml"],
            "store.db",
            xml,
            bytearray(xml),
            archive.getvalue(),
            *streams,
        ]:
            assert column(source, ".") == ["é"], source


def test_a_list_is_read_in_its_order_and_namesakes_keep_apart():
    for name in ("x/f.xml", "y/f.xml", "g.xml"):
        write(name, "<a/>")
    sources = ["y/f.xml", b"<a/>", "g.xml", io.BytesIO(b"<a/>"), "x/f.xml"]
    assert column(sources, "doc-name()") == ["y/f.xml", "stdin-2", "g.xml", "stdin-4", "x/f.xml"]


def test_a_list_may_be_longer_than_a_command_line():
    deep = Path(*["d" * 250] * 8)
    files = [write(deep / f"{n}.xml", f"<a>{n}</a>") for n in range(1500)]
    assert sum(len(str(file)) for file in files) > 3_000_000
    assert column(files, ".") == [str(n) for n in range(1500)]


@pytest.mark.parametrize("name", ["-", "--help", "-x.xml", "a b\n'\".xml", "$(x).xml", os.fsdecode(b"caf\xe9.xml")])
def test_odd_file_names(name):
    write(name, "<a>1</a>")
    write("other.xml", "<a>2</a>")
    assert column(name, ".") == ["1"]
    assert column([name, "other.xml"], ".") == ["1", "2"]
    assert twigsql.load("-s.db", name).documents == 1
    assert twigsql.query("-s.db", "-sum(//a)") == -1


def test_values_may_start_with_a_dash():
    xml = b"<r><a><t k='x' v='2'/></a></r>"
    pivoted = twigsql.table(xml, "//a", {"-v": "$v"}, var={"v": "--help"}, pivot=["t", "@k", "-@v"])
    assert pivoted.to_arrow().to_pylist() == [{"-v": "--help", "x": "-2"}]


def test_a_file_object_gives_its_rows_once_and_then_an_error():
    for read in (lambda t: duckdb.from_arrow(t).fetchall(), lambda t: polars.DataFrame(t).rows()):
        once = twigsql.table(io.BytesIO(b"<a>1</a>"), "/a", "c=.")
        assert read(once) == [("1",)]
        with pytest.raises(Exception, match="can be read only once"):
            read(once)


def test_keep_going_warns_and_lists_the_bad_documents():
    long_and_bad = b"<a>&;" + b"x" * 3_000_000 + b"</a>"
    rows = twigsql.table([b"<a>1</a>", long_and_bad, b"<a>3</a>"], "//a", "c=.", keep_going=True)
    with pytest.warns(twigsql.BadDocumentWarning, match="stdin-2:1:4"):
        assert pyarrow.table(rows)["c"].to_pylist() == ["1", "3"]
    assert [(error.file, error.line, error.column) for error in rows.failures] == [("stdin-2", 1, 4)]


def test_write():
    twigsql.table("books.xml", "//book", "title").write("books.parquet")
    assert pyarrow.parquet.read_table("books.parquet")["title"].to_pylist() == TITLES
    with pytest.raises(twigsql.Error, match="replace=True"):
        twigsql.table("books.xml", "//book").write("books.parquet")
    twigsql.load("books.db", "books.xml")
    twigsql.table("books.db", "//book", "title").write(view="books")
    assert [title for (title,) in sqlite3.connect("books.db").execute("SELECT * FROM books")] == TITLES
