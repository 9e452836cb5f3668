"""The values that Python converts: vectors and JSON in a build, and columns of such objects."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from . import _columns, _native, _vectors
from ._scalars import is_instance


class Values:
    """What a builder does with its values before the native module gets them."""

    def __init__(self, builder: _native.Builder, value_type: str | None) -> None:
        self._builder, self._type = builder, value_type
        #: `None` if the native module takes the values as they are.
        self.encoder: Any = None
        if value_type == "json":
            from . import _json

            self.encoder = _json.Encoder()
        elif value_type and _vectors.is_vector(value_type):
            self.encoder = _vectors.Encoder(value_type, True, builder.expect_values)

    def column(self, values: Any) -> Any:
        """`values` as the native module reads them. A matrix makes the values vectors."""
        if self._type is None and (found := _vectors.natural_type(values)):
            self._builder.expect_values(found)
            self._type = found
            self.encoder = _vectors.Encoder(found, False, self._builder.expect_values)
        if self.encoder is None:
            return _columns.column(values, self._type)
        return _started(self.encoder.column(values))

    def pairs(self, records: Any) -> Any:
        """The same for an iterable of keys, each with its value."""
        return records if self.encoder is None else _started(self._encoded(records))

    def _encoded(self, records: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        for record in records:
            is_pair = hasattr(record, "__len__") and len(record) == 2
            if not is_pair or isinstance(record, str | bytes | dict | set | frozenset):
                raise TypeError(f"a record is a key and a value, and {record!r:.80} is not")
            key, value = record
            yield key, self.encoder.one(value, key)

    def are_converted(self, table: Any, value: str | None) -> bool:
        """Whether the values of this Arrow table are, or are about to be, of such a type."""
        schema: Any = getattr(table, "schema", None)
        if self._type is not None or not is_instance(schema, "pyarrow", "Schema"):
            return self.encoder is not None
        named = [field for field in schema if field.name == value]
        fields = list(schema)[1:] if value is None and len(schema) == 2 else named
        return any(_vectors.natural_type(field.type) for field in fields)


def _started(items: Any) -> Any:
    """The first vector tells the builder its length, which must be before the builder reads."""
    return chain(list(islice(items, 1)), items) if isinstance(items, Iterator) else items


def batches(table: Any) -> Iterator[Any]:
    """An Arrow table or stream of any library as pyarrow's batches. The first tells the types."""
    import pyarrow

    if isinstance(table, pyarrow.Table | pyarrow.RecordBatch):
        yield table
    elif isinstance(table, pyarrow.StructArray):
        yield pyarrow.RecordBatch.from_struct_array(table)
    elif hasattr(table, "__arrow_c_stream__"):
        is_reader = isinstance(table, pyarrow.RecordBatchReader)
        reader = table if is_reader else pyarrow.RecordBatchReader.from_stream(table)
        yield reader.schema.empty_table()
        yield from reader
    else:
        yield pyarrow.record_batch(table)


def in_kind(index: _native.Index, keys: Any) -> Any:
    """JSON, records, UUIDs, dates or tuples, in the kind of container that holds `keys`."""
    is_numpy = is_instance(keys, "numpy", "ndarray")
    flat = keys.reshape(-1) if is_numpy and index.key_type != "tuple" else keys
    values = index._get_list(_columns.queries(index, flat), False)
    if is_instance(keys, "pandas", "Series"):
        return sys.modules["pandas"].Series(values, keys.index, object, keys.name)
    if is_instance(keys, "polars", "Series"):
        polars = sys.modules["polars"]
        dtype = polars.Date if index.value_type == "date" else polars.Object
        return polars.Series(keys.name, values, dtype)
    if is_instance(keys, "pyarrow", "Array", "ChunkedArray"):
        array = _to_arrow(index, values)
        return sys.modules["pyarrow"].chunked_array([array]) if hasattr(keys, "chunks") else array
    if not is_numpy:
        return values
    # JSON's `null` is `None` too.
    present = index._get_list(_columns.queries(index, flat), True)
    numpy = sys.modules["numpy"]
    data = numpy.fromiter(values, object, len(values))
    answers = numpy.ma.MaskedArray(data, ~numpy.array(present, bool))
    return answers if flat is keys else answers.reshape(keys.shape)


def _to_arrow(index: _native.Index, values: list[Any]) -> Any:
    import pyarrow

    if index.value_type == "tuple":
        raise TypeError("Arrow has no type for tuples; look up a list of keys")
    return pyarrow.array(values, pyarrow.date32() if index.value_type == "date" else None)
