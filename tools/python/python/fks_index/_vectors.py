"""Vectors as NumPy arrays, on their way into an index and out of it."""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from itertools import chain
from typing import Any

from . import _columns, _native
from ._scalars import is_instance

#: The stored form of each element. NumPy has no type for `bf16`.
_DTYPES = {"bf16": "<u2"} | {
    f"{kind}{8 * size}": f"<{kind}{size}"
    for kind in "fiu"
    for size in (1, 2, 4, 8)
    if (kind, size) != ("f", 1)
}
#: The bytes of a matrix that are converted at a time.
_BLOCK_BYTES = 1 << 20


@cache
def _numpy() -> Any:
    try:
        import numpy
    except ImportError as error:
        advice = "vectors need NumPy; without it, view(key) gives their bytes"
        raise ImportError(advice, name="numpy") from error
    return numpy


@cache
def _bfloat16() -> Any:
    """The type of `ml_dtypes`, if that is installed."""
    with suppress(ImportError):
        if sys.byteorder == "little":
            return _numpy().dtype(__import__("ml_dtypes").bfloat16)
    return None


def is_vector(stored_type: str | None) -> bool:
    """Whether this names a type of vectors."""
    return stored_type is not None and stored_type.startswith("vec:")


@cache
def parse(stored_type: str) -> tuple[str, int]:
    """The element, and the length or 0."""
    _, element, *length = stored_type.split(":")
    return element, int(length[0]) if length else 0


def _widen(bits: Any) -> Any:
    """The `float32`s that equal these `bf16`s."""
    return (bits.astype("u4") << 16).view("f4")


def _dtype(element: str) -> Any:
    """The type that can stand over stored elements, if there is one."""
    return _bfloat16() if element == "bf16" else _numpy().dtype(_DTYPES[element])


def maker(element: str) -> tuple[Callable[[Any, Any], Any], Any]:
    """For the native module: what makes an array of a buffer, and its second argument."""
    numpy = _numpy()

    def widened(buffer: Any, stored: str) -> Any:
        array = _widen(numpy.frombuffer(buffer, stored))
        array.flags.writeable = False
        return array

    dtype = _dtype(element)
    return (widened, _DTYPES[element]) if dtype is None else (numpy.frombuffer, dtype)


def matrix(index: _native.Index, keys: Any, out: Any) -> Any:
    """The vectors of `keys` as the rows of a masked array, over `out` if that is given."""
    numpy, (element, length) = _numpy(), parse(index.value_type)
    if isinstance(keys, numpy.ndarray) and keys.ndim != 1 and index.key_type != "tuple":
        shape, keys = keys.shape, keys.reshape(-1)
    else:
        if not hasattr(keys, "__len__") and not _columns.is_arrow(keys):
            keys = list(_columns.queries(index, keys))
        shape = (len(keys),) if hasattr(keys, "__len__") else _refuse_stream(keys)
    count, shape = len(keys), (*shape, length)
    stored = _dtype(element)
    given = numpy.dtype("f4") if stored is None else stored
    target = None if out is None else _target(out, shape, given)

    if target is not None and stored is not None and target.dtype == stored:
        rows = target if target.flags.c_contiguous else numpy.empty(shape, stored)
    else:
        rows = numpy.empty(shape, _DTYPES[element] if stored is None else stored)
    flat = rows.reshape(count, length).view("u1")
    absent = index._get_rows(keys if type(keys) is list else _columns.queries(index, keys), flat)
    if stored is None:
        rows = _widen(rows)
    if target is not None and rows is not target:
        target[...], rows = rows, target

    # Zeros that nobody writes to cost next to nothing.
    mask = numpy.zeros(shape, bool)
    if 1 in absent:
        mask.reshape(count, length)[numpy.frombuffer(absent, bool)] = True
    if is_instance(out, "numpy.ma", "MaskedArray"):
        out.mask = mask
        return out
    return numpy.ma.MaskedArray(rows, mask, fill_value=numpy.zeros((), rows.dtype))


def _refuse_stream(keys: Any) -> Any:
    raise TypeError(f"a {type(keys).__name__} has no length; read it into an array first")


