"""The work on one partition, which an executor does."""

import contextlib
import functools
import itertools
import pickle
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import pyarrow
from pyspark.sql.datasource import InputPartition

from .._child import Child, arrow_batches, temporary_file
from .._errors import DataError, Error, XMLError
from .._inputs import CHUNK_BYTES, Input, spelled
from ._files import File
from ._options import Request

ERROR_TYPE = pyarrow.struct(
    {"file": pyarrow.string(), "line": pyarrow.int64(), "column": pyarrow.int64(), "message": pyarrow.string()}
)


class Partition(InputPartition):
    """Files, packed small because Spark sends every partition to every executor."""

    def __init__(self, files: list[File]) -> None:
        super().__init__(zlib.compress(pickle.dumps(files), 1))

    def runs(self) -> Iterator["_Run"]:
        """One process reads a store, or any number of other files."""
        for is_store, group in itertools.groupby(pickle.loads(zlib.decompress(self.value)), _is_store):
            files = list(group)
            yield from [_Run([file], True) for file in files] if is_store else [_Run(files, False)]


@dataclass(frozen=True)
class _Run:
    files: list[File]
    is_store: bool


@dataclass(frozen=True)
class Job:
    """A request, and what is known of all its documents. src/table/survey.rs explains surveys."""

    request: Request
    survey: bytes = b""

    def survey_partition(self, partition: Partition) -> bytes:
        """A line of answers from each process."""
        return b"".join(self._output("survey", run) for run in partition.runs())

    def read_partition(self, partition: Partition) -> Iterator[pyarrow.RecordBatch]:
        for run in partition.runs():
            with self._naming_the_file("rows", run), self._start("rows", run) as child:
                batches = arrow_batches(child)
                if self.request.error_column is None:
                    yield from batches
                else:
                    yield from _with_failures(batches, child, self.request.error_column)

    def arguments(self, step: str, surveys: str, source: str = "-") -> list[str]:
        rows = [] if self.request.rows is None else [self.request.rows]
        return ["partition", f"--step={step}", f"--surveys={surveys}", *self.request.table_flags, "--", source, *rows]

    def _output(self, step: str, run: _Run) -> bytes:
        with self._naming_the_file(step, run), self._start(step, run) as child:
            return child.read()

    @contextlib.contextmanager
    def _start(self, step: str, run: _Run) -> Iterator[Child]:
        with contextlib.ExitStack() as stack:
            surveys = stack.enter_context(temporary_file(self.survey))
            if run.is_store:
                child = Child(self.arguments(step, surveys, stack.enter_context(_on_disk(run.files[0]))))
            else:
                child = Child(self.arguments(step, surveys), [_input_of(file) for file in run.files])
            child.warns_of_failures = False
            yield stack.enter_context(child)

    @contextlib.contextmanager
    def _naming_the_file(self, step: str, run: _Run) -> Iterator[None]:
        """A misfit names its row, which tells nothing among many files. So its file is found by bisection."""
        try:
            yield
        except DataError as error:
            if len(run.files) == 1:
                raise DataError(f"{run.files[0].source}: {error}") from None
            middle = len(run.files) // 2
            for half in (_Run(run.files[:middle], False), _Run(run.files[middle:], False)):
                with self._naming_the_file(step, half), self._start(step, half) as child:
                    while child.read(CHUNK_BYTES):
                        pass
            raise
        except Error as error:
            if run.is_store:
                raise Error(f"{run.files[0].source}: {error}") from None
            raise


def _with_failures(batches: pyarrow.RecordBatchReader, child: Child, column: str) -> Iterator[pyarrow.RecordBatch]:
    """As rows, the bad documents count once however often Spark runs the task."""
    schema = batches.schema.append(pyarrow.field(column, ERROR_TYPE))
    for batch in batches:
        yield pyarrow.record_batch([*batch.columns, pyarrow.nulls(len(batch), ERROR_TYPE)], schema=schema)
    if child.failures:
        errors = pyarrow.array([_describe(failure) for failure in child.failures], ERROR_TYPE)
        nulls = [pyarrow.nulls(len(errors), field.type) for field in batches.schema]
        yield pyarrow.record_batch([*nulls, errors], schema=schema)


def _describe(failure: Error) -> tuple[str | None, int | None, int | None, str]:
    if isinstance(failure, XMLError):
        return failure.file, failure.line, failure.column, str(failure)
    return None, None, None, str(failure)


def _input_of(file: File) -> Input:
    source = file.source.removesuffix(spelled(file.member))
    described = Input(source=source, name=file.name, member=file.member, size=file.size)
    if file.remote:
        return described._replace(chunks=functools.partial(_chunks_of, file))
    return described._replace(path=file.path)


def _open(file: File) -> IO[bytes]:
    # The command tells a compression by the content.
    return (
        file.remote.filesystem.open_input_stream(file.path, compression=None) if file.remote else open(file.path, "rb")
    )


def _chunks_of(file: File) -> Iterator[bytes]:
    with _open(file) as stream:
        # pyarrow allocates all that is asked for.
        yield from iter(lambda: stream.read(min(CHUNK_BYTES, max(file.size, 4096))), b"")


def _is_store(file: File) -> bool:
    if not file.is_named or file.name.lower().endswith(".xml"):
        return False
    with _open(file) as stream:
        return stream.read(16) == b"SQLite format 3\0"


@contextlib.contextmanager
def _on_disk(store: File) -> Iterator[str]:
    """SQLite cannot read a stream."""
    if not store.remote:
        yield store.path
        return
    # The copy would lack what is in the log, or have half of a write.
    for info in store.remote.filesystem.get_file_info([store.path + "-wal", store.path + "-journal"]):
        if info.size:
            raise Error(f"it has a {info.base_name} beside it; let its writer finish, or copy it with VACUUM INTO")
    with tempfile.TemporaryDirectory(prefix="twigsql-") as folder:
        with _open(store) as stream, open(path := f"{folder}/store.db", "wb") as copy:
            shutil.copyfileobj(stream, copy, CHUNK_BYTES)
        yield path
