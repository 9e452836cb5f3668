"""On a real cluster of separate executor processes, all on the loopback interface."""

import datetime
import os
import sys

import pytest
from parquet_rows import assert_as_pyarrow
from pyspark.errors import PythonException
from pyspark.sql import SparkSession, functions

import fks_index
import fks_index.spark

ROWS = 20_000


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    scratch = str(tmp_path_factory.mktemp("spark"))
    environment = {
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "SPARK_LOCAL_DIRS": scratch,
        "PYSPARK_PYTHON": sys.executable,
        # The code runs too briefly to repay the optimising compiler.
        "JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    }
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.task.maxFailures": "2",
        "spark.sql.warehouse.dir": scratch,
        "spark.sql.execution.arrow.maxRecordsPerBatch": "1000",
        # Far less than the records, which so cannot pass through the driver.
        "spark.driver.maxResultSize": "100k",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        builder = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings)
        with builder.getOrCreate() as session:
            yield session


@pytest.fixture
def squares(spark):
    rows = spark.range(ROWS, numPartitions=3)
    return rows.select(
        functions.format_string("key %d", "id").alias("name"), (rows.id * rows.id).alias("square")
    )


def files(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_a_task_fails_once_and_the_bytes_are_those_of_a_local_build(squares, tmp_path, monkeypatch):
    mark, driver = tmp_path / "failed", os.getpid()

    class FailsOnce(fks_index.spark._Job):
        def build_part(self, shard, batches):
            assert os.getpid() != driver
            name = super().build_part(shard, batches)
            # After the file is written, so that the retry has a rival.
            if shard == 1 and not mark.exists():
                mark.touch()
                raise OSError("the executor stumbles")
            return name

    monkeypatch.setattr(fks_index.spark, "_Job", FailsOnce)
    options = {"shards": 4, "seed": 5, "metadata": {"source": "test"}}
    fks_index.spark.build(squares, tmp_path / "spark", key="name", value="square", **options)
    fks_index.build(tmp_path / "local", {f"key {n}": n * n for n in range(ROWS)}, **options)
    assert mark.exists()
    assert files(tmp_path / "spark") == files(tmp_path / "local")
    assert fks_index.open(tmp_path / "spark")["key 12"] == 144


def test_a_failed_job_publishes_nothing(squares, tmp_path, monkeypatch):
    class AlwaysFails(fks_index.spark._Job):
        def build_part(self, shard, batches):
            if shard == 2:
                raise OSError("the executor falls")
            return super().build_part(shard, batches)

    monkeypatch.setattr(fks_index.spark, "_Job", AlwaysFails)
    fks_index.build(tmp_path / "old", {"old": 1}, shards=2)
    before = files(tmp_path / "old")
    with pytest.raises(Exception, match="the executor falls"):
        fks_index.spark.build(squares, tmp_path / "old", key="name", value="square", shards=3)
    assert files(tmp_path / "old") == before


def test_duplicates_count_in_the_order_of_the_rows(spark, path):
    rows = spark.range(3000, numPartitions=3).selectExpr("id % 2 as parity", "id")
    with pytest.raises(fks_index.DuplicateError) as caught:
        fks_index.spark.build(rows, path, key="parity", value="id", shards=2)
    assert caught.value.key in (0, 1)
    assert not path.exists()

    fks_index.spark.build(rows, path, key="parity", value="id", shards=2, duplicates="all")
    assert fks_index.open(path).get_all(1) == list(range(1, 3000, 2))


def test_a_set_with_empty_shards_under_the_shuffle_of_older_sparks(spark, tmp_path, monkeypatch):
    rows = spark.range(12, numPartitions=1)
    for kind in type(rows).__mro__:
        if "repartitionById" in vars(kind):
            monkeypatch.delattr(kind, "repartitionById")
    fks_index.spark.build(rows, tmp_path / "spark", key="id", key_type="u32", shards=16)
    fks_index.build(tmp_path / "local", range(12), key_type="u32", shards=16)
    assert files(tmp_path / "spark") == files(tmp_path / "local")


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"path": "hdfs://127.0.0.1/index"}, ValueError, "URL"),
        ({"shards": 0}, ValueError, "shards"),
        ({"key": "day"}, TypeError, "date"),
        ({"key": "half"}, ValueError, "keys cannot be"),
        ({"scheme": "best"}, ValueError, "scheme"),
    ],
)
def test_mistakes_are_told_before_the_job(spark, path, changes, error, message):
    rows = spark.range(1).selectExpr("id", "current_date() as day", "0.5d as half")
    with pytest.raises(error, match=message):
        fks_index.spark.build(rows, **{"path": path, "key": "id", "shards": 2, **changes})
    assert not path.exists()


