"""The reader: the native class, completed as a `Mapping` that can be pickled."""

from __future__ import annotations

import copy
import errno
import os
from collections.abc import ItemsView, Iterable, Iterator, Mapping, Sequence, ValuesView
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar, overload

from . import _native, _rows
from ._errors import CorruptError, Error, GoneError, StaleError
from ._remote import Remote, is_url, shown, storage_pairs

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, StrPath
    from typing_extensions import Self

K = TypeVar("K")
V = TypeVar("V")
Verify = Literal["full", "lazy", "header"]
Access = Literal["warm", "cold"]
Stamp = tuple[int, ...]


class _Origin(NamedTuple):
    """What an index pickles as."""

    path: str
    dataset: str | None
    access: Access
    #: For other processes, which are not to read the whole file again.
    verify: Verify
    fingerprint: int
    #: Of a file that was verified in full, and so needs no checks while it stays untouched.
    verified: Stamp | None
    #: Whether `path` is a dataset, which stands for the index beside it.
    beside: bool = False
    columns: tuple[str, ...] | None = None
    decode: bool = False
    #: If the index or its dataset is at a URL. It has the secrets that `path` and `dataset` lack.
    remote: Remote | None = None

    @classmethod
    def of(cls, path: str, dataset: str | None, access: Access, verify: Verify) -> _Origin:
        """That of an index whose content is not yet known."""
        beside = not is_url(path) and _native.find_index(path) != Path(path)
        return cls(path, dataset, access, "lazy" if verify == "full" else verify, 0, None, beside)

    def reaching(
        self, storage_options: Mapping[str, Any] | None, preload: bool, cache: int | None
    ) -> _Origin:
        """The same, with what it takes to reach a server, if there is one to reach."""
        storage = storage_pairs(storage_options)
        if not (is_url(self.path) or is_url(self.dataset)):
            return self
        remote = Remote(self.path, self.dataset, storage, preload, cache)
        dataset = self.dataset and shown(self.dataset)
        return self._replace(path=shown(self.path), dataset=dataset, remote=remote)

    @property
    def place(self) -> str:
        """What to open."""
        return self.remote.path if self.remote else self.path

    def public_path(self) -> Path | str:
        """A `Path` would spoil a URL."""
        return self.path if is_url(self.path) else Path(self.path)

    def options(self, verify: Verify) -> _native.ReaderOptions:
        options = _native.ReaderOptions(
            verify, self.access, self.dataset, self.columns, self.decode
        )
        return self.remote.options(options) if self.remote else options

    def is_gone(self) -> bool:
        """Whether nothing is published at the path, though a dataset or a folder may be there."""
        if os.path.isdir(self.path) and not self.beside:
            return not os.path.exists(os.path.join(self.path, "manifest"))
        return not os.path.exists(f"{self.path}.fks" if self.beside else self.path)


class Index(_native.Index, Mapping[K, V]):
    """An open index: a read-only mapping that threads may share and processes may be sent.

    A key of another type is absent, as in a dict, and one that cannot be read exactly is an
    error. `open` makes one.
    """

    __slots__ = ("__weakref__", "_failure", "_origin")
    _failure: Exception | None
    _origin: _Origin

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError("an Index is made by fks_index.open")

    if TYPE_CHECKING:
        # Native, so that a short batch pays for no Python frame. Only here is `V` known.
        @overload
        def get_many(self, keys: list[Any] | tuple[Any, ...]) -> list[V | None]: ...
        @overload
        def get_many(
            self,
            keys: Iterable[Any],
            *,
            columns: str | Sequence[str] | None = None,
            out: Any = None,
        ) -> Any: ...
        def get_many(self, keys: Iterable[Any], **options: Any) -> Any: ...

    def to_arrow(
        self, *, columns: str | Sequence[str] | None = None, batch_size: int = 65_536
    ) -> Any:
        """Every record, in the order of the file, as a `pyarrow.RecordBatchReader`.

        Its first column is `key`. Then comes `value`, or the columns of rows, or for a set
        nothing. A batch holds up to `batch_size` records, and little more than 64 MiB.
        """
        return _rows.stream(self if columns is None else self._select(columns), batch_size)

    def items(self) -> ItemsView[K, V]:
        """Each key with its value, in the order of the file."""
        return _Items(self)

    def values(self) -> ValuesView[V]:
        """The value of each key, in the order of the file."""
        return _Values(self)

    @property
    def path(self) -> Any:
        """The absolute `Path` that was opened; or a URL as a `str`, without its login and query."""
        return self._origin.public_path()

    def __enter__(self) -> Self:
        if self.closed:
            raise self._why_closed()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        about = "closed"
        if not self.closed:
            about = f"{len(self)} keys, {self.key_type} -> {self.value_type}"
        return f"<fks_index.Index {self._origin.path!r}: {about}>"

    def __reduce__(self) -> tuple[Any, ...]:
        if self.closed and not self._failure:
            raise self._why_closed()
        return _unpickle, tuple(self._origin)

    def _why_closed(self) -> Exception:
        return copy.copy(self._failure) or ValueError(f"{self._origin.path}: the index is closed")


class _Items(ItemsView[K, V]):
    """Reads the file in order, where the base class would look up each key."""

    _mapping: Index[K, V]

    def __iter__(self) -> Iterator[tuple[K, V]]:
        return self._mapping._records(True)


class _Values(ValuesView[V]):
    _mapping: Index[Any, V]

    def __iter__(self) -> Iterator[V]:
        return (value for _, value in self._mapping._records(True))


