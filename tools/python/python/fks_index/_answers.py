"""The answers to a batch, in the same kind of container as its keys."""

import sys
from importlib.util import find_spec
from typing import Any, NamedTuple

from . import _columns, _native, _rich, _rows, _vectors
from ._scalars import bytes_width, fixed_width, is_instance

_NUMPY_TYPES = {"none": "?", "u32": "<u4", "u64": "<u8", "i64": "<i8", "f64": "<f8"}
_ARROW_TYPES = {
    "u32": "uint32",
    "u64": "uint64",
    "i64": "int64",
    "f64": "float64",
    "str": "large_string",
    "bytes": "large_binary",
    "hex": "large_binary",
    "json": "large_string",
}
#: What Arrow gets as it is stored. To parse JSON and write it again would change its numbers.
_EXTENSIONS = ("json", "uuid")


class _Batch(NamedTuple):
    """Keys as the native module reads them, and what is asked about them."""

    source: _native.Index
    keys: Any
    length: int
    presence: bool

    @property
    def value_type(self) -> str:
        return "none" if self.presence else self.source.value_type

    def objects(self) -> list[Any]:
        return self.source._get_list(self.keys, self.presence)

    def buffers(self) -> tuple[bytes | bytearray, ...]:
        return self.source._get_buffers(self.keys, self.length, self.presence)


def in_kind(index: _native.Index, keys: Any, presence: bool) -> Any:
    """The values of `keys`, or with `presence`, whether they have any."""

    def batch(keys: Any) -> _Batch:
        return _Batch(index, _columns.queries(index, keys), len(keys), presence)

    if not presence and _rows.wants_table(index, keys):
        return _rows.table(index, keys)
    if not presence and index._is_rich:
        if _vectors.is_vector(index.value_type):
            return _vectors.matrix(index, keys, None)
        is_arrow = is_instance(keys, "pyarrow", "Array", "ChunkedArray")
        if not is_arrow or index.value_type not in _EXTENSIONS:
            return _rich.in_kind(index, keys)
    if is_instance(keys, "numpy", "ndarray"):
        if keys.ndim == 1 or (keys.ndim == 2 and index.key_type == "tuple"):
            return _to_numpy(batch(keys))
        return _to_numpy(batch(keys.reshape(-1))).reshape(keys.shape)
    if is_instance(keys, "pyarrow", "Array"):
        return _to_arrow(batch(keys))
    if is_instance(keys, "pyarrow", "ChunkedArray"):
        return sys.modules["pyarrow"].chunked_array([_to_arrow(batch(keys))])
    if is_instance(keys, "pandas", "Series"):
        return _to_pandas(batch(keys), keys)
    if is_instance(keys, "polars", "Series"):
        return _to_polars(batch(keys), keys.name)
    return index._get_list(_columns.queries(index, keys), presence)


def _to_numpy(batch: _Batch) -> Any:
    numpy, value_type = sys.modules["numpy"], batch.value_type
    dtype = _NUMPY_TYPES.get(value_type)
    if not dtype and (width := fixed_width(value_type)):
        dtype = f"V{width}"
    if not dtype:
        values = numpy.array(batch.objects(), object)
        return numpy.ma.MaskedArray(values, values == None)  # noqa: E711
    absent, data = batch.buffers()
    values = numpy.frombuffer(data, dtype)
    if batch.presence:
        return values
    # NumPy's own filling for booleans is `True`, which would put every key in a set.
    filling = False if value_type == "none" else None
    return numpy.ma.MaskedArray(values, numpy.frombuffer(absent, "?"), fill_value=filling)


def _to_arrow(batch: _Batch) -> Any:
    import pyarrow
    import pyarrow.compute

    if batch.value_type == "sample":
        pairs = [None if sample is None else list(sample.items()) for sample in batch.objects()]
        return pyarrow.array(pairs, pyarrow.map_(pyarrow.string(), pyarrow.large_binary()))
    absent, *buffers = map(pyarrow.py_buffer, batch.buffers())
    marks = pyarrow.Array.from_buffers(pyarrow.uint8(), absent.size, [None, absent])
    found = pyarrow.compute.equal(marks, pyarrow.scalar(0, "uint8"))
    if batch.presence:
        return found
    validity = found.buffers()[1]
    if batch.value_type == "none":
        arrow_type, buffers = pyarrow.bool_(), [validity]
    elif (width := bytes_width(batch.value_type)) is not None:
        arrow_type = pyarrow.binary(width)
    else:
        arrow_type = pyarrow.type_for_alias(_ARROW_TYPES[batch.value_type])
    array = pyarrow.Array.from_buffers(arrow_type, absent.size, [validity, *buffers])
    # An older pyarrow has neither type.
    if batch.value_type == "json" and hasattr(pyarrow, "json_"):
        return pyarrow.ExtensionArray.from_storage(pyarrow.json_(arrow_type), array)
    if batch.value_type == "uuid" and hasattr(pyarrow, "uuid"):
        return pyarrow.ExtensionArray.from_storage(pyarrow.uuid(), array)
    return array


def _to_pandas(batch: _Batch, keys: Any) -> Any:
    import pandas

    data = _to_numpy(batch)
    if not batch.presence:
        nullable = {
            "b": pandas.arrays.BooleanArray,
            "i": pandas.arrays.IntegerArray,
            "u": pandas.arrays.IntegerArray,
            "f": pandas.arrays.FloatingArray,
        }.get(data.dtype.kind)
        data = nullable(data.data, data.mask) if nullable else data.tolist()
    return pandas.Series(data, index=keys.index, name=keys.name)


def _to_polars(batch: _Batch, name: str) -> Any:
    import polars

    if batch.value_type == "sample":
        return polars.Series(name, batch.objects(), polars.Object)
    if find_spec("pyarrow"):
        return polars.Series(name, _to_arrow(batch))
    dtype = {
        "none": polars.Boolean,
        "u32": polars.UInt32,
        "u64": polars.UInt64,
        "i64": polars.Int64,
        "f64": polars.Float64,
        "str": polars.String,
    }.get(batch.value_type, polars.Binary)
    return polars.Series(name, batch.objects(), dtype)
