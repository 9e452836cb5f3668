"""A handle that follows a path as it is published again."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _native, _rows
from ._index import Access, Index, Verify, _Origin, absolute

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from _typeshed import StrPath


class Live:
    """The index that is now at `path`, for a server that outlives its data.

    Take `current()` for each request, and call `refresh()` from a timer or a signal handler. The
    arguments are those of `open`, and hold for every later publication. Threads may share it,
    and after a `fork` each process follows the path for itself.
    """

    def __init__(
        self,
        path: StrPath,
        *,
        verify: Verify = "full",
        access: Access = "warm",
        dataset: StrPath | None = None,
        columns: str | Sequence[str] | None = None,
        decode: bool = False,
        storage_options: Mapping[str, Any] | None = None,
        preload: bool = False,
        cache: int | None = None,
    ) -> None:
        path, place = absolute(path), None if dataset is None else absolute(dataset)
        origin = _Origin.of(path, place, access, verify).reaching(storage_options, preload, cache)
        self._origin = origin._replace(columns=_rows.column_list(columns), decode=decode)
        self._native = _native.Live(path, self._origin.options(verify))

    def current(self) -> Index[Any, Any]:
        """The latest index that opened well. It does not change, so all its answers belong to
        one publication. Each call gives a handle of its own, which the caller may close."""
        index: Index[Any, Any] = Index.__new__(Index)
        index._origin = self._origin._replace(fingerprint=self._native.lend(index))
        index._failure = None
        return index

    def refresh(self) -> bool:
        """Picks up a new publication, without the GIL, and says whether there was one.

        After an exception the old index keeps serving, and the next call tries again.
        """
        return self._native.refresh()

    @property
    def path(self) -> Any:
        """The absolute `Path` that is followed, or a URL as a `str`."""
        return self._origin.public_path()

    def __repr__(self) -> str:
        return f"<fks_index.Live {self._origin.path!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a Live cannot be pickled; send its current(), or make one in the worker")
