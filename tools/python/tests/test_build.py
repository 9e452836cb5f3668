import itertools
import math
import pickle
import sqlite3
import sys

import pytest

import fks_index


@pytest.mark.parametrize(
    ("data", "types"),
    [
        ({"": "", "é\0": "日本"}, ("str", "str")),
        ({b"": b"\xff", b"\0": b""}, ("bytes", "bytes")),
        ({0: -(2**63), -1: 2**63 - 1}, ("i64", "i64")),
        ({1: 2, 2**64 - 1: 3}, ("u64", "i64")),
        ({-1: 2, 1: 2**63}, ("i64", "u64")),
        ({"a": 0.5, "b": -math.inf}, ("str", "f64")),
        ({"a": None, "b": None}, ("str", "none")),
        ({}, ("str", "str")),
    ],
)
def test_types_come_back(built, data, types):
    index = built(data)
    assert (index.key_type, index.value_type) == types
    assert sorted(map(repr, index.items())) == sorted(map(repr, data.items()))
    assert all(index[key] == value for key, value in data.items())


def test_ints_among_floats_become_floats(built):
    assert repr(built({"a": 1, "b": 2.5})["a"]) == "1.0"


@pytest.mark.parametrize("options", [{}, {"memory": 1 << 20}, {"scheme": "square"}])
def test_a_late_large_int_gives_the_file_of_u64(path, options):
    data = {n: n for n in [*range(100_000), 2**63]}
    fks_index.build(path, data, **options)
    inferred = path.read_bytes()
    fks_index.build(path, data, key_type="u64", value_type="u64", **options)
    assert inferred == path.read_bytes()


@pytest.mark.parametrize(
    "data",
    [
        [("a", 1), ("b", 2)],
        [["a", 1], ["b", 2]],
        zip("ab", itertools.count(1), strict=False),
        {"a": 1, "b": 2}.items(),
    ],
)
def test_pairs(built, data):
    assert built(data) == {"a": 1, "b": 2}


def test_rows_of_a_database(built):
    database = sqlite3.connect(":memory:")
    database.row_factory = sqlite3.Row
    assert built(database.execute("select 'a', 1")) == {"a": 1}
    database.close()


@pytest.mark.parametrize("keys", [{"ab", "cd"}, [b"ab", b"cd"], range(3)])
def test_keys_alone_make_a_set(built, keys):
    index = built(keys)
    assert index == dict.fromkeys(keys)
    assert index.get_many([*keys, "x"]) == [True] * len(keys) + [None]


def test_types_can_be_chosen(built):
    index = built({7: 1}, key_type="u32", value_type="f64", scheme="classic")
    assert (index.key_type, index.stats()["scheme"], repr(index[7])) == ("u32", "classic", "1.0")
    assert built({b"\xab": b"xy"}, key_type="hex", value_type="fixed:2") == {b"\xab": b"xy"}


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        ({"a": 1, 2: 1}, {}, TypeError, "key of record 1 .* is 2, which does not fit str"),
        ({"a": 1, b"b": 1}, {}, TypeError, 'b"b"'),
        ({"a": 1, "b": "c"}, {}, TypeError, 'value of the key "b" is "c"'),
        ({"a": 1, "b": None}, {}, TypeError, "drop or fill"),
        ({"a": [1]}, {}, TypeError, "of type list"),
        ({1.5: 1}, {}, TypeError, "a key is a str, bytes, or an int"),
        ({None: 1}, {}, TypeError, "is None"),
        ({"\ud800": 1}, {}, TypeError, "surrogate"),
        ({2**64: 1}, {}, TypeError, "more than 64 bits"),
        ({-1: 1, 2**63: 1}, {}, ValueError, "does not fit i64"),
        ({2**63: 1, -1: 1}, {}, ValueError, "does not fit u64"),
        ({2**63: 1}, {"key_type": "i64"}, ValueError, 'key_type="i64"'),
        ({1: 2**32}, {"value_type": "u32"}, ValueError, 'value_type="u32"'),
        ({1: 0.5, 2: 2**53 + 1}, {}, ValueError, "does not fit f64"),
        ({b"abc": 1}, {"key_type": "fixed:2"}, ValueError, "fixed:2"),
        ({"k" * (2**20 + 1): 1}, {}, ValueError, "limit"),
        ([(1, 2, 3)], {}, ValueError, "has 3 items"),
        ("words.txt", {}, TypeError, "not one str"),
        ({"a": 1}, {"scheme": "classic"}, ValueError, "integer keys"),
        ({}, {"duplicates": "some"}, ValueError, "error, first, last or all"),
        ({}, {"key_type": "int"}, ValueError, "unknown type"),
        ({}, {"memory": 10}, ValueError, "1 MiB"),
        ({}, {"thread": 2}, TypeError, "thread"),
    ],
    ids=lambda argument: argument if isinstance(argument, str) else "",
)
def test_what_does_not_fit_is_refused(path, data, options, error, message):
    with pytest.raises(error, match=message):
        fks_index.build(path, data, **options)
    assert not list(path.parent.iterdir())


