"""Typed rows (spec section 3): records in Avro's binary encoding."""

import re
import struct
from typing import Any

from fks_schema import parse_schema
from fks_types import Cursor, require, utf8


def _long(cursor: Cursor) -> int:
    zigzag = cursor.varint()
    return (zigzag >> 1) ^ -(zigzag & 1)


def _integer(base: str, name: Any, cursor: Cursor) -> int:
    number, sized = _long(cursor), re.fullmatch(r"([iu])(\d+)", str(name))
    bits = int(sized[2]) if sized else 32 if base == "int" else 64
    least = 0 if sized and sized[1] == "u" else -(2 ** (bits - 1))
    require(least <= number < least + 2**bits, "a number does not fit its column")
    return number


def _value(of: Any, cursor: Cursor) -> Any:
    if isinstance(of, list):
        [branch] = cursor.take(1)
        require(branch in (0, 2)[: len(of)], "a union has no such branch")
        return _value(of[1], cursor) if branch else None
    base, name = (of, None) if isinstance(of, str) else (of["type"], of.get("fks"))
    if base == "record":
        return {one.get("fks", one["name"]): _value(one["type"], cursor) for one in of["fields"]}
    if base == "array":
        count = _long(cursor)
        require(count >= 0 and name in (None, "map", count), "a list has a wrong length")
        items = [_value(of["items"], cursor) for _ in range(count)]
        require(not count or cursor.take(1) == b"\0", "a list has a second block")
        return items
    if base in ("int", "long"):
        return _integer(base, name, cursor)
    if base == "boolean":
        [byte] = cursor.take(1)
        require(byte < 2, "a boolean is neither")
        return bool(byte)
    if base in ("float", "double") or name == "f16":
        code = {"float": "<f", "double": "<d", "fixed": "<e"}[base]
        return struct.unpack(code, cursor.take(struct.calcsize(code)))[0]
    data = cursor.take(of["size"] if base == "fixed" else _long(cursor))
    if base == "bytes" and name:
        number = int.from_bytes(data, "big", signed=True)
        fits = (len(data) <= 16 and 0 <= number < 2**64) if name == "u64" else len(data) <= 32
        require(data and fits, "a number does not fit its column")
        return number
    return utf8(data) if base == "string" else data


class Rows:
    """Reads rows as dicts. Times are their counts, and decimals are without their point."""

    def __init__(self, metadata: dict[str, str]) -> None:
        require("fks.schema" in metadata, "the rows have no schema")
        self._schema = parse_schema(metadata["fks.schema"])
        self.columns = len(self._schema["fields"])

    def read(self, stored: bytes) -> dict[str, Any]:
        cursor = Cursor(stored)
        row: dict[str, Any] = _value(self._schema, cursor)
        require(not cursor, "a row goes on after its last column")
        return row
