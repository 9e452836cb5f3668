"""One index file: its header, checksums, hash functions and tables (spec sections 2 to 7)."""

import struct
from collections.abc import Iterator
from typing import NamedTuple
from zlib import crc32

from fks_compressed import Dictionary, inflate
from fks_types import (
    INTEGERS,
    MAX_KEYS,
    Corrupt,
    Schema,
    Truncated,
    check_start,
    cut,
    parse_metadata,
    require,
    uint,
)
from xxh3 import M32, M64, swap_bytes, xxh3

MAGIC = b"\x89FKS\r\n\x1a\n"
ARRAY, TABLES, PARTITIONS, HEAP, METADATA, DATASET, CHECKSUMS = KINDS = range(1, 8)
DICTIONARY = 8
BLOCK = 4096
PARTITION = 65536
IN_HEAP, EMPTY = 254, 255


class Summary(NamedTuple):
    """The fields of a header that a manifest repeats, in the manifest's order."""

    fingerprint: int
    file_len: int
    keys: int
    records: int
    buckets: int
    slots: int


class Record(NamedTuple):
    key: bytes
    value: bytes
    heap_offset: int | None = None


class Bucket(NamedTuple):
    a: int
    b: int
    table: bytes
    size: int


def scale(fraction: int, n: int) -> int:
    return fraction * n >> 64


def hash_integer(k: int, a1: int) -> int:
    return (swap_bytes(k * a1 & M64, 8) ^ 0x5555555555555555) * 0x9E3779B97F4A7C15 & M64


def mask(h: int) -> int:
    gap, first = divmod(h % 256, 22)
    return (1 << first | 1 << (first + 1 + gap) % 22) << 10


