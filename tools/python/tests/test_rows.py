"""Typed rows, against what pyarrow makes of the same table."""

import io
import json
import pickle
import subprocess
import sys
import tarfile
import uuid
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fks_index

POINT = pa.struct([("x", pa.float64()), pa.field("n", pa.int8(), nullable=False)])
DATES = pa.list_(pa.date32())
COLUMNS = {
    "null": pa.nulls(3),
    "bool": pa.array([True, None, False]),
    **{
        name: pa.array([np.iinfo(name).min, None, np.iinfo(name).max], name)
        for name in (f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))
    },
    "f32": pa.array([0.1, None, float("-inf")], "float32"),
    "f64": pa.array([-0.0, None, 5e-324]),
    "two words": pa.array(["", None, "Zoë\n\0"]),
    "bytes": pa.array([b"\xff", None, b""]),
    "fixed": pa.array([b"ab", None, b"\0\0"], pa.binary(2)),
    "uuid": pa.array([uuid.UUID(int=7).bytes, None, bytes(range(16))], pa.uuid()),
    "date": pa.array([date.min, None, date.max]),
    **{f"time {unit}": pa.array([time.min, None, time(23, 59, 59)], f"time{bits}[{unit}]")
       for bits, unit in [(32, "s"), (32, "ms"), (64, "us"), (64, "ns")]},
    **{f"at {unit} {zone}": pa.array([-1, None, 1_711_846_801], pa.timestamp(unit, zone))
       for unit in ("s", "ms", "us", "ns") for zone in (None, "UTC", "Europe/Paris", "-03:30")},
    **{f"for {unit}": pa.array([-1, None, 86_401_001], pa.duration(unit))
       for unit in ("s", "ms", "us", "ns")},
    "interval": pa.array([(1, -2, 3), None, (0, 0, 0)], pa.month_day_nano_interval()),
    "price": pa.array([Decimal("-0.05"), None, Decimal("128.00")], pa.decimal128(10, 2)),
    "huge": pa.array([Decimal(1 - 10**76), None, Decimal(10**76 - 1)], pa.decimal256(76, 0)),
    "tags": pa.array([["a", None], None, []]),
    "pair": pa.array([[1, None], None, [3, 4]], pa.list_(pa.int32(), 2)),
    "point": pa.array([{"x": None, "n": 1}, None, {"x": 1.5, "n": -1}], POINT),
    "paths": pa.array([[[{"x": 1.0, "n": 2}, None], None], None, [[]]], pa.list_(pa.list_(POINT))),
    "map": pa.array([[(1, [date.max]), (1, None)], None, []], pa.map_("int8", DATES)),
}  # fmt: skip
TABLE = pa.table({"id": ["a", "b", "c"], **COLUMNS})
PEOPLE = {"id": [1, 2, 3], "name": ["Ada", None, "Alan"], "big": [2**62 + 1, 0, None]}


@pytest.fixture
def people(built):
    return built(pa.table(PEOPLE), key="id", value=["name", "big"])


def test_every_type_comes_back_as_pyarrow_gives_it(built):
    index, rows = built(TABLE, key="id", value=list(COLUMNS)), pa.table(COLUMNS)
    expected = rows.to_pylist()
    assert [index[key] for key in "abc"] == expected
    # Equal times may still differ in their zones, and numbers in their types.
    assert [list(map(str, index[key].values())) for key in "abc"] == [
        list(map(str, row.values())) for row in expected
    ]
    assert index.get_many(["c", "?"]) == [expected[2], None]
    assert dict(index.items()) == dict(zip("abc", expected, strict=True))
    table = index.get_many(pa.array(["c", "?", "a", None, "b"]))
    table.validate(full=True)
    assert table.equals(rows.take([2, None, 0, None, 1]))
    assert index.to_arrow().read_all().sort_by("key").drop_columns("key").equals(rows)
    index.verify()


def test_slices_and_batches_give_the_same_file(tmp_path):
    longer = pa.concat_tables([TABLE.slice(2), TABLE, TABLE]).combine_chunks()
    structs = pa.chunked_array([longer.to_struct_array().chunk(0).slice(1, 3)])
    ways = [TABLE, longer.slice(1, 3), structs, TABLE.to_reader(1), TABLE.to_batches(2)]
    for number, data in enumerate(ways):
        fks_index.build(tmp_path / str(number), data, key="id", value_type="row")
    assert len({file.read_bytes() for file in tmp_path.iterdir()}) == 1


