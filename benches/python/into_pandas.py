"""XMark's persons into pandas. Each turn is a process of its own, so that its peak memory is its own."""

import hashlib
import json
import os
import re
import shlex
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas
import pyarrow.pandas_compat  # noqa: F401 (no import is timed)
import twigsql
from lxml import etree  # noqa: F401
from twigsql._bundle import command_path

PERSONS = "/site/people/person"
# All that `read_xml` gives of a person: it does not go below the children.
FIELDS = ["id", "name", "emailaddress", "phone", "homepage", "creditcard"]
PEER = "pandas.read_xml"
READERS: dict[str, Callable[[str], pandas.DataFrame]] = {
    PEER: lambda path: pandas.read_xml(path, xpath=PERSONS, dtype=str),
    "twigsql, the same columns": lambda path: twigsql.table(path, PERSONS, ["@id", *FIELDS[1:]]).to_pandas(),
    "twigsql, all columns inferred": lambda path: twigsql.table(path, PERSONS).to_pandas(),
}
TURNS = 5


class Turn(NamedTuple):
    seconds: float
    megabytes: float
    digest: str


def compare(xmark: Path, scratch: Path) -> None:
    turns: dict[str, list[Turn]] = {name: [] for name in READERS}
    for _ in range(TURNS):
        for name in READERS:
            turns[name].append(_take_turn(name, xmark, scratch))
    if len({turn.digest for each in turns.values() for turn in each}) != 1:
        sys.exit("the readers disagree on the persons")
    seconds = {name: statistics.median(turn.seconds for turn in each) for name, each in turns.items()}
    megabytes = {name: max(turn.megabytes for turn in each) for name, each in turns.items()}
    print("\n| XMark's persons | Seconds | Lead | Peak MB | Share of the memory |\n|---|---|---|---|---|")
    for name in READERS:
        lead, share = seconds[PEER] / seconds[name], megabytes[name] / megabytes[PEER]
        print(f"| {name} | {seconds[name]:.2f} | {lead:.1f} | {megabytes[name]:.0f} | {share:.2f} |", flush=True)


def _take_turn(name: str, xmark: Path, scratch: Path) -> Turn:
    """The memory is Python's peak plus the command's. `getrusage` would count Python's twice, since it forks."""
    peaks, wrapper = scratch / "peaks", scratch / "timed"
    peaks.write_text("0\n")
    timed = shlex.join(["/usr/bin/time", "--append", f"--output={peaks}", "--format=%M", command_path()])
    wrapper.write_text(f'#!/bin/sh\nexec {timed} "$@"\n')
    wrapper.chmod(0o755)
    environment = os.environ | {"TWIGSQL_COMMAND": str(wrapper), "PYTHONWARNINGS": "ignore"}
    turn = Turn(*json.loads(subprocess.check_output([sys.executable, __file__, name, xmark], env=environment)))
    return turn._replace(megabytes=turn.megabytes + max(map(int, peaks.read_text().split())) / 1024)


def _read(name: str, path: str) -> Turn:
    started = time.perf_counter()
    frame = READERS[name](path)
    seconds = time.perf_counter() - started
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return Turn(seconds, int(kilobytes) / 1024, hashlib.sha256(frame[FIELDS].to_csv().encode()).hexdigest())


if __name__ == "__main__":
    print(json.dumps(_read(*sys.argv[1:])))
