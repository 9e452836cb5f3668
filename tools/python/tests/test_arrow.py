"""Arrow's less usual arrays, and producers that break its rules."""

import ctypes

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pytest


class Celsius(pa.ExtensionType):
    def __init__(self):
        super().__init__(pa.int64(), "example.celsius")

    def __arrow_ext_serialize__(self):
        return b""

    @classmethod
    def __arrow_ext_deserialize__(cls, *_):
        return cls()


class Edited:
    """Exports `array` with other counts in its C struct."""

    def __init__(self, array, **counts):
        self.array, self.counts = array, counts

    def __arrow_c_array__(self, requested_schema=None):
        schema, array = self.array.__arrow_c_array__()
        signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        address = signature(("PyCapsule_GetPointer", ctypes.pythonapi))(array, b"arrow_array")
        fields = (ctypes.c_int64 * 4).from_address(address)
        for name, count in self.counts.items():
            fields[["length", "null_count", "offset", "n_buffers"].index(name)] = count
        return schema, array


def test_runs(built):
    runs = pa.compute.run_end_encode(pa.array(["x", "x", "a", "a", None, "b", "b"]))
    assert built({"a": 1, "b": 2}).get_many(runs[3:6]).to_pylist() == [1, None, 2]
    assert built([1, 2, 3], runs[1:4]) == {1: "x", 2: "a", 3: "a"}


def test_an_extension_type_is_not_its_storage(built):
    index = built({1: 1})
    degrees = pa.ExtensionArray.from_storage(Celsius(), pa.array([1]))
    periods = pd.Series(pd.period_range("1970-02", periods=1, freq="M"))
    columns = [
        degrees,
        pa.chunked_array([degrees]),
        list(degrees),
        periods,
        periods.astype("category"),
    ]
    for column in columns:
        for use in (index.get_many, built, lambda column: built([1], column)):
            with pytest.raises(TypeError):
                use(column)
    table = pa.table({"degrees": degrees, "n": [5]})
    with pytest.raises(TypeError, match=r"example\.celsius"):
        built(table)
    assert built(table, key="n") == {5: None}
    assert index.get_many(degrees.storage).to_pylist() == [1]


@pytest.mark.skipif(not hasattr(pa, "uuid"), reason="needs pyarrow 18")
def test_uuids_are_their_bytes(built):
    column = pa.ExtensionArray.from_storage(pa.uuid(), pa.array([bytes(16)], pa.binary(16)))
    index = built(column, [1])
    assert index[bytes(16)] == index[column[0]] == index.get_many(column)[0].as_py() == 1


def test_nulls_that_were_not_counted(built):
    rows = pa.array([None, {"k": "a", "v": 1}, {"k": "b", "v": 2}])
    assert built(Edited(rows[1:], null_count=-1)) == {"a": 1, "b": 2}
    with pytest.raises(ValueError, match="row of the table is null"):
        built(Edited(rows, null_count=-1))
    assert built({0: 1}).get_many(Edited(pa.array([0, None]), null_count=-1)) == [1, None]


def test_malformed_arrays_are_refused(built):
    index = built({"a": 1})
    offsets = np.array([0, 1, 2], "i4")
    text = pa.Array.from_buffers(pa.string(), 2, [None, *map(pa.py_buffer, (offsets, b"ab"))])
    offsets[1] = 1000
    columns = [
        text,
        pa.DictionaryArray.from_arrays([0, 7], ["a"], safe=False),
        pa.DictionaryArray.from_arrays([0, -1], ["a"], safe=False),
        Edited(pa.array(["a"]), length=-1),
        Edited(pa.array(["a"]), offset=-1),
        Edited(pa.array(["a"]), n_buffers=2),
    ]
    for column in columns:
        for use in (index.get_many, built):
            with pytest.raises(ValueError, match="malformed Arrow"):
                use(column)
    with pytest.raises(ValueError, match="shorter than its table"):
        built(Edited(pa.array([{"k": "a"}]), length=2))
    with pytest.raises(ValueError, match="UTF-8"):
        built(pa.array([b"\xff"]).view(pa.string()))
