"""Starts Spark: on loopback and without its web UI, unless the user's settings say otherwise."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from graphite_pg.connector.engines.job import Cluster
from graphite_pg.connector.extras import require
from graphite_pg.errors import GraphiteError

_LOOPBACK = "127.0.0.1"
_OLDEST_JAVA = 17
_LOCAL_MASTER = re.compile(r"local(\[.*\])?")
_LOOPBACK_MASTER = re.compile(r"spark://(localhost|127(\.\d+){3}):\d+")


def check_java() -> None:
    home = os.getenv("JAVA_HOME")
    java = shutil.which(Path(home, "bin", "java") if home else "java")
    hint = (
        f"Install Java {_OLDEST_JAVA} or newer (on Debian: apt-get install default-jre-headless), "
        "and put it on PATH or in JAVA_HOME."
    )
    if java is None:
        place = f"in JAVA_HOME ({home})" if home else "on PATH"
        raise GraphiteError(f"Spark needs Java, and there is none {place}", hint=hint)
    banner = subprocess.run([java, "-version"], capture_output=True, text=True).stderr
    version = re.search(r'version "(?:1\.)?(\d+)', banner)
    if version and int(version[1]) < _OLDEST_JAVA:
        raise GraphiteError(f"{java} is Java {version[1]}, which is too old for Spark", hint=hint)


def spark_settings(cluster: Cluster) -> dict[str, str]:
    master = cluster.master or "local[*]"
    is_local = _LOCAL_MASTER.fullmatch(master)
    if not is_local and cluster.staging is None:
        raise GraphiteError(
            "a Spark cluster needs a directory to exchange files in",
            hint="Pass --staging with a directory that this machine and every worker mount.",
        )
    is_remote = not is_local and not _LOOPBACK_MASTER.fullmatch(master)
    if is_remote and "spark.driver.host" not in cluster.settings:
        raise GraphiteError(
            f"the workers of {master} could not reach the driver, which listens on loopback",
            hint="Pass --conf spark.driver.host=ADDRESS with this machine's address.",
        )
    host = cluster.settings.get("spark.driver.host", _LOOPBACK)
    # A local driver does the executors' work too, for which Spark's default of 1 GB is too little.
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 4 if is_local else 0
    return {
        "spark.driver.memory": f"{max(memory >> 20, 1024)}m",
        "spark.master": master,
        "spark.app.name": "graphite-pg",
        "spark.driver.host": host,
        "spark.driver.bindAddress": host,
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "OFF",
        "spark.serializer": "org.apache.spark.serializer.KryoSerializer",
        # Without checkpoints, the lineage of a long computation overflows the stack.
        "spark.graphx.pregel.checkpointInterval": "25",
        "spark.cleaner.referenceTracking.cleanCheckpoints": "true",
        **cluster.settings,
    }


@contextmanager
def spark_session(settings: dict[str, str], checkpoints: Path) -> Iterator[Any]:
    builder = require("pyspark.sql").SparkSession.builder.config(map=settings)
    failures = (require("py4j.protocol").Py4JError, require("pyspark.errors").PySparkException)
    # Else the JVM looks for an outside address before it has read the settings.
    os.environ["SPARK_LOCAL_IP"] = settings["spark.driver.bindAddress"]
    try:
        with builder.getOrCreate() as spark:
            spark.sparkContext.setCheckpointDir(f"file://{checkpoints}")
            yield spark
    except failures as error:
        cause = str(getattr(error, "java_exception", None) or error).strip().partition("\n")[0]
        raise GraphiteError(
            f"Spark failed: {cause}",
            hint="--conf spark.log.level=WARN shows its log. If it ran out of memory, raise "
            "spark.driver.memory (local) or spark.executor.memory (a cluster).",
        ) from error