class File:
    """The bytes of an index file. All checksums are checked on opening."""

    def __init__(self, data: bytes) -> None:
        check_start(data, MAGIC, 128)
        rows = uint(data[12:16])
        require(rows <= 64, "too many sections")
        header_len = 132 + 24 * rows
        require(len(data) >= header_len, "the header is cut short", Truncated)
        header, crc = data[: header_len - 4], data[header_len - 4 : header_len]
        require(crc32(header) == uint(crc), "the header fails its CRC")

        self.schema = Schema.parse(uint(header[32:36]), header[112:123])
        self.summary = Summary(*struct.unpack_from("<2Q8x4Q", header, 16))
        self._seed, self._a1, self._b1 = (uint(header[at : at + 8]) for at in (72, 80, 88))
        self._p = uint(header[96:112])
        self._packed = self.schema.scheme == "packed"
        self._paced = self.schema.scheme == "paced"
        self._width = self.schema.slot_width
        require(len(data) >= self.summary.file_len, "the file is cut short", Truncated)
        require(len(data) == self.summary.file_len, "bytes follow the end of the file")

        self.sections = _split_sections(data, header)
        self._check_counts()
        self._check_blocks(data, header)
        self.metadata = parse_metadata(self.sections[METADATA])
        self._dictionary = Dictionary(0, b"")
        if self.schema.compressed:
            require(DICTIONARY in self.sections, "the dictionary section is missing")
            self._dictionary = Dictionary.parse(self.sections[DICTIONARY])

    def _check_counts(self) -> None:
        _, file_len, keys, records, buckets, slots = self.summary
        require(keys <= slots and max(keys, buckets) <= MAX_KEYS, "too many keys or buckets")
        require(keys <= records <= (file_len if self.schema.lists else keys), "a wrong `records`")
        if self._packed:
            require(buckets >= 1 and slots < 2**32, "a wrong `buckets` or `slots`")
        elif self._paced:
            require((buckets == 0) == (keys == 0), "a wrong `buckets`")
        else:
            require(buckets == keys and self._p >= 2, "a wrong `buckets` or `p`")

        lengths = {ARRAY: (buckets + 1) * {"packed": 8, "paced": 2}.get(self.schema.scheme, 24)}
        if self._width:
            lengths |= {TABLES: slots * self._width, PARTITIONS: 0, HEAP: 0}
        else:
            lengths[PARTITIONS] = 8 * len(range(0, buckets, PARTITION))
            require(len(self.sections[TABLES]) >= slots, "T is too short for its slots")
        for kind, length in lengths.items():
            require(len(self.sections[kind]) == length, f"section {kind} has a wrong length")

    def _check_blocks(self, data: bytes, header: bytes) -> None:
        stored, fingerprint = self.sections[CHECKSUMS], self.summary.fingerprint
        end = len(data) - len(stored)
        starts = range(0, end, BLOCK)
        require(len(stored) == 4 * len(starts), "the checksums have a wrong length")
        crcs = [crc32(data[max(at, len(header) + 4) : min(at + BLOCK, end)]) for at in starts]
        for i, (checksum,) in enumerate(struct.iter_unpack("<I", stored)):
            require(checksum == crcs[i] ^ (fingerprint & M32), f"block {i} fails its CRC")
        joined = struct.pack(f"<{len(crcs)}I", *crcs)
        require(xxh3(joined, xxh3(header[24:], 0)) == fingerprint, "a wrong fingerprint")

    def _entry(self, number: int) -> tuple[int, int, int]:
        """Return `a`, `b` and `offset`."""
        if self._paced:
            # `b` is left in its places around `a`. The closing entry has only its drift.
            word = uint(self.sections[ARRAY][2 * number : 2 * number + 4])
            return word >> 16 & 255, word & 0xFF00FFFF, 4 * number + (word >> 8 & 255)
        if self._packed:
            word = uint(cut(self.sections[ARRAY], 8 * number, 8))
            return word & 1023, (word & M32) >> 10, word >> 32
        return struct.unpack_from("<3Q", self.sections[ARRAY], 24 * number)

    def _span(self, number: int) -> tuple[int, int]:
        """Return the start and the length of a bucket's table, in bytes."""
        offset = self._entry(number)[2]
        extent = self._entry(number + 1)[2] - offset
        if self._width:
            return offset * self._width, extent * self._width
        base = uint(cut(self.sections[PARTITIONS], 8 * (number // PARTITION), 8))
        return base + ((offset - base) & M32), extent & M32

    def _bucket(self, number: int) -> Bucket:
        a, b, _ = self._entry(number)
        table = cut(self.sections[TABLES], *self._span(number))
        if self._width:
            return Bucket(a, b, table, len(table) // self._width)
        if not table:
            return Bucket(a, b, table, 0)
        size = table[0]
        require(size and uint(table[1:3]) == 3 + 3 * size, "a table starts wrongly")
        end = uint(cut(table, 1 + 3 * size, 2))
        require(end <= len(table), "a table ends wrongly")
        require(table[end:] == bytes(-end % self.schema.align), "a table ends wrongly")
        return Bucket(a, b, table, size)

    def _record(self, bucket: Bucket, slot: int) -> Record | None:
        """Return what a slot holds, which may be a filler."""
        if self._width:
            data = cut(bucket.table, slot * self._width, self._width)
            key_len = self.schema.key.width or 0
            return Record(data[:key_len], data[key_len:])
        start, key_len, end = struct.unpack_from("<HBH", bucket.table, 1 + 3 * slot)
        data = cut(bucket.table, start, end - start)
        if key_len == EMPTY:
            require(not data, "an empty slot has bytes")
            return None
        offset = None
        require(key_len == IN_HEAP or end % self.schema.align == 0, "a vector is not aligned")
        if key_len == IN_HEAP:
            require(len(data) == 20, "a pointer into the heap has a wrong length")
            offset, value_len, key_len = struct.unpack("<QQI", data)
            data = cut(self.sections[HEAP], offset, key_len + value_len)
            require((offset + len(data)) % self.schema.align == 0, "a vector is not aligned")
        return Record(cut(data, 0, key_len), data[key_len:], offset)

    def locate(self, key: bytes) -> tuple[int, int] | None:
        """Return the only bucket and slot where `key` can be, if there are any."""
        buckets, k = self.summary.buckets, uint(key)
        if buckets == 0:
            return None
        if not (self._packed or self._paced):
            number = (self._a1 * k + self._b1) % self._p % buckets
            a, b, _, size = self._bucket(number)
            return (number, (a * k + b) % self._p % size) if size else None

        integer = self.schema.key.name in INTEGERS
        h = hash_integer(k, self._a1) if integer else xxh3(key, self._seed)
        number, x = divmod(h * buckets, 2**64)
        a, b, _, size = self._bucket(number)
        if self._paced:
            return (number, scale(x * (a << 16 | b) & M64, size)) if size else None
        ab = a | b << 10
        if ab & mask(h):
            return None
        require(size, "a bucket with no slots lets a key in")
        return number, scale(x * ab & M64, size)

    def get(self, key: bytes) -> list[bytes]:
        place = self.locate(key)
        if place is None:
            return []
        number, slot = place
        record = self._record(self._bucket(number), slot)
        return self._values(record.value) if record and record.key == key else []

    def _values(self, stored: bytes) -> list[bytes]:
        return self.schema.values(stored, lambda value: inflate(value, self._dictionary.content))

    def items(self) -> Iterator[tuple[bytes, list[bytes]]]:
        """Yield each key with its values, and verify the structure on the way."""
        keys = records = slots = original = tables_end = heap_end = 0
        for number in range(self.summary.buckets):
            require(self._span(number)[0] == tables_end, "the tables are not end to end")
            bucket = self._bucket(number)
            tables_end += len(bucket.table)
            slots += bucket.size
            for key, stored, heap_offset in self._owners(number, bucket):
                if heap_offset is not None:
                    require(heap_offset == heap_end, "the heap's records are not end to end")
                    heap_end += len(key) + len(stored)
                self.schema.key.check(key)
                values = self._values(stored)
                keys += 1
                records += len(values)
                original += sum(map(len, values))
                yield key, values
        require(tables_end == len(self.sections[TABLES]), "T has bytes without an owner")
        require(heap_end == len(self.sections[HEAP]), "the heap has bytes without an owner")
        counts = self.summary.keys, self.summary.records, self.summary.slots
        require(counts == (keys, records, slots), "the header's counts are not the true ones")
        is_true = not self.schema.compressed or original == self._dictionary.original
        require(is_true, "the dictionary's `original` is not the true count")

    def _owners(self, number: int, bucket: Bucket) -> list[Record]:
        """Return the records of a bucket, without fillers."""
        owners, fillers = [], []
        for slot in range(bucket.size):
            record = self._record(bucket, slot)
            if record is None:
                continue
            if self.locate(record.key) == (number, slot):
                owners.append(record)
            elif self._width:
                fillers.append(record)
            else:
                raise Corrupt("a key is not in its slot")
        for filler in set(fillers) - set(owners):
            home = self.locate(filler.key) if self._paced else None
            is_copy = home and self._record(self._bucket(home[0]), home[1]) == filler
            require(is_copy, "a filler is not a copy")
        if self._packed and not owners:
            require(bucket.b == 2**22 - 1, "a bucket with no keys lets some in")
        return owners


def _split_sections(data: bytes, header: bytes) -> dict[int, bytes]:
    rows = list(struct.iter_unpack("<3Q", header[128:]))
    kinds = [kind for kind, _, _ in rows]
    require([kind for kind in kinds if kind in KINDS] == list(KINDS), "sections are out of order")
    require(kinds[:2] == [ARRAY, TABLES] and kinds[-1] == CHECKSUMS, "a section is misplaced")
    sections: dict[int, bytes] = {}
    end = len(header) + 4
    for kind, offset, length in rows:
        require(offset == end + -end % 64, f"section {kind} has a wrong offset")
        require(not any(data[end:offset]), "the padding is not zero")
        sections.setdefault(kind, cut(data, offset, length))
        end = offset + length
    require(end == len(data), "the checksums do not end the file")
    return sections
