"""The ways to make an index."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from . import _columns, _native
from ._index import absolute

if TYPE_CHECKING:
    from _typeshed import StrPath
    from typing_extensions import Self, Unpack


class FileOptions(TypedDict, total=False):
    """The options for building one file, which `Builder` describes."""

    duplicates: Literal["error", "first", "last", "all"]
    scheme: Literal["packed", "classic", "square", "fks84"]
    seed: int
    threads: int
    memory: int
    temp_dir: StrPath | None
    metadata: dict[str, str]


class BuildOptions(FileOptions, total=False):
    """The options for building a file or a folder of shards."""

    shards: int | None


class Builder:
    """Builds an index from records that come a few at a time.

    As a context manager it publishes the index at `path` when the block ends, and nothing after
    an exception. `key_type` and `value_type` override the types that the first records suggest.
    The options are those of the `fks` command:

    - `duplicates`: `"error"` (the default), `"first"`, `"last"` or `"all"`
    - `scheme`: `"packed"` (the default), `"classic"`, `"square"` or `"fks84"`
    - `seed`, `threads`, `memory` (in bytes), `temp_dir`
    - `shards`: the number of shards, which makes `path` a folder
    - `metadata`: a dict of strings to store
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
        self._native = _native.Builder(
            absolute(path), key_type, value_type, _native.BuildOptions(**options)
        )

    def insert(self, key: str | bytes | int, value: str | bytes | float | None = None) -> None:
        """Adds one record. If it is refused, the builder can go on without it."""
        self._native.insert(key, value)

    def extend(
        self,
        data: Any,
        values: Any = None,
        *,
        key: str | None = None,
        value: str | None = None,
    ) -> None:
        """Adds records, in any form that `build` takes."""
        named = key is not None or value is not None
        if values is not None:
            if named:
                raise TypeError("give either a column of values, or the names of columns")
            self._add_columns(data, values)
        elif _columns.is_instance(data, "pandas", "DataFrame"):
            self._add_frame(data, key, value)
        elif isinstance(data, Mapping):
            if named:
                self._add_frame(data, key, value)
            else:
                self._native.add_records(data.items())
        elif not named:
            self._native.add_records(_columns.column(data, self._key_type))
        elif _columns.is_arrow(data):
            self._native.add_table(data, key, value)
        else:
            for table in _columns.column(data, None):
                if _columns.is_instance(table, "pandas", "DataFrame"):
                    self._add_frame(table, key, value)
                else:
                    self._native.add_table(table, key, value)

    def finish(self) -> None:
        """Builds the index and publishes it, atomically. The end of a `with` block does this."""
        self._native.finish()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, exception_type: type[BaseException] | None, *_: object) -> None:
        if exception_type is not None:
            self._native.discard()
        elif not self._native.closed:
            self.finish()

    def _add_columns(self, keys: Any, values: Any) -> None:
        self._native.add_columns(
            _columns.column(keys, self._key_type), _columns.column(values, self._value_type)
        )

    def _add_frame(self, frame: Any, key: str | None, value: str | None) -> None:
        """Takes the columns one by one: as a whole, a pandas frame would need pyarrow, and would
        convert columns that are not wanted."""
        names = list(frame)
        if key is None:
            if value is not None or len(names) not in (1, 2):
                raise ValueError(f"choose with key= and value=; the columns are {names}")
            key, value = [*names, None][:2]
        for name in (key, value):
            if name is not None and names.count(name) != 1:
                raise ValueError(f"there is no single column {name!r}; the columns are {names}")
        if value is None:
            self._native.add_records(_columns.column(frame[key], self._key_type))
        else:
            self._add_columns(frame[key], frame[value])


def build(
    path: StrPath,
    data: Any,
    values: Any = None,
    *,
    key: str | None = None,
    value: str | None = None,
    key_type: str | None = None,
    value_type: str | None = None,
    **options: Unpack[BuildOptions],
) -> None:
    """Builds an index of `data`, and publishes it at `path` atomically.

    `data` is read once, within the memory budget. It is one of:

    - a mapping, or an iterable of pairs;
    - a column of keys, beside a column of `values`. A column is a NumPy or Arrow array, a pandas
      or Polars series, or any iterable;
    - a column of keys alone, for a set;
    - a table or an iterable of tables, with the names of its `key` and `value` columns. Without
      `value`, the index is a set.

    The types and the options are those of `Builder`.
    """
    with Builder(path, key_type=key_type, value_type=value_type, **options) as builder:
        builder.extend(data, values, key=key, value=value)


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
    _native.merge(
        path,
        _paths(inputs),
        lambda key_type: _columns.column(remove, key_type),
        _native.BuildOptions(**options),
    )


def index_dataset(
    dataset: StrPath | Iterable[StrPath],
    output: StrPath | None = None,
    *,
    key: str | int | None = None,
    key_type: str | None = None,
    format: str | None = None,
    header: bool = True,
    delimiter: str | None = None,
    encoding: str | None = None,
    quotes: bool | None = None,
    trim: bool = False,
    skip_lines: int | None = None,
    skip_bad: bool = False,
    max_record: int | None = None,
    **options: Unpack[FileOptions],
) -> Path:
    """Builds an index that points into `dataset`, as `fks index` does, and returns its path.

    `dataset` is a CSV, TSV, JSON Lines, tar, FASTA or FASTQ file, whose index is by default beside
    it, or several files with an `output`. `key` is a column's name, or its number from 1. The
    other arguments are the command's flags, and the options of `Builder`. What was guessed or
    skipped is told as a warning.
    """
    reading = _native.InputOptions(
        key=None if key is None else str(key),
        key_type=key_type,
        format=format,
        header=header,
        delimiter=delimiter,
        encoding=encoding,
        quotes=quotes,
        trim=trim,
        skip_lines=skip_lines,
        skip_bad=skip_bad,
        max_record=max_record,
    )
    path, notes = _native.index_dataset(
        _paths(dataset), output, reading, _native.BuildOptions(**options)
    )
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return path


def _paths(paths: StrPath | Iterable[StrPath]) -> list[StrPath]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)
