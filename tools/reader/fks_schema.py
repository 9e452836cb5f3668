"""The subset of Avro's schemas that rows use (spec section 3). Anything else is too new."""

import json
import re
from itertools import count
from typing import Any

from fks_types import Corrupt, TooNew, require

PRIMITIVES = ("boolean", "int", "long", "float", "double", "string", "bytes")
UNITS = {"s": "", "ms": "millis", "us": "micros", "ns": "nanos"}
INTERVAL = (("months", "int"), ("days", "int"), ("nanoseconds", "long"))
AVRO_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
ENDS_ZONE = re.compile(r'[\s\0-\x1f\x7f-\x9f,<>()"]')
MAX_DEPTH, MAX_ROOM = 24, 2**26


def _expect(holds: object) -> None:
    require(holds, "a row schema of another shape", TooNew)


def _avro(base: str, logical: str = "", **more: int) -> dict[str, Any]:
    return {"type": base, **({"logicalType": logical} if logical else {}), **more}


NAMED = {
    **{name: _avro("int") for name in ("i8", "i16", "u8", "u16", "time(s)")},
    **{name: _avro("long") for name in ("u32", "time(ns)")},
    **{f"duration({unit})": _avro("long") for unit in UNITS},
    "u64": _avro("bytes", "decimal", precision=20, scale=0),
    "f16": _avro("fixed", size=2),
    "uuid": _avro("fixed", "uuid", size=16),
    "json": _avro("string"),
    "date": _avro("int", "date"),
    "time(ms)": _avro("int", "time-millis"),
    "time(us)": _avro("long", "time-micros"),
    "interval": {"type": "record", "fields": [{"name": n, "type": of} for n, of in INTERVAL]},
}


def _attributes(name: str) -> dict[str, Any]:
    """Return what stands beside the attribute `fks` of this `name`."""
    if found := re.fullmatch(r"fixed\((0|[1-9][0-9]*)\)", name):
        return _avro("fixed", size=int(found[1]))
    if found := re.fullmatch(r"decimal\(([1-9][0-9]*), (0|-?[1-9][0-9]*)\)", name):
        digits, scale = int(found[1]), int(found[2])
        _expect(digits <= 76 and -128 <= scale <= 127)
        if 0 <= scale <= digits:
            return _avro("bytes", "decimal", precision=digits, scale=scale)
        return _avro("bytes")
    if found := re.fullmatch(r"timestamp\((s|ms|us|ns)(?:, (.+))?\)", name):
        unit, zone = UNITS[found[1]], found[2]
        if zone and ENDS_ZONE.search(zone):
            _expect(zone[0] == '"' and ENDS_ZONE.search(json.loads(zone)))
        return _avro("long", unit and f"{'' if zone else 'local-'}timestamp-{unit}")
    return NAMED[name]


def _takes_no_byte(of: Any) -> bool:
    return isinstance(of, dict) and (of.get("size") == 0 or of.get("fields") == [])


class _Checker:
    """Each method checks a part of a schema, and returns its room."""

    def __init__(self) -> None:
        self._names = (f"t{number}" for number in count())

    def record(self, of: Any, depth: int) -> int:
        fields = of["fields"]
        _expect(of == {"type": "record", "name": next(self._names), "fields": list(fields)})
        names = [field.get("fks", field["name"]) for field in fields]
        _expect(len(set(names)) == len(names))
        for at, (name, field) in enumerate(zip(names, fields, strict=True)):
            called = (
                {"name": name} if AVRO_NAME.fullmatch(name) else {"name": f"_{at}", "fks": name}
            )
            _expect(field == {**called, "type": field["type"]})
        return max(sum(self.field(field["type"], depth) for field in fields), 1)

    def field(self, of: Any, depth: int) -> int:
        _expect(depth <= MAX_DEPTH and not _takes_no_byte(of))
        if of == ["null"]:
            return 1
        if isinstance(of, list):
            null, of = of
            _expect(null == "null")
        room = 1 if of in PRIMITIVES else self.complex(of, depth)
        _expect(room <= MAX_ROOM)
        return room

    def complex(self, of: Any, depth: int) -> int:
        name = of.get("fks")
        if of["type"] == "array":
            return self.array(of, depth + 1)
        if name is None:
            return self.record(of, depth + 1)
        expected = {**_attributes(name), "fks": name}
        if expected["type"] in ("fixed", "record"):
            expected["name"] = next(self._names)
        _expect(of == expected)
        return max(int(expected.get("size", 1)), 1)

    def array(self, of: Any, depth: int) -> int:
        name, items = of.get("fks"), of["items"]
        _expect(of.keys() <= {"type", "items", "fks"})
        if name == "map":
            self.record(items, depth)
            _expect([field["name"] for field in items["fields"]] == ["key", "value"])
            key = items["fields"][0]["type"]
            _expect(not isinstance(key, list) or key == ["null"] or _takes_no_byte(key[1]))
            return 1
        room = self.field(items, depth)
        if "fks" not in of:
            return 1
        _expect(type(name) is int and name >= 0)
        return room * max(int(name), 1)


def parse_schema(text: str) -> Any:
    def refuse(word: str) -> None:
        raise ValueError(word)

    try:
        schema = json.loads(text, parse_constant=refuse)
    except (ValueError, RecursionError):
        raise Corrupt("the schema of the rows is not JSON") from None
    try:
        _Checker().record(schema, 0)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise TooNew("a row schema of another shape") from None
    return schema
