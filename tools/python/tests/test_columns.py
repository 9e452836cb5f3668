import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet
import pytest

import fks_index

WORDS = ["", "é", "twelve bytes", "thirteen bytes", "a string that no view can hold inline"]
BLOBS = [word.encode() for word in WORDS]
NUMBERS = [3, 1, 4, 15, 127]
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]


def sliced(items, arrow_type):
    """With an offset that is no multiple of 8, and nulls outside the slice."""
    return pa.array([None] * 3 + items + [None], arrow_type)[3:-1]


#: What the oldest supported releases lack.
STRING_DTYPE = ["T"] * hasattr(getattr(np, "dtypes", None), "StringDType")
VIEW = ["_view"] * hasattr(pa, "string_view")
STRINGS = ["string", "large_string", *(f"string{view}" for view in VIEW)]
BINARIES = ["binary", "large_binary", *(f"binary{view}" for view in VIEW)]

#: Each with the list that it equals.
COLUMNS = [
    *((np.array(NUMBERS, dtype), NUMBERS) for dtype in [*INTEGERS, ">i8", object]),
    *((sliced(NUMBERS, name), NUMBERS) for name in INTEGERS),
    *((np.array(WORDS, dtype), WORDS) for dtype in ("U", ">U40", *STRING_DTYPE, object)),
    *((sliced(WORDS, name), WORDS) for name in STRINGS),
    *((sliced(BLOBS, name), BLOBS) for name in BINARIES),
    (np.array(NUMBERS).repeat(2)[::2], NUMBERS),
    (np.array(NUMBERS[::-1])[::-1], NUMBERS),
    (np.frombuffer(b"?" + np.array(NUMBERS).tobytes(), "i8", offset=1), NUMBERS),
    (np.ma.array(NUMBERS), NUMBERS),
    (np.array(BLOBS), BLOBS),
    (np.array([b"a\0", b"bc"], "V2"), [b"a\0", b"bc"]),
    (sliced([b"a\0", b"bc"], pa.binary(2)), [b"a\0", b"bc"]),
    (pa.array(["x", *WORDS]).dictionary_encode()[1:], WORDS),
    (pa.chunked_array([WORDS[:2], [], WORDS[2:]]), WORDS),
    (pa.chunked_array([NUMBERS[:2], NUMBERS[2:]]), NUMBERS),
    *((pd.Series(NUMBERS, dtype=dtype), NUMBERS) for dtype in ("int64", "Int32", "int64[pyarrow]")),
    *((pd.Series(WORDS, dtype=dtype), WORDS) for dtype in (object, "string", "category")),
    *((pl.Series(WORDS, dtype=dtype), WORDS) for dtype in (pl.String, pl.Categorical)),
    (pl.Series([0, *NUMBERS])[1:], NUMBERS),
]


def as_list(column):
    if isinstance(column, pd.Series):
        return [None if pd.isna(item) else item for item in column]
    method = next(name for name in ("to_pylist", "to_list", "tolist") if hasattr(column, name))
    return getattr(column, method)()


@pytest.mark.parametrize(("column", "items"), COLUMNS)
def test_any_column_can_be_keys_values_or_queries(built, column, items):
    places = list(range(len(items)))
    assert built(column) == dict.fromkeys(items)
    assert built(column, places) == dict(zip(items, places, strict=True))
    assert built(places, column) == dict(enumerate(items))

    answers = built(items[1:], places[1:]).get_many(column)
    kinds = (np.ndarray, pa.Array, pa.ChunkedArray, pd.Series, pl.Series)
    assert isinstance(answers, next(kind for kind in kinds if isinstance(column, kind)))
    assert as_list(answers) == [None, *places[1:]]


