"""Tuples, UUIDs and dates: as keys they are equal exactly if they are in a dict."""

import collections
import itertools
import subprocess
import sys
from datetime import date, datetime
from decimal import Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fks_index

DAY, ID = date(1815, 12, 10), UUID("00112233-4455-6677-8899-aabbccddeeff")
PARTS = [None, 0, 1, -1, 128, 2**64 - 1, -(2**63), "", "1", "\1\1", b"", b"1", ID, ID.bytes]
PARTS += [DAY, DAY.isoformat(), date(1970, 1, 2), (), (1,), ((),), (None,)]


def test_no_two_tuples_collide(built):
    keys = [key for size in range(3) for key in itertools.product(PARTS, repeat=size)]
    data = {key: number for number, key in enumerate(keys)}
    index = built(data, shards=2)
    assert (index.key_type, len(index), dict(index.items())) == ("tuple", len(keys), data)
    assert index.get_many(keys) == [index[key] for key in keys] == list(range(len(keys)))
    index.verify()


def test_a_lookup_is_that_of_a_dict(built):
    data = {(1, "a"): 1, ("1", "a"): 2, (None, "a"): 3, (DAY, ID): 4, (2**53 + 1, "a"): 5}
    index, point = built(data), collections.namedtuple("Point", "x y")
    for first in (1, 1.0, True, np.int8(1), np.float32(1), Decimal(1), np.str_("1"), None, 1.5):
        assert index.get((first, "a")) == index.get(point(first, "a")) == data.get((first, "a"))
    for absent in (Decimal("0.5"), 1j, float("nan"), 2**70, pd.NA, object(), (1,)):
        assert (absent, "a") not in index
    assert index.get_many([1, "a", None, (1,), (1, "a", None)]) == [None] * 5
    assert index[np.datetime64(DAY), ID] == index[pa.scalar(DAY), ID] == 4
    with pytest.raises(ValueError, match="too large to be exact"):
        index.get((float(2**53), "a"))
    for unreadable in ([1, "a"], ([1], "a"), (datetime(1815, 12, 10), ID)):
        with pytest.raises(TypeError, match="cannot look up"):
            index.get(unreadable)


def test_what_no_tuple_holds_is_refused(built):
    deep = ()
    for _ in range(31):
        deep = (deep,)
    assert list(built({deep: 1})) == [deep]
    for key in [(1.0,), (2**64,), (datetime(2020, 1, 1),), (1, (frozenset(),)), (deep,)]:
        with pytest.raises(TypeError, match="a tuple with a part that is"):
            built({key: 1})
    with pytest.raises(fks_index.DuplicateError) as caught:
        built([((1, "a"), 1), ((True, "a"), 2)])
    assert caught.value.key == (1, "a")


COLUMNS = {"n": [1, 2, None], "day": [DAY] * 3, "s": ["a", "b", "c"], "v": [10, 20, 30]}
KEYS = [(1, DAY, "a"), (2, DAY, "b"), (None, DAY, "c")]


@pytest.mark.parametrize(
    "kind",
    [
        dict,
        pa.table,
        pl.DataFrame,
        lambda data: pa.table(data).to_reader(2),
        lambda data: pa.table(data).to_batches(2),
        lambda data: pd.DataFrame(data).astype({"n": "Int64"}),
    ],
)
def test_several_columns_make_tuples(built, kind):
    key = ["n", "day", "s"]
    assert built(kind(COLUMNS), key=key, value="v") == dict(zip(KEYS, [10, 20, 30], strict=True))
    assert built(kind(COLUMNS), key=key) == dict.fromkeys(KEYS)
    assert built(kind(COLUMNS), key=key, value_type="row")[KEYS[0]] == {"v": 10}
    assert sorted(built(kind(COLUMNS), key="s,v")) == ["a\t10", "b\t20", "c\t30"]
    with pytest.raises(TypeError, match="joined from"):
        built(kind(COLUMNS), key="s,day")
    with pytest.raises(ValueError, match="no single column 'x'"):
        built(kind(COLUMNS), key=["s", "x"])


