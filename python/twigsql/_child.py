"""One run of the command, as a child process. src/cli/binding/ has the other side."""

import contextlib
import io
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from typing import IO, TYPE_CHECKING, Any, cast

from ._bundle import command_path
from ._errors import BadDocumentWarning, DataError, Error, TwigsqlWarning, UsageError, XMLError, XPathError, warn
from ._flags import BINDING_ENVIRONMENT, in_python_terms
from ._inputs import CHUNK_BYTES, Input, Readable, manifest, send_streams

if TYPE_CHECKING:
    import pyarrow
    from typing_extensions import Self

_WRONG_USAGE = 2
_SECONDS_TO_ROLL_BACK = 10
# These tell of success, or repeat a record.
_NOT_WARNINGS = ("loaded ", "wrote ", "would write ", "created ", "error: ")


class Child:
    """The command's standard output, as a file. A read raises if the command fails, and so never ends early.

    The process ends when this is closed or dropped, or when a read is interrupted.
    """

    def __init__(self, arguments: Sequence[str], inputs: Sequence[Input] = (), stdin: IO[bytes] | None = None) -> None:
        self.records: dict[str, Any] = {}
        """Once the output has ended, the last record of each kind."""
        self.failures: list[Error] = []
        """Once the output has ended, the documents that were left out."""
        self.warns_of_failures = True
        self._has_succeeded = False
        self._errors: list[BaseException] = []
        streams = [each for each in inputs if each.chunks]
        with contextlib.ExitStack() as resources:
            # A file cannot fill up and block the command, as a pipe that nobody reads would.
            self._stderr = resources.enter_context(tempfile.TemporaryFile())
            environment = os.environ | BINDING_ENVIRONMENT
            environment.pop("TWIGSQL_INPUTS", None)
            if inputs:
                environment["TWIGSQL_INPUTS"] = resources.enter_context(temporary_file(manifest(inputs)))
            self._process = subprocess.Popen(
                [command_path(), *arguments],
                stdin=subprocess.PIPE if streams else stdin or subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=self._stderr,
                env=environment,
            )
            self._stdout = resources.enter_context(cast(IO[bytes], self._process.stdout))
            resources.callback(_end, self._process)
            self._release = weakref.finalize(self, _release, resources.pop_all(), os.getpid())
        _enlarge(self._stdout)
        if streams:
            threading.Thread(target=_feed, args=(self._process, streams, self._errors), daemon=True).start()

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def closed(self) -> bool:
        return not self._has_succeeded and not self._release.alive

    def close(self) -> None:
        self._release()

    def read(self, size: int = -1) -> bytes:
        """Returns fewer bytes than were asked for only at the end, and only if the command has succeeded."""
        if self._has_succeeded:
            return b""
        if self.closed:
            raise Error("the stream was closed, or has failed, before its end")
        try:
            data = self._stdout.read(size)
            if len(data) != size:
                self._finish()
            return data
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):
                # From a terminal the command has had the signal too, and may be rolling back.
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._process.wait(0.25)
            self.close()
            raise

    def _finish(self) -> None:
        status = self._process.wait()
        self._stderr.seek(0)
        notes, other_lines = self._read_records()
        self.close()
        if self._errors:
            raise self._errors[0]
        self.failures = [_error_of(each) for each in self.records.get("report", {}).get("failures", [])]
        for note in notes:
            warn(TwigsqlWarning(in_python_terms(note)))
        for failure in self.failures if self.warns_of_failures else []:
            warn(BadDocumentWarning(failure))
        if "failure" in self.records:
            raise _error_of(self.records["failure"])
        if "end" not in self.records:
            raise _abnormal_end(status, "".join(other_lines))
        self._has_succeeded = True

    def _read_records(self) -> tuple[list[str], list[str]]:
        """Returns the notes, and the lines that are no records."""
        notes: list[str] = []
        other_lines = []
        for line in self._stderr:
            if not (line.startswith(b'{"') and line.endswith(b"}\n")):
                other_lines.append(line.decode(errors="replace"))
                continue
            record = json.loads(line)
            self.records |= record
            message = record.get("message")
            if message is None or message.startswith(_NOT_WARNINGS):
                continue
            if message.startswith("hint: ") and notes:
                notes[-1] += "\n" + message
            else:
                notes.append(message.removeprefix("note: ").removeprefix("warning: "))
        return notes, other_lines


def arrow_batches(pipe: Readable) -> "pyarrow.RecordBatchReader":
    """A child's output as Arrow. Unlike the C stream, it raises this package's own exceptions."""
    import pyarrow

    reader = pyarrow.ipc.open_stream(pipe)

    def batches() -> Iterator[pyarrow.RecordBatch]:
        yield from reader
        # Only the end of the pipe tells whether the command succeeded.
        pipe.read(1)

    return pyarrow.RecordBatchReader.from_batches(reader.schema, batches())


@contextlib.contextmanager
def temporary_file(content: bytes) -> Iterator[str]:
    descriptor, path = tempfile.mkstemp(prefix="twigsql-")
    try:
        with open(descriptor, "wb") as file:
            file.write(content)
        yield path
    finally:
        os.remove(path)


def _release(resources: contextlib.ExitStack, owner: int) -> None:
    # After a fork, they are still the parent's.
    if os.getpid() == owner:
        resources.close()


def _end(process: "subprocess.Popen[bytes]") -> None:
    """On SIGTERM, the command undoes an unfinished write."""
    process.terminate()
    try:
        process.wait(_SECONDS_TO_ROLL_BACK)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _enlarge(pipe: IO[bytes]) -> None:
    """With room for a batch, the command works on while Python takes the one before."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, CHUNK_BYTES)


class _CommandHasEnded(Exception):
    """It wants no more input. This is not the `BrokenPipeError` that the user's own stream may raise."""


def _feed(process: "subprocess.Popen[bytes]", streams: Sequence[Input], errors: list[BaseException]) -> None:
    stdin = cast(io.BufferedWriter, process.stdin)

    def write(data: bytes | memoryview) -> None:
        try:
            stdin.write(data)
            stdin.flush()
        except OSError as error:
            raise _CommandHasEnded from error

    try:
        send_streams(streams, write)
    except _CommandHasEnded:
        pass
    except BaseException as error:  # noqa: BLE001 (the reading thread raises it)
        errors.append(error)
        # Before the pipe closes, so that nothing is stored and no document passes for a bad one.
        _end(process)
    finally:
        with contextlib.suppress(OSError):
            stdin.close()


def _error_of(record: dict[str, Any]) -> Error:
    message = in_python_terms(record["message"])
    if record["kind"] == "xml":
        return XMLError(message, record["file"], record["line"], record["column"])
    return {"xpath": XPathError, "value": DataError}.get(record["kind"], Error)(message)


def _abnormal_end(status: int, text: str) -> Error:
    if status == _WRONG_USAGE:
        cause = re.sub(r"'(--[a-z-]+)( <[^']*)?'", r"\1", text.removeprefix("error: ").split("\n\n")[0])
        return UsageError(in_python_terms(" ".join(cause.split())))
    how = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
    return Error(f"the twigsql command {how} before its answer was complete\n{text}".strip())
