"""NumPy, Arrow, pandas and Polars data, in the forms that the native module reads.

None of these libraries is imported until the caller hands over one of its objects.
"""

import sys
from importlib.util import find_spec
from itertools import chain, combinations
from typing import Any

from . import _native, _tuples
from ._scalars import Sized, bytes_width, cast_advice, is_instance, is_packed

#: The rows that become Python objects at a time.
_STEP = 4096
#: The most `S` parts of a tuple whose padding is tried. Each doubles the lookups.
_MOST_PADDED = 4


def is_arrow(data: object) -> bool:
    """Whether `data` exports Arrow arrays."""
    return hasattr(data, "__arrow_c_array__") or hasattr(data, "__arrow_c_stream__")


def column_names(data: Any) -> list[Any] | None:
    """The names, if `data` is a table that is best taken apart by them.

    As a whole, a frame would convert columns that are not wanted, and one of Polars would export
    the addresses of its objects.
    """
    if is_instance(data, "pandas", "DataFrame") or is_instance(data, "polars", "DataFrame"):
        return list(data.columns)
    if is_instance(data, "numpy", "ndarray") and data.dtype.names:
        return list(data.dtype.names)
    return None


def refuse_lazy(data: object) -> None:
    """Raises for a query that has not been run."""
    if is_instance(data, "polars", "LazyFrame"):
        raise TypeError("a Polars LazyFrame has no rows yet; call .collect() on it")
    if is_instance(data, "polars", "Expr"):
        raise TypeError("a Polars expression has no rows; pass a Series, or use .map_batches()")


def column(items: Any, stored_type: str | None) -> Any:
    """`items` as the native module reads them: Arrow data, a plain array, or an iterable."""
    if stored_type == "tuple" and (parts := _tuples.parts(items)) is not None:
        return _zipped(parts, False)
    if is_instance(items, "numpy", "ndarray"):
        return _from_numpy(items, stored_type)
    if isinstance(items, str | bytes | bytearray):
        raise TypeError(f"expected many items, not one {type(items).__name__}; put it in a list")
    refuse_lazy(items)
    if is_instance(items, "pandas", "DataFrame") or is_instance(items, "polars", "DataFrame"):
        raise TypeError(f"expected a column, not a table; pick one of {list(items.columns)}")
    if is_instance(items, "pandas", "Series", "Index") or is_instance(
        items, "pandas.api.extensions", "ExtensionArray"
    ):
        return _from_pandas(items, stored_type)
    if is_instance(items, "polars", "Series"):
        return _from_polars(items)
    if is_instance(items, "pyarrow", "ChunkedArray") and not is_arrow(items):
        return _native.FirstColumn(sys.modules["pyarrow"].table({"": items}))
    if is_instance(items, "pyarrow", "Table", "RecordBatch") and not is_arrow(items):
        raise TypeError("a table needs pyarrow 14 or later")
    if "numpy" in sys.modules and hasattr(items, "__array_interface__"):
        return _from_numpy(sys.modules["numpy"].asarray(items), stored_type)
    return items


def keys(frame: Any, key: Any, names: list[Any], key_type: str | None) -> Any:
    """The column `key` of a frame, or the one that several make."""
    several = _tuples.names(key, names)
    for name in several or [key]:
        if names.count(name) != 1:
            raise ValueError(f"there is no single column {name!r}; the columns are {names}")
    if several is None:
        return column(frame[key], key_type)
    return _zipped([frame[name] for name in several], isinstance(key, str) and key_type != "tuple")


def _zipped(parts: list[Any], is_joined: bool) -> _native.Zipped:
    columns = [
        _tuples.uuids(items) or column(_tuples.with_nulls(items), "tuple") for items in parts
    ]
    return _native.Zipped(columns, is_joined)


