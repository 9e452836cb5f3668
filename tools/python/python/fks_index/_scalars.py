"""Single keys and values of types that the native module does not know, as types that it does.

No library is imported here: an object of one can only come from a caller who has imported it.
"""

import math
import numbers
import operator
import sys
from collections.abc import Hashable
from typing import Any, NamedTuple

#: The Arrow extension types that mean what their storage says, as in `column/arrow/array.rs`.
_PLAIN_EXTENSIONS = ("arrow.uuid", "arrow.json", "arrow.bool8")


class Sized(NamedTuple):
    """A float that had only `width` bytes; or, with none, the name of what no index can hold."""

    item: float | str
    width: int = 0


#: Or else a date or a UUID, where the native module asks for one.
Plain = Any


def is_instance(data: object, module: str, *classes: str) -> bool:
    """Whether `data` is of one of the classes, without importing their module."""
    found = sys.modules.get(module)
    return found is not None and any(isinstance(data, getattr(found, name, ())) for name in classes)


def fixed_width(stored_type: str | None) -> int | None:
    """The `N` of `"fixed:N"`."""
    name, _, width = (stored_type or "").partition(":")
    return int(width) if name == "fixed" and width.isdecimal() else None


def bytes_width(stored_type: str | None) -> int | None:
    """The length of the bytes that stand for a `"fixed:N"` or a `"uuid"`."""
    return 16 if stored_type == "uuid" else fixed_width(stored_type)


def plain(item: Any, key_type: str | None) -> Plain:
    """What `item` stands for: in a lookup among keys of `key_type`, or else in a record.

    In a lookup, what no index can hold is absent. So whatever might stand for a key, but cannot
    be read exactly, raises here.
    """
    if item is None or type(item) in (str, bytes, int, float, Sized):
        return item
    if is_instance(item, "numpy", "generic"):
        return _from_numpy(item, key_type)
    if isinstance(item, str):
        return str.__str__(item)
    if isinstance(item, bytes | bytearray | memoryview):
        return memoryview(item).tobytes()
    if isinstance(item, float):
        return float.__float__(item)
    if isinstance(item, numbers.Integral):
        return operator.index(item)
    if is_instance(item, "pyarrow", "Scalar"):
        return _from_arrow(item, key_type)
    if isinstance(item, numbers.Real) or (key_type and isinstance(item, numbers.Number)):
        return _from_number(item, key_type)
    if is_instance(item, "numpy", "ndarray") or _is_tensor(item):
        return _from_array(item, key_type)
    if hasattr(item, "__index__"):
        return operator.index(item)
    if is_instance(item, "collections", "UserString"):
        return plain(item.data, key_type)
    if is_instance(item, "uuid", "UUID"):
        return _refuse(item, key_type, "pass its .bytes, or str() of it")
    if not isinstance(item, Hashable):
        advice = "pass a tuple" if key_type == "tuple" else "a key is a str, bytes or an int"
        return _refuse(item, key_type, advice)
    return _other(item)


def _other(item: object) -> Sized:
    return Sized(f"of type {type(item).__name__}")


def _refuse(item: object, key_type: str | None, advice: str) -> Sized:
    if key_type:
        raise TypeError(f"cannot look up a key of type {type(item).__name__}; {advice}")
    return _other(item)


def _is_tensor(item: object) -> bool:
    return "numpy" in sys.modules and hasattr(item, "__array__")


def _from_array(item: Any, key_type: str | None) -> Plain:
    numpy = sys.modules["numpy"]
    array = numpy.asanyarray(item)
    if array.ndim:
        return _refuse(item, key_type, "for many keys, call get_many with a flat array")
    if is_instance(array, "numpy.ma", "MaskedArray"):
        if any(array.mask.tobytes() if array.mask.dtype.names else [array.mask]):
            return Sized("masked")
        array = array.data
    return plain(array[()], key_type)


