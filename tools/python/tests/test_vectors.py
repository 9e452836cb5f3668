"""Vectors: matrices in, aligned arrays and masked matrices out."""

import array
import gc
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fks_index

WORDS = ["", "a", "bb", "ccc", "d" * 300]
MATRIX = np.arange(15, dtype="f4").reshape(5, 3)
LISTS = pa.FixedSizeListArray.from_arrays(MATRIX.ravel(), 3)
TYPES = ["f2", "f4", "f8", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]


def rows(index, keys=WORDS):
    return index.get_many(keys).tolist()


@pytest.mark.parametrize(
    ("dtype", "options"),
    [(dtype, {}) for dtype in TYPES]
    + [("f8", options) for options in ({"shards": 2}, {"duplicates": "all"}, {"compress": True})],
)
def test_a_vector_is_an_aligned_array_that_cannot_be_written(built, dtype, options):
    index = built(WORDS, MATRIX.astype(dtype), **options)
    assert index.value_type == f"vec:{dtype[0]}{8 * int(dtype[1])}:3"
    for word, expected in zip(WORDS, MATRIX, strict=True):
        for vector in (index[word], *index.get_all(word), dict(index.items())[word]):
            assert (vector.dtype, vector.tolist()) == (dtype, expected.tolist())
            assert vector.ctypes.data % vector.itemsize == 0
            with pytest.raises(ValueError, match="WRITEABLE"):
                vector.flags.writeable = True
    assert rows(index) == MATRIX.tolist()
    assert index.get("absent") is None
    index.verify()


def test_a_vector_lies_in_the_mapping_and_outlives_its_index(built):
    index = built(WORDS, MATRIX)
    vector = index["a"]
    assert np.shares_memory(vector, np.frombuffer(index.view("a"), "u1"))
    index.close()
    del index
    gc.collect()
    assert vector.tolist() == [3, 4, 5]


@pytest.mark.parametrize(
    "values",
    [
        np.asfortranarray(MATRIX),
        MATRIX.astype(">f4"),
        np.repeat(MATRIX, 2, axis=1)[:, ::2],
        np.ma.array(MATRIX),
        LISTS,
        pa.concat_arrays([LISTS, LISTS])[5:],
        pa.chunked_array([LISTS[:2], LISTS[:0], LISTS[2:]]),
        pa.FixedShapeTensorArray.from_numpy_ndarray(MATRIX),
        pd.Series(pd.arrays.ArrowExtensionArray(LISTS)),
        pl.Series(MATRIX.tolist(), dtype=pl.Array(pl.Float32, 3)),
    ],
    ids=lambda values: type(values).__name__,
)
def test_what_is_a_matrix_needs_no_type(built, values):
    index = built(WORDS, values)
    assert (index.value_type, rows(index)) == ("vec:f32:3", MATRIX.tolist())


def test_tables_and_whatever_else_names_its_type(built):
    table = pa.table({"word": WORDS, "vector": LISTS})
    for data in (table, table.to_reader(2), table.to_batches(2), pl.DataFrame(table)):
        assert rows(built(data, key="word", value="vector")) == MATRIX.tolist()
    assert rows(built(table)) == MATRIX.tolist()
    assert built(table[:0].to_reader()).value_type == "vec:f32:3"
    lists = MATRIX.tolist()
    loose = pa.table({"word": WORDS, "vector": lists})
    for data in (
        [dict(zip(WORDS, MATRIX, strict=True))],
        [zip(WORDS, lists, strict=True)],
        [WORDS, lists],
        [WORDS, pd.DataFrame(MATRIX)],
        [WORDS, (array.array("d", row) for row in lists)],
        [loose],
        [loose.to_pandas()],
        [pl.DataFrame(loose)],
    ):
        index = built(*data, value_type="vec:f32")
        assert (index.value_type, rows(index)) == ("vec:f32:3", lists)


