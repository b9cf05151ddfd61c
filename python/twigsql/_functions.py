"""The commands other than `table`, as functions."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from ._bundle import extension_path
from ._child import Child
from ._errors import Error, UsageError
from ._flags import to_flags
from ._inputs import Operand, Path, Source, list_sources, operand_of, path_argument
from ._results import Conversion, LoadReport, Node, PathInfo

if TYPE_CHECKING:
    import sqlite3


def query(source: Source, xpath: str, **flags: object) -> Any:
    """The answer to an XPath, whose type is the XPath's own.

    Nodes are a list of `Node`. A string, a number and a boolean are a `str`, a `float` and a `bool`, and any other
    sequence is a list of those. With `format="text"` or `format="xml"`, each node is a `str`. With `count=True`, the
    answer is the number of nodes or items, as an `int`. The other `flags` are those of `twigsql query`.
    """
    form = flags.pop("format", None)
    if form not in (None, "text", "xml"):
        raise UsageError(f"format must be 'text', 'xml' or None, not {form!r}")
    operand = operand_of(source)
    if form == "xml" and not flags.get("count"):
        to_flags("query", flags)  # It refuses those that only `table` has.
        # `query` parts its XML only by line ends, which a node may have too.
        output, _ = _run("table", flags, operand, [f"({xpath})"], "--column=xml:xml=.", "--format=jsonl")
        return [json.loads(line)["xml"] for line in output.splitlines()]

    def decode(found: dict[str, Any]) -> object:
        if "number" in found:
            return float(found["number"])
        return found["value"] if form else Node(**found)

    output, _ = _run("query", flags, operand, [xpath], "--format=typed")
    return json.loads(output, object_hook=decode)


def load(db: Path, *inputs: Source, **flags: object) -> LoadReport:
    """Loads XML into a store, in one transaction. `db` is an SQLite file or a `postgres://` URL.

    `flags` are those of `twigsql load`, such as `replace=True`. Bytes are named `stdin` unless `name` is given.
    """
    operand = operand_of([item for source in inputs for item in list_sources(source)], renames_namesakes=False)
    if operand.inputs and flags.get("name") is not None:
        if len(operand.inputs) > 1:
            raise UsageError("name takes one input, and there are several")
        operand = operand._replace(inputs=[operand.inputs[0]._replace(name=str(flags["name"]))])
    _, child = _run("load", flags, operand._replace(argument=path_argument(db)), [operand.argument])
    return LoadReport(**child.records["report"] | {"failures": child.failures})


def convert(source: Source, out: Path | None = None, **flags: object) -> Conversion:
    """Turns any XML into related, typed tables.

    `out` is an SQLite file, a `postgres://` URL or, with `format="parquet"` or another, a folder. It is not needed
    with `dry_run=True`. `flags` are those of `twigsql convert`.
    """
    if out is None and not flags.get("dry_run"):
        raise UsageError("convert() needs out, or dry_run=True")
    _, child = _run("convert", flags, operand_of(source), [] if out is None else [path_argument(out)])
    schema = child.records["schema"]
    return Conversion(dict(schema["tables"]), schema["sql"], child.failures)


def paths(source: Source, **flags: object) -> list[PathInfo]:
    """Each distinct path, with its count and a sample. `flags` are those of `twigsql paths`, such as `depth=2`."""
    if "format" in flags:
        raise TypeError("paths() returns objects, and takes no 'format'")
    output, _ = _run("paths", flags, operand_of(source), [], "--format=json")
    return [PathInfo(*(found[field.name] for field in fields(PathInfo))) for found in json.loads(output)]


def translate(xpath: str, dialect: str = "sqlite", **flags: object) -> str:
    """One SQL statement that answers the XPath on a store, in the dialect `sqlite` or `postgres`.

    `flags` are those of `twigsql sql`, such as `ids=True`.
    """
    with Child(["sql", *to_flags("sql", {"dialect": dialect, **flags}, "translate"), "--", xpath]) as child:
        return child.read().decode().removesuffix("\n")


def load_extension(connection: "sqlite3.Connection") -> None:
    """Adds `xpath()` and the other SQL functions to a connection. They run on the connection's own SQLite.

    The loading of extensions is off afterwards.
    """
    if not hasattr(connection, "enable_load_extension"):
        raise Error(
            "this Python's sqlite3 was built without extensions; use another build, such as your system's, "
            "or run the SQL that twigsql.translate() gives"
        )
    connection.enable_load_extension(True)
    try:
        connection.load_extension(extension_path())
    finally:
        connection.enable_load_extension(False)


def _run(
    command: str, keywords: Mapping[str, object], operand: Operand, after_source: Sequence[str], *flags: str
) -> tuple[bytes, Child]:
    arguments = [command, *flags, *operand.flags(), *to_flags(command, keywords), "--", operand.argument]
    with Child([*arguments, *after_source], operand.inputs) as child:
        return child.read(), child
