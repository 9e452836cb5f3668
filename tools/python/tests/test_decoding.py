"""JSON values, decoded records, and indexes in buffers."""

import json
import mmap
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fks_index

DOCUMENTS = {"a": {"é": [1, 2.5, None, True], "n": 2**70}, "b": [], "c": "12", "d": None}


@pytest.mark.parametrize("options", [{}, {"compress": True}, {"duplicates": "all", "shards": 2}])
def test_json_comes_back_as_it_went_in(built, options):
    index = built(DOCUMENTS, value_type="json", **options)
    assert (index.value_type, index, index.get_all("b")) == ("json", DOCUMENTS, [[]])
    assert index.get_many([*DOCUMENTS, "?"]) == [*DOCUMENTS.values(), None]
    assert bytes(index.view("c")) == b'"12"'
    assert built(list(DOCUMENTS), DOCUMENTS.values(), value_type="json", **options) == DOCUMENTS


def test_columns_of_json(built):
    values = [{"x": [1]}, None]
    for kind in (pa.array, pd.Series, pl.Series):
        index = built([1, 2], kind(values), value_type="json")
        assert index == {1: values[0], 2: None}
    assert built(pa.table({"k": [1, 2], "v": values}), value_type="json") == index
    assert index.get_many(np.array([[1, 2, 3]])).mask.tolist() == [[False, False, True]]
    assert index.get_many(pd.Series([1, 3])).tolist() == values
    assert index.get_many(pl.Series([1, 3])).to_list() == values
    assert index.get_many(pa.array([1, 2, 3])).to_pylist() == ['{"x":[1]}', "null", None]
    table = index.to_arrow().read_all()
    assert (
        dict(
            zip(table["key"].to_pylist(), map(json.loads, table["value"].to_pylist()), strict=True)
        )
        == index
    )
    if hasattr(pa, "json_"):
        assert built(table, value_type="json") == {1: values[0], 2: None}
    numbers = {"n": np.int8(1), "v": np.array([0.5]), "t": (1,)}
    assert built({1: numbers}, value_type="json")[1] == {"n": 1, "v": [0.5], "t": [1]}


def test_what_json_would_change_is_refused(path):
    loop = []
    loop.append(loop)
    with fks_index.Builder(path, value_type="json") as builder:
        for value in ({1: "a"}, [{"a": {None: 1}}], float("nan"), b"a", {1}, object(), loop):
            with pytest.raises((TypeError, ValueError), match="key 'k' cannot be stored as JSON"):
                builder.insert("k", value)
        with pytest.raises(TypeError, match="surrogate"):
            builder.insert("k", "\ud800")
        builder.insert("k", 1)
    assert fks_index.open(path) == {"k": 1}


def test_damaged_json_is_corrupt(built, path, damage):
    built({"a": [True]}, value_type="json").close()
    damage(path, b"true")
    with pytest.raises(fks_index.CorruptError):
        fks_index.open(path, verify="header")["a"]


@pytest.mark.parametrize(
    ("name", "text", "options", "record"),
    [
        ("a.csv", 'id,say\n7,"a,""b"""\n', {}, {"id": "7", "say": 'a,"b"'}),
        ("a.tsv", "7\t01\n", {"header": False}, ["7", "01"]),
        ("a.jsonl", '{"id":"7","n":[1e999,2]}\n', {}, {"id": "7", "n": [float("inf"), 2]}),
        ("a.json", '{"7": {\n"n": 1}}', {"records": "."}, {"n": 1}),
        ("a.fasta", ">7\nAC\n", {}, ">7\nAC"),
    ],
)
def test_decode_parses_records(tmp_path, name, text, options, record):
    file = tmp_path / name
    file.write_text(text)
    fks_index.index_dataset(file, **options)
    index, live = fks_index.open(file, decode=True), fks_index.Live(file, decode=True)
    fks_index.index_dataset(file, seed=1, **options)
    assert live.refresh()
    for one in (index, live.current(), pickle.loads(pickle.dumps(live.current()))):
        assert (one["7"], one.get_all("7"), list(one.values())) == (record, [record], [record])
        assert (
            one.get_many(["7", "8"])
            == one.get_many(pd.Series(["7", "8"])).tolist()
            == [record, None]
        )
    assert isinstance(fks_index.open(file)["7"], str)


def test_decode_reads_copied_records_and_leaves_other_values(built, tmp_path, path, run):
    assert built({"a": "[1]"}) == fks_index.open(path, decode=True) == {"a": "[1]"}
    assert fks_index.open(path, decode=True).get_many(pa.array(["a"])).to_pylist() == ["[1]"]
    (tmp_path / "a.csv").write_bytes(b"id,n\na,1\nb,\xff\n")
    run("""
        from fks_index import _native
        _native.run("fks build a.csv --encoding bytes --compress -o index.fks".split())
    """)
    index = fks_index.open(path, decode=True)
    assert index["a"] == {"id": "a", "n": "1"}
    with pytest.raises(ValueError, match=r"cannot decode .*b,\\xff"):
        index["b"]


def test_a_buffer_opens_as_a_file_does(built, path):
    built(["a", "bb"], np.eye(2))
    data = path.read_bytes()
    shifted = memoryview(b"?" + data)[1:]
    spaced = memoryview(bytes(byte for one in data for byte in (one, 0)))[::2]
    for buffer in (
        data,
        bytearray(data),
        shifted,
        spaced,
        np.frombuffer(data, "u1"),
        pa.py_buffer(data),
    ):
        index = pickle.loads(pickle.dumps(opened := fks_index.open(buffer, verify="lazy")))
        assert index.get_many(["bb"]).tolist() == [opened["bb"].tolist()] == [[0, 1]]
        assert opened["a"].flags.aligned
    assert np.shares_memory(fks_index.open(data)["a"], np.frombuffer(data, "u1"))
    for bad in (b"", b"index.fks", data[:-1], data[:400] + b"?" + data[401:]):
        with pytest.raises(fks_index.CorruptError):
            fks_index.open(bad)
    with pytest.raises(TypeError, match="a path or a buffer"):
        fks_index.open(7)


def test_a_buffer_is_kept_while_it_is_needed_and_a_writable_one_is_copied(built, path):
    built({"a": b"value"})
    writable = bytearray(path.read_bytes())
    index = fks_index.open(writable)
    writable.clear()
    assert index["a"] == b"value"
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as pages:
        with fks_index.open(pages) as index:
            view = index.view("a")
        with pytest.raises(BufferError):
            pages.close()
        assert view == b"value"
        view.release()
    with pytest.raises(ValueError, match="closed"):
        pickle.dumps(index)


def test_arrow_gets_and_gives_json_as_it_is_written(built):
    texts = ["1e400", "0.12345678901234567890123", '{"a":1,"a":2}', '"\\ud800"', "null"]
    marked = pa.ExtensionArray.from_storage(pa.json_(), pa.array(texts))
    for column in (marked, pd.Series(pd.arrays.ArrowExtensionArray(marked))):
        index = built(range(5), column, value_type="json")
        for keys in (pa.array(range(6)), pa.chunked_array([range(2), range(2, 6)])):
            found = index.get_many(keys)
            assert (found.type.extension_name, found.to_pylist()) == ("arrow.json", [*texts, None])


def test_a_series_alone_is_not_taken_for_pairs(built):
    with pytest.raises(TypeError, match=r"pass series\.index, series"):
        built(pd.Series({"a": [1, 5]}), value_type="json")
