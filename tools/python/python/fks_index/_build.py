"""The ways to make an index."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from itertools import chain, repeat
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from . import _columns, _native, _rich, _rows, _tuples
from ._index import absolute
from ._progress import Bar
from ._remote import storage_pairs
from ._scalars import fixed_width, is_instance

if TYPE_CHECKING:
    from _typeshed import StrPath
    from typing_extensions import Self, Unpack


class FileOptions(TypedDict, total=False):
    """The options for building one file, which `Builder` describes."""

    duplicates: Literal["error", "first", "last", "all"]
    scheme: Literal["packed", "paced", "classic", "square", "fks84"]
    compress: bool
    seed: int
    threads: int
    memory: int
    temp_dir: StrPath | None
    metadata: dict[str, str]
    progress: bool
    storage_options: Mapping[str, Any] | None


class BuildOptions(FileOptions, total=False):
    """The options for building a file or a folder of shards."""

    shards: int | None


def build_options(
    options: Mapping[str, Any], caller: Callable[..., Any], bar: Bar
) -> _native.BuildOptions:
    """The native form of the keywords that `caller` has no parameter for."""
    check_keywords(options, caller)
    storage = storage_pairs(options.get("storage_options"))
    progress = bar if bar.is_wanted else None
    return _native.BuildOptions(**{**options, "progress": progress, "storage_options": storage})


def check_keywords(options: Mapping[str, Any], caller: Callable[..., Any]) -> None:
    """Refuses a keyword that is no option, and names the nearest that `caller` takes."""
    for name in options:
        if name not in BuildOptions.__annotations__:
            import difflib
            import inspect

            parameters = [one for one in inspect.signature(caller).parameters if one != "options"]
            known = list(dict.fromkeys([*parameters, *BuildOptions.__annotations__]))
            nearest = difflib.get_close_matches(name, known, n=1)
            advice = f"did you mean {nearest[0]!r}?" if nearest else f"it takes {', '.join(known)}"
            raise TypeError(
                f"{caller.__name__}() got an unexpected keyword argument {name!r}; {advice}"
            )


class Builder:
    """Builds an index from records that come a few at a time.

    As a context manager it publishes the index at `path` when the block ends, and nothing after
    an exception. `key_type` and `value_type` override the types that the first records suggest.
    The options are those of the `fks` command:

    - `duplicates`: `"error"` (the default), `"first"`, `"last"` or `"all"`
    - `scheme`: `"packed"` (the default), `"paced"`, `"classic"`, `"square"` or `"fks84"`
    - `compress`: whether to compress each value; a merge does by default if some input is
    - `seed`, `threads`, `memory` (in bytes), `temp_dir`
    - `shards`: the number of shards, which makes `path` a folder
    - `metadata`: a dict of strings to store
    - `progress`: whether to show a bar on standard error
    - `storage_options`: for a `path` in a bucket (`s3://`, `gs://`, `az://`), as for `open`
    """

    def __init__(
        self,
        path: StrPath,
        *,
        key_type: str | None = None,
        value_type: str | None = None,
        **options: Unpack[BuildOptions],
    ) -> None:
        self._key_type, self._value_type = key_type, value_type
        self._bar = Bar(options.get("progress"))
        self._native = _native.Builder(
            absolute(path), key_type, value_type, build_options(options, Builder, self._bar)
        )
        self._values = _rich.Values(self._native, value_type)

    def insert(self, key: object, value: object = None) -> None:
        """Adds one record. If it is refused, the builder can go on without it."""
        encoder = self._values.encoder
        self._native.insert(key, value if encoder is None else encoder.one(value, key))

    def extend(
        self,
        data: Any,
        values: Any = None,
        *,
        key: str | Sequence[str] | None = None,
        value: str | Sequence[str] | None = None,
    ) -> None:
        """Adds records, in any form that `build` takes."""
        self._extend(data, values, key, value)

    def _extend(self, data: Any, values: Any, key: Any, value: Any) -> None:
        named = key is not None or value is not None
        _columns.refuse_lazy(data)
        if values is None and (self._value_type == "row" or _rows.is_list_of_names(value)):
            _rows.add(self._native, data, key, value, self._key_type)
            return
        if values is not None:
            if named:
                raise TypeError("give either a column of values, or the names of columns")
            self._add_columns(data, values)
        elif isinstance(data, Mapping):
            if named:
                self._add_frame(data, list(data), key, value)
            else:
                self._native.add_records(self._values.pairs(data.items()))
        elif (names := _columns.column_names(data)) is not None and (
            named or not self._takes_as_bytes(data)
        ):
            self._add_frame(data, names, key, value)
        elif self._is_of_tuples(data) and not named:
            self._native.add_records(zip(data, repeat(None)))
        elif (
            self._values.encoder is not None and not named and is_instance(data, "pandas", "Series")
        ):
            raise TypeError("a Series is one column; pass series.index, series for a mapping")
        elif self._takes_apart(data, key, value):
            for batch in _rich.batches(data):
                self._add_frame(batch, batch.schema.names, key, value)
        elif not named and self._values.encoder is not None:
            self._native.add_records(self._values.pairs(data))
        elif not named:
            if is_instance(data, "pandas", "Series") and _has_labels(data):
                warnings.warn(
                    "this Series makes a set of its values, and its labels are left out; pass "
                    "series.index, series for a mapping, or series.array for the set",
                    stacklevel=3,
                )
            self._native.add_records(_columns.column(data, self._key_type))
        elif _columns.is_arrow(data):
            self._native.add_table(data, key, value)
        else:
            for table in data:
                _columns.refuse_lazy(table)
                if (names := _columns.column_names(table)) is not None:
                    self._add_frame(table, names, key, value)
                elif self._takes_apart(table, key, value):
                    self._extend(table, None, key, value)
                else:
                    self._native.add_table(table, key, value)

    def finish(self) -> None:
        """Builds the index and publishes it, atomically. The end of a `with` block does this."""
        with self._bar:
            self._native.finish()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, exception_type: type[BaseException] | None, *_: object) -> None:
        if exception_type is not None:
            self._native.discard()
            self._bar.close(False)
        elif not self._native.closed:
            self.finish()

    def _add_columns(self, keys: Any, values: Any) -> None:
        self._native.add_columns(_columns.column(keys, self._key_type), self._values.column(values))

    def _is_of_tuples(self, data: Any) -> bool:
        """Whether the tuples in `data` are keys, and not pairs of a key and its value."""
        is_set = (
            self._value_type == "none"
            or isinstance(data, AbstractSet)
            or is_instance(data, "pandas", "Index", "Series")
        )
        return self._key_type == "tuple" and is_set and _tuples.parts(data) is None

    def _takes_apart(self, table: Any, key: Any, value: str | None) -> bool:
        """Whether this is an Arrow table with columns that the native module cannot read alone."""
        return _columns.is_arrow(table) and (
            _tuples.may_be_several(key)
            or (key is not None and self._key_type == "tuple")
            or self._values.are_converted(table, value)
        )

    def _takes_as_bytes(self, table: Any) -> bool:
        """Whether the caller has asked for NumPy's records as keys, byte for byte."""
        width = fixed_width(self._key_type)
        return is_instance(table, "numpy", "ndarray") and width == table.dtype.itemsize

    def _add_frame(self, frame: Any, names: list[Any], key: Any, value: str | None) -> None:
        """Takes the columns one by one."""
        if key is None:
            if value is not None or len(names) not in (1, 2):
                raise ValueError(f"choose with key= and value=; the columns are {names}")
            key, value = [*names, None][:2]
            if is_instance(frame, "pandas", "DataFrame") and _has_labels(frame):
                warnings.warn(
                    f"this frame's keys are its column {key!r}, and its labels are left out; pass "
                    "frame.index, frame[name] to keep them, or choose with key= and value=",
                    stacklevel=4,
                )
        keys = _columns.keys(frame, key, names, self._key_type)
        # Only Python's objects may be tuples, which alone would be taken for pairs.
        if value is None and isinstance(keys, chain | list | tuple):
            self._native.add_records(zip(keys, repeat(None)))
        elif value is None:
            self._native.add_records(keys)
        elif names.count(value) != 1:
            raise ValueError(f"there is no single column {value!r}; the columns are {names}")
        else:
            self._native.add_columns(keys, self._values.column(frame[value]))


