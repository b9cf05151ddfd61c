"""These tests run against the installed wheel. scripts/check-python builds it and runs them."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from support import CHECKOUT


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, which has books.xml."""
    shutil.copy(CHECKOUT / "examples/books.xml", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """A real cluster on loopback, with two executor processes."""
    import pyspark
    from pyspark.sql import SparkSession

    import twigsql.spark

    scratch = tmp_path_factory.mktemp("spark")
    # The cluster's workers write under SPARK_HOME.
    for name in ("bin", "jars", "python"):
        (scratch / name).symlink_to(Path(pyspark.__file__).parent / name)
    os.environ.update(
        SPARK_HOME=str(scratch), SPARK_LOCAL_IP="127.0.0.1", SPARK_SCALA_VERSION="2.13", PYSPARK_PYTHON=sys.executable
    )
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
        "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.cores.max": "2",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.warehouse.dir": str(scratch / "warehouse"),
        "spark.task.maxFailures": "2",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    session = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
    twigsql.spark.register(session)
    yield session
    session.stop()
