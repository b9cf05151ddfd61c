"""XML to Parquet on Spark, beside Spark's own XML reader with its schema given."""

import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet
from cluster import start_cluster
from pyspark.sql import DataFrame, SparkSession


class Work(NamedTuple):
    name: str
    folder: Path
    rows: str
    fields: list[str]
    turns: int


def compare(mame: Path, small_documents: Path, scratch: Path) -> None:
    # By default Spark takes each file for 4 MB, and would spend its time on 3,000 tasks and as many output files.
    spark = start_cluster(scratch, {"spark.sql.files.openCostInBytes": "4096"})
    software = Work("mame-data", mame, "/softwarelist/software", ["@name", "description", "year", "publisher"], 3)
    persons = Work("small documents", small_documents, "/person", ["@id", "name", "emailaddress", "phone"], 1)
    lines = []
    try:
        # Untimed turns warm the JVMs and start the Python workers.
        _measure(spark, software._replace(turns=1), scratch)
        _measure(spark, persons._replace(folder=small_documents / "000"), scratch)
        for work in (software, persons):
            theirs, ours, inferred = _measure(spark, work, scratch)
            sizes = [file.stat().st_size for file in work.folder.rglob("*.xml")]
            lines.append(
                f"| {work.name} | {len(sizes):,} | {sum(sizes) / 1e6:.0f} | {theirs:.2f} | {ours:.2f} "
                f"| {theirs / ours:.1f} | {inferred:.2f} |"
            )
    finally:
        spark.stop()
    print("\n| To Parquet | Files | MB | Spark's reader, seconds | twigsql | Lead | twigsql, all columns inferred |")
    print("|---|---|---|---|---|---|---|", *lines, sep="\n")


def _measure(spark: SparkSession, work: Work, scratch: Path) -> list[float]:
    """The median seconds of each reader, from `load()` to the last Parquet file."""
    names = [field.lstrip("@") for field in work.fields]
    theirs = spark.read.format("xml").schema(", ".join(f"{field.replace('@', '_')} string" for field in work.fields))
    theirs.options(rowTag=work.rows.rpartition("/")[2], ignoreSurroundingSpaces=False)
    theirs.options(recursiveFileLookup=True, pathGlobFilter="*.xml")
    folder = str(work.folder)
    readers: list[Callable[[], DataFrame]] = [
        lambda: theirs.load(folder).toDF(*names),
        lambda: spark.read.load(folder, "twigsql", rows=work.rows, columns=str(work.fields)),
        lambda: spark.read.load(folder, "twigsql", rows=work.rows),
    ]
    seconds: list[list[float]] = [[] for _ in readers]
    for turn in range(work.turns):
        answers = []
        for read, times in zip(readers if turn == 0 else readers[:2], seconds, strict=False):
            started = time.perf_counter()
            read().write.mode("overwrite").parquet(str(scratch / "out"))
            times.append(time.perf_counter() - started)
            rows = pyarrow.parquet.read_table(scratch / "out", columns=names)
            answers.append(rows.sort_by([(name, "ascending") for name in names]))
        if not len(answers[0]) or any(answer != answers[0] for answer in answers):
            sys.exit(f"the readers disagree on {work.name}, with {[len(answer) for answer in answers]} rows")
    return [statistics.median(times) for times in seconds]