def test_columns_of_tuples(built, path):
    index, table = built(KEYS, [10, 20, 30]), pa.table(COLUMNS).select(["n", "day", "s"])
    for frame in (table, pl.DataFrame(table), table.to_pandas(types_mapper=pd.ArrowDtype)):
        assert index.get_many(frame) == [10, 20, 30]
    structs = pa.array([*table.to_pylist(), None], pa.struct(list(table.schema)))
    assert index.get_many(structs).to_pylist() == [10, 20, 30, None]
    assert index.get_many(pl.DataFrame(table).to_struct()).to_list() == [10, 20, 30]
    assert index.get_many(pd.Series(KEYS)).tolist() == [10, 20, 30]
    nulls = pa.array([{"a": None}, None], pa.struct({"a": pa.int8()}))
    assert built({(None,): 1}).get_many(nulls).to_pylist() == [1, None]

    pairs = np.array([[1, 2], [3, 4]])
    index = built(pairs, [5, 6], key_type="tuple")
    assert index == {(1, 2): 5, (3, 4): 6}
    assert index.get_many(np.array([[3.0, 4], [2, 1]])).tolist() == [6, None]
    assert built(pd.MultiIndex.from_arrays(pairs.T), np.eye(2)).get_many(pairs).tolist() == [
        [1, 0],
        [0, 1],
    ]
    fks_index.merge(path.with_name("less"), [path], remove=[(1, 2)])
    assert list(fks_index.open(path.with_name("less"))) == [(3, 4)]


def test_a_set_of_tuples_is_asked_for(built):
    pairs, keys = [(1, 2), (3, 4)], {(1, 2): None, (3, 4): None}
    assert built(pairs) == built(set(pairs)) == {1: 2, 3: 4}
    assert built(set(pairs), key_type="tuple") == built(keys) == keys
    assert built(pairs, key_type="tuple", value_type="none") == keys
    assert built(np.array(pairs), key_type="tuple") == keys
    assert built(pd.DataFrame({"k": pairs}), key="k") == keys


def test_dates(built):
    days = [date.min, DAY, date.max]
    arrow = pa.array(days)
    columns = [days, np.array(days, "M8[D]"), arrow, pl.Series(days), pd.Series(days)]
    for column in [*columns, pd.Series(pd.arrays.ArrowExtensionArray(arrow)), list(arrow)]:
        index = built(column, [1, 2, 3])
        assert (index.key_type, index) == ("date", dict(zip(days, [1, 2, 3], strict=True)))
        assert np.asarray(index.get_many(column)).tolist() == [1, 2, 3]
    assert index.get_many([DAY.isoformat(), 0, None, pd.NaT, (DAY,)]) == [None] * 5
    for moment in (datetime(1815, 12, 10), pd.Timestamp(DAY), np.datetime64(DAY, "s")):
        with pytest.raises(TypeError, match="cannot look up"):
            index.get(moment)
        with pytest.raises(TypeError, match="key of record 0"):
            built({moment: 1})
    for column in (arrow, np.array(days, "M8[D]")):
        with pytest.raises(TypeError, match="cast it"):
            built({0: 1}).get_many(column)
    with pytest.raises(TypeError, match="beyond the years"):
        built(pa.array([2**30], pa.date32()))
    assert DAY not in built({"1815-12-10": 1})


def test_uuids(built):
    index = built({ID: 1})
    assert (index.key_type, list(index), index[ID], index.get(str(ID))) == ("uuid", [ID], 1, None)
    column = pa.array([ID.bytes, bytes(16)], pa.binary(16))
    assert index.get_many(column).to_pylist() == [1, None]
    assert list(built(column[:1], key_type="uuid")) == [ID]
    if hasattr(pa, "uuid"):
        table = pa.table({"id": pa.ExtensionArray.from_storage(pa.uuid(), column[:1]), "n": [1]})
        assert list(built(table, key=["id", "n"])) == [(ID, 1)]


