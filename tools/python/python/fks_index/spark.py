"""Builds a sharded index on Spark. Needs the extra `spark`.

Executors label each row with its shard, Spark shuffles, and executors build the shards. Each
attempt at a shard writes a file of its own, so retried and speculative tasks cannot collide. The
driver learns only the names of the files, and publishes them. In a bucket, executors upload the
shards under their final names, and the driver adds the manifest.
"""

from __future__ import annotations

import inspect
import pickle
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

try:
    import pyarrow
    import pyarrow.compute
    from pyspark.sql import DataFrame, functions, types
    from pyspark.sql.pandas.types import to_arrow_schema
except ImportError as error:
    raise ImportError(f"{error}; install fks-index[spark]", name=error.name) from error

from . import _columns, _native, _vectors
from ._build import Builder, FileOptions, build_options, check_keywords
from ._errors import DuplicateError
from ._index import absolute
from ._progress import Bar
from ._remote import is_url

if TYPE_CHECKING:
    from _typeshed import StrPath
    from typing_extensions import Unpack

__all__ = ["build"]

#: The same as a local build infers from the same data.
_STORED_TYPES = {
    types.StringType: "str",
    types.BinaryType: "bytes",
    types.IntegralType: "i64",
    types.BooleanType: "i64",
    types.FloatType: "f64",
    types.DoubleType: "f64",
}
#: What a column can be stored as only on request.
_NAMED_TYPES: dict[str | None, type] = {"date": types.DateType, "tuple": types.StructType}


def build(
    dataframe: DataFrame,
    path: StrPath,
    *,
    key: str,
    value: str | Sequence[str] | None = None,
    shards: int,
    key_type: str | None = None,
    value_type: str | None = None,
    **options: Unpack[FileOptions],
) -> None:
    """Builds an index of the columns `key` and `value` in the folder `path`; a set without `value`.

    With a list of names as `value`, the values are rows of those columns.

    `path` is in a bucket (`s3://`, `gs://`, `az://`), or on a file system that the driver and all
    executors share, under the same name. The index is published whole or not at all. The options
    are those of `fks_index.Builder`, for each task; `threads` is 1 unless given, and Spark sends
    `storage_options` to the executors. Duplicates count in the order of the dataframe.
    """
    check_keywords(options, build)
    if options.pop("progress", False):
        raise ValueError("Spark shows the progress itself: set spark.ui.showConsoleProgress")
    if "://" in str(path) and not is_url(path):
        raise ValueError(
            f"{str(path).partition('://')[0]}:// is no URL that can be written; give s3://, gs:// "
            "or az://, or a folder that the driver and executors all mount"
        )
    place = absolute(path)
    columns = [dataframe[key].alias("key")]
    if value_type == "row" and not isinstance(value, list | tuple):
        value = (
            [name for name in dataframe.columns if name != key] if value is None else [str(value)]
        )
    if isinstance(value, str):
        columns.append(dataframe[value].alias("value"))
    elif value is not None:
        if value_type not in (None, "row") or not value:
            raise ValueError("a list as value= makes rows: name a column, and leave value_type out")
        # Inside a struct, the names cannot clash with those that the job adds.
        named = (_column(dataframe, name).alias(name) for name in value)
        columns.append(functions.struct(*named).alias("value"))
    records = dataframe.select(*columns)
    row_schema = None
    if value is None:
        value_type = "none"
    elif isinstance(value, str):
        value_type = _stored_type(records, "value", value_type)
    else:
        value_type, row_schema = "row", _row_schema(records)
    job = _Job(
        staging=place if is_url(place) else Path(place, f".staging-{uuid.uuid4().hex}"),
        shards=shards,
        key_type=_stored_type(records, "key", key_type),
        value_type=value_type,
        row_schema=row_schema,
        options={"threads": 1, **options},
    )
    job.check(place)
    if isinstance(job.staging, Path):
        _publish_in_folder(records, job, Path(place), job.staging)
    else:
        _publish_in_bucket(records, job, place)


