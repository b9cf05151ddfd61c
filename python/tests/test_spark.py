"""The data source on a real cluster."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import command_table, parent_of, records, wait_for, write

COLUMNS = ["file=doc-name()", "n:int=@n", "text=."]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for number in range(12):
        write(folder / f"{number % 3}/{number}.xml", f"<r>{records(6000 if number == 0 else 10 * number)}</r>")
    return str(folder)


def reader(spark, **options):
    return spark.read.format("twigsql").options(**options)


@pytest.mark.parametrize("partitions", [1, 2, 5, 1000])
def test_the_rows_are_the_commands_for_any_number_of_partitions(spark, data, partitions):
    frame = reader(spark, rows="//a", columns=COLUMNS, partitions=partitions).load(data)
    assert frame.toArrow().to_pylist() == command_table(data, "//a", *COLUMNS).to_pylist()
    assert min(partitions, 2) <= frame.rdd.getNumPartitions() <= min(partitions, 12)


def test_the_executors_infer_from_all_the_files(spark, folder):
    write("data/1.xml", "<a n='1' d='2024-01-31' t='2024-01-31T10:00:00' z='2024-01-31T10:00:00Z'><b>true</b></a>")
    write("data/2.xml", "<a n='2'><b>true</b><b>false</b></a>")
    write("data/3.xml", "<a n='2.5' rare='x'><at>2024-01-31T10:00:00</at><at>2024-01-31T11:00:00</at></a>")
    jobs = spark.sparkContext.statusTracker().getJobIdsForGroup
    before = len(jobs())
    frame = reader(spark, rows="/a", types=True, partitions=3).load((folder / "data").as_uri())
    assert len(jobs()) == before + 3
    assert frame.schema.simpleString() == (
        "struct<n:double,d:date,t:timestamp_ntz,z:timestamp,rare:string,b:array<boolean>,at:array<timestamp_ntz>>"
    )
    assert frame.toArrow().to_pylist() == command_table("data", "/a", "--types").to_pylist()


def test_what_needs_all_documents_is_refused(spark, data):
    with pytest.raises(Exception, match=r"(?s)counts positions over the nodes of all documents.*hint: .*/descendant"):
        reader(spark, rows="(//a)[1]", columns=COLUMNS).load(data).collect()
    with pytest.raises(Exception, match="count the rows of all documents"):
        reader(spark, rows="//a", columns=["n=position()"]).load(data).collect()
    with pytest.raises(Exception, match="is not that of the columns"):
        reader(spark, rows="//a", columns=["n=@n"]).schema("n int").load(data).collect()


def test_a_bad_file_fails_the_job_or_is_counted(spark):
    files = [str(write(f"{n}.xml", "<a>\n<b></a>" if n % 2 else f"<a>{n}</a>")) for n in range(5)]
    for options in ({"columns": "n:int=."}, {}):
        with pytest.raises(Exception, match=r"/1\.xml:2:4: "):
            reader(spark, rows="/a", **options).load(files[:3]).collect()
    rows = reader(spark, rows="/a", columns="n:int=.", keep_going=True).load(files).collect()
    assert [row.n for row in rows if not row._error] == [0, 2, 4]
    assert [row._error[:3] for row in rows if row._error] == [(files[1], 2, 4), (files[3], 2, 4)]


def test_an_executor_is_killed_midway(spark, data, folder):
    marker = folder / "worker"

    def stall_once(batches):
        """The first attempt at the first partition waits after a batch, with more rows still to come."""
        from pyspark import TaskContext

        task = TaskContext.get()
        for batch in batches:
            yield batch
            if task.partitionId() == 0 and task.attemptNumber() == 0:
                marker.with_suffix(".new").write_text(str(os.getpid()))
                marker.with_suffix(".new").rename(marker)
                time.sleep(120)
                raise AssertionError("nobody killed the executor")

    frame = reader(spark, rows="//a", columns=COLUMNS, partitions=4).load(data)
    with ThreadPoolExecutor(1) as pool:
        rows = pool.submit(frame.mapInArrow(stall_once, frame.schema).toArrow)
        wait_for(marker.exists)
        lineage = [int(marker.read_text())]
        while lineage[-1] != os.getpid():
            lineage.append(parent_of(lineage[-1]))
        # It descends from this process, so it is one that these tests started.
        (executor,) = (pid for pid in lineage if b"ExecutorBackend" in Path(f"/proc/{pid}/cmdline").read_bytes())
        os.kill(executor, signal.SIGKILL)
        assert rows.result(100).to_pylist() == command_table(data, "//a", *COLUMNS).to_pylist()
