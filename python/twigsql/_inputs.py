"""A source as the command takes it: an argument, or a manifest of files and streams."""

import io
import os
import re
import struct
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

from ._errors import Error, UsageError


class Readable(Protocol):
    def read(self, size: int, /) -> bytes | str: ...


Path: TypeAlias = str | os.PathLike[str] | os.PathLike[bytes]
OneSource: TypeAlias = Path | bytes | bytearray | memoryview | Readable
Source: TypeAlias = OneSource | Iterable[OneSource]
"""A store, or XML: the path of a file, a folder or an archive, bytes, a file object, or a list of those."""

CHUNK_BYTES = 1 << 20

_COMPRESSION_SUFFIX = re.compile(r"(?<=[^/])\.(gz|gzip|bz2|xz|zst|zstd)\Z", re.IGNORECASE)


class Input(NamedTuple):
    """An entry of the manifest, which src/cli/binding/manifest.rs describes. It has a `path` or `chunks`."""

    path: str = ""
    chunks: Callable[[], Iterable[bytes | memoryview]] | None = None
    source: str = ""
    name: str = ""
    member: str = ""
    size: int = 0


class Operand(NamedTuple):
    """The command's source argument, and the inputs that stand in for it if it is `-`."""

    argument: str
    inputs: Sequence[Input] = ()
    is_text: bool = False
    """It is text, which is sent as UTF-8 whatever encoding it declares."""
    is_repeatable: bool = True

    def flags(self) -> list[str]:
        return ["--encoding=utf-8"] * self.is_text


def spelled(path: str) -> str:
    """As the command spells a file's name: each byte that is not UTF-8 is written as in a URL."""
    return path if path.isascii() else re.sub("[\udc80-\udcff]", lambda c: f"%{ord(c[0]) - 0xDC00:02X}", path)


def document_name(path: str) -> str:
    return _COMPRESSION_SUFFIX.sub("", spelled(path))


def own_name(path: str) -> str:
    return document_name(os.path.basename(os.path.abspath(path)))


def path_argument(path: Path) -> str:
    text = os.fsdecode(path)
    if text.lstrip().startswith("<") and text.rstrip().endswith(">") and not os.path.exists(text):
        raise UsageError("a string is taken as a path; for XML in a string, pass io.StringIO(text)")
    if not text or "\0" in text:
        raise UsageError(f"{text!r} is not a path")
    # The command would take it for standard input.
    return "./-" if text == "-" else text


def list_sources(source: Source) -> list[Any]:
    is_one = isinstance(source, str | bytes | bytearray | memoryview) or hasattr(source, "read")
    return list(source) if isinstance(source, Iterable) and not is_one else [source]


def operand_of(source: Source, renames_namesakes: bool = True) -> Operand:
    """With `renames_namesakes`, inputs that would give their documents one name are named by their whole paths."""
    items = list_sources(source)
    if not items:
        raise UsageError("the list of sources is empty")
    inputs = [_input_of(item) for item in items]
    is_repeatable = not any(hasattr(item, "read") for item in items) and not any(_is_pipe(i.path) for i in inputs)
    if len(inputs) == 1 and inputs[0].path:
        return Operand(inputs[0].path, is_repeatable=is_repeatable)
    texts = [isinstance(item, io.TextIOBase) for item in items]
    if any(texts) and not all(texts):
        raise UsageError("text and bytes cannot be read together; open the files in binary mode")
    if renames_namesakes:
        inputs = _named_apart(inputs)
    return Operand("-", inputs, all(texts), is_repeatable)


def _is_pipe(path: str) -> bool:
    """It does not open the file: to close a store would drop the locks that `sqlite3` has on it."""
    return not os.path.isfile(path) and not os.path.isdir(path) and os.path.exists(path)


def _input_of(item: object) -> Input:
    if isinstance(item, str | os.PathLike):
        return Input(path=path_argument(item))
    if isinstance(item, bytes | bytearray | memoryview):
        data = memoryview(item).cast("B")
        return Input(chunks=lambda: [data], source="stdin")
    if not callable(read := getattr(item, "read", None)):
        raise TypeError(f"a source is a path, bytes, a file object or a list of those, not {type(item).__name__}")
    name = getattr(item, "name", None)
    source = name if isinstance(name, str) and name and not name.startswith("<") else "stdin"
    return Input(chunks=lambda: _chunks_of(read), source=spelled(source), name=own_name(source))


def _chunks_of(read: Callable[[int], object]) -> Iterator[bytes]:
    while (chunk := read(CHUNK_BYTES)) not in (b"", ""):
        if not isinstance(chunk, bytes | bytearray | str):
            raise Error(f"the file object's read() returned {chunk!r}; it must block until it has bytes")
        yield chunk.encode() if isinstance(chunk, str) else bytes(chunk)


def _named_apart(inputs: list[Input]) -> list[Input]:
    names = [each.name or own_name(each.path or each.source) for each in inputs]
    counts = Counter(names)

    def named(number: int, each: Input) -> Input:
        if each.source == "stdin":
            return each._replace(source=f"stdin-{number}", name="")
        return each._replace(name=spelled(each.path or each.source))

    return [named(at + 1, each) if counts[names[at]] > 1 else each for at, each in enumerate(inputs)]


def manifest(inputs: Sequence[Input]) -> bytes:
    fields = (f"{each.path}\0{each.source}\0{each.name}\0{each.member}\0{each.size}\0" for each in inputs)
    return os.fsencode("".join(fields))


def send_streams(inputs: Sequence[Input], write: Callable[[bytes | memoryview], None]) -> None:
    for number, chunks in enumerate(each.chunks for each in inputs if each.chunks):
        for chunk in chunks():
            for start in range(0, len(chunk), CHUNK_BYTES):
                piece = chunk[start : start + CHUNK_BYTES]
                write(struct.pack("<II", number, len(piece)))
                write(piece)
        write(struct.pack("<II", number, 0))