def _publish_in_bucket(records: DataFrame, job: _Job, url: str) -> None:
    publication = _native.Publication(url, job.native_options())
    try:
        publication.commit([bytes.fromhex(receipt) for receipt in _build_parts(records, job)])
    except BaseException:
        publication.abandon()
        raise


def _publish_in_folder(records: DataFrame, job: _Job, folder: Path, staging: Path) -> None:
    is_new = not folder.exists()
    folder.mkdir(exist_ok=True)
    try:
        staging.mkdir()
        # So that executors may write here if they may write to the folder.
        with suppress(OSError):
            shutil.copymode(folder, staging)
        _native.publish(folder, [staging / name for name in _build_parts(records, job)])
    finally:
        # A task that is still running now fails, for want of its folder.
        shutil.rmtree(staging, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _column(dataframe: DataFrame, name: str) -> Any:
    """A column that has this very name wins over a path through its dots."""
    return dataframe[f"`{name.replace('`', '``')}`" if name in dataframe.columns else name]


def _row_schema(records: DataFrame) -> Any:
    """The columns as Arrow has them. Every shard needs them, even one without rows."""
    # Early releases always say UTC, and later ones must be told a zone.
    is_told = "timezone" in inspect.signature(to_arrow_schema).parameters
    arguments: dict[str, Any] = {"timezone": "UTC"} if is_told else {}
    schema = to_arrow_schema(records.select("value.*").schema, **arguments)
    # Spark's word on nulls follows its query plan, and would keep like builds from merging.
    return pyarrow.schema(field.with_nullable(True) for field in schema)


def _stored_type(records: DataFrame, column: str, given: str | None) -> str:
    found = records.schema[column].dataType
    if column == "value" and isinstance(found, types.ArrayType):
        if given is None and isinstance(found.elementType, types.FloatType | types.DoubleType):
            given = "vec:f32" if isinstance(found.elementType, types.FloatType) else "vec:f64"
        if given is not None and _vectors.is_vector(given):
            # Every shard needs the length, even one without rows.
            first = None if given.count(":") > 1 else records.select(functions.size(column)).first()
            return f"{given}:{first[0]}" if first and (first[0] or 0) > 0 else given
    if given == "json" or isinstance(found, _NAMED_TYPES.get(given, ())):
        return str(given)
    for spark_type, stored_type in _STORED_TYPES.items():
        if isinstance(found, spark_type):
            return given or stored_type
    raise TypeError(
        f"the {column} column is of type {found.simpleString()}; "
        f"cast it to a string, binary, an integer or a double, or name a {column}_type that fits"
    )


def _build_parts(records: DataFrame, job: _Job) -> list[str]:
    """Runs the job, and returns what `build_part` gave for each shard."""
    order = ["shard"]
    if job.options.get("duplicates", "error") != "error":
        records = records.withColumn("position", functions.monotonically_increasing_id())
        order.append("position")
    schema = types.StructType([*records.schema, types.StructField("shard", types.IntegerType())])
    routed = records.mapInArrow(job.route, schema)
    # Before Spark 4.1 there is only hashing, which gives some tasks several shards and some none.
    shuffle = getattr(routed, "repartitionById", routed.repartition)
    shuffled = shuffle(job.shards, "shard").sortWithinPartitions(*order)

    parts = {}
    for row in shuffled.mapInArrow(job.build, "shard int, name string, error binary").collect():
        if row.error is not None:
            raise pickle.loads(row.error)
        parts[row.shard] = row.name
    return [parts.get(shard) or job.build_part(shard, []) for shard in range(job.shards)]


@dataclass(frozen=True)
class _Job:
    """What the executors are sent."""

    #: A folder for the parts, or the URL of the index.
    staging: Path | str
    shards: int
    key_type: str
    value_type: str
    row_schema: Any
    options: dict[str, Any] = field(repr=False)

    def native_options(self, **changes: object) -> _native.BuildOptions:
        return build_options({**self.options, **changes}, build, Bar(False))

    def check(self, folder: str) -> None:
        """Refuses a bad path, type or option now, and not after the shuffle."""
        # Executors may have a folder for temporary files that the driver has not.
        options = self.native_options(temp_dir=None, shards=self.shards)
        builder = _native.Builder(folder, self.key_type, self.value_type, options)
        try:
            if self.row_schema is not None:
                builder.add_rows(self.row_schema.empty_table(), None, None, ())
        finally:
            builder.discard()

    def route(self, batches: Iterable[Any]) -> Iterator[Any]:
        """Adds the column `shard`."""
        for batch in batches:
            keys = _columns.column(batch["key"], self.key_type)
            numbers = pyarrow.py_buffer(_native.route(keys, self.key_type, self.shards))
            shard = pyarrow.Array.from_buffers(pyarrow.int32(), len(batch), [None, numbers])
            yield pyarrow.record_batch([*batch.columns, shard], [*batch.schema.names, "shard"])

    def build(self, batches: Iterable[Any]) -> Iterator[Any]:
        """Builds each shard of a partition that is sorted by shard."""
        schema = pyarrow.schema({"shard": "int32", "name": "string", "error": "binary"})
        for shard, runs in groupby(_runs(batches), key=lambda run: run[0]):
            try:
                row = {"name": self.build_part(shard, (batch for _, batch in runs))}
            except DuplicateError as error:
                # No retry would help, and the caller should get this very exception.
                row = {"error": pickle.dumps(error)}  # type: ignore[dict-item]
            yield pyarrow.RecordBatch.from_pylist([{"shard": shard, **row}], schema)

    def build_part(self, shard: int, batches: Iterable[Any]) -> str:
        """Builds one shard under a new name, and returns the name; in a bucket, a receipt."""
        if isinstance(self.staging, str):
            # Attempts at one shard upload the same bytes under the same name.
            with tempfile.TemporaryDirectory(dir=self.options.get("temp_dir")) as folder:
                part, options = Path(folder, "part.fks"), self.native_options()
                self._write(part, batches)
                return _native.upload_shard(self.staging, part, shard, self.shards, options).hex()
        if not self.staging.is_dir():
            raise FileNotFoundError(
                f"{self.staging} is not on this machine; "
                "the driver and all executors must share the destination's file system"
            )
        name = f"{shard}-{uuid.uuid4().hex}.fks"
        self._write(self.staging / name, batches)
        return name

    def _write(self, path: Path, batches: Iterable[Any]) -> None:
        with Builder(
            path, key_type=self.key_type, value_type=self.value_type, **self.options
        ) as builder:
            if self.row_schema is not None:
                self._add_rows(builder._native, batches)
                return
            for batch in batches:
                value = "value" if "value" in batch.schema.names else None
                builder.extend(batch, key="key", value=value)

    def _add_rows(self, builder: _native.Builder, batches: Iterable[Any]) -> None:
        builder.add_rows(self.row_schema.empty_table(), None, None, ())
        for batch in batches:
            # An executor's timestamps name the session's zone, and the driver's schema names UTC.
            columns = zip(batch["value"].flatten(), self.row_schema.types, strict=True)
            arrays = [one if one.type == wanted else one.cast(wanted) for one, wanted in columns]
            rows = pyarrow.record_batch(arrays, self.row_schema.names)
            builder.add_rows(rows, None, None, _columns.column(batch["key"], self.key_type))


def _runs(batches: Iterable[Any]) -> Iterator[tuple[int, Any]]:
    """Cuts batches where the shard changes."""
    for batch in batches:
        runs, start = pyarrow.compute.run_end_encode(batch["shard"]), 0
        for shard, end in zip(runs.values.to_pylist(), runs.run_ends.to_pylist(), strict=True):
            yield shard, batch[start:end]
            start = end