@pytest.mark.parametrize(
    ("column", "kind"),
    [
        (pa.array(["a", None, "a"]).dictionary_encode(), "str"),
        (pa.DictionaryArray.from_arrays(pa.nulls(3, "int8"), pa.array([], "string")), "str"),
        (pa.DictionaryArray.from_arrays([1, 0, 1], ["a", None]), "str"),
        (pa.RunEndEncodedArray.from_arrays([2, 3, 4], [7, None, 8]).slice(1), "i64"),
        (pa.array(["a" * 20, None, ""], pa.string_view()), "str"),
        (pa.array([b"a", None, b""], pa.large_binary()), "bytes"),
        (pa.array([["a"], None, []], pa.large_list(pa.large_string())), "list<str>"),
        (pa.array([[1, 2], None, []], pa.list_view(pa.int8())), "list<i8>"),
        (pa.array([date(1969, 12, 31), None, date.max], pa.date64()), "date"),
        (pa.array([Decimal("1.2e3"), None, 0], pa.decimal128(4, -2)), "decimal(4, -2)"),
        (pa.array(np.array([0.5, 65504, 6e-8], "float16")), "f16"),
        (pa.array([{}, None, {}], pa.struct([])), "struct<>"),
        (pa.array([[None], None, []]), "list<null>"),
    ],
    ids=lambda given: str(getattr(given, "type", "")),
)
def test_a_layout_leaves_no_trace(built, column, kind):
    index = built(pa.table({"id": [0, 1, 2], "c": column}), key="id", value=["c"])
    assert index.columns == {"c": kind}
    assert [index[key]["c"] for key in range(3)] == column.to_pylist()
    assert index.get_many(pa.array(range(3)))["c"].to_pylist() == column.to_pylist()


def test_an_avro_library_reads_the_rows(built):
    fastavro = pytest.importorskip("fastavro")
    index = built(TABLE, key="id", value=list(COLUMNS))
    schema = fastavro.parse_schema(json.loads(index.metadata["fks.schema"]))
    for key in "abc":
        stream = io.BytesIO(index.view(key))
        row, ours = fastavro.schemaless_reader(stream, schema), index[key]
        assert stream.read() == b""
        for name in ("bool", "int64", "uint64", "f32", "date", "price", "huge", "tags", "paths"):
            assert row[name] == ours[name]


def test_pandas_gets_a_frame_with_its_labels_and_exact_integers(built):
    frame = pd.DataFrame({**PEOPLE, "big": pd.array(PEOPLE["big"], "Int64"), "odd": [{}, 1, ""]})
    frame["seen"] = pd.to_datetime(["2024-01-01", None, "2024-06-01"]).tz_localize("Asia/Tokyo")
    index = built(frame, key="id", value=["name", "big", "seen"])
    found = index.get_many(pd.Series([9, 1], ["x", "y"]))
    assert found.loc["x"].isna().all()
    assert found.loc["y"].tolist() == ["Ada", 2**62 + 1, frame["seen"][0]]
    assert index.get_many(pd.Index([3]))["name"].to_dict() == {3: "Alan"}
    with pytest.raises(TypeError, match="column 'odd' is not of one type"):
        built(frame, key="id", value_type="row")


def test_polars_gets_a_frame(built):
    frame = pl.DataFrame({**PEOPLE, "*": [[1], None, []], "for": [timedelta(1)] * 3})
    frame = frame.with_columns(pl.col("name").cast(pl.Categorical), none=None)
    found = built(frame, key="id", value_type="row").get_many(pl.Series([3, 9]))
    assert found.rows() == [frame.row(2)[1:], (None,) * 5]
    nulls = pl.DataFrame({"id": [1], "list": [[]], "struct": [{"a": None}]})
    assert built(nulls, key="id", value_type="row")[1] == {"list": [], "struct": {"a": None}}
    with pytest.raises(TypeError, match="'interval' is interval, which Polars cannot hold"):
        built(TABLE, key="id", value=["interval"]).get_many(pl.Series(["a"]))


def test_dicts_and_frames_need_no_pyarrow(built, run):
    built(TABLE, key="id", value=["uint64", "bool", "price", "at us Europe/Paris"])
    output = run("""
        import sys
        sys.modules["pyarrow"] = None
        import fks_index, pandas
        index = fks_index.open("index.fks")
        print(*index["c"].values())
        print(index.get_many(pandas.Series(["c", "?"]))["uint64"].tolist())
    """)
    assert output.splitlines() == [
        f"{2**64 - 1} False 128.00 1970-01-01 01:28:31.846801+01:00",
        f"[{2**64 - 1}, <NA>]",
    ]


