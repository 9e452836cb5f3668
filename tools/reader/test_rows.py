"""Typed rows, as the spec describes them."""

from pathlib import Path

import pytest
from fks_details import varint
from fks_file import METADATA, File
from fks_reader import Index
from fks_rows import Rows
from fks_types import Corrupt, TooNew
from test_reader import assemble, assert_both_reject, fks, sections_of

GOLDEN = Path(__file__).parents[2] / "tests/golden/v1.1/rows.fks"


def test_the_golden_row():
    index = Index(GOLDEN)
    rows, [stored] = Rows(index.metadata), index.get(b"full")
    row = rows.read(stored)
    assert list(row.values()) == [
        *(300, None, True, -128, 2**32 - 1, 2**64 - 1, 1.0, 1.5, -2.5, "Zoë", b"\xff", b"NL"),
        *(bytes(range(16)), "{}", -1, 1000, 60, 1, -2, {"months": 1, "days": 2, "nanoseconds": 3}),
        *(-1234, ["a", None], [1, 2], {"x": 1, "y": None}, [{"key": "k", "value": 7}]),
    ]
    assert row["full name"] == "Zoë"
    for spoiled in [*(stored[:length] for length in range(len(stored))), stored + b"\0"]:
        with pytest.raises(Corrupt):
            rows.read(spoiled)
    with pytest.raises(TooNew):
        Rows({"fks.schema": index.metadata["fks.schema"].replace('"u64"', '"u128"')})


def with_schema(data, old, new):
    """Return the index `data`, with `new` for the first `old` in its schema."""
    schema = File(data).metadata["fks.schema"]
    assert old in schema
    schema = schema.replace(old, new, 1).encode()
    metadata = b"\x0afks.schema" + varint(len(schema)) + schema
    return assemble(data, [(k, metadata if k == METADATA else s) for k, s in sections_of(data)])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"t1"', '"t2"'),
        (',"logicalType":"date"', ""),
        ('"name":"id"', '"name":"id","doc":""'),
        ('"name":"yes"', '"name":"id"'),
        ('"name":"_9"', '"name":"_8"'),
        ('"type":"long"', '"type":{"type":"long"}'),
        ('"type":"int","fks":"i8"', '"type":"long","fks":"i8"'),
        ("(10, 2)", "(10,2)"),
        ("time(ms)", "time(ps)"),
        ("Europe/Paris", '\\"Paris\\"'),
        ('"fks":2', '"fks":true'),
        ('"fks":2', f'"fks":{2**26 + 1}'),
        ('"key","type":"string"', '"key","type":["null","string"]'),
        ('"items":"int"', '"items":' + '{"type":"array","items":' * 24 + '"int"' + "}" * 24),
    ],
)
def test_another_schema_is_too_new(tmp_path, old, new):
    path = tmp_path / "index.fks"
    path.write_bytes(with_schema(GOLDEN.read_bytes(), old, new))
    assert_both_reject(path, TooNew)


def test_every_type_that_the_command_writes_is_specified(tmp_path):
    units, zones = ("s", "ms", "us", "ns"), ("", ",UTC", ',"a b"')
    types = [f"{name}({unit})" for name in ("time", "duration") for unit in units]
    types += [f"timestamp({unit}{zone})" for unit in units for zone in zones]
    types += ["decimal(5,-2)", "decimal(2,5)", "decimal(76,76)", "u8", "u16", "list<i8,0>"]
    types += ["fixed(0) not null", "struct<>", "map<null,i8>", "map<struct<>,null>"]
    types += ["list<fixed(8192),8192>", "map<str," * 24 + "interval" + ">" * 24]
    names = [f"c{number}" for number in range(len(types))]
    columns = ",".join(f"{name}:{of}" for name, of in zip(names, types, strict=True))
    text = f"key,{','.join(names)}\na{',' * len(names)}\n".encode()
    fks("build", "-", "--format", "csv", "--value", columns, "-o", tmp_path / "index", stdin=text)
    index = Index(tmp_path / "index")
    assert index.rows.read(index.get(b"a")[0]) == dict.fromkeys(names)
