"""What all parts of the format share: errors, varints, strings and types (spec sections 1, 3)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from fks_values import CHECKS, VECTORS

COMPRESSED, DETAILS = 8, 16
LISTS, DIALECTS = 1, 4  # The required flags.
SCHEMES = ("packed", "classic", "square", "fks84", "paced")
FIRST_TYPES = ("none", "bytes", "str", "hex", "u32", "u64", "i64", "f64", "fixed", "location")
TYPES = dict(enumerate(FIRST_TYPES)) | {10: "json", 12: "uuid", 13: "date", 14: "tuple"}
TYPES[11] = "row"
TYPES[15] = "sample"
WIDTHS = {"none": 0, "u32": 4, "u64": 8, "i64": 8, "f64": 8, "uuid": 16, "date": 4}
INTEGERS = ("u32", "u64", "i64")
MAX_KEYS = 4_000_000_000


class FormatError(Exception):
    """The index cannot give an answer."""


class Foreign(FormatError):
    """It is not an index."""


class Truncated(FormatError):
    """Its end is missing."""


class TooNew(FormatError):
    """It needs a later reader."""


class Corrupt(FormatError):
    """It breaks a rule of the format."""


class Stale(FormatError):
    """A shard or a dataset is not the one that the index was built with."""


def require(holds: object, fault: str, error: type[FormatError] = Corrupt) -> None:
    if not holds:
        raise error(fault)


def uint(data: bytes) -> int:
    return int.from_bytes(data, "little")


def cut(data: bytes, start: int, length: int) -> bytes:
    """Slice `data`, which must hold the whole range."""
    require(0 <= start <= start + length <= len(data), "a range is out of bounds")
    return data[start : start + length]


def utf8(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        raise Corrupt("text is not UTF-8") from None


class Cursor:
    """Reads fields one after another. It is true while bytes remain."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def __bool__(self) -> bool:
        return self._at < len(self._data)

    @property
    def left(self) -> int:
        return len(self._data) - self._at

    def take(self, length: int) -> bytes:
        self._at += length
        return cut(self._data, self._at - length, length)

    def rest(self) -> bytes:
        return self.take(len(self._data) - self._at)

    def varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            [byte] = self.take(1)
            value |= (byte & 0x7F) << shift
            if byte < 0x80 and value < 2**64:
                return value
        raise Corrupt("a varint is too large")

    def string(self) -> bytes:
        return self.take(self.varint())

    def text(self) -> str:
        return utf8(self.string())


def strings(data: bytes) -> list[bytes]:
    """Split a run of `string`s."""
    cursor, found = Cursor(data), []
    while cursor:
        found.append(cursor.string())
    return found


def parse_metadata(data: bytes) -> dict[str, str]:
    parts = strings(data)
    names, values = parts[::2], parts[1::2]
    require(len(names) == len(values), "a metadata name has no value")
    require(names == sorted(set(names)), "metadata names do not ascend")
    return {utf8(name): utf8(value) for name, value in zip(names, values, strict=True)}


def check_start(data: bytes, magic: bytes, least: int) -> None:
    """Make the first checks of a file or a manifest: magic, shortest length and version."""
    require(data and magic.startswith(data[:8]), "not an fks index", Foreign)
    require(len(data) >= least, "the header is cut short", Truncated)
    version = uint(data[8:12])
    require(version <= 1, f"format version {version}", TooNew)
    require(version == 1, "format version 0")


@dataclass(frozen=True)
class Type:
    name: str
    width: int | None
    """`None` if it varies."""
    align: int = 1

    @staticmethod
    def parse(code: int, width_field: int) -> "Type":
        if code in VECTORS:
            element = VECTORS[code]
            size = int(element.lstrip("bfiu")) // 8
            require(width_field % size == 0, "a vector's width is not that of whole elements")
            length = f":{width_field // size}" if width_field else ""
            return Type(f"vec:{element}{length}", width_field or None, size)
        name = TYPES[code]
        if name == "fixed":
            return Type(f"fixed:{width_field}", width_field)
        if name == "location" and 1 <= width_field <= 8:
            return Type(name, width_field)
        require(width_field == WIDTHS.get(name, 0), f"a wrong width for {name}")
        return Type(name, WIDTHS.get(name))

    def check(self, stored: bytes) -> None:
        require(self.width in (None, len(stored)), f"{len(stored)} bytes are not a {self.name}")
        if self.name == "str":
            utf8(stored)
        if self.name == "sample":
            parts = strings(stored)
            require(len(parts) % 2 == 0, "a member has no content")
            for name in parts[::2]:
                utf8(name)
        require(self.width or not self.name.startswith("vec:"), "a vector has no length")
        if self.name in CHECKS:
            require(CHECKS[self.name](stored), f"the bytes are not a {self.name}")


@dataclass(frozen=True)
class Schema:
    """The fields that a header and a manifest have in common."""

    lists: bool
    dialects: bool
    key: Type
    value: Type
    scheme: str
    compressed: bool = False
    details: bool = False

    @staticmethod
    def parse(flags: int, fields: bytes) -> "Schema":
        """Read `required_flags`, and the 11 bytes from `key_width` to `scheme`."""
        key_code, value_code, scheme = fields[8:11]
        known = LISTS | COMPRESSED | DIALECTS | DETAILS
        require(not flags & ~known, f"required flags {flags:#x}", TooNew)
        require(scheme < len(SCHEMES), f"scheme {scheme}", TooNew)
        for code in (key_code, value_code):
            require(code in TYPES or code in VECTORS, f"type {code}", TooNew)
        key = Type.parse(key_code, uint(fields[:4]))
        value = Type.parse(value_code, uint(fields[4:8]))
        schema = Schema(bool(flags & LISTS), bool(flags & DIALECTS), key, value, SCHEMES[scheme])
        schema = replace(schema, compressed=bool(flags & COMPRESSED), details=bool(flags & DETAILS))
        require(not schema.compressed or value.name != "location", "compressed locations")
        require(schema.details or value.name != "location" or not value.width, "a wrong width")
        require(key.name not in ("none", "f64", "location", "row"), f"a key cannot be {key.name}")
        require(key.name != "sample", "a key cannot be a sample")
        require(key.name != "json" and key_code not in VECTORS, f"a key cannot be {key.name}")
        if schema.scheme != "packed":
            has_keys = key.name in INTEGERS or schema.scheme == "paced"
            require(has_keys and schema.slot_width, "the types do not fit the scheme")
        return schema

    @property
    def slot_width(self) -> int:
        """The bytes in a slot of the fixed layout, or 0 if the layout is variable."""
        if self.lists or self.compressed or self.key.width is None or self.value.width is None:
            return 0
        width = self.key.width + self.value.width
        return width if width <= 4096 and self.key.width % self.value.align == 0 else 0

    @property
    def align(self) -> int:
        """What the offsets of values, and the ends of tables, are multiples of."""
        return 1 if self.compressed else self.value.align

    def values(self, stored: bytes, inflate: Callable[[bytes], bytes]) -> list[bytes]:
        """Return the values that a record holds: one, unless `lists` is set."""
        padding = len(stored) % self.align
        require(not any(stored[:padding]), "the padding before a vector is not zero")
        stored = stored[padding:]
        values = strings(stored) if self.lists else [stored]
        if self.lists and self.align > 1:
            cursor = Cursor(stored)
            while cursor:
                cursor.string()
                require(cursor.left % self.align == 0, "a vector in a list is not aligned")
        require(values, "a list is empty")
        if self.compressed:
            values = [inflate(value) for value in values]
        for value in values:
            self.value.check(value)
        return values