@pytest.mark.parametrize(("value", "name"), [(ID, "uuid"), (DAY, "date"), ((1, "a"), "tuple")])
def test_as_values_they_are_asked_for(built, value, name):
    with pytest.raises(TypeError, match=f'value_type=.*"{name}"'):
        built({1: value})
    index = built({1: value}, value_type=name)
    assert index == {1: value}
    for kind in (np.array, pd.Series, pl.Series):
        found = index.get_many(kind([1, 2]))
        assert getattr(found, "to_list", getattr(found, "tolist", None))() == [value, None]
    if name != "tuple":
        assert index.get_many(pa.array([1, 2])).to_pylist() in ([value, None], [ID.bytes, None])


def test_the_command_and_arrow_agree(built, path):
    def fks(*arguments):
        command = [sys.executable, "-m", "fks_index", *arguments]
        return subprocess.run(command, capture_output=True, check=True, text=True).stdout

    index = built({(-1, "é", b"\xff", ID, DAY, None, ()): 1})
    text = f'[-1,"é",{{"hex":"ff"}},{{"uuid":"{ID}"}},{{"date":"1815-12-10"}},null,[]]'
    assert fks("get", path, text) == "1\n"
    assert index.to_arrow().read_all()["key"].to_pylist() == [text]
    assert built({DAY: 1}).to_arrow().read_all()["key"].to_pylist() == [DAY]
    assert built({ID: 1}).to_arrow().read_all()["key"].to_pylist() in ([ID], [ID.bytes])


def test_a_uuid_in_an_s_array_keeps_its_last_zeros(built):
    key = UUID(int=256)
    array = np.array([key.bytes], "S16")
    index = built(array, [7], key_type="uuid")
    assert (index[key], index[array[0]], index.get_many(array).tolist()) == (7, 7, [7])


def test_a_padded_part_never_finds_its_neighbour(built):
    records = np.array([(b"a", 1, b"bb"), (b"aa", 2, b"b")], "S2, i4, S2")
    plain = {(b"a", 1, b"bb"): 1, (b"aa", 2, b"b"): 2}
    assert built(plain).get_many(records).tolist() == [1, 2]
    for padded in ((b"a\0", 1, b"bb"), (b"aa", 2, b"b\0")):
        with pytest.raises(ValueError, match="cannot tell from padding"):
            built({**plain, padded: 3}).get_many(records)
    with pytest.raises(ValueError, match="cannot tell from padding"):
        built({(b"a\0", b"b\0"): 1}).contains_many(np.array([[b"a", b"b"]], "S2"))
    with pytest.raises(ValueError, match="5 parts of these keys are padded"):
        built(plain).get_many(np.array([[b"a"] * 5], "S2"))


def test_what_pandas_lacks_is_none_in_a_tuple(built):
    data = {(1, "a"): 1, (2, None): 2, (None, "c"): 3}
    frame = pd.DataFrame({"n": [1, 2, np.nan], "s": pd.Series(["a", np.nan, "c"], dtype=object)})
    index = built(data)
    assert index.get_many(frame) == index.get_many(pd.MultiIndex.from_frame(frame)) == [1, 2, 3]
    assert (
        built(frame.astype({"n": "Int64"}).assign(v=[1, 2, 3]), key=["n", "s"], value="v") == data
    )


def test_a_key_in_another_form_is_refused_with_the_way_out(built):
    index = built({(1, "a"): 1})
    texts = index.to_arrow().read_all()["key"]
    assert texts.to_pylist() == ['[1,"a"]']
    for column in (texts, pl.Series(texts.to_pylist()), pd.Series(['[1,"a"]'], dtype="string")):
        with pytest.raises(TypeError, match="text among tuples"):
            index.contains_many(column)
    with pytest.raises(TypeError, match="pass a tuple"):
        index.get([1, "a"])
    index, times = built({DAY: 1}), np.array([DAY], "M8[s]")
    for column in (times, pd.Series(times), pa.array(times)):
        with pytest.raises(TypeError, match="cast it to date"):
            index.get_many(column)
