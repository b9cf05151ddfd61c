"""The Python package beside pandas.read_xml, and the Spark data source beside Spark's XML reader.

It fails if their answers disagree. docs/python.md and docs/spark.md have the method and the figures.
"""

import argparse
import itertools
import lzma
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import twigsql

import into_pandas
import on_spark

CHECKOUT = Path(__file__).resolve().parents[2]
DATA = CHECKOUT / "target/tmp/python"
MAME = Path("/usr/share/games/mame/hash")
SMALL_DOCUMENTS = 100_000


def made(name: str, make: Callable[[Path], None]) -> Path:
    """Makes it under another name first, so that a run that is stopped leaves no half of it."""
    if not (DATA / name).exists():
        DATA.mkdir(parents=True, exist_ok=True)
        make(DATA / f"{name}.partial")
        (DATA / f"{name}.partial").rename(DATA / name)
    return DATA / name


def write_xmark(path: Path) -> None:
    original = CHECKOUT.parent / "shared/data/xmark-1.xml.xz"
    with path.open("wb") as file:
        if original.exists():
            with lzma.open(original) as packed:
                shutil.copyfileobj(packed, file)
        else:
            print("The XMark project's files are not in ../shared/data, so this run uses generated XMark.")
            subprocess.run(
                [sys.executable, "-m", "twigsql", "generate", "xmark", "--factor", "1"], stdout=file, check=True
            )


def write_small_documents(xmark: Path, folder: Path) -> None:
    """XMark's persons, each in a file of its own, as often as it takes."""
    persons = itertools.cycle(twigsql.query(xmark, into_pandas.PERSONS, format="xml"))
    for number in range(SMALL_DOCUMENTS):
        file = folder / f"{number // 1000:03}/{number}.xml"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(next(persons))


def link_copies_of_mame(folder: Path) -> None:
    """Enough work that a job's fixed costs do not decide the rate."""
    shutil.rmtree(folder, ignore_errors=True)
    for copy in range(10):
        shutil.copytree(MAME, folder / str(copy), copy_function=os.symlink)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--command", type=Path, help="a release build of twigsql, instead of the installed wheel's")
    parser.add_argument("--only", choices=["pandas", "spark"])
    arguments = parser.parse_args()
    if arguments.command:
        os.environ["TWIGSQL_COMMAND"] = str(arguments.command.resolve(strict=True))
    warnings.simplefilter("ignore", twigsql.TwigsqlWarning)
    xmark = made("xmark-1.xml", write_xmark)
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.only != "spark":
            into_pandas.compare(xmark, Path(scratch))
        if arguments.only != "pandas":
            small_documents = made("small-documents", lambda folder: write_small_documents(xmark, folder))
            on_spark.compare(MAME, made("mame-copies", link_copies_of_mame), small_documents, Path(scratch))


if __name__ == "__main__":
    main()
