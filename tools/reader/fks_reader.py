"""A reader of fks indexes, written from format-spec.md alone.

It needs only Python 3.10, and for compressed values the package `zstandard`.

    python3 fks_reader.py FILE KEY

    >>> Index("tests/golden/v1/example.fks").get(b"ada")
    [b'1815']

It is meant to be read, and to keep the specification honest. It is slow, and holds each file
that it opens in memory.
"""

import os
import struct
import sys
from collections.abc import Iterator
from pathlib import Path
from zlib import crc32

from fks_dataset import Dataset
from fks_file import DATASET, File, Summary, scale
from fks_rows import Rows
from fks_types import (
    INTEGERS,
    MAX_KEYS,
    Foreign,
    FormatError,
    Schema,
    Stale,
    Type,
    check_start,
    cut,
    parse_metadata,
    require,
    uint,
)
from xxh3 import xxh3

MANIFEST_MAGIC = b"\x89FKM\r\n\x1a\n"


def shard_of(key: bytes, shards: int) -> int:
    return scale(xxh3(key, 0x666B737368617264), shards)


class Shards:
    """A folder of shards (spec section 8). Each is opened on first use."""

    def __init__(self, folder: Path) -> None:
        require((folder / "manifest").is_file(), "the folder has no manifest", Foreign)
        data = (folder / "manifest").read_bytes()
        check_start(data, MANIFEST_MAGIC, 32)
        body = data[:-4]
        require(crc32(body) == uint(data[-4:]), "the manifest fails its CRC")
        self.schema = Schema.parse(uint(body[16:20]), body[20:31])
        count = uint(body[12:16])
        require(1 <= count <= 16384, "a wrong number of shards")
        rows = cut(body, 32, 48 * count)
        self._rows = [Summary(*row) for row in struct.iter_unpack("<6Q", rows)]
        for row in self._rows:
            require(row.keys <= MAX_KEYS and max(row[1:]) < 2**50, "a shard is too large")
        self.metadata = parse_metadata(body[32 + len(rows) :])
        self.fingerprint = xxh3(data, 0)
        self._folder = folder
        self._opened: dict[int, File] = {}

    def _shard(self, number: int) -> File:
        if number not in self._opened:
            row = self._rows[number]
            path = self._folder / f"{number:05}-{row.fingerprint:016x}.fks"
            require(path.is_file(), f"{path} is missing", Stale)
            file = File(path.read_bytes())
            listed = file.summary == row and file.schema == self.schema
            require(listed, f"{path} is not the shard that the manifest lists", Stale)
            self._opened[number] = file
        return self._opened[number]

    def get(self, key: bytes) -> list[bytes]:
        return self._shard(shard_of(key, len(self._rows))).get(key)

    def items(self) -> Iterator[tuple[bytes, list[bytes]]]:
        for number in range(len(self._rows)):
            for key, values in self._shard(number).items():
                require(shard_of(key, len(self._rows)) == number, "a key is in a wrong shard")
                yield key, values


class Index:
    """An index file or a folder of shards. Keys and values are their stored bytes.

    Opening and reading raise a `FormatError` for whatever the specification rejects.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        path = Path(path)
        self._source = Shards(path) if path.is_dir() else File(path.read_bytes())
        self.schema = self._source.schema
        self.metadata = self._source.metadata
        self.rows = Rows(self.metadata) if self.schema.value.name == "row" else None
        self._dataset: Dataset | None = None
        if isinstance(self._source, Shards):
            require(self.schema.value.name != "location", "shards cannot hold locations")
            self.fingerprint = self._source.fingerprint
        else:
            self.fingerprint = self._source.summary.fingerprint
            if self.schema.value.name == "location":
                flags = self.schema.dialects, self.schema.details
                self._dataset = Dataset(self._source.sections[DATASET], path, *flags)
                is_parquet = self._dataset.files[0].format == "parquet"
                require(is_parquet == bool(self.schema.value.width), "a wrong width for location")
                if is_parquet:
                    self._dataset.check_columns(Rows(self.metadata).columns)

    def _resolve(self, values: list[bytes]) -> list[bytes]:
        return [self._dataset.record(value) for value in values] if self._dataset else values

    def get(self, key: bytes) -> list[bytes]:
        """Return the values of `key`: none if it is absent, and more than one only with `lists`.

        A member of a set has one empty value. A location gives way to the dataset's record.
        """
        if self.schema.key.width not in (None, len(key)):
            raise ValueError(f"{len(key)} bytes are not a {self.schema.key.name}")
        return self._resolve(self._source.get(key))

    def items(self) -> Iterator[tuple[bytes, list[bytes]]]:
        """Yield each key with its values, in the order of the slots."""
        for key, values in self._source.items():
            yield key, self._resolve(values)

    def verify(self) -> None:
        """Make a full verification (spec section 7)."""
        for file in self._dataset.files if self._dataset else []:
            file.check_whole()
        for record in self.items():
            if self.rows:
                for value in record[1]:
                    self.rows.read(value)


def parse_key(text: str, kind: Type) -> bytes:
    if kind.name in INTEGERS:
        return int(text).to_bytes(kind.width or 0, "little", signed=kind.name == "i64")
    return os.fsencode(text) if kind.name in ("bytes", "str") else bytes.fromhex(text)


def show_value(value: bytes, kind: Type) -> bytes:
    if kind.name in INTEGERS:
        return b"%d" % int.from_bytes(value, "little", signed=kind.name == "i64")
    if kind.name == "f64":
        return b"%r" % struct.unpack("<d", value)
    return value if kind.name in ("bytes", "str", "location") else value.hex().encode()


def main(arguments: list[str]) -> int:
    """Print the values of a key, and return the status that `fks get` would."""
    if len(arguments) != 2:
        print("usage: fks_reader.py FILE KEY", file=sys.stderr)
        return 2
    path, key = arguments
    try:
        index = Index(path)
        values = index.get(parse_key(key, index.schema.key))
    except (FormatError, OSError, OverflowError, ValueError) as error:
        print(f"{path}: {type(error).__name__}: {error}", file=sys.stderr)
        return 3 if isinstance(error, FormatError) else 2
    for value in values:
        sys.stdout.buffer.write(show_value(value, index.schema.value) + b"\n")
    return 0 if values else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