def test_columns_are_chosen_and_the_choice_travels(people, path):
    assert people.get_many([1, 9], columns=["big", "name"]) == [
        {"big": 2**62 + 1, "name": "Ada"},
        None,
    ]
    assert people.get_many(pa.array([3]), columns="name").to_pydict() == {"name": ["Alan"]}
    assert people.to_arrow(columns=["big"]).schema.names == ["key", "big"]
    assert people.get_many(np.array([2, 9])).tolist() == [people[2], None]
    assert people.contains_many(pa.array([2, 9])).to_pylist() == [True, False]
    names = pickle.loads(pickle.dumps(fks_index.open(path, columns=["name"])))
    assert (names[1], names.columns) == ({"name": "Ada"}, {"name": "str"})
    live = fks_index.Live(path, columns="big")
    fks_index.build(path, {"id": [1], "x": [0], "big": [5]}, key="id", value=["x", "big"])
    assert live.refresh()
    assert live.current()[1] == {"big": 5}
    with pytest.raises(ValueError, match='no column "nome"; the columns are "name", "big"'):
        people.get_many([1], columns=["nome"])
    fks_index.build(path, {1: 2})
    with pytest.raises(ValueError, match="this index has no columns"):
        fks_index.open(path, columns=["name"])


def test_shards_duplicates_and_merges(tmp_path, people, path):
    delta, merged = tmp_path / "delta", tmp_path / "merged"
    frame = pl.DataFrame({"id": [3, 4], "name": ["Turing", "Grace"], "big": [1, 2]})
    fks_index.build(delta, frame, key="id", value=["name", "big"], shards=3)
    fks_index.merge(merged, [path, delta], duplicates="all", remove=[2])
    index = fks_index.open(merged)
    assert [row["name"] for row in index.get_all(3)] == ["Alan", "Turing"]
    assert sorted(index.to_arrow().read_all()["key"].to_pylist()) == [1, 3, 3, 4]
    fks_index.build(delta, frame, key="id", value=["big", "name"], shards=3)
    with pytest.raises(ValueError, match="other columns"):
        fks_index.merge(merged, [path, delta])


def test_a_column_that_is_declared_not_null_saves_its_byte(built):
    schema = pa.schema([("id", "int64"), pa.field("n", "int64", nullable=False)])
    index = built(pa.table([[1], [7]], schema=schema), key="id", value=["n"])
    assert (index.view(1), index.get_many(pa.array([2, 1]))["n"].to_pylist()) == (
        b"\x0e",
        [None, 7],
    )
    with pytest.raises(ValueError, match='key 2: column "n" holds a null'):
        built(
            [pa.table([[1], [7]], schema=schema), {"id": [2], "n": [None]}], key="id", value=["n"]
        )


def test_an_empty_table_keeps_its_types(built):
    index = built(pa.table(PEOPLE).slice(0, 0), key="id", value=["name"])
    assert (index.key_type, index.value_type, index.columns) == ("i64", "row", {"name": "str"})
    assert index.get_many(pa.array([1])).to_pylist() == [{"name": None}]
    assert index.to_arrow().read_all().shape == (0, 2)


