"""The package's own exceptions."""


class Error(Exception):
    """The base of this package's exceptions."""


class CorruptError(Error):
    """The file is damaged, cut short, not an index, or in a newer format."""


class StaleError(Error):
    """A dataset, a shard or a pickled index is missing, or is not the one that was expected."""


class GoneError(StaleError, FileNotFoundError):
    """The file of a pickled index is no longer there."""


class DuplicateError(Error, ValueError):
    """A key came twice, and no policy for duplicates was chosen. `key` is that key."""

    def __init__(self, message: str, key: str | bytes | int | None = None) -> None:
        super().__init__(message)
        self.key = key
