"""Spark's options, which are all strings."""

import ast
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._errors import UsageError
from .._flags import keywords_of, suggestion, to_flags
from .._table import OUTPUT_KEYWORDS, column_flags

_OWN = ["path", "paths", "rows", "columns", "partitions", "error_column"]
_WAYS_OUT = {
    "limit": "use the DataFrame's limit()",
    "doc": "load that file alone, or test doc-name() in a predicate",
    **dict.fromkeys(OUTPUT_KEYWORDS, "use the DataFrame's write"),
}


@dataclass(frozen=True)
class Request:
    """What the options ask for."""

    paths: list[str]
    rows: str | None
    table_flags: list[str]
    glob_flags: list[str]
    partitions: int | None
    error_column: str | None
    """Set if bad documents are to be rows."""


def parse(options: Mapping[str, str]) -> Request:
    flags = keywords_of("table")
    known = [*_OWN, *flags]
    # Spark has lowered the case, so `keepGoing`, `keep-going` and `keep_going` are one.
    by_letters = {name.replace("_", ""): name for name in known}
    given: dict[str, Any] = {}
    for key, text in options.items():
        name = by_letters.get(key.lower().replace("_", "").replace("-", ""))
        if name is None:
            raise UsageError(f"there is no option {key!r}; {suggestion(key, [n for n in known if n not in _WAYS_OUT])}")
        if name in _WAYS_OUT:
            raise UsageError(f"the option {key!r} does not apply on Spark; {_WAYS_OUT[name]}")
        given[name] = _boolean(key, text) if flags.get(name) == 0 else text if name == "path" else _value(text)

    paths = [*([given["path"]] if "path" in given else []), *given.get("paths", [])]
    if not paths:
        raise UsageError("there is nothing to read; give load() a path")
    partitions = given.get("partitions")
    if partitions is not None and not (str(partitions).isdecimal() and int(partitions) > 0):
        raise UsageError(f"the option 'partitions' must be a whole number above 0, not {partitions!r}")
    columns = given.get("columns")
    if isinstance(columns, str) and columns.lstrip().startswith(("[", "{")):
        raise UsageError(f"""the option 'columns' must be JSON, as in ["id=@id", "year:int=year"], not {columns}""")
    keywords = {name: value for name, value in given.items() if name not in _OWN}
    return Request(
        paths=paths,
        rows=given.get("rows"),
        table_flags=column_flags(columns) + to_flags("table", keywords),
        glob_flags=to_flags("table", {name: given.get(name) for name in ("include", "exclude")}),
        partitions=partitions and int(partitions),
        error_column=given.get("error_column", "_error") if given.get("keep_going") else None,
    )


def _boolean(key: str, text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise UsageError(f"the option {key!r} must be true or false, not {text!r}")
    return text.lower() == "true"


def _value(text: str) -> object:
    """A list or a dict is JSON, or what `str()` makes of it when it is passed to `option()`."""
    if text.lstrip().startswith(("[", "{")):
        for read in (json.loads, ast.literal_eval):
            try:
                value = read(text)
            except (ValueError, SyntaxError, TypeError):
                continue
            # A glob such as [12] is no list.
            if isinstance(value, list | dict) and all(isinstance(item, str) for item in value):
                return value
    return text
