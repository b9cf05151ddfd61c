import os
import subprocess
import sys
import time
from pathlib import Path

import pyarrow

CHECKOUT = Path(__file__).resolve().parents[2]
TITLES = ["Pride and Prejudice", "Frankenstein", "Alice's Adventures in Wonderland"]


def command(*arguments):
    """Runs the `twigsql` script as a user does."""
    return subprocess.run([Path(sys.executable).with_name("twigsql"), *arguments], capture_output=True, check=False)


def command_table(*arguments):
    run = command("table", "--format=arrow", *arguments)
    assert run.returncode == 0, run.stderr.decode()
    return pyarrow.ipc.open_stream(run.stdout).read_all()


def write(path, content):
    path = Path(path).absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def records(count):
    """With 20,000 or more, the rows fill several batches and the pipe."""
    return "".join(f"<a n='{n}'>{'text ' * 30}</a>\n" for n in range(count))


def parent_of(pid):
    return int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[1])


def commands_of(pid=None):
    """The ids of a process's children that are the twigsql command, zombies included."""
    found = []
    for name in filter(str.isdecimal, os.listdir("/proc")):
        try:
            if parent_of(name) == (pid or os.getpid()) and Path(f"/proc/{name}/comm").read_text() == "twigsql\n":
                found.append(int(name))
        except OSError:
            continue
    return found


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)
    return value
