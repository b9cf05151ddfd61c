"""Keyword arguments as the command's flags, and the flags in its messages as keyword arguments."""

import difflib
import functools
import json
import os
import re
import shlex
import subprocess
from collections.abc import Mapping

from ._bundle import command_path
from ._errors import Error

BINDING_ENVIRONMENT = {"TWIGSQL_BINDING": "1"}


@functools.cache
def _all_flags() -> dict[str, dict[str, int]]:
    """For each command, its flags as keywords, and how many values each takes."""
    try:
        listing = subprocess.check_output(
            [command_path(), "flags"],
            env=os.environ | BINDING_ENVIRONMENT,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    except (OSError, subprocess.CalledProcessError) as error:
        raise Error(f"the twigsql command cannot be run ({error}); install the package again") from error
    return {
        command: {flag.replace("-", "_"): values for flag, values in flags.items()}
        for command, flags in json.loads(listing).items()
    }


def keywords_of(command: str) -> dict[str, int]:
    return _all_flags()[command]


def suggestion(word: str, known: list[str]) -> str:
    near = [name for name in known if word.startswith(name)] or difflib.get_close_matches(word, known, n=1)
    return f"did you mean {near[0]!r}?" if near else f"it takes {', '.join(sorted(known))}"


def to_flags(command: str, keywords: Mapping[str, object], function: str | None = None) -> list[str]:
    """None is no flag, a list repeats its flag, and a dict repeats it with `key=value`."""
    known, flags = keywords_of(command), []
    for keyword, value in keywords.items():
        if keyword not in known:
            hint = suggestion(keyword, list(known))
            raise TypeError(f"{function or command}() got an unexpected keyword argument {keyword!r}; {hint}")
        flag, width = "--" + keyword.replace("_", "-"), known[keyword]
        if value is None:
            continue
        if width == 0:
            if not isinstance(value, bool):
                raise TypeError(f"{keyword} must be True or False, not {value!r}")
            flags += [flag] * value
        elif width == 1:
            # Joined by =, a value may start with a dash.
            flags += [f"{flag}={text}" for text in _values(keyword, value)]
        elif len(texts := _values(keyword, value)) == width:
            # These are XPaths, so a space in front does no harm.
            flags += [flag, *(" " * text.startswith("-") + text for text in texts)]
        else:
            raise TypeError(f"{keyword} must be a list of {width} strings, not {value!r}")
    return flags


def _values(keyword: str, value: object) -> list[str]:
    if isinstance(value, Mapping):
        if not all(isinstance(item, str) for item in (*value.keys(), *value.values())):
            hint = "; for a number, pass its text and write number($name)" if keyword == "var" else ""
            raise TypeError(f"{keyword} must map strings to strings, not {value!r}{hint}")
        return [f"{key}={item}" for key, item in value.items()]
    return [_text(keyword, item) for item in (value if isinstance(value, list | tuple) else [value])]


def _text(keyword: str, value: object) -> str:
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    raise TypeError(f"{keyword} must be a string, a number, a path or a list of those, not {value!r}")


_QUOTED = r"'[^']*'(?:\\''[^']*')*"
_FLAG = re.compile(
    rf"""(?<![^\s(])(?:
        (?P<binding>-N|--var)\ (?P<key>[^\s=]+)=(?P<item>[A-Z]+)
        | --(?P<flag>[a-z][a-z-]*[a-z])(?![\w./])
          (?P<values>\ {_QUOTED}(?:\ --(?P=flag)\ {_QUOTED})*
            | (?<=--encoding)\ [\w-]*[A-Z\d][\w-]*
            | (?<=--format)\ (?:parquet|csv)
            | \ [A-Z]+\b)?
    )""",
    re.VERBOSE,
)


def in_python_terms(message: str) -> str:
    """Rewrites `--recover` as `recover=True`. An indented line quotes the user's text, and stays as it is."""
    lines = message.split("\n")
    return "\n".join(line if line.startswith("  ") else _FLAG.sub(_as_keyword, line) for line in lines)


def _as_keyword(match: re.Match[str]) -> str:
    if match["binding"]:
        keyword = "namespace" if match["binding"] == "-N" else "var"
        return f"{keyword}={ {match['key']: match['item']}!r}"
    keyword = match["flag"].replace("-", "_")
    widths = [flags[keyword] for flags in _all_flags().values() if keyword in flags]
    if not widths:
        return match[0]
    if widths[0] == 0:
        return f"{keyword}=True{match['values'] or ''}"
    values = shlex.split(match["values"] or "")[::2]
    if not values:
        return f"{keyword}=..."
    return f"{keyword}={values[0] if len(values) == 1 else values!r}"
