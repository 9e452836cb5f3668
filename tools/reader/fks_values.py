"""The types whose bytes have a grammar: JSON, dates and tuples; and the codes of vectors."""

import json
import re
from collections.abc import Callable

ELEMENTS = ("f32", "f64", "f16", "bf16", "i8", "u8", "i16", "u16", "i32", "u32", "i64", "u64")
VECTORS = dict(enumerate(ELEMENTS, 16))
NULL, NATURAL, NEGATIVE, TEXT, BYTES, UUID, DATE, TUPLE = range(8)
SHORTEST_VARINT = re.compile(rb"[\0-\x7f]|[\x80-\xff]{1,9}[\1-\x7f]")


def is_json(stored: bytes) -> bool:
    def refuse(word: str) -> None:
        raise ValueError(word)

    try:
        json.loads(stored.decode(), parse_constant=refuse, parse_int=str)
    except (ValueError, RecursionError):
        return False
    depth = 0
    for bracket in re.findall(rb'"(?:[^"\\]|\\.)*"|([][{}])', stored):
        depth += (bracket in (b"[", b"{")) - (bracket in (b"]", b"}"))
        if depth > 512:
            return False
    return True


def is_date(stored: bytes) -> bool:
    return -719_162 <= int.from_bytes(stored, "little", signed=True) <= 2_932_896


def is_tuple(stored: bytes, depth: int = 1) -> bool:
    while stored:
        tag, stored = stored[0], stored[1:]
        length = {NULL: 0, UUID: 16, DATE: 4}.get(tag)
        if length is None:
            varint = SHORTEST_VARINT.match(stored)
            if tag > TUPLE or not varint:
                return False
            number = sum((byte & 127) << 7 * i for i, byte in enumerate(varint[0]))
            if number >= 2 ** (63 if tag == NEGATIVE else 64):
                return False
            length, stored = 0 if tag <= NEGATIVE else number, stored[varint.end() :]
        content, stored = stored[:length], stored[length:]
        if (
            len(content) < length
            or (tag == TEXT and content.decode(errors="ignore").encode() != content)
            or (tag == DATE and not is_date(content))
            or (tag == TUPLE and not (depth < 32 and is_tuple(content, depth + 1)))
        ):
            return False
    return True


CHECKS: dict[str, Callable[[bytes], bool]] = {"json": is_json, "date": is_date, "tuple": is_tuple}
