"""Settling the partitions and the columns, before any row is read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pyarrow

from .._child import Child, temporary_file
from .._errors import UsageError
from ._files import list_files, split
from ._options import parse
from ._task import ERROR_TYPE, Job, Partition

Round = Callable[[Job, list[Partition]], list[bytes]]
"""Surveys each partition, and returns the answers in their order."""


@dataclass(frozen=True)
class Plan:
    job: Job
    schema: pyarrow.Schema
    partitions: list[Partition]


def make_plan(options: Mapping[str, str], cores: int, run_round: Round) -> Plan:
    request = parse(options)
    # This comes first, since it refuses a bad XPath before any listing.
    job, schema = _merge(Job(request), [])
    partitions = [
        Partition(run) for run in split(list_files(request.paths, request.glob_flags), cores, request.partitions)
    ]
    while schema is None:
        job, schema = _merge(job, run_round(job, partitions))
    if request.error_column is not None:
        if request.error_column.lower() in (name.lower() for name in schema.names):
            raise UsageError(f"a column is named {request.error_column!r}; give the option error_column another name")
        schema = schema.append(pyarrow.field(request.error_column, ERROR_TYPE))
    return Plan(job, schema, partitions)


def _merge(job: Job, answers: list[bytes]) -> tuple[Job, pyarrow.Schema | None]:
    """Adds a round's answers to the survey. There is a schema once no other round is needed."""
    with temporary_file(b"".join([job.survey, *answers])) as surveys, Child(job.arguments("plan", surveys)) as child:
        survey, line_end, columns = child.read().partition(b"\n")
    return Job(job.request, survey + line_end), pyarrow.ipc.open_stream(columns).schema if columns else None
