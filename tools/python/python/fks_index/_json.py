"""Python's objects as JSON, for `value_type="json"`. What JSON would change is refused."""

import json
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from ._scalars import is_instance

#: The rows that become Python objects at a time.
_STEP = 1024


def _plain(item: Any) -> Any:
    """What stands for an object that `json` does not know."""
    if is_instance(item, "numpy", "ndarray", "generic") and item.dtype.kind in "biufUO":
        plain = item.tolist()
    elif isinstance(item, Mapping):
        plain = dict(item)
    else:
        plain = item
    if type(plain) is type(item):
        raise TypeError(f"JSON has no {type(item).__name__}")
    _check_names(plain)
    return plain


_encode = json.JSONEncoder(
    ensure_ascii=False, allow_nan=False, separators=(",", ":"), default=_plain
).encode


def _check_names(item: Any) -> None:
    """`json` would make the same name of `1` and `"1"`."""
    if isinstance(item, dict):
        for name in item:
            if not isinstance(name, str):
                raise TypeError(f"the names in a JSON object are strings, and {name!r:.40} is not")
        item = item.values()
    elif not isinstance(item, list | tuple):
        return
    for part in item:
        if isinstance(part, dict | list | tuple):
            _check_names(part)


def _text(value: Any, place: str, which: object) -> str:
    try:
        text = _encode(value)
        _check_names(value)
    except (TypeError, ValueError, RecursionError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{place.format(which)} cannot be stored as JSON: {error}") from None
    return text


class Encoder:
    """Turns values into the text of JSON."""

    def one(self, value: Any, key: object) -> str:
        """The text of the value of `key`."""
        return _text(value, "the value of the key {!r:.80}", key)

    def column(self, values: Any) -> Any:
        """The text of each value. A column that Arrow marks as JSON is that already."""
        if hasattr(getattr(values, "dtype", None), "pyarrow_dtype"):
            values = getattr(values, "array", values).__arrow_array__()
        if getattr(getattr(values, "type", None), "extension_name", None) == "arrow.json":
            return values
        place = "the value in row {} (counted from 0)"
        return (_text(value, place, row) for row, value in enumerate(_objects(values)))


def _objects(values: Any) -> Iterator[Any]:
    if is_instance(values, "pandas", "DataFrame") or is_instance(values, "polars", "DataFrame"):
        raise TypeError(f"expected a column, not a table; pick one of {list(values.columns)}")
    if isinstance(values, str | bytes | Mapping):
        raise TypeError(f"expected many items, not one {type(values).__name__}; put it in a list")
    if is_instance(values, "pyarrow", "Array", "ChunkedArray"):
        convert = _from_arrow
    elif is_instance(values, "polars", "Series"):
        convert = type(values).to_list
    elif is_instance(values, "pandas", "Series"):
        import pandas

        return (None if value is pandas.NA else value for value in values)
    else:
        return (value for value in values)
    starts = range(0, len(values), _STEP)
    return chain.from_iterable(convert(values.slice(at, _STEP)) for at in starts)


def _from_arrow(array: Any) -> Any:
    try:
        return array.to_pylist(maps_as_pydicts="strict")
    except TypeError:
        # An older pyarrow, which gives a map as a list of pairs.
        return array.to_pylist()
