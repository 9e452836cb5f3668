"""Tables, structs and matrices as columns of tuples."""

import sys
from importlib.util import find_spec
from typing import Any

from ._scalars import is_instance


def parts(items: Any) -> list[Any] | None:
    """The column of each part, if `items` is made of such columns."""
    if is_instance(items, "numpy", "ndarray"):
        if items.dtype.names:
            return [items[name] for name in items.dtype.names]
        return list(items.T) if items.ndim == 2 and items.shape[1] else None
    if is_instance(items, "pandas", "DataFrame"):
        return [column for _, column in items.items()]
    if is_instance(items, "pandas", "MultiIndex"):
        return [items.get_level_values(level) for level in range(items.nlevels)]
    if is_instance(items, "polars", "DataFrame"):
        return list(items.get_columns())
    if is_instance(items, "pyarrow", "Table", "RecordBatch"):
        return list(items.columns)
    if is_instance(items, "polars", "Series") and items.dtype == sys.modules["polars"].Struct:
        columns, nulls = items.struct.unnest().get_columns(), items.is_null().to_list
        return _unless_null(columns, nulls() if items.null_count() else None)
    if is_instance(getattr(items, "type", None), "pyarrow", "StructType"):
        nulls = items.is_null().to_pylist() if items.null_count else None
        return _unless_null(items.flatten(), nulls)
    return None


def _unless_null(columns: list[Any], nulls: Any) -> list[Any]:
    """A null struct is not a tuple of `None`s: it gets a part that no tuple can have."""
    if nulls is None:
        return columns
    first = _objects(columns[0])
    return [
        [_Null() if null else item for item, null in zip(first, nulls, strict=True)],
        *columns[1:],
    ]


class _Null:
    """A whole key that is missing."""


def _objects(column: Any) -> Any:
    """The items of a pyarrow array or a Polars series."""
    return column.to_pylist() if hasattr(column, "to_pylist") else column.to_list()


def uuids(column: Any) -> Any:
    """The objects, if Arrow marks these as UUIDs. In a tuple, they differ from their bytes."""
    if hasattr(getattr(column, "dtype", None), "pyarrow_dtype"):
        column = getattr(column, "array", column).__arrow_array__()
    is_marked = getattr(getattr(column, "type", None), "extension_name", None) == "arrow.uuid"
    return column.to_pylist() if is_marked else None


def with_nulls(column: Any) -> Any:
    """`column`, with a mask where pandas has NaN for a missing item. In a tuple, that is `None`."""
    is_plain = is_instance(column, "pandas", "Series", "Index") and is_instance(
        column.dtype, "numpy", "dtype"
    )
    if is_plain and column.dtype.kind in "fO" and column.hasnans:
        numpy = sys.modules["numpy"]
        return numpy.ma.MaskedArray(column.to_numpy(), numpy.asarray(column.isna()))
    return column


def refuse_text(keys: Any) -> None:
    """`to_arrow` gives tuples as text, none of which would be found."""
    name = str(getattr(keys, "type", getattr(keys, "dtype", ""))).lower()
    if name == "str" or name.startswith(("string", "large_string")):
        raise TypeError("cannot look up a column of text among tuples; pass a table of their parts")


def may_be_several(key: Any) -> bool:
    """Whether `key=` may name several columns of an Arrow table, which pyarrow must take apart."""
    is_joined = isinstance(key, str) and "," in key and find_spec("pyarrow") is not None
    return is_joined or isinstance(key, list | tuple)


def names(key: Any, columns: list[Any]) -> list[Any] | None:
    """The columns of a key of several: a list of names, or `"a,b"` if no column is called that."""
    if isinstance(key, list | tuple) and key not in columns:
        if not key:
            raise ValueError("key= names no column")
        return list(key)
    is_joined = isinstance(key, str) and "," in key and key not in columns
    return [name.strip() for name in key.split(",")] if is_joined else None