@pytest.mark.parametrize("kind", [np.array, pa.array, pd.Series, pl.Series])
@pytest.mark.parametrize("key_type", ["u32", "u64", "i64"])
@pytest.mark.parametrize(
    ("value_type", "value"),
    [
        ("none", None),
        ("u32", 2**32 - 1),
        ("u64", 2**64 - 1),
        ("i64", -1),
        ("f64", 0.1),
        ("str", "é"),
        ("bytes", b"\0"),
        ("hex", b"\xff\0"),
        ("fixed:3", b"ab\0"),
    ],
)
def test_every_type_of_value_in_every_kind(built, kind, key_type, value_type, value):
    index = built({7: value}, key_type=key_type, value_type=value_type)
    answer = True if value is None else value
    answers = index.get_many(kind([8, 7, -7, 7]))
    assert as_list(answers) == [None, answer, None, answer]
    if isinstance(answers, pa.Array):
        answers.validate(full=True)
    assert as_list(index.get_many(kind([7])[:0])) == []


@pytest.mark.parametrize("options", [{}, {"duplicates": "all"}, {"scheme": "fks84"}, {"shards": 3}])
@pytest.mark.parametrize("dtype", ["i4", "i8"])
def test_a_long_batch(built, options, dtype):
    keys = np.arange(0, 60_000, 3)
    index = built(keys, keys * 2, **options)
    queries = np.random.default_rng(0).integers(0, 70_000, 40_000).astype(dtype)
    expected = [key * 2 if key % 3 == 0 and key < 60_000 else None for key in queries.tolist()]
    assert index.get_many(queries).tolist() == index.get_many(queries.tolist()) == expected


def test_the_same_bits_under_another_sign_are_absent(built):
    signed, unsigned = np.array([-1, 1]), np.array([2**64 - 1, 1], "u8")
    assert built(signed, [5, 6]).get_many(unsigned).tolist() == [None, 6]
    assert built(unsigned, [5, 6]).get_many(signed).tolist() == [None, 6]
    assert built(unsigned, [5, 6]).get_many(unsigned).tolist() == [5, 6]


def test_nulls_and_masks_are_absent_keys_and_refused_records(built):
    index = built({0: 10, 1: 11})
    holed = [
        pa.array([5, 1, None])[1:],
        pa.array([1, None]).dictionary_encode(),
        np.ma.array([1, 0], mask=[False, True]),
        np.array([1.0, np.nan]),
        pd.Series([1, None], dtype="Int64"),
        pl.Series([1, None]),
    ]
    for column in holed:
        assert as_list(index.get_many(column)) == [11, None]
        with pytest.raises(TypeError, match="a key is a str"):
            built(column)
    with pytest.raises(TypeError, match='key "b" is None'):
        built(["a", "b"], pa.array([1, None]))


def test_answers_keep_the_shape_and_the_labels(built):
    index = built({1: 10, 4: 40})
    grid = index.get_many(np.array([[1, 2], [3, 4]]).T)
    assert (grid.tolist(), grid.dtype) == ([[10, None], [None, 40]], np.int64)
    grid[0, 1] = 30
    series = index.get_many(pd.Series([4, 5], index=["x", "y"]))
    assert (series["x"], str(series.dtype)) == (40, "Int64")
    assert index.get_many(key for key in (1, 2)) == [10, None]
    with pytest.raises(TypeError, match="put it in a list"):
        index.get_many("ada")


def test_types_follow_the_columns(built):
    def types(keys, values):
        index = built(keys, values)
        return index.key_type, index.value_type

    assert types(np.array([1], "u2"), np.array([0.5], "f2")) == ("u32", "f64")
    assert types(np.array([1], "u8"), np.array([True])) == ("u64", "i64")
    assert types(pa.chunked_array([], pa.int32()), pa.array([], pa.binary())) == ("i64", "bytes")
    assert built([1, 2], sliced([True, False], "bool")) == {1: 1, 2: 0}
    assert built([1], sliced([0.5], "float32")) == {1: 0.5}
    digests = np.array([b"a\0"], "S2")
    assert built(digests, [1], key_type="fixed:2").get_many(digests).tolist() == [1]


def test_chunks_need_not_line_up(built):
    keys = pa.chunked_array([range(10), range(10, 50_000), range(50_000, 70_000)])
    assert built(keys, map(str, range(70_000))) == {n: str(n) for n in range(70_000)}
    with pytest.raises(ValueError, match="more keys than values"):
        built(keys, np.arange(69_999))
    with pytest.raises(ValueError, match="more values than keys"):
        built([], [1])