def _has_labels(data: Any) -> bool:
    import pandas

    return len(data) > 0 and not data.index.equals(pandas.RangeIndex(len(data)))


def build(
    path: StrPath,
    data: Any,
    values: Any = None,
    *,
    key: str | Sequence[str] | None = None,
    value: str | Sequence[str] | None = None,
    key_type: str | None = None,
    value_type: str | None = None,
    **options: Unpack[BuildOptions],
) -> None:
    """Builds an index of `data`, and publishes it at `path` atomically.

    `data` is read once, within the memory budget. It is one of:

    - a mapping, or an iterable of pairs;
    - a column of keys, beside a column of `values`. A column is a NumPy or Arrow array, a pandas
      or Polars series, or any iterable;
    - a column of keys, beside a matrix or a column of lists of one size, for vectors;
    - a column of keys alone, for a set;
    - a table or an iterable of tables, with the names of its `key` and `value` columns. Without
      `value`, the index is a set. A NumPy record array is a table too. With a list of
      names as `value`, the values are rows of those columns, with their types and nulls;
      `value_type="row"` alone takes every column but the key. With a list of names as `key`, the
      keys are tuples; with `"a,b"`, they are text joined by a tab, as in `index_dataset`.

    The types and the options are those of `Builder`.
    """
    check_keywords(options, build)
    with Builder(path, key_type=key_type, value_type=value_type, **options) as builder:
        if builder._bar.is_wanted and hasattr(data, "__len__"):
            builder._bar.expected = 0 if isinstance(data, Mapping) and key else len(data)
        builder._extend(data, values, key, value)


def merge(
    path: StrPath,
    inputs: Iterable[StrPath],
    *,
    remove: Iterable[Any] = (),
    **options: Unpack[BuildOptions],
) -> None:
    """Builds at `path` an index of the records of `inputs`, without the keys in `remove`.

    With `duplicates="last"`, a later input updates an earlier one. The options are those of
    `Builder`.
    """
    with Bar(options.get("progress")) as bar:
        _native.merge(
            path,
            as_paths(inputs),
            lambda key_type: _columns.column(remove, key_type),
            build_options(options, merge, bar),
        )


def as_paths(paths: StrPath | Iterable[StrPath]) -> list[StrPath]:
    """One path or many, as a list."""
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)