def test_duplicates(built):
    pairs = [("a", 1), ("b", 2), ("a", 3)]
    with pytest.raises(fks_index.DuplicateError, match=r'"a".*duplicates=') as caught:
        built(pairs)
    assert caught.value.key == pickle.loads(pickle.dumps(caught.value)).key == "a"
    assert built(pairs, duplicates="first")["a"] == 1
    assert built(pairs, duplicates="last")["a"] == 3


def test_a_builder_publishes_when_its_block_ends(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    with fks_index.Builder(path.name) as builder:
        monkeypatch.chdir("/")
        with pytest.raises(TypeError):
            builder.insert(b"refused, and so of no weight for the types", [])
        builder.insert("a", 1)
        with pytest.raises(TypeError, match='value_type="f64"'):
            builder.insert("half", 0.5)
        builder.extend({"b": 2})
        builder.extend(["c"], [3])
        assert not path.exists()
    assert fks_index.open(path) == {"a": 1, "b": 2, "c": 3}
    with pytest.raises(ValueError, match="closed"):
        builder.insert("d", 4)


def test_an_exception_leaves_the_old_index(built, path):
    def records():
        yield from ((n, n) for n in range(100_000))
        raise ZeroDivisionError

    built({"old": 1})
    with pytest.raises(ZeroDivisionError):
        fks_index.build(path, records(), memory=1 << 20)
    assert fks_index.open(path) == {"old": 1}
    assert list(path.parent.iterdir()) == [path]


def test_a_missing_folder_is_told_at_once(tmp_path):
    with pytest.raises(FileNotFoundError):
        fks_index.Builder(tmp_path / "nowhere" / "index.fks")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_stream_stays_within_the_budget(run):
    peak_kib = run("""
        import fks_index
        fks_index.build("big.fks", ((n, bytes(500)) for n in range(160_000)), memory=4 << 20)
        status = open("/proc/self/status").read()
        print(status.partition("VmHWM:")[2].split()[0])
        assert len(fks_index.open("big.fks", verify="header")) == 160_000
    """)
    assert int(peak_kib) < 40 << 10


def test_merge(tmp_path, path):
    base, delta = tmp_path / "base.fks", tmp_path / "delta.fks"
    fks_index.build(base, {"a": 1, "b": 2, "c": 3})
    fks_index.build(delta, {"b": 20, "d": 40})
    with pytest.raises(fks_index.DuplicateError):
        fks_index.merge(path, [base, delta])
    with pytest.raises(TypeError, match="key to remove"):
        fks_index.merge(path, [base], remove=[b"a"])
    fks_index.merge(path, [base, delta], duplicates="last", remove=["a", "unknown"])
    assert fks_index.open(path) == {"b": 20, "c": 3, "d": 40}

    fks_index.build(delta, {"b": "text"})
    with pytest.raises(ValueError, match="type"):
        fks_index.merge(path, [base, delta])
