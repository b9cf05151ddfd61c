"""Where the wheel has put the command and the SQLite extension."""

import os
import sys

_FOLDER = os.path.join(os.path.dirname(os.path.abspath(__file__)), "bin")


def command_path() -> str:
    """`TWIGSQL_COMMAND` names another build of the same version, as the benchmark does."""
    bundled = os.path.join(_FOLDER, "twigsql.exe" if sys.platform == "win32" else "twigsql")
    return os.environ.get("TWIGSQL_COMMAND") or bundled


def extension_path() -> str:
    names = {"win32": "twigsql.dll", "darwin": "libtwigsql.dylib"}
    return os.path.join(_FOLDER, names.get(sys.platform, "libtwigsql.so"))