@pytest.mark.parametrize(
    ("values", "value_type", "error", "message"),
    [
        ([[1, 2], [3]], "vec:f32", ValueError, "row 1 .* length of 1, and the others have 2"),
        (pa.array([[1, 2], [3]]), "vec:f32", ValueError, "row 1 .* length of 1"),
        (np.ones((2, 3)), "vec:f32:2", ValueError, "length of 3"),
        (np.ones((2, 0)), None, ValueError, "empty"),
        (np.ones((3, 1)), None, ValueError, "more values than keys"),
        (np.ones((2, 1), bool), None, TypeError, "cast it"),
        (np.ones((2, 1, 1)), "vec:f32", TypeError, "flat"),
        ([[1], None], "vec:f32", TypeError, "row 1 .* is None"),
        ([b"abcd", b"efgh"], "vec:f32", TypeError, "flat"),
        ([["1"], ["2"]], "vec:f32", TypeError, "not a number"),
        (pa.array([[1], None], pa.list_(pa.int8(), 1)), None, TypeError, "row 1"),
        (pa.array([[1], [None]], pa.list_(pa.float32(), 1)), None, TypeError, "row 1 .* null"),
        (pl.Series([[1], [None]], dtype=pl.Array(pl.Float32, 1)), None, TypeError, "null"),
        (np.ma.array([[1], [2]], mask=[[0], [1]]), None, ValueError, "row 1 .* masked"),
        ([[1], [256]], "vec:u8", ValueError, "256, which is out of the range of u8"),
        (np.array([[1], [-1]]), "vec:u64", ValueError, "range"),
        (np.array([[1], [2**63]], "u8"), "vec:i64", ValueError, "range"),
        ([[1], [0.5]], "vec:i32", ValueError, "exact integer"),
        ([[1, 1], [2**53 + 1, 1.0]], "vec:i64", ValueError, "exact integer"),
        ([[1], [np.nan]], "vec:i32", ValueError, "exact integer"),
        ([[1], [65520.0]], "vec:f16", ValueError, "overflows f16"),
        ([[1], [3.4e38]], "vec:bf16", ValueError, "overflows bf16"),
    ],
    ids=lambda argument: argument if isinstance(argument, str) else "",
)
def test_what_does_not_fit_is_refused(path, values, value_type, error, message):
    with pytest.raises(error, match=message):
        fks_index.build(path, ["a", "b"], values, value_type=value_type)
    assert not path.exists()


def test_floats_are_rounded_only_to_a_type_that_was_named(built, path):
    assert built(["a"], [[0.1, np.inf]], value_type="vec:f16")["a"][0] == np.float16(0.1)
    assert built({"a": [1, 2**64 - 1]}, value_type="vec:u64")["a"].tolist() == [1, 2**64 - 1]
    with fks_index.Builder(path) as builder:
        builder.extend(["a"], np.ones((1, 2), "f4"))
        builder.insert("b", [0.5, np.nan])
        with pytest.raises(ValueError, match=r"key 'c' has 0\.1, which f32 would round"):
            builder.insert("c", [0.1, 1])
    assert sorted(fks_index.open(path)) == ["a", "b"]
    with fks_index.Builder(path) as builder:
        builder.insert("a", 1)
        with pytest.raises(TypeError, match="does not fit i64"):
            builder.extend(["b"], np.ones((1, 2)))


def test_bf16_is_widened_without_ml_dtypes(run):
    assert run("""
        import sys
        sys.modules["ml_dtypes"] = None
        import fks_index
        # The second lies just above a tie, which a detour through float32 would make of it.
        fks_index.build("a.fks", {1: [3.14159, 1 + 2**-8 + 2**-40, 2**-133]}, value_type="vec:bf16")
        index = fks_index.open("a.fks")
        expected = [3.140625, 1 + 2**-7, 2**-133]
        assert index[1].tolist() == index.get_many([1, 2])[0].tolist() == expected
        print(index[1].dtype, index[1].flags.writeable, index.view(1).hex())
    """).split() == ["float32", "False", "4940813f0100"]


def test_bf16_is_in_place_with_ml_dtypes(built):
    bfloat16 = pytest.importorskip("ml_dtypes").bfloat16
    numbers = np.random.default_rng(0).standard_normal((5, 200), "f4")
    for index in (
        built(WORDS, numbers.astype(bfloat16)),
        built(WORDS, numbers, value_type="vec:bf16"),
    ):
        assert (index.value_type, index["a"].dtype) == ("vec:bf16:200", bfloat16)
        assert index.get_many(WORDS).data.tobytes() == numbers.astype(bfloat16).tobytes()
        wide = index.get_many(["a", "?"], out=np.empty((2, 200), "f4"))
        assert (wide[0] == index["a"].astype("f4")).all()
        assert index.get_many(["?"]).filled().astype("f4").sum() == 0


