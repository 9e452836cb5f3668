#!/usr/bin/env python3
"""Times a sharded build on a local Spark cluster, beside the same build in one process.

pip install './tools/python[spark]' && python3 benches/spark_build.py DIR
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from pyspark.sql import SparkSession

import fks_index
import fks_index.spark

ROUNDS = 3
#: Scatters the keys without overflowing Spark's signed integers.
FACTOR = 2_654_435_761


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dir", type=Path, help="a folder on the disk")
    parser.add_argument("--keys", type=int, default=20_000_000)
    parser.add_argument("--shards", type=int, default=8)
    options = parser.parse_args()
    count, shards = options.keys, options.shards
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)

    with tempfile.TemporaryDirectory(dir=options.dir) as scratch:
        os.environ["SPARK_LOCAL_DIRS"] = scratch
        on_spark, local = Path(scratch, "spark"), Path(scratch, "local")
        settings = {"spark.ui.enabled": "false", "spark.ui.showConsoleProgress": "false"}
        builder = SparkSession.builder.master("local-cluster[2,1,2048]").config(map=settings)
        with builder.getOrCreate() as spark:
            rows = spark.range(count, numPartitions=shards).selectExpr(f"id * {FACTOR} as k", "id")
            ids = np.arange(count)
            builds: dict[str, Callable[[], None]] = {
                "Spark": lambda: fks_index.spark.build(
                    rows, on_spark, key="k", value="id", shards=shards
                ),
                "one process": lambda: fks_index.build(local, ids * FACTOR, ids, shards=shards),
            }
            times: dict[str, list[float]] = {name: [] for name in builds}
            for _ in range(ROUNDS):
                for name, build in builds.items():
                    start = time.perf_counter()
                    build()
                    times[name].append(time.perf_counter() - start)

        # A manifest holds the fingerprint of every shard.
        if (on_spark / "manifest").read_bytes() != (local / "manifest").read_bytes():
            sys.exit("the two builds differ")
        with fks_index.open(on_spark) as index:
            if not np.array_equal(index.get_many(ids * FACTOR).filled(-1), ids):
                sys.exit("the index gave wrong answers")
    for name, samples in times.items():
        seconds = statistics.median(samples)
        print(f"{name}: {seconds:.1f} s, {seconds / count * 1e9:.0f} ns a key")


if __name__ == "__main__":
    main()