def open(
    path: StrPath | ReadableBuffer,
    *,
    verify: Verify = "full",
    access: Access = "warm",
    dataset: StrPath | None = None,
    columns: str | Sequence[str] | None = None,
    decode: bool = False,
    storage_options: Mapping[str, Any] | None = None,
    preload: bool = False,
    cache: int | None = None,
) -> Index[Any, Any]:
    """Maps the index at `path`: a file, a folder of shards, or a dataset with an index beside it.

    `verify` says when checksums are checked: all now (`"full"`), each block's on first use
    (`"lazy"`), or only the header's (`"header"`). `access` is `"warm"` for many lookups in a file
    that fits in memory, and else `"cold"`. `dataset` is the file or folder of a dataset that is
    not where its index expects it. `columns` chooses among the columns of rows. With `decode`, a
    record of CSV or JSON comes as a dict or a list, and not as its text.

    `path` may also be a buffer, such as `bytes`, that holds an index. A read-only one is read in
    place, and any other is copied.

    `path` and `dataset` may be URLs: `https://`, `s3://`, `gs://` or `az://`. A lookup then fetches
    and checks only the blocks that it needs. `storage_options` holds credentials, an endpoint or
    `headers`. `preload` fetches the array and the checksums now, and saves each lookup a round
    trip. `cache` bounds the bytes that are kept of other blocks, 64 MiB by default.

    While it is open the file may be replaced or removed, but never written in place.
    """
    # Absolute, since a pickle may be opened from another directory.
    place = None if dataset is None else absolute(dataset)
    if not isinstance(path, str | os.PathLike):
        origin = _Origin("<memory>", place, access, verify, 0, None)
        origin = origin.reaching(storage_options, preload, cache)
        return _open_buffer(
            path, *origin._replace(columns=_rows.column_list(columns), decode=decode)
        )
    index: Index[Any, Any] = Index.__new__(Index)
    whole_path = absolute(path)
    stamp = _stamp(whole_path)
    names = _rows.column_list(columns)
    origin = _Origin.of(whole_path, place, access, verify).reaching(storage_options, preload, cache)
    options = _native.ReaderOptions(verify, access, dataset, names, decode)
    index._open(path, origin.remote.options(options) if origin.remote else options)
    index._failure = None
    index._origin = origin._replace(
        columns=names,
        decode=decode,
        fingerprint=index.stats()["fingerprint"],
        verified=stamp if verify == "full" and stamp == _stamp(whole_path) else None,
    )
    return index


class _InMemory(Index[K, V]):
    """An index in a buffer, which pickles as a copy of its bytes."""

    __slots__ = ("_buffer",)
    _buffer: memoryview | None

    def close(self) -> None:
        """Lets go of the buffer, once no view or iterator needs it."""
        super().close()
        self._buffer = None

    def __reduce__(self) -> tuple[Any, ...]:
        if self._buffer is None:
            raise self._why_closed()
        return _open_buffer, (self._buffer.tobytes(), *self._origin)


def _open_buffer(buffer: Any, *fields: Any) -> Index[Any, Any]:
    try:
        view = memoryview(buffer)
    except TypeError:
        raise TypeError(f"open takes a path or a buffer, not {type(buffer).__name__}") from None
    if not view.readonly or not view.c_contiguous:
        view = memoryview(view.tobytes())
    index: _InMemory[Any, Any] = _InMemory.__new__(_InMemory)
    index._origin, index._failure, index._buffer = _Origin(*fields), None, view
    index._open_buffer(view, index._origin.options(index._origin.verify))
    return index


def _unpickle(*fields: Any) -> Index[Any, Any]:
    origin = _Origin(*fields)
    index: Index[Any, Any] = Index.__new__(Index)
    index._origin, index._failure = origin, None

    def is_verified() -> bool:
        return origin.verified is not None and origin.verified == _stamp(origin.path)

    try:
        if is_verified():
            index._open(origin.place, origin.options("header"))
        # Asked again, since the file may have been replaced in between.
        if index.closed or not is_verified():
            index._open(origin.place, origin.options(origin.verify))
        if index.stats()["fingerprint"] != origin.fingerprint:
            raise StaleError(
                f"{origin.path}: the index has been replaced since it was opened; "
                "open it again, and send the new handle"
            )
    except (Error, OSError, ValueError) as error:
        # Raised by each use instead: a worker of `multiprocessing.Pool` that fails to unpickle
        # its task dies without a word, and the pool waits for ever.
        index.close()
        index._failure = copy.copy(error)
        if is_url(origin.path):
            is_gone = isinstance(error, FileNotFoundError)
        else:
            may_be_gone = isinstance(error, FileNotFoundError | CorruptError | StaleError)
            is_gone = may_be_gone and origin.is_gone()
        if is_gone:
            reason = "the index has been removed since it was opened"
            index._failure = GoneError(errno.ENOENT, reason, origin.path)
    return index


def _stamp(path: str) -> Stamp | None:
    """What changes when the file is replaced or written. Shards have none: a stamp for
    each would make a pickle large."""
    if is_url(path):
        return None
    file = _native.find_index(path)
    try:
        about = file.stat()
    except OSError:
        return None
    stamp = (about.st_dev, about.st_ino, about.st_size, about.st_mtime_ns, about.st_ctime_ns)
    return stamp if file.is_file() else None


def absolute(path: StrPath) -> str:
    """`path` from the root. Unlike `abspath`, it keeps the meaning of `..` after a link."""
    return os.fspath(path) if is_url(path) else str(Path(os.fspath(path)).absolute())
