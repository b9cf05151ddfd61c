"""The examples in the docs print what the docs show."""

import doctest
import shutil

import pytest
from support import CHECKOUT, write


def run_examples(page, **names):
    outcome = doctest.testfile(str(CHECKOUT / "docs" / page), module_relative=False, globs=names)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_the_python_page():
    run_examples("python.md")


@pytest.mark.filterwarnings("ignore:skipped 1 file matched by exclude")
def test_the_spark_page(spark):
    write("shelves/torn.xml", "<library>\n<book>")
    shutil.copy("books.xml", "shelves")
    run_examples("spark.md", spark=spark)