def _from_numpy(item: Any, key_type: str | None) -> Plain:
    kind, width = item.dtype.kind, item.dtype.itemsize
    if kind in "biu":
        return int(item)
    if kind == "f" and width <= 8:
        return Sized(float(item), width)
    if kind == "U":
        return str.__str__(item)
    if kind == "S":
        # NumPy has dropped the zeros at its end.
        return memoryview(item).tobytes().ljust(bytes_width(key_type) or 0, b"\0")
    if kind == "V":
        if item.dtype.names is None or (key_type == f"fixed:{width}" and is_packed(item.dtype)):
            return bytes(item.tobytes())
        return _refuse(item, key_type, "it is a record, so pick one of its fields")
    if kind == "c":
        return _from_numpy(item.real, key_type) if key_type and not item.imag else _other(item)
    if kind == "f":
        return _from_long_double(item, key_type)
    if sys.modules["numpy"].isnat(item):
        return Sized("NaT")
    if item.dtype == "M8[D]" and key_type in (None, "date", "tuple"):
        return (
            Sized("a date beyond the years 1 to 9999") if type(item.item()) is int else item.item()
        )
    return _refuse(item, key_type, cast_advice(key_type, "an integer or a string"))


def cast_advice(stored_type: str | None, usual: str) -> str:
    """What to do with a time. Among dates, a number or a text would only be absent."""
    dates = 'dates, as with .astype("datetime64[D]") or .dt.date'
    return f"cast it to {dates if stored_type in ('date', 'tuple') else usual}"


def is_packed(dtype: Any) -> bool:
    """Whether every byte of a NumPy type is data: neither padding nor the address of an object."""
    dtype = dtype.base
    parts = [dtype[name] for name in dtype.names or ()]
    covered = sum(part.itemsize for part in parts) if parts else dtype.itemsize
    return not dtype.hasobject and covered == dtype.itemsize and all(map(is_packed, parts))


def _from_long_double(item: Any, key_type: str | None) -> Plain:
    digits = sys.modules["numpy"].finfo(item.dtype).nmant + 1
    if key_type and item.is_integer() and abs(int(item)) < 2**digits:
        return int(item)
    if math.isnan(item) or float(item) == item:
        return float(item)
    return Sized(f"the longdouble {item!s}, which a float would round")


def _from_number(item: Any, key_type: str | None) -> Plain:
    """A `Fraction`, a `Decimal` or the like, which finds the integer that it equals."""
    if not key_type:
        try:
            if math.isnan(item) or float(item) == item:
                return float(item)
        except OverflowError:
            pass
        return Sized(f"a {type(item).__name__} that a float would round")
    if isinstance(item, complex):
        return None if item.imag else item.real
    if is_instance(item, "decimal", "Decimal") and item.is_nan():
        return None
    # The range comes first, since `int` of a huge exponent takes for ever.
    return int(item) if -(2**64) < item < 2**64 and int(item) == item else None


def _from_arrow(item: Any, key_type: str | None) -> Plain:
    types, kind = sys.modules["pyarrow"].types, item.type
    if not item.is_valid:
        return None
    name = getattr(kind, "extension_name", str(kind))
    if (name == "date32[day]" and key_type in (None, "date", "tuple")) or (
        name == "arrow.uuid" and key_type == "tuple"
    ):
        return item.as_py()
    if hasattr(kind, "extension_name"):
        if kind.extension_name in _PLAIN_EXTENSIONS:
            return plain(item.value, key_type)
    elif types.is_dictionary(kind) or types.is_run_end_encoded(kind):
        return plain(item.value, key_type)
    elif types.is_floating(kind):
        return Sized(float(item.as_py()), kind.bit_width // 8)
    elif not (types.is_temporal(kind) or types.is_nested(kind)):
        return plain(item.as_py(), key_type)
    return _refuse(item, key_type, "cast it to an integer, a string or binary")
