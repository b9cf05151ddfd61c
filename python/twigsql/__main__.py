"""The `twigsql` script, and `python -m twigsql`."""

import os
import signal
import subprocess
import sys

from ._bundle import command_path


def main() -> None:
    """Becomes the bundled command."""
    command = command_path()
    if sys.platform == "win32":
        sys.exit(subprocess.call([command, *sys.argv[1:]]))
    # Python ignores these, and the command would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    os.execv(command, ["twigsql", *sys.argv[1:]])


if __name__ == "__main__":
    main()