def queries(index: _native.Index, keys: Any) -> Any:
    """Like `column`, for keys to look up."""
    key_type = index.key_type
    if key_type == "tuple":
        if (parts := _tuples.parts(keys)) is not None:
            _refuse_trimmed_parts(index, parts)
            return _zipped(parts, False)
        _tuples.refuse_text(keys)
        return column(keys, key_type)
    dtype: Any = getattr(keys, "dtype", None)
    kind = dtype.kind if is_instance(dtype, "numpy", "dtype") else None
    if kind == "V" and dtype.names:
        if key_type != f"fixed:{dtype.itemsize}" or not is_packed(dtype):
            raise TypeError(f"expected a column, not records; pick one of {list(dtype.names)}")
    elif kind == "S" and key_type in ("bytes", "hex"):
        _refuse_trimmed(index, keys)
    is_buffer = isinstance(keys, memoryview) or is_instance(keys, "array", "array")
    # Their floats come out as Python's, which would seem more exact than they are.
    if is_buffer and (width := {"e": 2, "f": 4}.get(memoryview(keys).format[-1])):
        return (Sized(key, width) for key in keys)
    return column(keys, key_type)


def _refuse_trimmed(index: _native.Index, keys: Any) -> None:
    """NumPy pads an `S` item with zeros, so it cannot tell `b"a"` from `b"a\\0"`. That matters
    only if the index has the padded one."""
    import numpy

    width = keys.dtype.itemsize
    array = numpy.ascontiguousarray(keys.compressed() if hasattr(keys, "compressed") else keys)
    padded = array[array.view("u1")[width - 1 :: width] == 0].view(f"V{width}")
    if 1 in index._get_buffers(padded, len(padded), True)[1]:
        raise ValueError(
            f"a key of the index ends in zero bytes, which an array of {keys.dtype} cannot tell "
            f'from padding; pass keys.view("V{width}") if all are {width} bytes long, or a list'
        )


def _refuse_trimmed_parts(index: _native.Index, parts: list[Any]) -> None:
    """The same for tuples, any of whose `S` parts may be meant with its padding."""
    padded, is_short = {}, {}
    for at, part in enumerate(parts):
        if getattr(getattr(part, "dtype", None), "kind", None) == "S" and is_instance(
            part.dtype, "numpy", "dtype"
        ):
            array, width = sys.modules["numpy"].ascontiguousarray(part), part.dtype.itemsize
            if (marks := array.view("u1")[width - 1 :: width] == 0).any():
                padded[at], is_short[at] = array.view(f"V{width}"), marks
    advice = 'view such a part as "V" if all its items have the full length, or pass a list'
    if len(padded) > _MOST_PADDED:
        raise ValueError(f"{len(padded)} parts of these keys are padded with zero bytes; {advice}")
    for chosen in chain.from_iterable(combinations(padded, n + 1) for n in range(len(padded))):
        others = [padded[at] if at in chosen else part for at, part in enumerate(parts)]
        found = index._get_buffers(_zipped(others, False), len(parts[0]), True)[1]
        marks = sys.modules["numpy"].frombuffer(found, bool)
        for at in chosen:
            marks = marks & is_short[at]
        if marks.any():
            raise ValueError(
                "a key of the index has a part that ends in zero bytes, which an array of "
                f"{parts[chosen[0]].dtype} cannot tell from padding; {advice}"
            )


def _from_pandas(series: Any, stored_type: str | None) -> Any:
    import numpy
    import pandas

    dtype = series.dtype
    if isinstance(dtype, numpy.dtype):
        return _from_numpy(series.to_numpy(), stored_type)
    array = getattr(series, "array", series)
    if isinstance(dtype, pandas.SparseDtype):
        # Made dense by pandas, integers would become floats beside a fill of NaN.
        data = numpy.zeros(len(array), array.sp_values.dtype)
        places, missing = array.sp_index.to_int_index().indices, numpy.asarray(array.isna())
        if not pandas.isna(array.fill_value):
            data[:] = array.fill_value
        data[places] = array.sp_values
        return _from_numpy(numpy.ma.MaskedArray(data, missing), stored_type)
    is_categorical = isinstance(dtype, pandas.CategoricalDtype)
    inner = dtype.categories.dtype if is_categorical else dtype
    is_dates = str(inner).startswith("date32")
    if (inner.kind in "mM" and not is_dates) or isinstance(
        inner, pandas.PeriodDtype | pandas.IntervalDtype
    ):
        advice = cast_advice(stored_type, "integers or strings")
        raise TypeError(f"cannot use a column of {inner}; {advice}")
    # Categories that are objects may be of several types, which Arrow would merge or refuse.
    if find_spec("pyarrow") and inner != numpy.dtype(object):
        import pyarrow

        if is_categorical or hasattr(array, "__arrow_array__"):
            return column(pyarrow.array(array), stored_type)
    if is_categorical and len(dtype.categories):
        data = numpy.asarray(dtype.categories)[array.codes]
        return _from_numpy(numpy.ma.MaskedArray(data, array.codes < 0), stored_type)
    plain = getattr(dtype, "numpy_dtype", None)
    if plain is not None and plain.kind in "biuf":
        data = array.to_numpy(plain, na_value=plain.type(0))
        return _from_numpy(numpy.ma.MaskedArray(data, array.isna()), stored_type)
    return _from_numpy(array.to_numpy(dtype=object, na_value=None), stored_type)


