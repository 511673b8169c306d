"""A Spark cluster on this machine, with real executor processes, for the benchmark and the tests."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pyspark
from pyspark.sql import SparkSession

LOOPBACK = "127.0.0.1"
ROCKSDB = "org.apache.spark.sql.execution.streaming.state.RocksDBStateStoreProvider"
PATIENCE = 600  # seconds; Spark's own time-outs take a busy machine for a dead one


@contextmanager
def local_cluster(executors: int) -> Iterator[SparkSession]:
    """Start executors of one core and 1 GB each, reachable only from this machine, and leave nothing behind."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        installed = Path(pyspark.__file__).parent
        # Workers write their logs under SPARK_HOME, which would otherwise be inside site-packages.
        for part in ("bin", "jars", "python"):
            Path(home, part).symlink_to(installed / part)
        environment = {
            "SPARK_HOME": home,
            "SPARK_LOCAL_DIRS": home,
            "SPARK_LOCAL_IP": LOOPBACK,
            "SPARK_LOCAL_HOSTNAME": LOOPBACK,
            "SPARK_SCALA_VERSION": "2.13",
            "PYSPARK_PYTHON": sys.executable,
        }
        settings = {
            "spark.driver.host": LOOPBACK,
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.log.level": "ERROR",
            "spark.master.rest.enabled": "false",
            "spark.network.timeout": f"{PATIENCE}s",
            "spark.python.authenticate.socketTimeout": f"{PATIENCE}s",
            "spark.sql.shuffle.partitions": executors,
            "spark.sql.warehouse.dir": str(Path(home, "warehouse")),
            "spark.sql.streaming.stateStore.providerClass": ROCKSDB,
            "spark.sql.streaming.stateStore.rocksdb.changelogCheckpointing.enabled": "true",
        }
        with mock.patch.dict(os.environ, environment):
            session = (
                SparkSession.builder.master(f"local-cluster[{executors},1,1024]").config(map=settings).getOrCreate()
            )
        try:
            yield session
        finally:
            session.stop()
            _stop_java()


def _stop_java() -> None:
    """End the driver's JVM, which pyspark keeps until Python exits."""
    gateway = pyspark.SparkContext._gateway
    gateway.shutdown()
    gateway.proc.stdin.close()
    gateway.proc.wait(PATIENCE)
    pyspark.SparkContext._gateway = pyspark.SparkContext._jvm = None
