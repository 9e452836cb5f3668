"""NumPy, Arrow, pandas and Polars data, to and from the forms of the native module.

None of these libraries is imported until the caller hands over one of its objects.
"""

import sys
from importlib.util import find_spec
from itertools import chain
from typing import Any

from . import _native

_NUMPY_TYPES = {"none": "?", "u32": "<u4", "u64": "<u8", "i64": "<i8", "f64": "<f8"}
_ARROW_TYPES = {
    "u32": "uint32",
    "u64": "uint64",
    "i64": "int64",
    "f64": "float64",
    "str": "large_string",
    "bytes": "large_binary",
    "hex": "large_binary",
}


def is_instance(data: object, module: str, *classes: str) -> bool:
    """Whether `data` is of one of the classes, without importing their module."""
    return any(isinstance(data, getattr(sys.modules.get(module), name, ())) for name in classes)


def is_arrow(data: object) -> bool:
    """Whether `data` exports Arrow arrays."""
    return hasattr(data, "__arrow_c_array__") or hasattr(data, "__arrow_c_stream__")


def column(items: Any, stored_type: str | None) -> Any:
    """`items` as the native module reads them: Arrow data, a plain array, or an iterable."""
    if isinstance(items, str | bytes | bytearray):
        raise TypeError(f"expected many items, not one {type(items).__name__}; put it in a list")
    if is_instance(items, "pandas", "Series", "Index"):
        items = _from_pandas(items)
    if is_instance(items, "numpy", "ndarray"):
        return _from_numpy(items, stored_type)
    return items


def _from_pandas(series: Any) -> Any:
    if is_instance(series.dtype, "numpy", "dtype"):
        return series.to_numpy()
    if find_spec("pyarrow"):
        import pyarrow

        return pyarrow.array(series)
    return series.to_numpy(dtype=object, na_value=None)


def _from_numpy(array: Any, stored_type: str | None) -> Any:
    import numpy

    if array.ndim != 1:
        raise ValueError(f"a column has one dimension, but this array's shape is {array.shape}")
    kind, width = array.dtype.kind, array.dtype.itemsize
    if kind in "mMc":
        raise TypeError(f"cannot use an array of {array.dtype}; cast it to integers or strings")
    if not (is_instance(array, "numpy.ma", "MaskedArray") and array.mask.any()):
        # NumPy drops the zeros at the end of an `S` item, which a key of fixed width must keep.
        if kind == "V" or (kind == "S" and stored_type == f"fixed:{width}"):
            return numpy.ascontiguousarray(array).view(f"V{width}")
        if kind in "biu":
            return numpy.ascontiguousarray(array, array.dtype.newbyteorder("="))
        if kind == "f":
            return numpy.ascontiguousarray(array, "f4" if width <= 4 else "f8")
    step = 4096
    return chain.from_iterable(array[at : at + step].tolist() for at in range(0, len(array), step))


def get_many(index: _native.Index, keys: Any) -> Any:
    """The values of `keys`, in the same kind of container."""
    if isinstance(keys, list | tuple):
        return index._get_list(keys)
    if is_instance(keys, "numpy", "ndarray"):
        values = _get_numpy(index, column(keys.reshape(-1), index.key_type))
        # Reshaping a masked array is slow, even to the shape that it has.
        return values if keys.ndim == 1 else values.reshape(keys.shape)
    readable = column(keys, index.key_type)
    if is_instance(keys, "pyarrow", "Array"):
        return _get_arrow(index, readable)
    if is_instance(keys, "pyarrow", "ChunkedArray"):
        return sys.modules["pyarrow"].chunked_array([_get_arrow(index, readable)])
    if is_instance(keys, "pandas", "Series"):
        return _to_pandas(_get_numpy(index, readable), keys)
    if is_instance(keys, "polars", "Series"):
        return _get_polars(index, keys)
    return index._get_list(readable)


def _fixed_width(stored_type: str) -> int | None:
    name, _, width = stored_type.partition(":")
    return int(width) if name == "fixed" else None


def _get_numpy(index: _native.Index, keys: Any) -> Any:
    import numpy

    width = _fixed_width(index.value_type)
    if dtype := f"V{width}" if width else _NUMPY_TYPES.get(index.value_type):
        absent, data = index._get_buffers(keys)
        return numpy.ma.MaskedArray(numpy.frombuffer(data, dtype), numpy.frombuffer(absent, "?"))
    values: Any = numpy.array(index._get_list(keys), object)
    return numpy.ma.MaskedArray(values, values == None)  # noqa: E711


def _get_arrow(index: _native.Index, keys: Any) -> Any:
    import pyarrow
    import pyarrow.compute

    absent, *buffers = map(pyarrow.py_buffer, index._get_buffers(keys))
    marks = pyarrow.Array.from_buffers(pyarrow.uint8(), absent.size, [None, absent])
    validity = pyarrow.compute.equal(marks, pyarrow.scalar(0, "uint8")).buffers()[1]
    if index.value_type == "none":
        arrow_type, buffers = pyarrow.bool_(), [validity]
    elif (width := _fixed_width(index.value_type)) is not None:
        arrow_type = pyarrow.binary(width)
    else:
        arrow_type = pyarrow.type_for_alias(_ARROW_TYPES[index.value_type])
    return pyarrow.Array.from_buffers(arrow_type, absent.size, [validity, *buffers])


def _to_pandas(values: Any, keys: Any) -> Any:
    import pandas

    arrays = pandas.arrays
    nullable = {
        "b": arrays.BooleanArray,
        "i": arrays.IntegerArray,
        "u": arrays.IntegerArray,
        "f": arrays.FloatingArray,
    }.get(values.dtype.kind)
    data = nullable(values.data, values.mask) if nullable else values.tolist()
    return pandas.Series(data, index=keys.index, name=keys.name)


def _get_polars(index: _native.Index, keys: Any) -> Any:
    import polars

    if find_spec("pyarrow"):
        return polars.Series(keys.name, _get_arrow(index, keys))
    dtype = {
        "none": polars.Boolean,
        "u32": polars.UInt32,
        "u64": polars.UInt64,
        "i64": polars.Int64,
        "f64": polars.Float64,
        "str": polars.String,
    }.get(index.value_type, polars.Binary)
    return polars.Series(keys.name, index._get_list(keys), dtype)
