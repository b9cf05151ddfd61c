"""From paths and URIs to files, and from those to partitions."""

import fnmatch
import glob
import json
import os
import re
import stat
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import pyarrow.fs

from .._child import Child
from .._errors import UsageError, XMLError
from .._inputs import document_name, own_name, spelled

PARTITION_BYTES = 128 << 20
OPENING_BYTES = 4 << 10
"""To open a file takes about as long as to parse so many bytes."""


class Remote(NamedTuple):
    filesystem: "pyarrow.fs.FileSystem"
    prefix: str
    """What stands before a path in messages. It has no password."""


class File(NamedTuple):
    path: str
    size: int
    remote: Remote | None
    name: str
    """Its document's name or, if it has a `member`, its folder's."""
    is_named: bool = False
    """It was not found in a folder, and so may be a store."""
    member: str = ""
    """Its path in its folder, if it may be an archive. The globs go on matching inside that."""

    @property
    def source(self) -> str:
        return (self.remote.prefix if self.remote else "") + spelled(self.path)


def list_files(locations: Sequence[str], glob_flags: list[str]) -> list[File]:
    """In the order in which `twigsql load` would read them, and with the names that it would give."""
    files: list[File] = []
    for location in locations:
        remote, matches = _match_uri(location) if re.match(r"\w[\w+.-]+://", location) else _match_path(location)
        if not matches:
            shown = re.sub(r"://[^/]*@", "://", location).partition("?" if remote else "\0")[0]
            raise XMLError(f"{shown}: no such file or folder", shown)
        for path, size in matches:
            file = File(path, size or 0, remote, own_name(path), is_named=True)
            files += [file] if size is not None else _files_in(file, glob_flags)
    for source, count in Counter(file.source for file in files).most_common(1):
        if count > 1:
            raise UsageError(f"{source} is given twice; give it once")
    # Namesakes are an error only where they meet, and that must not depend on the partitions.
    names = Counter((file.name, file.member) for file in files)
    return [file._replace(name=file.source) if names[file.name, file.member] > 1 else file for file in files]


def split(files: Sequence[File], least: int, wanted: int | None) -> list[list[File]]:
    """Runs of about equal size. They keep the files' order, which is that of the rows and the inferred columns."""
    total = sum(file.size + OPENING_BYTES for file in files)
    count = wanted or max(least, -(-total // PARTITION_BYTES))
    runs: dict[int, list[File]] = {}
    start = 0
    for file in files:
        weight = file.size + OPENING_BYTES
        runs.setdefault((start + weight // 2) * count // total, []).append(file)
        start += weight
    return list(runs.values())


Match = tuple[str, int | None]
"""A path and its size, or None for a folder."""


def _match_path(pattern: str) -> tuple[None, list[Match]]:
    paths = [pattern] if os.path.exists(pattern) else sorted(glob.glob(pattern, recursive=True), key=_name_order)
    return None, [(os.path.abspath(path), None if os.path.isdir(path) else os.path.getsize(path)) for path in paths]


def _match_uri(uri: str) -> tuple[Remote, list[Match]]:
    parts = urlsplit(uri)
    names = parts.path.split("/")
    fixed = next((at for at, name in enumerate(names) if "*" in name), len(names))
    base = f"{parts.scheme}://{parts.netloc}{'/'.join(names[:fixed]) or '/'}" + (parts.query and f"?{parts.query}")
    try:
        filesystem, path = pyarrow.fs.FileSystem.from_uri(base)
    except pyarrow.ArrowInvalid as error:
        raise UsageError(f"pyarrow.fs cannot open this {parts.scheme}:// URI; name a file or a folder") from error
    found = [filesystem.get_file_info(path.rstrip("/") or "/")]
    for pattern in filter(None, map(unquote, names[fixed:])):
        if pattern == "**":
            raise UsageError("a URI cannot have **; name the folder, and choose its files with the option include")
        folders = [info.path for info in found if info.type == pyarrow.fs.FileType.Directory]
        inside = (info for folder in folders for info in filesystem.get_file_info(pyarrow.fs.FileSelector(folder)))
        shown = (info for info in inside if pattern.startswith(".") or not info.base_name.startswith("."))
        found = [info for info in shown if fnmatch.fnmatchcase(info.base_name, pattern)]
    matches = [(info.path, info.size) for info in found if info.type != pyarrow.fs.FileType.NotFound]
    return Remote(filesystem, f"{parts.scheme}://"), sorted(matches, key=lambda match: _name_order(match[0]))


def _name_order(path: str) -> list[bytes]:
    return os.fsencode(path).split(b"/")


def _files_in(folder: File, glob_flags: list[str]) -> list[File]:
    if folder.remote:
        infos = folder.remote.filesystem.get_file_info(pyarrow.fs.FileSelector(folder.path, recursive=True))
        found = sorted(((info.path, info.size) for info in infos if info.is_file), key=lambda f: _name_order(f[0]))
    else:
        found = list(_walk(folder.path, ()))
    start, name = len(folder.path.rstrip("/")) + 1, spelled(os.path.basename(folder.path))
    members = [spelled(path[start:]) for path, _ in found]
    chosen = _choose(folder.source, members, glob_flags, is_quiet=False)
    by_extension = _choose(folder.source, members, [], is_quiet=True) if glob_flags else chosen
    return [
        File(path, size, folder.remote, f"{name}/{document_name(member)}")
        if is_xml
        else File(path, size, folder.remote, name, member=member)
        for (path, size), member, is_chosen, is_xml in zip(found, members, chosen, by_extension, strict=True)
        if is_chosen
    ]


def _walk(folder: str, ancestors: tuple[str, ...]) -> Iterator[tuple[str, int]]:
    """Depth first and by name. Links are followed, except those that lead back up."""
    real = os.path.join(os.path.realpath(folder), "")
    if any(ancestor.startswith(real) for ancestor in ancestors):
        return
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: os.fsencode(entry.name))
    for entry in entries:
        try:
            found = entry.stat()
        except OSError:
            # If it is chosen, its task reports it.
            yield entry.path, 0
            continue
        if stat.S_ISDIR(found.st_mode):
            yield from _walk(entry.path, (*ancestors, real))
        elif stat.S_ISREG(found.st_mode):
            yield entry.path, found.st_size


def _choose(folder: str, members: list[str], glob_flags: list[str], is_quiet: bool) -> list[bool]:
    """Whether the command would read each. Unless it `is_quiet`, that warns of the others, and fails for none."""
    if not members:
        raise XMLError(f"{folder}: the folder has no files", folder)
    with tempfile.TemporaryFile() as names:
        names.write(json.dumps(members).encode())
        names.seek(0)
        with Child(["choose", *glob_flags, *["--quiet"] * is_quiet, "--", folder], stdin=names) as child:
            chosen: list[bool] = json.loads(child.read())
    return chosen