def _target(out: Any, shape: tuple[int, ...], given: Any) -> Any:
    """The array that shares the memory of `out`."""
    numpy = _numpy()
    if is_instance(out, "torch", "Tensor"):
        out = out.numpy()
    try:
        target = numpy.asarray(out if isinstance(out, numpy.ndarray) else memoryview(out))
    except TypeError:
        raise TypeError(f"out= takes an array or a buffer, not a {type(out).__name__}") from None
    if target.shape != shape:
        raise ValueError(f"out= has the shape {target.shape}, and the answer {shape}")
    # NumPy calls it safe to make floats of 64-bit integers.
    is_rounded = given.kind in "iu" and given.itemsize == 8 and target.dtype.kind in "fc"
    if is_rounded or target.dtype.kind in "OSU" or not numpy.can_cast(given, target.dtype):
        raise TypeError(f"out= is of {target.dtype}, which cannot hold every {given}")
    if not target.flags.writeable:
        raise ValueError("out= is read-only")
    return target


def natural_type(values: Any) -> str | None:
    """The type of a matrix, or of a column or an Arrow type of lists of one size."""
    dtype: Any = getattr(values, "dtype", None)
    if is_instance(values, "pyarrow", "Array", "ChunkedArray"):
        return natural_type(values.type)
    if is_instance(dtype, "pandas", "ArrowDtype"):
        return natural_type(dtype.pyarrow_dtype)
    if is_instance(values, "pyarrow", "FixedShapeTensorType") and len(values.shape) == 1:
        return natural_type(values.storage_type)
    if is_instance(values, "pyarrow", "FixedSizeListType"):
        name, length = str(values.value_type), values.list_size
        name = {"halffloat": "float16", "float": "float32", "double": "float64"}.get(name, name)
    elif is_instance(dtype, "polars", "Array"):
        name, length = str(dtype.inner).lower(), dtype.size
    elif dtype is not None and hasattr(values, "__array__") and getattr(values, "ndim", 0) == 2:
        name, length = getattr(dtype, "name", str(dtype).removeprefix("torch.")), values.shape[1]
    else:
        return None
    element = name.replace("float", "f").replace("uint", "u").replace("int", "i")
    if element not in _DTYPES:
        raise TypeError(f"cannot make vectors of nested {name}; cast it to floats or integers")
    if length == 0:
        raise ValueError("the vectors are empty")
    return f"vec:{element}:{length}"


class Encoder:
    """Turns vectors into their stored bytes. Floats are rounded only to a type that was named."""

    def __init__(self, stored_type: str, is_named: bool, settle: Callable[[str], None]) -> None:
        self._element, self._length = parse(stored_type)
        self._dtype = _numpy().dtype(_DTYPES[self._element])
        self._is_named, self._settle = is_named, settle

    def one(self, vector: Any, key: object) -> bytes:
        """The stored form of the vector of `key`."""
        return self._row(vector, lambda _: f"the vector of the key {key!r:.80}")

    def column(self, vectors: Any) -> Iterator[bytes]:
        """The stored form of each row of a matrix, or each item of a column."""

        def blocks() -> Iterator[list[bytes]]:
            done = 0

            def place(row: int) -> str:
                return f"the vector in row {done + row} (counted from 0)"

            for block in _blocks(vectors):
                if isinstance(block, list):
                    for vector in block:
                        yield [self._row(vector, place)]
                        done += 1
                elif len(block):
                    rows = self._convert(block, place)
                    yield rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel().tolist()
                    done += len(block)

        return chain.from_iterable(blocks())

    def _row(self, vector: Any, place: Callable[[int], str]) -> bytes:
        numpy = _numpy()
        if is_instance(vector, "pyarrow", "Scalar"):
            vector = vector.as_py()
        try:
            row = numpy.asanyarray(vector)
        except ValueError:
            row = numpy.empty(())
        if row.ndim != 1:
            raise TypeError(f"{place(0)} is {vector!r:.80}, and not a flat sequence of numbers")
        if isinstance(vector, list | tuple) and row.dtype.kind == "f" and self._element == "u64":
            # NumPy makes floats of a list with integers on both sides of 2**63.
            with suppress(TypeError, OverflowError):
                if min(vector) >= 0:
                    row = numpy.array(list(map(operator.index, vector)), "u8")
        return bytes(self._convert(row[None], place))

    def _convert(self, block: Any, place: Callable[[int], str]) -> Any:
        """`block`, as a contiguous matrix of the stored type."""
        numpy, length = _numpy(), block.shape[1]
        if length == 0 or length != (self._length or length):
            others = f", and the others have {self._length}" if self._length else ""
            raise ValueError(f"{place(0)} has a length of {length}{others}")

        def require(fits: Any, otherwise: str) -> None:
            if not fits.all():
                row, column = numpy.argwhere(~fits)[0]
                raise ValueError(f"{place(int(row))} has {block[row, column]}, {otherwise}")

        if is_instance(block, "numpy.ma", "MaskedArray"):
            require(~numpy.ma.getmaskarray(block), "which is masked; drop or fill it")
        block = numpy.asarray(block)
        if block.dtype.kind not in "biuf" and block.dtype.name == "bfloat16":
            block = _widen(block.view("u2"))
        if block.dtype.kind not in "biuf":
            raise TypeError(f"{place(0)} holds a null, or something else that is not a number")
        if block.dtype != self._dtype or self._element == "bf16":
            with numpy.errstate(all="ignore"):
                block = self._cast(block, require)
        if not self._length:
            self._settle(f"vec:{self._element}:{length}")
            self._length = length
        return numpy.ascontiguousarray(block)

    def _cast(self, block: Any, require: Callable[[Any, str], None]) -> Any:
        numpy, element = _numpy(), self._element
        if block.dtype.kind == "b":
            block = block.astype("u1")
        if element[0] in "iu":
            if block.dtype.kind == "f":
                exact = abs(block) < 2.0 ** min(numpy.finfo(block.dtype).nmant + 1, 63)
                require(exact & (block == numpy.floor(block)), "which is not an exact integer")
                block = block.astype("i8")
            cast = block.astype(self._dtype)
            fits = (cast.astype(block.dtype) == block) & ((cast < 0) == (block < 0))
            require(fits, f"which is out of the range of {element}")
            return cast
        if element == "bf16":
            # Eight significant bits, and fewer below the least normal number.
            wide = block.astype("f8")
            shift = numpy.maximum(numpy.frexp(wide)[1], -125) - 8
            cast = numpy.ldexp(numpy.rint(numpy.ldexp(wide, -shift)), shift).astype("f4")
        else:
            cast = block.astype(self._dtype)
        require(numpy.isfinite(cast) == numpy.isfinite(block), f"which overflows {element}")
        if not self._is_named:
            same = (cast.astype(block.dtype) == block) & (cast == block) | numpy.isnan(block)
            require(same, f'which {element} would round; to allow that, pass value_type="vec:…"')
        return (cast.view("u4") >> 16).astype(self._dtype) if element == "bf16" else cast