def _from_polars(series: Any) -> Any:
    # Through Arrow, objects would be their addresses, and wide integers have a private format.
    if str(series.dtype) in ("Object", "Int128", "UInt128"):
        blocks = (series.slice(at, _STEP).to_list() for at in range(0, len(series), _STEP))
        return chain.from_iterable(blocks)
    # Early releases cannot export these.
    polars = sys.modules["polars"]
    if isinstance(series.dtype, polars.Categorical | polars.Enum):
        return series.cast(polars.String)
    if series.dtype == polars.Date:
        return _native.FirstColumn(series.to_frame())
    return series


def _from_numpy(array: Any, stored_type: str | None) -> Any:
    if array.ndim != 1:
        raise ValueError(f"a column has one dimension, but this array's shape is {array.shape}")
    dtype = array.dtype
    kind, width = dtype.kind, dtype.itemsize
    if dtype == "M8[D]" and stored_type in (None, "date", "tuple"):
        return _from_days(array)
    if kind in "mMc" or (kind == "V" and dtype.hasobject):
        advice = cast_advice(stored_type if kind == "M" else None, "integers or strings")
        raise TypeError(f"cannot use an array of {dtype}; {advice}")

    numpy, mask = sys.modules["numpy"], None
    if type(array) is not numpy.ndarray:
        if is_instance(array, "numpy.ma", "MaskedArray"):
            # A record is missing if any of its fields is.
            marks = numpy.ascontiguousarray(numpy.ma.getmaskarray(array))
            marks = marks.view("?").reshape(-1, marks.dtype.itemsize).any(axis=1)
            mask = marks if marks.any() else None
        array = numpy.asarray(array)

    wanted = bytes_width(stored_type) if kind == "S" else None
    # NumPy drops the zeros at the end of an `S` item, which a key of fixed width must keep.
    if kind == "V" or wanted == width:
        array = array.view(f"V{width}")
    elif kind in "biuf" and width <= 8:
        array = array if dtype.isnative else array.astype(dtype.newbyteorder("="))
    else:
        return _as_objects(array, mask, wanted if wanted and wanted < width else None)
    return array if mask is None else _native.MaskedArray(array, mask)


def _from_days(array: Any) -> Any:
    def block(at: int) -> Any:
        dates = array[at : at + _STEP].tolist()
        if any(isinstance(date, int) for date in dates):
            raise ValueError("a date is beyond the years 1 to 9999")
        return dates

    return chain.from_iterable(map(block, range(0, len(array), _STEP)))


def _as_objects(array: Any, mask: Any, padded_to: int | None) -> Any:
    def block(at: int) -> list[Any]:
        # `list` keeps a longdouble whole, where `tolist` may round it.
        part = array[at : at + _STEP]
        items = list(part) if array.dtype.kind == "f" else part.tolist()
        if padded_to:
            items = [item.ljust(padded_to, b"\0") for item in items]
        if mask is not None:
            for row in mask[at : at + _STEP].nonzero()[0]:
                items[row] = None
        return items

    return chain.from_iterable(map(block, range(0, len(array), _STEP)))
