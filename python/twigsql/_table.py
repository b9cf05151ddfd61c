"""`table`, and the Arrow stream that it gives."""

import importlib
import weakref
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from ._child import Child, arrow_batches
from ._errors import Error, UsageError
from ._flags import to_flags
from ._inputs import Path, Source, operand_of, path_argument

if TYPE_CHECKING:
    import pandas
    import pyarrow

Columns = str | Iterable[str] | Mapping[str, str]

OUTPUT_KEYWORDS = ("out", "into", "view", "format", "replace", "no_formula_guard")


def table(source: Source, rows: str | None = None, columns: Columns | None = None, **flags: object) -> "Table":
    """A row for each node that the XPath `rows` selects; by default, the element that looks like the record.

    Each of `columns` is as on the command line: `title`, `price:real=@price` or `tags[]=tag`. A dict maps the part
    before `=` to the XPath. By default, every attribute and leaf gets a column. `flags` are those of
    `twigsql table`, such as `types=True` and `limit=10`.

    The source is read when the rows are.
    """
    return Table(source, rows, columns, **flags)


def column_flags(columns: Columns | None) -> list[str]:
    if isinstance(columns, Mapping):
        columns = [f"{name}={xpath}" for name, xpath in columns.items()]
    texts = [columns] if isinstance(columns, str) else list(columns or [])
    if not all(isinstance(text, str) for text in texts):
        raise TypeError(f"columns must be strings such as 'price:real=@price', not {texts!r}")
    return [f"--column={text}" for text in texts]


class Table:
    """Rows that stream as Arrow batches. pyarrow, Polars and DuckDB take it as it is.

    Each use reads the source again, so a table of a file object or a pipe can be used only once.
    """

    def __init__(
        self, source: Source, rows: str | None = None, columns: Columns | None = None, **flags: object
    ) -> None:
        """The same as `twigsql.table`."""
        for keyword in OUTPUT_KEYWORDS:
            if keyword in flags:
                raise TypeError(f"table() only describes the rows; pass {keyword!r} to its write()")
        if not isinstance(rows, str | None):
            raise TypeError(f"rows must be an XPath, not {rows!r}; columns come third, or as columns=...")
        self._operand = operand_of(source)
        self._rows = rows
        self._flags = [*self._operand.flags(), *column_flags(columns), *to_flags("table", flags)]
        self._has_run = False
        # DuckDB opens a stream for its schema alone, drops it, and opens another. So a run belongs to no stream
        # until a batch is asked for. Meanwhile the streams keep it alive, and so does this if it cannot be repeated.
        self._schema: bytes | None = None
        self._unclaimed: weakref.ref[Child] | None = None
        self._only_run: Child | None = None
        self.failures: list[Error] = []
        """Once the rows have been read, why each document that `keep_going=True` left out was left out."""

    def __repr__(self) -> str:
        return f"<twigsql.Table of {self._rows or 'the records'}>"

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Arrow's PyCapsule interface. The stream has the table's own schema, whichever is requested."""
        from ._arrow import c_stream

        child = self._unclaimed() if self._unclaimed else None
        if self._schema is None:
            child = self._start_arrow()
            self._schema, self._unclaimed = _read_schema(child), weakref.ref(child)
            self._only_run = None if self._operand.is_repeatable else child
        return c_stream(_Pipe(self, self._schema, child))

    def to_arrow(self) -> "pyarrow.Table":
        """All rows. It needs pyarrow."""
        _require("pyarrow")
        pipe = _Pipe(self, b"", None)
        try:
            return arrow_batches(pipe).read_all()
        finally:
            pipe.close()

    def to_pandas(self) -> "pandas.DataFrame":
        """All rows. Integers and booleans get pandas' nullable types. It needs pandas and pyarrow."""
        _require("pandas", "pyarrow")
        import pandas
        import pyarrow

        # As floats, integers with a missing one among them would lose digits.
        nullable = {pyarrow.int64(): pandas.Int64Dtype(), pyarrow.bool_(): pandas.BooleanDtype()}
        return self.to_arrow().to_pandas(types_mapper=nullable.get)

    def write(self, out: Path | None = None, **flags: object) -> None:
        """Writes the rows to the file `out`, or with `into=NAME` or `view=NAME` to the store that they come from.

        The file's extension gives its format, unless `format` does. `replace=True` overwrites. It needs no other
        package.
        """
        if out is None and not flags.get("into") and not flags.get("view"):
            raise UsageError("write() needs a file, into=NAME or view=NAME")
        with self._start(to_flags("table", {"out": out and path_argument(out), **flags}, "write")) as child:
            child.read()
        self.failures = child.failures

    def _start(self, flags: list[str]) -> Child:
        if self._has_run and not self._operand.is_repeatable:
            raise UsageError("a file object or a pipe can be read only once; keep the rows with to_arrow()")
        self._has_run = True
        rows = [] if self._rows is None else [self._rows]
        return Child(["table", *self._flags, *flags, "--", self._operand.argument, *rows], self._operand.inputs)

    def _start_arrow(self) -> Child:
        return self._start(["--format=arrow"])

    def _claim(self) -> tuple[bytes, Child]:
        """A run that is one stream's alone, and the schema that has been read from it."""
        schema, child = self._schema, self._unclaimed() if self._unclaimed else None
        self._schema = self._unclaimed = self._only_run = None
        if schema is None or child is None:
            child = self._start_arrow()
            schema = _read_schema(child)
        return schema, child


class _Pipe:
    """One Arrow stream of a table: a schema, if one is known, and then the output of a run that it claims."""

    closed = False

    def __init__(self, table: Table, schema: bytes, unclaimed: Child | None) -> None:
        self._table = table
        self._schema = self._unread = schema
        self._unclaimed = unclaimed
        self._child: Child | None = None

    def read(self, size: int) -> bytes:
        if not self._unread and self._child is None:
            schema, self._child = self._table._claim()
            self._unclaimed = None
            if self._schema and schema != self._schema:
                self._child.close()
                raise Error("the source has changed, and so have the table's columns; read it again")
            self._unread = schema[len(self._schema) :]
        if self._unread or self._child is None:
            data, self._unread = self._unread[:size], self._unread[size:]
            return data
        data = self._child.read(size)
        self._table.failures = self._child.failures
        return data

    def close(self) -> None:
        self._unclaimed = None
        if self._child:
            self._child.close()


def _read_schema(child: Child) -> bytes:
    """The first message of an IPC stream: a marker, a length, and so many bytes."""
    head = child.read(8)
    return head + child.read(int.from_bytes(head[4:], "little"))


def _require(*packages: str) -> None:
    for package in packages:
        try:
            importlib.import_module(package)
        except ImportError as error:
            raise ImportError(f"this needs {package}; run: pip install {' '.join(packages)}") from error
