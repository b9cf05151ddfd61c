"""A real Spark cluster on loopback, for the benchmark and the tests."""

import os
import sys
from pathlib import Path

import pyspark
import twigsql.spark
from pyspark.sql import SparkSession


def start_cluster(scratch: Path, settings: dict[str, str]) -> SparkSession:
    """Two executor processes with a core each. All that they write goes under `scratch`."""
    for name in ("bin", "jars", "python"):
        (scratch / name).symlink_to(Path(pyspark.__file__).parent / name)
    os.environ.update(
        SPARK_HOME=str(scratch), SPARK_LOCAL_IP="127.0.0.1", SPARK_SCALA_VERSION="2.13", PYSPARK_PYTHON=sys.executable
    )
    common = {
        "spark.cores.max": "2",
        "spark.driver.host": "127.0.0.1",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.warehouse.dir": str(scratch / "warehouse"),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    builder = SparkSession.builder.master("local-cluster[2,1,1024]")
    spark = builder.config(map={**common, **settings}).getOrCreate()
    twigsql.spark.register(spark)
    return spark