def _blocks(vectors: Any) -> Iterator[Any]:
    """Matrices, or where the vectors do not make one, lists of them."""
    if is_instance(getattr(vectors, "dtype", None), "pandas", "ArrowDtype"):
        vectors = sys.modules["pyarrow"].array(getattr(vectors, "array", vectors))
    if is_instance(vectors, "pyarrow", "Array", "ChunkedArray"):
        for chunk in getattr(vectors, "chunks", [vectors]):
            yield from _arrow_blocks(getattr(chunk, "storage", chunk))
    elif is_instance(vectors, "polars", "Series"):
        for at in range(0, len(vectors), 1024):
            part = vectors.slice(at, 1024)
            block = part.to_numpy()
            # Polars gives NaN for a null.
            is_whole = (
                block.ndim == 2
                and block.dtype.kind in "iuf"
                and not part.null_count()
                and not _numpy().isnan(block).any()
            )
            yield block if is_whole else part.to_list()
    elif hasattr(vectors, "__array__") and len(getattr(vectors, "shape", ())) == 2:
        # A part at a time, since the whole may lie on a disk, as those of HDF5 and Zarr do.
        rows = vectors if hasattr(vectors, "dtype") else _numpy().asarray(vectors)
        yield from map(_numpy().asanyarray, _slices(rows))
    else:
        yield from ([vector] for vector in vectors)


def _slices(rows: Any) -> Iterator[Any]:
    step = max(1, _BLOCK_BYTES // max(1, rows.shape[1] * 8))
    return (rows[at : at + step] for at in range(0, rows.shape[0], step))


def _arrow_blocks(lists: Any) -> Iterator[Any]:
    import pyarrow.compute

    if not isinstance(
        lists, pyarrow.FixedSizeListArray | pyarrow.ListArray | pyarrow.LargeListArray
    ):
        raise TypeError(f"a column of {lists.type} holds no vectors; it must be of lists")
    for at in range(0, len(lists), 4096):
        part = lists.slice(at, 4096)
        lengths, flat = pyarrow.compute.list_value_length(part).unique(), part.flatten()
        if len(lengths) == 1 and not part.null_count and not flat.null_count:
            shape = (len(part), lengths[0].as_py())
            yield from _slices(flat.to_numpy(zero_copy_only=False).reshape(shape))
        else:
            yield part.to_pylist()
