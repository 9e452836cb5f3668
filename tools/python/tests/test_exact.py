"""A key that cannot be read exactly is an error: never absent, and never a neighbour."""

import array
import collections
import enum
import sys
import threading
import uuid
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from test_columns import as_list

import fks_index

K = 2**60
LONG = np.finfo(np.longdouble).nmant > 52


def listed(answers):
    return answers if isinstance(answers, list) else as_list(answers)


@pytest.fixture(params=["with pyarrow", "without pyarrow"])
def any_install(request, monkeypatch):
    if request.param == "without pyarrow":
        for module in (fks_index._columns, fks_index._answers):
            monkeypatch.setattr(module, "find_spec", lambda _: None)


FLOAT_COLUMNS = [
    lambda floats: floats,
    lambda floats: floats.astype(floats.dtype.newbyteorder()),
    lambda floats: floats.repeat(2)[::2],
    lambda floats: np.ma.array(np.append(floats, floats), mask=[False, True]),
    list,
    lambda floats: [np.array(floats[0])],
    lambda floats: np.array([*floats, None], object),
    pa.array,
    lambda floats: list(pa.array(floats)),
    lambda floats: pa.chunked_array([pa.array(floats)]),
    lambda floats: pa.DictionaryArray.from_arrays([0], pa.array(floats)),
    pd.Series,
    lambda floats: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(floats))),
]
WIDE_FLOAT_COLUMNS = [
    pd.array,
    pd.Index,
    pd.Categorical,
    lambda floats: pd.Series(pd.array(floats)),
    lambda floats: pd.Series(floats, dtype="category"),
    lambda floats: pd.Series(pd.arrays.SparseArray(floats)),
    pl.Series,
    lambda floats: array.array(floats.dtype.char, floats),
    memoryview,
]


@pytest.mark.parametrize(("dtype", "digits"), [("f2", 11), ("f4", 24), ("f8", 53)])
def test_a_float_is_a_key_only_while_it_is_exact(built, any_install, dtype, digits):
    edge = 2**digits
    index = built({edge - 1: 1, edge: 2, edge + 1: 3, -edge: 4})
    for kind in FLOAT_COLUMNS + WIDE_FLOAT_COLUMNS * (dtype != "f2"):
        assert listed(index.get_many(kind(np.array([edge - 1], dtype))))[0] == 1
        for rounded in (edge + 1, -edge - 1):
            for ask in (index.get_many, index.contains_many):
                with pytest.raises(ValueError, match="too large to be exact"):
                    ask(kind(np.array([rounded]).astype(dtype)))
    key = np.array([edge + 1]).astype(dtype)[0]
    for ask in (index.get, index.__getitem__, index.__contains__, index.get_all, index.view):
        with pytest.raises(ValueError, match="too large to be exact"):
            ask(key)


def test_floats_at_the_ends_of_the_range(built, path):
    index = built({K: "a", K + 1: "b", 2**64 - 1: "c"})
    for keys in (pd.Series([K + 1, None]), np.array([2.0**64]), np.array([np.inf], "f2")):
        with pytest.raises(ValueError, match="Int64"):
            index.get_many(keys)
    with pytest.raises(ValueError, match="exact"):
        index.get(float(K))
    assert index.get_many([1e300, -float(K), np.inf, np.nan]) == [None] * 4
    with pytest.raises(TypeError, match="key to remove"):
        fks_index.merge(path.with_name("less"), [path], remove=pd.Series([K + 1, None]))
    assert built({5: 1}, key_type="u32").get(float(K)) is None
    assert built({"a": 1}).get(float(K)) is None


def test_integers_with_nulls_stay_exact(built, any_install):
    index = built({K: 1, K + 1: 2})
    holed = pd.array([K + 1, None], "Int64")
    columns = [
        holed,
        pd.Series(holed),
        pd.Index(holed),
        pd.Series(holed, dtype="UInt64"),
        pd.Series(holed, dtype="int64[pyarrow]"),
        pd.Series(holed, dtype="category"),
        pd.Series(pd.Categorical.from_codes([0, -1], [K + 1])),
        pd.Series(pd.arrays.SparseArray([K + 1], fill_value=np.nan, dtype="i8")),
        pd.Series([K + 1, pd.NA], dtype=object),
        pl.Series([K + 1, None]),
        pl.Series([K + 1, None], dtype=pl.Object),
        np.ma.array([K + 1, K], ">i8", mask=[False, True]),
        list(np.ma.array([K + 1, K], mask=[False, True])),
        list(pa.array([K + 1, None])),
        [K + 1, pd.NaT],
        [K + 1, np.datetime64("NaT", "s")],
        [K + 1, Decimal("sNaN")],
    ]
    if hasattr(pl, "Int128"):
        columns.append(pl.Series([K + 1, None], dtype=pl.Int128))
    for column in columns:
        assert listed(index.get_many(column)) == [2, None][: len(column)], column
        assert listed(index.contains_many(column)) == [True, False][: len(column)]
    assert as_list(index.get_many(pl.Series([None, None]))) == [None, None]
    assert as_list(index.get_many(pd.Series([None], dtype="category"))) == [None]