DATA = {"tags": [[1], [], [2]], "born": [1815, 1912, 1906], "name": ["ada", "alan", "grace"]}


@pytest.mark.parametrize(
    "kind",
    [
        dict,
        pa.table,
        pa.RecordBatch.from_pydict,
        pd.DataFrame,
        pl.DataFrame,
        lambda data: pa.table(data).to_reader(max_chunksize=2),
        lambda data: iter(pa.table(data).to_batches(max_chunksize=2)),
        lambda data: [pd.DataFrame(data)[:1], pd.DataFrame(data)[1:]],
        lambda data: pa.concat_arrays([pa.RecordBatch.from_pydict(data).to_struct_array()] * 2)[
            2:5
        ],
    ],
)
def test_tables(built, kind):
    assert built(kind(DATA), key="name", value="born") == {"ada": 1815, "alan": 1912, "grace": 1906}
    assert built(kind(DATA), key="born") == dict.fromkeys(DATA["born"])
    with pytest.raises(ValueError, match=r"column .nme.; the columns are .*born"):
        built(kind(DATA), key="nme")
    with pytest.raises(TypeError, match=r"nested|list"):
        built(kind(DATA), key="name", value="tags")


@pytest.mark.parametrize("kind", [pa.table, pd.DataFrame, pl.DataFrame])
def test_a_table_of_two_columns_needs_no_names(built, kind):
    assert built(kind({"name": ["ada"], "born": [1815]})) == {"ada": 1815}
    with pytest.raises(ValueError, match="choose with key="):
        built(kind(DATA))


def test_parquet_is_streamed(built, tmp_path):
    file = tmp_path / "squares.parquet"
    table = pa.table({"n": np.arange(1000), "square": np.arange(1000) ** 2})
    pa.parquet.write_table(table, file, row_group_size=64)
    reader = pa.dataset.dataset(file).scanner().to_reader()
    assert built(reader, key="n", value="square") == {n: n * n for n in range(1000)}


def test_a_stream_that_fails_publishes_nothing(path):
    batch = pa.RecordBatch.from_pydict({"n": [1]})

    def batches():
        yield batch
        raise OSError("the disk is gone")

    with pytest.raises(RuntimeError, match="the disk is gone"):
        fks_index.build(path, pa.RecordBatchReader.from_batches(batch.schema, batches()))
    assert not path.exists()


def test_unusable_columns(built):
    for column in (np.array(["2020"], "M8[ns]"), pa.array([1], pa.timestamp("s"))):
        with pytest.raises(TypeError, match="cast it"):
            built(column)
    with pytest.raises(ValueError, match="one dimension"):
        built(np.zeros((2, 2), int))


def test_arrow_memory_is_released(built):
    before = pa.total_allocated_bytes()
    table = pa.table({"n": pa.array(range(10_000))})
    built(table).get_many(table["n"])
    del table
    assert pa.total_allocated_bytes() == before


def test_a_batch_releases_the_gil(run):
    # With so long an interval, the main thread runs only when the other one lets go of the GIL.
    run("""
        import sys, threading, numpy, fks_index
        fks_index.build("a.fks", {1: 2})
        index, keys = fks_index.open("a.fks"), numpy.arange(1_000_000)
        for batch in (keys, keys[:30_000].tolist()):
            index.get_many(batch)
            sys.setswitchinterval(1000)
            seen, rounds = [], iter(range(1000))
            def look_up():
                while not seen and next(rounds, None) is not None:
                    index.get_many(batch)
            thread = threading.Thread(target=look_up)
            thread.start()
            seen.append(next(rounds, None))
            thread.join()
            assert seen != [None]
    """)


@pytest.mark.parametrize(("library", "answer"), [("pandas", "[1, <NA>]"), ("polars", "[1, None]")])
def test_frames_need_no_pyarrow(run, library, answer):
    output = run(f"""
        import sys
        sys.modules["pyarrow"] = None
        import fks_index, {library} as library
        fks_index.build("a.fks", library.DataFrame({{"k": ["a"], "v": [1]}}))
        print(fks_index.open("a.fks").get_many(library.Series(["a", None])).to_list())
    """)
    assert output.strip() == answer
