import io
import math
import re
import sqlite3

import pytest
from support import TITLES, command, write

import twigsql


@pytest.mark.parametrize(
    ("xpath", "expected"),
    [
        ("count(//book)", 3.0),
        ("string(count(//book))", "3"),
        ("'true'", "true"),
        ("'NaN'", "NaN"),
        ("''", ""),
        ("boolean(//book)", True),
        ("0 div 0", math.nan),
        ("-1 div 0", -math.inf),
        ("-0", -0.0),
        ("0.1 + 0.2", 0.1 + 0.2),
        ("//book/string(@year)", ["1813", "1818", "1865"]),
        ("//book[1]/number(@year)", [1813.0]),
        ("//book/(price > 10)", [False, True, False]),
        ("//book[@year > 1900]", []),
    ],
)
def test_an_answer_has_its_xpaths_type(xpath, expected):
    twigsql.load("books.db", "books.xml")
    for source, flags in [("books.xml", {}), ("books.db", {}), ("books.db", {"engine": "sql"})][
        : 2 if xpath == "-0" else 3
    ]:
        assert repr(twigsql.query(source, xpath, **flags)) == repr(expected)


def test_nodes():
    xml = "<r><a k='1'>x\ny\u2028</a><a/></r>".encode()
    assert twigsql.query(xml, "//@k") == [twigsql.Node("stdin", 3, "attribute", "k", "1")]
    assert twigsql.query(xml, "//a", format="text") == ["x\ny\u2028", ""]
    assert twigsql.query(xml, "//a", format="xml") == ['<a k="1">x\ny\u2028</a>', "<a/>"]
    assert repr(twigsql.query(xml, "//a", count=True)) == "2"


def test_load_takes_any_inputs_in_one_transaction():
    with pytest.raises(twigsql.XMLError):
        twigsql.load("s.db", "books.xml", b"<a>")
    with open(write("f.xml", "<a b='1'/>"), "rb") as file:
        report = twigsql.load("s.db", ["books.xml"], file)
    assert (report.documents, report.attributes, report.failures) == (2, 7, [])
    twigsql.load("s.db", b"<a/>", name="mine")
    assert twigsql.load("s.db", io.StringIO("<b/>"), name="mine", replace=True).replaced == 1
    assert twigsql.query("s.db", "/*/concat(doc-name(), ':', name())") == ["books.xml:library", "f.xml:a", "mine:b"]


def test_load_updates():
    twigsql.load("s.db", "books.xml")
    report = twigsql.load("s.db", ["books.xml", write("new.xml", "<a/>")], update=True)
    assert (report.documents, report.replaced, report.unchanged) == (1, 0, 1)


def test_load_keeps_going():
    with pytest.warns(twigsql.BadDocumentWarning):
        report = twigsql.load("s.db", write("bad.xml", "<a>\n</b>"), "books.xml", keep_going=True)
    assert (report.documents, [error.line for error in report.failures]) == (1, [2])


def test_convert():
    tables = twigsql.convert("books.xml", "tables.db").tables
    db = sqlite3.connect("tables.db")
    assert [title for (title,) in db.execute("SELECT title FROM book")] == TITLES
    assert tables["book"] == 3
    assert "CREATE TABLE" in twigsql.convert("books.xml", dry_run=True).sql


def test_paths():
    found = twigsql.paths(b"<r xmlns='u'><a k='v'/><a/></r>")
    assert [(path.xpath, path.count) for path in found] == [("/_:r", 1), ("/_:r/_:a", 2), ("/_:r/_:a/@k", 1)]


def test_translate():
    twigsql.load("books.db", "books.xml")
    assert sqlite3.connect("books.db").execute(twigsql.translate("-sum(//price)")).fetchall() == [(-24.75,)]
    assert (
        twigsql.translate("//a", dialect="postgres") + "\n"
        == command("sql", "//a", "--dialect=postgres").stdout.decode()
    )


def test_load_extension():
    twigsql.load("books.db", "books.xml")
    db = sqlite3.connect("books.db")
    twigsql.load_extension(db)
    assert [title for (title,) in db.execute("SELECT value FROM xpath('//title')")] == TITLES


def test_an_error_has_the_place_and_a_way_out_that_works():
    write("menu.xml", "<menu>\n<dish>--strict & pepper</dish></menu>")
    with pytest.raises(twigsql.XMLError) as caught:
        twigsql.query("menu.xml", "string(//dish)")
    assert (caught.value.file, caught.value.line, caught.value.column) == ("menu.xml", 2, 16)
    assert "<dish>--strict & pepper" in str(caught.value)
    assert "recover=True" in str(caught.value)
    with pytest.warns(twigsql.TwigsqlWarning, match="repair"):
        assert twigsql.query("menu.xml", "string(//dish)", recover=True) == "--strict & pepper"


@pytest.mark.parametrize(
    ("source", "xpath", "flags", "kind", "text"),
    [
        ("books.xml", "//book[", {}, twigsql.XPathError, "^"),
        ("books.xml", "//p:a", {}, twigsql.XPathError, "namespace={'p': 'URI'}"),
        ("books.xml", "$v", {}, twigsql.XPathError, "var={'v': 'VALUE'}"),
        ("books.xml", "xs:date((//title)[1])", {}, twigsql.DataError, "Pride"),
        ("none.xml", "/", {}, twigsql.Error, "none.xml: no such file"),
        ("<a/>", "/", {}, twigsql.UsageError, "io.StringIO"),
        ([], "/", {}, twigsql.UsageError, "empty"),
        (7, "/", {}, TypeError, "not int"),
        ("books.xml", "/", {"limit": -1}, twigsql.UsageError, "invalid value '-1' for limit"),
        (
            "books.xml",
            "/",
            {"recover": True, "strict": True},
            twigsql.UsageError,
            "recover=True cannot be used with strict=True",
        ),
        ("books.xml", "/", {"namespaces": {}}, TypeError, "did you mean 'namespace'?"),
        ("books.xml", "/", {"help": True}, TypeError, "unexpected keyword argument 'help'"),
        ("books.xml", "/", {"recover": "false"}, TypeError, "True or False"),
        ("books.xml", "//a[$n]", {"var": {"n": 2}}, TypeError, "number($name)"),
    ],
)
def test_errors(source, xpath, flags, kind, text):
    with pytest.raises(kind, match=re.escape(text)):
        twigsql.query(source, xpath, **flags)


def test_a_hint_with_a_value_is_python():
    write("data/it's.xml", "<a>")
    write("data/good.xml", "<a/>")
    with pytest.raises(twigsql.XMLError, match=re.escape("""exclude="./it's.xml" leaves this file out""")):
        twigsql.query("data", "count(//a)")


def test_advice_names_the_xpath_and_no_command_line():
    with pytest.warns(twigsql.TwigsqlWarning, match="ignore_namespaces=True, or run it with:\n  //_:a$"):
        assert twigsql.query(b"<a xmlns='u'/>", "//a") == []


def test_every_flag_in_the_help_is_a_keyword():
    flags = re.findall(r"^ +(?:-\w, )?--([a-z-]+)", command("load", "-h").stdout.decode(), re.MULTILINE)
    assert len(flags) > 10
    keywords = {flag.replace("-", "_"): None for flag in flags if flag != "help"}
    assert twigsql.load("s.db", "books.xml", **keywords).documents == 1