def outside(arrow_type, **parts):
    offsets = pa.py_buffer(np.array([0, 9, 1], "int32"))
    buffers = [None, offsets, pa.py_buffer(b"a")][: 2 if parts else 3]
    return pa.table({"id": [1, 2], "c": pa.Array.from_buffers(arrow_type, 2, buffers, **parts)})


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (PEOPLE, {"value": ["nome"]}, "no single column 'nome'"),
        (pa.table(PEOPLE), {"value": ["nome"]}, 'no column "nome"'),
        (pa.table(PEOPLE), {"value": []}, "a row needs a column"),
        (pa.table(PEOPLE), {"value": ["big", "big"]}, 'several columns "big"'),
        (PEOPLE, {"value": ["big"], "key": None}, "rows need a key"),
        (PEOPLE, {"value": ["big"], "value_type": "str"}, 'does not fit value_type="str"'),
        (PEOPLE, {"value": ["id"], "key": "name"}, "the key of record 1"),
        ({"id": [1], "c": [1, 2]}, {}, "more rows than keys"),
        ({"id": [1, 2], "c": [1]}, {}, "more keys than rows"),
        ([{"id": 1, "c": 2}], {}, "records, not tables"),
        ([{"id": [1], "c": [2]}, {"id": [2], "c": [0.5]}], {}, "c:f64, and the first had c:i64"),
        (pd.DataFrame({"id": [1], "c": pd.period_range("2020", periods=1)}), {}, "pandas.period"),
        (pl.DataFrame({"id": [1], "c": [object()]}), {}, "cannot hold objects"),
        (outside(pa.string()), {}, "malformed Arrow data"),
        (outside(pa.list_(pa.int64()), children=[pa.array([1])]), {}, "malformed Arrow data"),
    ],
    ids=range(15),
)
def test_refusals(path, data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fks_index.build(path, data, **{"key": "id", "value": ["c"], **options})
    assert not path.exists()


@pytest.mark.parametrize(
    ("data", "options", "types"),
    [
        ({"a": 1.5, "é": -1.0, "": 0.0}, {}, ["large_string", "double"]),
        ({1: b"\xff", 2: b"", 3: b"x"}, {"key_type": "u32"}, ["uint32", "large_binary"]),
        ({b"ab": "x"}, {"key_type": "fixed:2"}, ["fixed_size_binary[2]", "large_string"]),
        (dict.fromkeys(range(5)), {"shards": 2}, ["int64"]),
    ],
)
def test_any_index_streams_as_arrow(built, data, options, types):
    reader = built(data, **options).to_arrow(batch_size=2)
    assert list(map(str, reader.schema.types)) == types
    batches = list(reader)
    assert max(map(len, batches)) <= 2
    rows = pa.Table.from_batches(batches).to_pylist()
    assert {row["key"]: row.get("value") for row in rows} == data


def test_vectors_dates_and_datasets_stream_too(tmp_path, path):
    def streamed(text, *flags):
        command = [sys.executable, "-m", "fks_index", "build", "-", "--format", "csv", "-o", path]
        subprocess.run([*command, "--value", "v", *flags], input=text, text=True, check=True)
        return fks_index.open(path).to_arrow().read_all().to_pylist()

    for element in ("bf16", "f64", "i16"):
        flags = ["--key-type", "date", "--value-type", f"vec:{element}"]
        assert streamed("k,v\n2020-02-29,1 -2\n", *flags) == [
            {"key": date(2020, 2, 29), "value": [1, -2]}
        ]
    (tmp_path / "a.csv").write_text("name,born\nAda,1815\n")
    index = fks_index.open(fks_index.index_dataset(tmp_path / "a.csv"))
    assert index.to_arrow().read_all().to_pylist() == [{"key": "Ada", "value": "Ada,1815"}]
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        archive.add(tmp_path / "a.csv", "0.csv")
    index = fks_index.open(fks_index.index_dataset(tmp_path / "a.tar", format="webdataset"))
    members = [("csv", b"name,born\nAda,1815\n")]
    assert index.to_arrow().read_all().to_pylist() == [{"key": "0", "value": members}]


def test_a_stream_outlives_its_index_and_tells_of_damage(built, path, damage):
    names = [f"name {number}" for number in range(5000)]
    with built({"key": names, "id": range(5000)}, key="id", value=["key"]) as index:
        reader = index.to_arrow()
    assert reader.schema.names == ["_key", "key"]
    assert len(reader.read_all()) == 5000
    damage(path, b"name 2500")
    with pytest.raises(fks_index.CorruptError):
        fks_index.open(path, verify="lazy").to_arrow().read_all()


def test_the_example_joins(run):
    lines = run((Path(__file__).parents[3] / "examples/join.py").read_text()).splitlines()
    assert lines[0] == "{'name': 'Alan', 'since': datetime.date(2021, 6, 23), 'points': 80}"
    assert [line.split()[-1] for line in lines[1:]] == ["points", "450", "1200", "<NA>", "1200"]


@pytest.mark.parametrize("nest", [lambda one: one, lambda one: [{"at": one}]], ids=["flat", "deep"])
@pytest.mark.parametrize("table", [dict, lambda data: pd.DataFrame(data, dtype=object)])
def test_neither_a_time_of_day_nor_a_zone_is_dropped(tmp_path, table, nest):
    path, local = tmp_path / "times.fks", datetime(2020, 1, 1, 5)

    def build(*times):
        data = {"id": [1, 2, 3], "a": [*map(nest, times), None]}
        fks_index.build(path, table(data), key="id", value=["a"])

    zoned = local.replace(tzinfo=timezone(timedelta(hours=2)))
    for times in [(local.date(), local), (local, zoned), (zoned, local)]:
        with pytest.raises(TypeError, match="column 'a' is not of one type"):
            build(*times)
    build(zoned, zoned.astimezone(timezone.utc))
    with fks_index.open(path) as index:
        assert index[1] == index[2] == {"a": nest(zoned)}