class Number(enum.IntEnum):
    BIG = K + 1


class Word(str, enum.Enum):
    A = "a"


class Position:
    def __index__(self):
        return K + 1


def test_whatever_stands_for_a_key_finds_it(built):
    def check(index, *keys):
        for key in keys:
            assert (index[key], key in index, index.get_many([key])) == (1, True, [1]), repr(key)

    index = built({K: 0, K + 1: 1, 1: 1})
    check(index, Decimal(K + 1), Fraction(K + 1), Number.BIG, Position(), np.array(K + 1))
    check(index, pa.scalar(K + 1), pa.scalar(Decimal(K + 1)), pa.array([1]).dictionary_encode()[0])
    check(index, np.True_, pa.scalar(True), 1 + 0j, np.complex64(1), Decimal("1.00"))
    check(index, np.longdouble(K + 1 if LONG else 1), np.ma.array(1), np.array(1, object))
    others = [Decimal(K) + Decimal("0.5"), Decimal("1e999999999"), Fraction(2 * K + 1, 2), 1 + 1j]
    assert index.get_many(others) == [None] * 4
    text = [np.str_("a"), np.array("a"), pa.scalar("a"), Word.A, collections.UserString("a")]
    check(built({"a": 1}), *text)
    digests = np.array([b"a\0"], "S2")
    raw = [digests[0], digests.view("V2")[0], digests.reshape(()), pa.scalar(b"a\0")]
    check(built({b"a\0": 1}, key_type="fixed:2"), *raw)


@pytest.mark.parametrize(
    "key",
    [
        [1],
        np.array([1]),
        np.datetime64(1, "s"),
        np.timedelta64(1, "ns"),
        np.array([(1, 2)], "i8,i8")[0],
        pa.scalar(1, pa.timestamp("s")),
        pa.scalar([1]),
        pd.Series([1]),
        uuid.UUID(int=1),
    ],
    ids=lambda key: type(key).__name__,
)
def test_what_cannot_be_read_is_not_absent(built, key):
    index = built({1: 1})
    for ask in (index.get, index.__contains__, lambda key: index.get_many([key])):
        with pytest.raises(TypeError, match="cannot look up"):
            ask(key)
    with pytest.raises(TypeError, match="a value is"):
        built({1: key})


def test_a_table_is_no_column_of_keys(built):
    index, frame = built({"a": 1}), pd.DataFrame({"a": [1]})
    for table in (frame, frame.to_records(), pl.DataFrame({"a": [1]}), pa.table({"a": [1]})):
        with pytest.raises(TypeError, match="column"):
            index.get_many(table)
    lazy = pl.LazyFrame({"a": [1]})
    uses = [index.get_many, built, lambda it: built(it, key="a"), lambda it: built([it], key="a")]
    for use in uses:
        with pytest.raises(TypeError, match="collect"):
            use(lazy)


def test_zeros_at_the_end_of_bytes(built, path):
    keys = [b"ab\0\0", b"\0\0\0\0", b"abcd"]
    index = built(keys, [1, 2, 3], key_type="fixed:4")
    for dtype in ("S4", "V4", "S6"):
        column = np.ma.array(np.array(keys, dtype), mask=[False, False, True])
        assert index.get_many(column).tolist() == [1, 2, None]
    fks_index.merge(path.with_name("less"), [path], remove=np.array(keys[:2]))
    assert list(fks_index.open(path.with_name("less"))) == [b"abcd"]

    index = built([b"ab", *keys], [0, 1, 2, 3])
    with pytest.raises(ValueError, match="V4"):
        index.get_many(np.array(keys))
    assert index.get_many(np.array(keys).view("V4")).tolist() == [1, 2, 3]
    assert index.get_many(np.array([b"ab", b"abc"])).tolist() == [0, None]