@pytest.mark.parametrize("kind", [list, tuple, iter, np.array, pa.array, pd.Series, pl.Series])
@pytest.mark.parametrize("keys", [["a", "?", "b"], [7, 8, 9]])
def test_a_batch_is_one_matrix_with_the_absent_rows_masked(built, kind, keys):
    found = built(keys[::2], MATRIX[1:3]).get_many(kind(keys))
    assert (type(found), found.dtype) == (np.ma.MaskedArray, "f4")
    assert found.mask.tolist() == [[False] * 3, [True] * 3, [False] * 3]
    assert found.data.tolist() == found.filled().tolist() == [[3, 4, 5], [0, 0, 0], [6, 7, 8]]


def test_shapes_and_long_batches(built):
    matrix = np.random.default_rng(0).random((3000, 5))
    index = built(np.arange(3000), matrix)
    keys = np.random.default_rng(1).integers(0, 4000, (200, 200))
    found = index.get_many(keys)
    assert found.shape == (200, 200, 5)
    assert (found.mask.all(axis=2) == (keys >= 3000)).all()
    assert (found.data[keys < 3000] == matrix[keys[keys < 3000]]).all()
    assert (index.get_many(keys.ravel().tolist()).data == found.data.reshape(-1, 5)).all()
    assert index.get_many([]).shape == (0, 5)
    assert index.get_many([1]).mask.shape == (1, 5)
    assert index.contains_many(keys).shape == (200, 200)
    assert built({}, value_type="vec:f32").get_many(["a"]).shape == (1, 0)


def test_out_is_filled(built):
    index, expected = built(WORDS, MATRIX), [[3, 4, 5], [0, 0, 0]]
    wide = np.ones((2, 6), "f4")
    buffer = memoryview(bytearray(24)).cast("f", (2, 3))
    for out in (np.ones((2, 3), "f4"), wide[:, 3:], np.ones((2, 3)), buffer):
        found = index.get_many(["a", "?"], out=out)
        assert np.shares_memory(found.data, np.asarray(out))
        assert (out.tolist(), found.mask[:, 0].tolist()) == (expected, [False, True])
    assert wide[:, :3].all()
    masked = np.ma.array(np.ones((2, 3), "f4"), mask=True)
    assert index.get_many(["a", "?"], out=masked) is masked
    assert masked.tolist() == [[3, 4, 5], [None] * 3]
    for out, error, message in [
        (np.ones((3, 3), "f4"), ValueError, "shape"),
        (np.ones((2, 3), "i4"), TypeError, "cannot hold"),
        (np.frombuffer(bytes(24), "f4").reshape(2, 3), ValueError, "read-only"),
        ([[0.0] * 3] * 2, TypeError, "array or a buffer"),
    ]:
        with pytest.raises(error, match=message):
            index.get_many(["a", "?"], out=out)
    with pytest.raises(TypeError, match="only for vectors"):
        built({"a": 1}).get_many(["a"], out=np.ones(1))


def test_merging_pickling_and_arrow(built, path):
    built(WORDS, MATRIX)
    delta, merged = path.with_name("delta"), path.with_name("merged")
    fks_index.build(delta, ["a"], -MATRIX[1:2])
    fks_index.merge(merged, [path, delta], duplicates="all", remove=[""], shards=2)
    index = pickle.loads(pickle.dumps(fks_index.open(merged)))
    assert np.array(index.get_all("a")).tolist() == [[3, 4, 5], [-3, -4, -5]]
    assert "" not in index

    table = fks_index.open(path).to_arrow().read_all()
    assert table["value"].type.list_size == 3
    fks_index.build(delta, table)
    assert delta.read_bytes() == path.read_bytes()
    halves = built({"a": [1.5, -2]}, value_type="vec:bf16").to_arrow().read_all()
    assert halves["value"].to_pylist() == [[1.5, -2]]


def test_the_example_runs(run):
    example = Path(__file__).parents[3] / "examples/embeddings.py"
    assert run(example.read_text("utf-8")) == "8 batches of (16, 12, 64), 192 unknown words\n"


def test_without_numpy_the_bytes_remain(built, run):
    built({"a": [1.0]}, value_type="vec:f32")
    assert run("""
        import sys
        sys.modules["numpy"] = None
        import fks_index
        index = fks_index.open("index.fks")
        try:
            index["a"]
        except ImportError as error:
            print("view(key)" in str(error), index.view("a").hex())
    """).split() == ["True", "0000803f"]


def test_a_long_double_does_not_wrap_around(built):
    with pytest.raises(ValueError, match="not an exact integer"):
        built([1], np.array([[2**63]], np.longdouble), value_type="vec:i64")
