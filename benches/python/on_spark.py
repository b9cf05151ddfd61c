"""XML to Parquet on Spark, beside Spark's own XML reader with its schema given."""

import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet
from pyspark.sql import DataFrame, SparkSession

from cluster import start_cluster


class Work(NamedTuple):
    name: str
    folder: Path
    rows: str
    fields: list[str]
    turns: int
    infers: bool = True


def compare(mame: Path, mame_copies: Path, small_documents: Path, scratch: Path) -> None:
    # By default Spark takes each file for 4 MB, and would spend its time on 3,000 tasks and as many output files.
    spark = start_cluster(scratch, {"spark.sql.files.openCostInBytes": "4096"})
    software = Work("mame-data", mame, "/softwarelist/software", ["@name", "description", "year", "publisher"], 5)
    copies = software._replace(name="mame-data, ten copies", folder=mame_copies, turns=1, infers=False)
    persons = Work("small documents", small_documents, "/person", ["@id", "name", "emailaddress", "phone"], 1)
    lines = []
    try:
        # Untimed turns warm the JVMs and start the Python workers.
        _measure(spark, software._replace(turns=2, infers=False), scratch)
        _measure(spark, persons._replace(folder=small_documents / "000"), scratch)
        for work in (software, copies, persons):
            seconds = _measure(spark, work, scratch)
            sizes = [file.stat().st_size for file in work.folder.rglob("*.xml")]
            inferred = f"{seconds['inferred']:.2f}" if work.infers else ""
            lines.append(
                f"| {work.name} | {len(sizes):,} | {sum(sizes) / 1e6:,.0f} | {seconds['theirs']:.2f} "
                f"| {seconds['ours']:.2f} | {seconds['theirs'] / seconds['ours']:.1f} | {seconds['copy']:.2f} "
                f"| {inferred} |"
            )
    finally:
        spark.stop()
    print("\n| To Parquet | Files | MB | Spark's reader, s | twigsql, s | Lead | No XML, s | All columns inferred, s |")
    print("|---|---|---|---|---|---|---|---|", *lines, sep="\n")


def _measure(spark: SparkSession, work: Work, scratch: Path) -> dict[str, float]:
    """The median seconds of each reader, from `load()` to the last Parquet file."""
    folder, names = str(work.folder), [field.lstrip("@") for field in work.fields]
    theirs = spark.read.format("xml").schema(", ".join(f"{field.replace('@', '_')} string" for field in work.fields))
    theirs.options(rowTag=work.rows.rpartition("/")[2], ignoreSurroundingSpaces=False)
    theirs.options(recursiveFileLookup=True, pathGlobFilter="*.xml")
    readers: dict[str, Callable[[], DataFrame]] = {
        "theirs": lambda: theirs.load(folder).toDF(*names),
        "ours": lambda: spark.read.load(folder, "twigsql", rows=work.rows, columns=str(work.fields)),
        # The same rows from Parquet: what the job takes with no XML to read.
        "copy": lambda: spark.read.parquet(str(scratch / "ours")),
        "inferred": lambda: spark.read.load(folder, "twigsql", rows=work.rows),
    }
    seconds: dict[str, list[float]] = {}
    expected = None
    for reader in ["theirs", "ours", "copy"] * work.turns + ["inferred"] * work.infers:
        started = time.perf_counter()
        readers[reader]().write.mode("overwrite").parquet(str(scratch / reader))
        seconds.setdefault(reader, []).append(time.perf_counter() - started)
        rows = pyarrow.parquet.read_table(scratch / reader, columns=names)
        rows = rows.sort_by([(name, "ascending") for name in names])
        expected = rows if expected is None else expected
        if not len(rows) or rows != expected:
            sys.exit(f"the readers disagree on {work.name}: {reader} has {len(rows)} rows, and Spark's {len(expected)}")
    return {reader: statistics.median(times) for reader, times in seconds.items()}
