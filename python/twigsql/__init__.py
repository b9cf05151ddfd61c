"""XML as tables and XPath answers.

    books = twigsql.table("books.xml", "//book", ["title", "price:real=price"]).to_pandas()
    total = twigsql.query("books.xml", "sum(//price)")

Each call runs the bundled `twigsql` command as a child process, and its flags are keyword arguments. So a store is
never opened by a second SQLite in this process, where it could break the locks that `sqlite3` holds.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from ._errors import BadDocumentWarning, DataError, Error, TwigsqlWarning, UsageError, XMLError, XPathError
from ._functions import convert, load, load_extension, paths, query, translate
from ._inputs import Source
from ._results import Conversion, LoadReport, Node, PathInfo
from ._table import Table, table

if TYPE_CHECKING:
    from . import spark as spark

__all__ = [
    "BadDocumentWarning",
    "Conversion",
    "DataError",
    "Error",
    "LoadReport",
    "Node",
    "PathInfo",
    "Source",
    "Table",
    "TwigsqlWarning",
    "UsageError",
    "XMLError",
    "XPathError",
    "convert",
    "load",
    "load_extension",
    "paths",
    "query",
    "table",
    "translate",
]


def __getattr__(name: str) -> ModuleType:
    """`twigsql.spark` needs pyspark, and so is imported only when it is used."""
    if name != "spark":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(".spark", __name__)
