"""Planning in the user's own process, on behalf of the data source.

Spark asks a data source for its schema in a worker process that has no session, and so cannot start the job that
infers the columns. That worker runs beside the driver. It sends its options here, over a Unix socket that only this
user can open and that wants a key.
"""

import contextlib
import secrets
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Connection, Listener
from typing import TYPE_CHECKING

from .._errors import Error
from ._plan import Plan, make_plan
from ._task import Job, Partition

if TYPE_CHECKING:
    from pyspark import SparkContext


@dataclass(frozen=True)
class Planner:
    """How to reach the planning thread."""

    address: str
    key: bytes

    def plan(self, options: Mapping[str, str]) -> Plan:
        with Client(self.address, authkey=self.key) as connection:
            connection.send(dict(options))
            outcome: Plan | Exception = connection.recv()
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


def start_planner(context: "SparkContext") -> Planner:
    key = secrets.token_bytes(32)
    listener = Listener(authkey=key, backlog=64)

    def serve() -> None:
        while True:
            with contextlib.suppress(AuthenticationError, EOFError, ConnectionError):
                threading.Thread(target=_answer, args=(listener.accept(), context), daemon=True).start()

    threading.Thread(target=serve, name="twigsql planner", daemon=True).start()
    return Planner(str(listener.address), key)


def _answer(connection: Connection, context: "SparkContext") -> None:
    def run_round(job: Job, partitions: list[Partition]) -> list[bytes]:
        context.setJobDescription("twigsql: infer the columns")
        return context.parallelize(partitions, len(partitions)).map(job.survey_partition).collect()

    with connection:
        try:
            connection.send(make_plan(connection.recv(), context.defaultParallelism, run_round))
        except (Error, OSError, TypeError) as error:
            connection.send(error)
        except Exception as error:  # noqa: BLE001 (the data source raises it)
            # A failed job holds objects of the JVM's. Its text has the task's error, and then Java's stack.
            connection.send(Error(str(error).partition("\n\tat ")[0]))
