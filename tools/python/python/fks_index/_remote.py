"""What a handle knows about an index at a URL, and how much of that a pickle may tell."""

from __future__ import annotations

import os
import weakref
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import _native

if TYPE_CHECKING:
    from _typeshed import StrPath

#: The options that are no secrets, less the prefix of their cloud. All others stay out of pickles.
_PUBLIC = frozenset(
    {
        *("endpoint", "endpoint_url", "endpoint_url_s3", "base_url", "use_emulator"),
        *("region", "region_name", "default_region", "account", "account_name"),
        *("virtual_hosted_style_request", "s3_express", "request_payer", "allow_http"),
        *("anon", "skip_signature", "instance_role", "metadata_endpoint", "use_azure_cli"),
        *("timeout", "max_retries", "retry_delay", "max_requests"),
    }
)

#: Those of this process, and of the one that it was forked from.
_KNOWN: weakref.WeakValueDictionary[bytes, Remote] = weakref.WeakValueDictionary()


def is_url(path: StrPath | None) -> bool:
    """Whether `path` names something on a server."""
    return path is not None and _native.is_url(path)


def shown(path: str) -> str:
    """`path` without the login and the query that a URL may have."""
    return _native.without_secrets(path)


def storage_pairs(options: Mapping[str, Any] | None) -> list[tuple[str, str]]:
    """Storage options as the library takes them. `headers` and `client_kwargs` may be dicts, as
    fsspec has them."""
    if not isinstance(options, Mapping | None):
        raise TypeError(f"storage_options is a dict, not a {type(options).__name__}")
    pairs = []
    for name, value in (options or {}).items():
        if name == "headers" and isinstance(value, Mapping):
            pairs += storage_pairs({f"header.{header}": text for header, text in value.items()})
        elif name == "client_kwargs" and isinstance(value, Mapping):
            pairs += storage_pairs(value)
        elif isinstance(value, str | int | float | os.PathLike):
            pairs.append((name, str(value)))
        elif value is not None:
            raise TypeError(f"the storage option {name!r} is a {type(value).__name__}, not a str")
    return pairs


def _is_public(name: str, value: str) -> bool:
    name = name.lower()
    for prefix in ("aws_", "google_", "azure_", "storage_"):
        name = name.removeprefix(prefix)
    return name in _PUBLIC and "@" not in value and "?" not in value


class Remote:
    """The arguments of `open` for an index or a dataset at a URL, secrets included."""

    def __init__(
        self,
        path: str,
        dataset: str | None,
        storage: list[tuple[str, str]],
        preload: bool,
        cache: int | None,
    ) -> None:
        self.path, self.dataset, self.storage = path, dataset, storage
        self.preload, self.cache = preload, cache
        self._name = os.urandom(16)
        _KNOWN[self._name] = self

    def options(self, options: _native.ReaderOptions) -> _native.ReaderOptions:
        """`options`, with all that a server takes."""
        return options.remote(self.dataset, self.storage, self.preload, self.cache)

    def __reduce__(self) -> tuple[Any, ...]:
        dataset = self.dataset and shown(self.dataset)
        storage = [pair for pair in self.storage if _is_public(*pair)]
        return _recall, (self._name, shown(self.path), dataset, storage, self.preload, self.cache)


def _recall(name: bytes, *public: Any) -> Remote:
    """The original, if this process has it. Any other takes credentials from its environment."""
    return _KNOWN.get(name) or Remote(*public)
