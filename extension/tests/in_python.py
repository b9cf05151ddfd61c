"""The extension in Python's sqlite3. Run from a folder that holds libtwigsql, with twigsql on the PATH."""

import sqlite3
import subprocess
import tempfile
import threading
import unittest


class Extension(unittest.TestCase):
    def setUp(self):
        self.folder = self.enterContext(tempfile.TemporaryDirectory())
        self.path = f"{self.folder}/store.db"
        self.db = sqlite3.connect(self.path, isolation_level=None)
        self.addCleanup(self.db.close)
        self.db.enable_load_extension(True)
        self.db.load_extension("./libtwigsql")

    def load(self, xml):
        command = ["twigsql", "load", self.path, "-", "--replace"]
        subprocess.run(command, input=xml, text=True, check=True, capture_output=True)

    def rows(self, sql, *parameters):
        return self.db.execute(sql, parameters).fetchall()

    def fails(self, words, sql):
        with self.assertRaisesRegex(sqlite3.Error, words):
            self.rows(sql)

    def test_a_row_describes_its_node(self):
        self.load("<r xmlns:p='u'><p:a k='v'>one<!--two--></p:a></r>")
        self.assertEqual(
            self.rows("SELECT * FROM xpath('//p:a | //@k | //comment()')"),
            [(1, 2, "element", "p:a", "one"), (1, 3, "attribute", "k", "v"), (1, 5, "comment", "", "two")],
        )
        self.assertEqual(self.rows("SELECT xpath_xml(2)"), [('<p:a xmlns:p="u" k="v">one<!--two--></p:a>',)])

    def test_a_value_has_the_type_of_its_xpath(self):
        self.load("<r><a>01</a><a>2</a></r>")
        cases = {"//a": "01", "//b": None, "string(//b)": "", "sum(//a)": 3.0, "0 div 0": None, "//a = 2": 1}
        for xpath, value in cases.items():
            self.assertEqual(repr(self.rows("SELECT xpath_value(?)", xpath)), repr([(value,)]))

    def test_a_sequence_is_rows_in_its_own_order(self) -> None:
        self.load("<r><a>x</a><a>y</a><a>x</a></r>")
        found = self.rows("SELECT \"order\", value FROM xpath('distinct-values(//a)')")
        self.assertEqual(found, [(None, "x"), (None, "y")])
        reverse = "SELECT \"order\" FROM xpath('reverse(//a)')"
        self.assertEqual(self.rows(reverse), [(6,), (4,), (2,)])
        self.assertEqual(self.rows(f"{reverse} ORDER BY 1"), [(2,), (4,), (6,)])
        self.assertEqual(self.rows("SELECT xpath_value('2 to 3'), xpath_value('xs:date(//b)')"), [(2.0, None)])
        self.fails("order 2", "SELECT xpath_value('xs:date(//a[1])')")

    def test_the_sql_of_a_pattern_finds_its_functions(self) -> None:
        self.load("<r><a>x1</a><a>y</a></r>")
        [(sql,)] = self.rows("SELECT xpath_sql(?)", r"//a[matches(., '\d')]/tokenize(replace(., 'x', 'a-'), '-')")
        self.assertEqual(self.rows(sql), [("a",), ("1",)])

    def test_null_gives_null(self):
        self.load("<r/>")
        sql = "SELECT xpath_value(NULL), xpath_value('.', NULL), xpath_xml(NULL), xpath_sql(NULL)"
        self.assertEqual(self.rows(sql), [(None,) * 4])
        self.assertEqual(self.rows("SELECT * FROM xpath(NULL) UNION ALL SELECT * FROM xpath('.', NULL)"), [])

    def test_the_context_comes_from_a_join_in_either_order(self):
        self.load("<r><a><b>1</b><b>2</b></a><a><b>3</b></a></r>")
        inner, outer = "xpath('b', a.\"order\") b", "xpath('//a') a"
        for tables in (f"{outer}, {inner}", f"{inner}, {outer}"):
            sql = f"SELECT a.value, b.value FROM {tables} WHERE b.value = '1' OR b.value = '3' ORDER BY 1"
            self.assertEqual(self.rows(sql), [("12", "1"), ("3", "3")])
        descending = self.rows("SELECT value FROM xpath('//b') ORDER BY \"order\" DESC")
        self.assertEqual(descending, [("3",), ("2",), ("1",)])

    def test_the_sql_needs_no_store_and_gives_the_same_answer(self):
        [(sql,)] = self.rows("SELECT xpath_sql('//a')")
        self.fails("unknown prefix", "SELECT xpath_sql('//p:a')")
        self.load("<r><a>x</a></r>")
        self.assertEqual(self.rows(sql), [(1, 2, "x")])

    def test_later_loads_are_seen_even_when_a_prefix_changes(self):
        self.fails("no twigsql tables; `twigsql load`", "SELECT xpath_value('/*')")
        for uri in ("first", "second"):
            self.load(f"<p:a xmlns:p='{uri}'>{uri}</p:a>")
            self.assertEqual(self.rows("SELECT xpath_value('/p:a'), value FROM xpath('/p:a')"), [(uri, uri)])

    def test_no_lock_outlives_a_statement(self):
        self.load("<r><a/><a/></r>")
        self.rows("SELECT xpath_value('//a') FROM xpath('//a') LIMIT 1")
        self.fails("no node", "SELECT xpath_value('.', 99) FROM xpath('//a')")
        other = sqlite3.connect(self.path, timeout=0)
        other.execute("BEGIN EXCLUSIVE")
        other.close()

    def test_results_go_into_the_callers_tables_and_transaction(self):
        self.load("<r><a>x</a></r>")
        self.db.executescript("CREATE TABLE xpath AS SELECT value, xpath_value('name(/*)') FROM xpath('//a')")
        self.db.execute("BEGIN")
        self.db.execute("INSERT INTO xpath SELECT xpath_value('//a'), 'again'")
        self.db.execute("ROLLBACK")
        self.assertEqual(self.rows("SELECT * FROM xpath"), [("x", "r")])

    def test_failures_are_sql_errors(self):
        self.load("<r/>")
        self.fails("expected an expression", "SELECT * FROM xpath('//a[')")
        self.fails("needs an XPath", "SELECT * FROM xpath")
        self.fails("use xpath_value", "SELECT * FROM xpath('count(/*)')")
        self.fails("must be text", "SELECT xpath_value(x'00')")
        self.fails("an integer", "SELECT xpath_xml('order')")
        self.fails("no node has the order 99", "SELECT * FROM xpath('.', 99)")
        self.db.execute("UPDATE name SET local = 's'")
        self.fails("`twigsql reindex`", "SELECT xpath_value('/*')")

    def test_an_interrupt_ends_a_query_that_would_take_hours(self):
        self.load("<r>" + "".join(f"<a><b>{n}</b>{'x' * 99}</a>" for n in range(300_000)) + "</r>")
        for xpath in (
            "count(//a[contains(/, concat('-', b))])",
            "count(//a[substring-after(/, concat('-', b))])",
            "count(//b[sum(following::b) = 1])",
            "count(//b/following::b[position() mod 2 = 0])",
        ):
            timer = threading.Timer(3, self.db.interrupt)
            timer.start()
            with self.assertRaisesRegex(sqlite3.OperationalError, "interrupted"):
                self.rows("SELECT xpath_value(?)", xpath)
            timer.join()
        self.assertEqual(self.rows("SELECT xpath_value('//b')"), [("0",)])

    def test_temporary_tables_do_not_hide_the_store(self):
        self.load("<r><a>some text that is too long for a block</a></r>")
        self.db.executescript("CREATE TEMP TABLE name (nameID, uri, local); CREATE TEMP TABLE value (x)")
        found = self.rows("SELECT name, value FROM xpath('//a')")
        self.assertEqual(found, [("a", "some text that is too long for a block")])

    def test_closing_releases_the_file_even_with_a_cursor_open(self):
        self.load("<r><a/><a/><a/></r>")
        self.rows("PRAGMA locking_mode = EXCLUSIVE")
        cursor = self.db.execute("SELECT xpath_value('.', \"order\") FROM xpath('//a')")
        cursor.fetchone()
        self.db.close()
        del cursor
        other = sqlite3.connect(self.path, timeout=0)
        other.execute("BEGIN EXCLUSIVE")
        other.close()


if __name__ == "__main__":
    unittest.main()
