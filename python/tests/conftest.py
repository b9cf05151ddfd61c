"""These tests run against the installed wheel. scripts/check-python builds it and runs them."""

import shutil

import pytest
from cluster import start_cluster
from support import CHECKOUT


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, which has books.xml."""
    shutil.copy(CHECKOUT / "examples/books.xml", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    # The JVMs are short-lived, and their optimising compiler would only take time.
    settings = {f"spark.{role}.extraJavaOptions": "-XX:TieredStopAtLevel=1" for role in ("driver", "executor")}
    with pytest.MonkeyPatch.context() as patch:
        # Started in python/, Spark's workers would import the source there, and not the wheel.
        patch.chdir(scratch := tmp_path_factory.mktemp("spark"))
        session = start_cluster(scratch, settings | {"spark.task.maxFailures": "2"})
    yield session
    session.stop()