def test_keys_that_pandas_rounds_are_an_error(spark, built):
    index = built({2**60: "a", 2**60 + 1: "b"})
    rows = spark.createDataFrame([(2**60 + 1,), (None,)], "id long").coalesce(1)
    look_up = functions.pandas_udf(lambda keys: index.get_many(keys), "string")
    try:
        answers = [row[0] for row in rows.select(look_up("id")).collect()]
    except PythonException as error:
        answers = "too large to be exact" in str(error) and "refused"
    # A Spark that hands over nullable integers has rounded nothing.
    assert answers in ("refused", ["b", None])


def test_rows_keep_their_types_even_in_shards_that_get_none(spark, tmp_path):
    frame = spark.sql(
        "select id, cast(id / 4 as decimal(5, 2)) as shard, timestamp_seconds(id) as `a.b`,"
        " array(id, null) as key, named_struct('x', 1.5D) as point, map('k', id) as m from range(2)"
    )
    fks_index.spark.build(frame, tmp_path / "rows", key="id", value_type="row", shards=4)
    expected = {row.pop("id"): row for row in frame.toArrow().to_pylist()}
    assert dict(fks_index.open(tmp_path / "rows").items()) == expected


def test_compressed_shards_are_those_of_a_local_build(spark, tmp_path):
    line = "the row %d, with words that all others have too"
    rows = spark.range(3000).select("id", functions.format_string(line, "id").alias("text"))
    options = {"shards": 2, "compress": True}
    fks_index.spark.build(
        rows, tmp_path / "spark", key="id", value="text", key_type="u64", **options
    )
    fks_index.build(
        tmp_path / "local", {n: line % n for n in range(3000)}, key_type="u64", **options
    )
    assert files(tmp_path / "spark") == files(tmp_path / "local")
    assert fks_index.open(tmp_path / "spark")[12] == line % 12


def test_vectors_json_and_composite_keys_are_those_of_a_local_build(spark, tmp_path):
    rows = spark.range(3, numPartitions=1).selectExpr(
        "struct(id, 'a' as word) as pair",
        "date_add(date '2020-01-01', cast(id as int)) as day",
        "array(cast(id as float), 0.5f) as vector",
    )
    days = [datetime.date(2020, 1, 1 + n) for n in range(3)]
    pairs = [(n, "a") for n in range(3)]
    for key, value, types, data in [
        ("pair", "vector", {"key_type": "tuple"}, {pair: [pair[0], 0.5] for pair in pairs}),
        (
            "day",
            "pair",
            {"key_type": "date", "value_type": "json"},
            {day: {"id": n, "word": "a"} for n, day in enumerate(days)},
        ),
    ]:
        # More shards than rows, so that some have no vector to learn the length from.
        fks_index.spark.build(rows, tmp_path / key, key=key, value=value, shards=4, **types)
        local = tmp_path / f"local-{key}"
        fks_index.build(local, data, shards=4, **{"value_type": "vec:f32", **types})
        assert files(tmp_path / key) == files(local)


def test_executors_upload_to_a_bucket_and_a_failure_leaves_it_as_it_was(squares, s3, tmp_path):
    options = {"key": "name", "value": "square", "shards": 3, "storage_options": s3.options}
    fks_index.spark.build(squares, "s3://bucket/squares", **options)
    fks_index.build(tmp_path / "local", {f"key {n}": n * n for n in range(ROWS)}, shards=3)

    def uploaded():
        return {name: s3.read(f"squares/{name}") for name in s3.names("squares/")}

    assert uploaded() == files(tmp_path / "local")
    twice = squares.where("square < 9999").union(squares.where("square = 4"))
    with pytest.raises(fks_index.DuplicateError):
        fks_index.spark.build(twice, "s3://bucket/squares", **options)
    assert uploaded() == files(tmp_path / "local")


@pytest.mark.parametrize(
    "options",
    [{}, {"compression": "zstd", "parquet.writer.version": "v2", "parquet.page.size": "1024"}],
    ids=["defaults", "v2"],
)
def test_the_parquet_that_spark_writes(spark, tmp_path, options):
    rows = spark.range(1500, numPartitions=2).selectExpr(
        "id",
        "cast(id % 2 AS int) AS half",
        "IF(id % 7 = 0, NULL, concat('film ', id % 90)) AS title",
        "cast(id / 8 AS decimal(9, 3)) AS price",
        "timestamp_micros(id * 86400000001) AS seen",
        "sequence(0, id % 9) AS numbers",
        "map('a', array(named_struct('even', id % 2 = 0))) AS nested",
    )
    rows.write.options(**options).partitionBy("half").parquet(str(tmp_path / "data"))
    assert len(assert_as_pyarrow(tmp_path / "data")) == 1500


def test_sparks_timestamps_outside_the_range_of_nanoseconds(spark, tmp_path):
    last = "1 AS id", "timestamp_seconds(253402300799) AS until"
    spark.range(1, numPartitions=1).selectExpr(*last).write.parquet(str(tmp_path / "data"))
    index = fks_index.open(fks_index.index_dataset(tmp_path / "data"))
    assert str(index[1]["until"]) == "9999-12-31 23:59:59"
