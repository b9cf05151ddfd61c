"""Failures in the middle, interrupts, dropped streams, and two writers."""

import contextlib
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import duckdb
import polars
import pyarrow
import pytest
from support import command, commands_of, records, wait_for, write

import twigsql

CONSUMERS = {
    "pyarrow": "pyarrow.table(rows)",
    "polars": "polars.DataFrame(rows)",
    "duckdb": "duckdb.from_arrow(rows).aggregate('count(*)').fetchall()",
    "pandas": "rows.to_pandas()",
}


def consume(name, rows):
    return eval(CONSUMERS[name], {"pyarrow": pyarrow, "polars": polars, "duckdb": duckdb, "rows": rows})


@pytest.fixture(scope="module")
def cut_off(tmp_path_factory):
    return write(tmp_path_factory.mktemp("large") / "cut.xml", "<r>" + records(40_000) + "<a")


@pytest.mark.parametrize("consumer", CONSUMERS)
def test_a_fault_after_many_rows_raises(consumer, cut_off):
    rows = twigsql.table(cut_off, "//a", "c=.")
    assert len(pyarrow.RecordBatchReader.from_stream(rows).read_next_batch()) > 0
    with pytest.raises(twigsql.XMLError if consumer == "pandas" else Exception, match="cut.xml:40001"):
        consume(consumer, rows)
    assert not commands_of()


@pytest.mark.parametrize("consumer", CONSUMERS)
def test_a_file_object_that_fails_raises(consumer):
    class Failing:
        """It fails between two records of a log, where the XML so far is complete."""

        def __init__(self):
            self.chunks = [records(30_000).encode()]

        def read(self, size):
            if self.chunks:
                return self.chunks.pop()
            raise BrokenPipeError("the download broke")

    with pytest.raises(Exception, match="the download broke"):
        consume(consumer, twigsql.table(Failing(), "/a", "c=.", keep_going=True, salvage=True))


def test_a_killed_command_raises_and_goes_on_raising(cut_off):
    reader = pyarrow.RecordBatchReader.from_stream(twigsql.table(cut_off, "//a", "c=."))
    reader.read_next_batch()
    (child,) = commands_of()
    os.kill(child, signal.SIGKILL)
    for _ in range(2):
        with pytest.raises(Exception, match="ended by signal 9"):
            reader.read_all()


@pytest.mark.parametrize("batches", [0, 1])
def test_a_dropped_stream_ends_its_command(cut_off, batches):
    rows = twigsql.table(cut_off, "//a", "c=.")
    reader = pyarrow.RecordBatchReader.from_stream(rows)
    for _ in range(batches):
        reader.read_next_batch()
    assert commands_of()
    del reader
    assert not commands_of()


def test_a_stream_may_be_freed_while_another_is_read(monkeypatch):
    """As the garbage collector may do. pyarrow gives up the interpreter's lock for it."""
    others = [pyarrow.RecordBatchReader.from_stream(twigsql.table("books.xml", "//book"))]
    monkeypatch.setattr("warnings.showwarning", lambda *_: others.clear())
    warnings.simplefilter("always")
    assert len(pyarrow.table(twigsql.table("books.xml"))) == 3
    assert not others


@pytest.mark.parametrize(
    "work", [*CONSUMERS.values(), "twigsql.query('pipe', 'count(//a)')", "twigsql.load('new.db', 'pipe')"]
)
def test_waiting_frees_the_interpreter_and_stops_on_ctrl_c(work):
    """The input stalls after many rows. Only Python gets the signal, and so must end the command itself."""
    os.mkfifo("pipe")
    module = work.partition(".")[0].replace("rows", "pandas")
    script = f"""
import signal, sys, threading, time, twigsql, {module}
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=lambda: print(input(), flush=True), daemon=True).start()
rows = twigsql.table('pipe', '//a', 'c=.')
try:
    try:
        {work}
    except Exception as error:
        # DuckDB has its own exception for this, or may see the command end first.
        if 'nterrupt' not in str(error) and 'signal 2' not in str(error): raise
        time.sleep(0.2)
        raise KeyboardInterrupt
except KeyboardInterrupt:
    print('interrupted', flush=True)
    input()
"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, start_new_session=True
    ) as python:
        watchdog = threading.Timer(30, python.kill)
        watchdog.start()
        with open("pipe", "w") as pipe:
            pipe.write("<r>" + records(30_000))
            pipe.flush()
            python.stdin.write(b"another thread runs\n")
            assert python.stdout.readline() == b"another thread runs\n"
            assert commands_of(python.pid)
            # DuckDB may wait on a thread where Python sees no signal. A terminal signals the whole group.
            (os.killpg if module == "duckdb" else os.kill)(python.pid, signal.SIGINT)
            assert python.stdout.readline() == b"interrupted\n"
            wait_for(lambda: not commands_of(python.pid), 10)
            python.stdin.write(b"\n")
        watchdog.cancel()
    assert sorted(os.listdir()) == ["books.xml", "pipe"]


def is_locked_for_others(path):
    script = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    return b"locked" in subprocess.run([sys.executable, "-c", script, path], capture_output=True, check=False).stderr


@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_the_locks_of_sqlite3_survive_our_calls(journal):
    """A second SQLite in this process would drop them when it closed the file."""
    twigsql.load("s.db", "books.xml")
    db = sqlite3.connect("s.db", isolation_level=None)
    db.execute(f"PRAGMA journal_mode = {journal}")
    db.execute("CREATE TABLE mine (n)")
    twigsql.load_extension(db)
    assert not is_locked_for_others("s.db")
    db.execute("BEGIN IMMEDIATE")
    db.execute("INSERT INTO mine SELECT xpath_value('count(//book)')")
    assert twigsql.query("s.db", "count(//book)") == 3
    assert len(pyarrow.table(twigsql.table("s.db", "//book"))) == 3
    assert is_locked_for_others("s.db")
    db.execute("COMMIT")


@pytest.mark.filterwarnings("ignore:the store is locked")
@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_a_writer_on_each_side(journal):
    twigsql.load("s.db", "books.xml")
    db = sqlite3.connect("s.db", timeout=60, isolation_level=None)
    db.execute(f"PRAGMA journal_mode = {journal}")
    db.execute("CREATE TABLE mine (n INTEGER PRIMARY KEY, filler)")
    xml, written = f"<r>{records(200)}</r>".encode(), 0
    with ThreadPoolExecutor(1) as pool:
        loads = [pool.submit(twigsql.load, "s.db", xml, name=f"d{n}") for n in range(8)]
        while not loads[-1].done():
            db.execute("BEGIN IMMEDIATE")
            db.execute("INSERT INTO mine (filler) VALUES (randomblob(5000))")
            threading.Event().wait(0.01)
            db.execute("COMMIT")
            written += 1
            with contextlib.suppress(Exception):
                loads[-1].result(0.01)
    assert [load.result().documents for load in loads] == [1] * 8
    assert written > 1
    assert db.execute("SELECT count(*) FROM mine").fetchall() == [(written,)]
    assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert twigsql.query("s.db", "count(//a)") == 8 * 200
    assert command("check", "s.db").returncode == 0