def test_a_long_masked_array_of_bytes(built):
    keys = np.arange(300_000).view("V8")
    index = built(keys[::2], np.arange(150_000))
    answers = index.get_many(np.ma.array(keys, mask=np.arange(300_000) % 3 == 0))
    assert answers.tolist() == [n // 2 if n % 3 and not n % 2 else None for n in range(300_000)]


@pytest.mark.parametrize("kind", [list, np.array, pa.array, pd.Series, pl.Series])
@pytest.mark.parametrize("keys", [["a", "z"], [1, 2]])
@pytest.mark.parametrize("value", [None, 0, "", 0.5])
def test_contains_many_gives_plain_booleans(built, kind, keys, value):
    found = built({keys[0]: value}).contains_many(kind(keys))
    assert type(found) is type(kind([True]))
    assert listed(found) == [True, False]
    assert np.asarray(found).dtype == bool


def test_filling_the_absent(built):
    index, keys = built(["a"]), pd.Series(["a", "z"])
    assert index.get_many(np.array(["a", "z"])).filled().tolist() == [True, False]
    assert index.get_many(np.array([["a", "z"]])).filled().tolist() == [[True, False]]
    assert keys[~index.contains_many(keys)].tolist() == ["z"]
    answers = built({1: 2}, value_type="u32").get_many(np.array([1, 5]))
    assert answers.filled(0).tolist() == [2, 0]
    assert answers.astype("i8").filled(-1).tolist() == [2, -1]


def test_polars_objects_are_not_their_addresses(built):
    objects = pl.Series("k", ["a", "b"], dtype=pl.Object)
    assert built(objects) == {"a": None, "b": None}
    assert built([1, 2], objects) == {1: "a", 2: "b"}
    assert built(pl.DataFrame([objects, pl.Series("v", [1, 2])])) == {"a": 1, "b": 2}
    with pytest.raises(TypeError, match="of type object"):
        built(pl.Series([object()], dtype=pl.Object))


def test_record_arrays_are_tables(built):
    records = pd.DataFrame({"name": ["ada", "alan"], "born": [1815, 1912]}).to_records(index=False)
    born = {"ada": 1815, "alan": 1912}
    assert built(records) == built([records], key="name", value="born") == born
    assert built(records, key="born") == {1815: None, 1912: None}
    with pytest.raises(TypeError, match="cast it"):
        built([1, 2], records)

    pairs = np.array([(1, 2), (3, 4)], "u1,>i4")
    assert built(pairs) == {1: 2, 3: 4}
    with pytest.raises(TypeError, match="is None"):
        built(np.ma.array(pairs, mask=[(0, 0), (0, 1)]))
    assert built([1, 2], pairs)[2] == pairs[1].tobytes()
    assert built(pairs, key_type="fixed:5").contains_many(pairs).all()


def test_labels_that_are_left_out_are_told(built):
    labelled = pd.Series([10, 20], index=["a", "b"])
    with pytest.warns(UserWarning, match="labels") as told:
        assert built(labelled) == {10: None, 20: None}
    assert [warning.filename.endswith("conftest.py") for warning in told] == [True]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert built(labelled.index, labelled) == {"a": 10, "b": 20}
        assert built(pd.Series([10, 20])) == built(labelled.array)
        assert built(labelled.to_frame("n"), key="n") == {10: None, 20: None}


def test_so_are_those_of_a_frame(built):
    frame = pd.DataFrame({"v": [10, 20], "w": [1, 2]}, index=["a", "b"])
    for columns, expected in ((["v", "w"], {10: 1, 20: 2}), (["v"], {10: None, 20: None})):
        with pytest.warns(UserWarning, match="column 'v', and its labels") as told:
            assert built(frame[columns]) == expected
        assert [warning.filename.endswith("conftest.py") for warning in told] == [True]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert built(frame.index, frame["v"]) == {"a": 10, "b": 20}
        assert built(frame, key="v", value="w") == built(frame.reset_index(drop=True))


def test_values_are_exact_or_refused(built):
    assert built([1], np.array([0.5], np.longdouble)) == built({1: Fraction(1, 2)}) == {1: 0.5}
    assert built({np.True_: np.False_}) == {1: 0}
    assert built(pa.array(["a"]).to_pylist(), list(pa.array([1]))) == {"a": 1}
    third = np.array([1], np.longdouble) / 3
    for values in [[Fraction(1, 3)], [Fraction(10**400)], *[third, list(third)] * LONG]:
        with pytest.raises(TypeError, match="would round"):
            built([1], values)
    for value in (pd.NA, pd.NaT, np.ma.masked, Decimal("0.1")):
        with pytest.raises(TypeError, match="a value is"):
            built({1: value})


@pytest.mark.parametrize("kind", [np.asarray, pa.array, lambda keys: keys.view("V8")])
def test_keys_that_change_during_a_build(path, kind):
    keys, stop = np.arange(100_000), threading.Event()

    def scribble():
        while not stop.is_set():
            np.invert(keys, out=keys)

    writer = threading.Thread(target=scribble)
    writer.start()
    try:
        for _ in range(3):
            fks_index.build(path, kind(keys), np.arange(len(keys)), duplicates="first")
            index = fks_index.open(path)
            index.verify()
            assert index.contains_many(list(index)) == [True] * len(index)
    finally:
        stop.set()
        writer.join()


@pytest.mark.parametrize("threads", [0, 1])
@pytest.mark.parametrize("value_type", ["u32", "u64", "i64"])
def test_a_list_of_strings_to_integers(built, value_type, threads):
    data = {f"{'é' * (n % 3)}{n}": n + 1000 for n in range(40_000)}
    index, stop = built(data, value_type=value_type), threading.Event()
    for _ in range(threads):
        threading.Thread(target=stop.wait).start()
    try:
        keys = [*data, "absent", ""]
        before = sys.getrefcount(keys[7])
        for odd in ([], [None], [b"0"], ["\ud800"], [np.str_("0")]):
            assert index.get_many(keys + odd) == [data.get(key) for key in keys + odd]
        after = sys.getrefcount(keys[7])
        assert (after, index.get_many([])) == (before, [])
    finally:
        stop.set()
    assert built({b"a": 1}, value_type=value_type).get_many(["a", b"a"]) == [None, 1]
