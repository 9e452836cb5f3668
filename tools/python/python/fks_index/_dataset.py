"""Indexes that point into a dataset."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from . import _index, _native
from ._build import FileOptions, as_paths, build_options
from ._errors import Error
from ._progress import Bar

if TYPE_CHECKING:
    from _typeshed import StrPath
    from typing_extensions import Unpack


def index_dataset(
    dataset: StrPath | Iterable[StrPath],
    output: StrPath | None = None,
    *,
    key: str | int | Sequence[str | int] | None = None,
    key_type: str | None = None,
    format: str | None = None,
    include: str | Iterable[str] = (),
    records: str | None = None,
    header: bool = True,
    delimiter: str | None = None,
    encoding: str | None = None,
    quotes: bool | None = None,
    quote: str | None = None,
    escape: Literal["double", "backslash"] | None = None,
    ragged: bool = False,
    max_cells: int | None = None,
    trim: bool = False,
    skip_lines: int | None = None,
    skip_bad: bool = False,
    max_record: int | None = None,
    **options: Unpack[FileOptions],
) -> Path:
    """Builds an index that points into `dataset`, as `fks index` does, and returns its path.

    `dataset` is a Parquet, CSV, TSV, JSON, tar, FASTA or FASTQ file or a folder of them, whose
    index is by default beside it, or several with an `output`. `include` narrows a folder by
    patterns.

    `key` is a column's name or its number from 1; several, as a list or as `"a,b"`, make a key of
    their cells joined by a tab. The other arguments are the command's flags, and the options of
    `Builder`. A doubtful guess, or what was skipped, is told as a `UserWarning`.
    """
    bar, paths, column = Bar(options.get("progress")), as_paths(dataset), _key(key)
    building = build_options(options, index_dataset, bar)
    reading = _native.InputOptions(
        key=column,
        key_type=key_type,
        format=format,
        include=[include] if isinstance(include, str) else list(include),
        records=records,
        header=header,
        delimiter=delimiter,
        encoding=encoding,
        quotes=quotes,
        quote=quote,
        escape=escape,
        ragged=ragged,
        max_cells=max_cells,
        trim=trim,
        skip_lines=skip_lines,
        skip_bad=skip_bad,
        max_record=max_record,
    )
    with bar:
        path, notes, is_json = _native.index_dataset(paths, output, reading, building)
    if is_json and key_type is None and (number := _numeric_key(path, paths, column, records)):
        notes.append(
            f"{os.fspath(paths[0])}: the keys are JSON numbers, but are stored as text, so "
            f'"{number}" finds a record and {number} does not; pass key_type="i64" to look up '
            'integers, or key_type="str" to keep the text'
        )
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=2)
    return path


def _key(key: str | int | Sequence[str | int] | None) -> str | None:
    if not isinstance(key, list | tuple):
        return None if key is None else str(key)
    names = [str(name) for name in key]
    if not names:
        raise ValueError("key= names no column")
    if len(names) > 1 and any("," in name for name in names):
        raise ValueError(f"in key={key!r}, give the column whose name has a comma by its number")
    return ",".join(names)


class _Number(str):
    """A JSON number, as it is written."""


def _numeric_key(
    path: Path, datasets: list[StrPath], key: str | None, records: str | None
) -> str | None:
    """One of the keys, if all in a sample were numbers. The order of an index is a random one."""
    places = [_index.absolute(dataset) for dataset in datasets]
    for place in (None, os.path.commonpath(places)):
        try:
            with _index.open(path, verify="header", access="cold", dataset=place) as index:
                found = None
                for found, record in islice(index.items(), 256):
                    parsed = json.loads(record, parse_int=_Number, parse_float=_Number)
                    field = _field(parsed, key)
                    # A bare number under `records` may be a member's value, beside its name.
                    if records is not None and field is parsed:
                        return None
                    if not isinstance(field, _Number) or field != found:
                        return None
                return found
        except (Error, OSError, ValueError, RecursionError):
            # The index is built, and advice is not worth an exception.
            continue
    return None


def _field(record: Any, key: str | None) -> Any:
    """The part of a record that `key` names: by a name, a number from 1 or a dotted path."""
    if not isinstance(record, dict | list):
        return record if key is None else None
    if isinstance(record, dict) and key in record:
        return record[key]
    if key is None or key.isdecimal():
        parts = record.values() if isinstance(record, dict) else record
        return next(islice(parts, max(int(key or 1) - 1, 0), None), None)
    splits = ((key[:at], key[at + 1 :]) for at, letter in enumerate(key) if letter == ".")
    fields = (_field(_field(record, head), rest) for head, rest in splits)
    return next((field for field in fields if field is not None), None)
