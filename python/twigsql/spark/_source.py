"""Spark's data source API."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, cast

import pyarrow
from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from .._errors import UsageError
from ._plan import Plan, make_plan
from ._planner import Planner, start_planner
from ._task import Job, Partition

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_CORES_IF_UNKNOWN = 8


def register(spark: "SparkSession") -> None:
    """Makes `spark.read.format("twigsql")` known to a session. The executors need the package installed too."""
    # A session of Spark Connect has no context, and its driver may be on another machine.
    context = getattr(spark, "sparkContext", None)

    # Spark pickles a class that is defined here by value, and so with its planner.
    class Registered(TwigsqlSource):
        planner = context and start_planner(context)

    spark.dataSource.register(Registered)


class TwigsqlSource(DataSource):
    planner: ClassVar[Planner | None] = None
    _plan: Plan | None = None

    @classmethod
    def name(cls) -> str:
        return "twigsql"

    def schema(self) -> StructType:
        return from_arrow_schema(self._planned().schema, prefer_timestamp_ntz=True)

    def reader(self, schema: StructType) -> DataSourceReader:
        if (given := schema.simpleString()) != (own := self.schema().simpleString()):
            raise UsageError(
                f"the schema {given} is not that of the columns, {own}; "
                "leave schema() out, and give the types in the option columns, as in year:int=year"
            )
        return _Reader(self._planned())

    def _planned(self) -> Plan:
        if self._plan is None:
            options = cast(Mapping[str, str], self.options)
            self._plan = self.planner.plan(options) if self.planner else make_plan(options, _CORES_IF_UNKNOWN, _in_turn)
        return self._plan


def _in_turn(job: Job, partitions: list[Partition]) -> list[bytes]:
    return [job.survey_partition(partition) for partition in partitions]


class _Reader(DataSourceReader):
    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def partitions(self) -> Sequence[InputPartition]:
        return self._plan.partitions

    def read(self, partition: InputPartition) -> Iterator[pyarrow.RecordBatch]:
        return self._plan.job.read_partition(cast(Partition, partition))
