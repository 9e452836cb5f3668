"""Parquet from pyarrow, DuckDB and Polars. Spark's is in test_spark.py."""

import base64
import datetime as dt
import json
import os
import pickle
import random
import subprocess
import sys
import uuid
from decimal import Decimal

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyarrow.parquet.encryption as pe
import pytest
from parquet_rows import assert_as_pyarrow

import fks_index

ROWS = 400
SMALL = {"row_group_size": 170, "data_page_size": 200, "write_batch_size": 7}
POINT = pa.struct({"x": pa.float64(), "tags": pa.list_(pa.string())})
EPOCH = dt.datetime(1970, 1, 1)


def column(of, make):
    """A column with a null here and there."""
    dice = random.Random(str(of))
    return pa.array([make(dice) if dice.random() < 0.85 else None for _ in range(ROWS)], of)


def some(dice, make):
    return [make(dice) if dice.random() < 0.9 else None for _ in range(dice.choice([0, 1, 3, 20]))]


def word(dice):
    return "é" * dice.randrange(3) + str(dice.randrange(300))


def point(dice):
    return {"x": dice.choice([None, dice.random()]), "tags": some(dice, word)}


def moment(dice):
    return EPOCH + dt.timedelta(milliseconds=dice.randrange(-(10**12), 10**12))


def bits(width, signed=True):
    return lambda dice: dice.getrandbits(width) - (2 ** (width - 1) if signed else 0)


TABLE = pa.table(
    {
        "id": random.Random(1).sample(range(-(2**40), 2**40), ROWS),
        "flag": column(pa.bool_(), lambda dice: dice.random() < 0.5),
        "small": column(pa.int8(), bits(8)),
        "int": column(pa.int32(), bits(32)),
        "huge": column(pa.uint64(), bits(64, signed=False)),
        "single": column(pa.float32(), random.Random.random),
        "double": column(pa.float64(), random.Random.random),
        "word": column(pa.string(), word),
        "blob": column(pa.binary(), lambda dice: dice.randbytes(dice.randrange(40))),
        "price": column(pa.decimal128(12, 2), lambda dice: Decimal(bits(30)(dice)) / 100),
        "day": column(pa.date32(), lambda dice: moment(dice).date()),
        "clock": column(pa.time64("us"), lambda dice: moment(dice).time()),
        "seen": column(pa.timestamp("us"), moment),
        "sent": column(pa.timestamp("ms", "Europe/Paris"), moment),
        "numbers": column(pa.list_(pa.int64()), lambda dice: some(dice, bits(20))),
        "grid": column(
            pa.list_(pa.list_(pa.string())), lambda dice: some(dice, lambda d: some(d, word)[:3])
        ),
        "point": column(POINT, point),
        "points": column(pa.list_(POINT), lambda dice: some(dice, point)[:4]),
        "counts": column(
            pa.map_(pa.string(), pa.int32()),
            lambda dice: list(zip("abcd", some(dice, bits(9)), strict=False)),
        ),
    }
)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "data.parquet"


def fks(*arguments):
    command = [sys.executable, "-m", "fks_index", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    "options",
    [
        {},
        *({"compression": codec, **SMALL} for codec in ["none", "gzip", "brotli", "zstd", "lz4"]),
        {"data_page_version": "2.0", **SMALL},
        {"data_page_version": "2.0", "compression": "zstd", "use_dictionary": False, **SMALL},
        {"write_page_index": True, "write_page_checksum": True, **SMALL},
        {"dictionary_pagesize_limit": 100, **SMALL},
        {"version": "1.0", "store_schema": False, "use_compliant_nested_type": False, **SMALL},
        {"use_deprecated_int96_timestamps": True, "store_decimal_as_integer": True, **SMALL},
    ],
    ids=str,
)
def test_pyarrow(file, options):
    pq.write_table(TABLE, file, **options)
    assert_as_pyarrow(file)


@pytest.mark.parametrize("options", [{}, {"version": "1.0"}, {"coerce_timestamps": "ms"}], ids=str)
def test_a_zone_outlives_a_change_of_unit(file, options):
    seconds, nanoseconds = pa.timestamp("s", "Asia/Tokyo"), pa.timestamp("ns", "+05:30")
    columns = {
        "id": [1],
        "seen": pa.array([{"n": 1, "at": [5]}], pa.struct({"n": "i8", "at": pa.list_(seconds)})),
        "sent": pa.array([10**9], nanoseconds),
    }
    pq.write_table(pa.table(columns), file, **options)
    (expected,) = assert_as_pyarrow(file)
    with fks_index.open(file) as index:
        times = [row["seen"]["at"] + [row["sent"]] for row in (index[1], expected)]
    assert [time.isoformat() for time in times[0]] == [time.isoformat() for time in times[1]]


@pytest.mark.parametrize("far", [dt.datetime(9999, 12, 31, 23, 59, 59), dt.datetime(1, 1, 1)])
def test_int96_keeps_far_years_and_else_its_nanoseconds(tmp_path, far):
    folder, options = tmp_path / "data", {"use_deprecated_int96_timestamps": True}
    folder.mkdir()
    for id, time in enumerate([EPOCH, far]):
        fine = pa.array([123_456_789, None], pa.timestamp("ns"))
        columns = {"id": [id, id + 2], "to": [time, None], "all": [[time], None], "fine": fine}
        pq.write_table(pa.table(columns), folder / f"{id}.parquet", store_schema=False, **options)
    for verb in ["index", "build"]:
        done = fks(verb, folder, "-o", tmp_path / "out.fks")
        assert '1.parquet: the column "to" has times outside' in done.stderr
        with fks_index.open(tmp_path / "out.fks") as index:
            assert [(index[id]["to"], index[id]["all"]) for id in range(3)] == [
                (EPOCH, [EPOCH]),
                (far, [far]),
                (None, None),
            ]
            assert index[1]["fine"].nanosecond == 789


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize(
    "encodings",
    [
        {"id": "DELTA_BINARY_PACKED", "word": "DELTA_BYTE_ARRAY", "price": "DELTA_BYTE_ARRAY"},
        {"numbers.list.element": "DELTA_BINARY_PACKED", "blob": "DELTA_LENGTH_BYTE_ARRAY"},
        {"flag": "RLE"} | dict.fromkeys(["id", "single", "double", "price"], "BYTE_STREAM_SPLIT"),
    ],
    ids=["delta", "lengths", "split"],
)
def test_encodings(file, encodings, version):
    table = TABLE.select(list(dict.fromkeys(["id", *(name.split(".")[0] for name in encodings)])))
    options = {"use_dictionary": False, "column_encoding": encodings, "data_page_version": version}
    pq.write_table(table, file, **options, **SMALL)
    group = pq.read_metadata(file).row_group(0)
    used = {name for at in range(group.num_columns) for name in group.column(at).encodings}
    assert used >= set(encodings.values())
    assert_as_pyarrow(file)


def test_the_types_that_only_arrow_notes(file):
    columns = {
        "id": column(pa.uuid(), lambda dice: dice.randbytes(16)),
        "kind": TABLE["word"].dictionary_encode(),
        "large": TABLE["word"].cast(pa.large_string()),
        "fixed": column(pa.binary(3), lambda dice: dice.randbytes(3)),
        "wait": column(pa.duration("ms"), bits(30)),
        "wide": column(pa.decimal256(50, 1), lambda dice: Decimal(bits(80)(dice))),
        "vector": pa.array([[n, -0.5] for n in range(ROWS)], pa.list_(pa.float32(), 2)),
        "long": TABLE["numbers"].cast(pa.large_list(pa.int64())),
        "nothing": pa.nulls(ROWS),
    }
    table = pa.table(columns)
    pq.write_table(table.filter(table["id"].is_valid()), file, **SMALL)
    assert isinstance(assert_as_pyarrow(file)[0]["id"], uuid.UUID)


@pytest.mark.parametrize(
    "options",
    ["", ", COMPRESSION zstd, PARQUET_VERSION v2", ", COMPRESSION lz4_raw, ROW_GROUP_SIZE 2048"],
)
def test_duckdb(file, options):
    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    database.register("source", TABLE.drop_columns("sent"))
    query = """
        SELECT * REPLACE (id * 8 + copy AS id), md5(word)::UUID AS tag, to_months(copy) AS wait,
            (CASE WHEN flag THEN 'yes' ELSE 'no' END)::ENUM('yes', 'no') AS answer
        FROM source, range(6) AS copies(copy)
    """
    database.execute(f"COPY ({query}) TO '{file}' (FORMAT parquet{options})")
    assert_as_pyarrow(file)


@pytest.mark.parametrize("codec", ["zstd", "snappy", "lz4", "uncompressed"])
def test_polars(file, codec):
    frame = pl.DataFrame(TABLE).with_columns(kind=pl.col("word").cast(pl.Categorical))
    frame.write_parquet(file, compression=codec, row_group_size=170, data_page_size=200)
    assert_as_pyarrow(file)


@pytest.mark.parametrize("writer", ["pyarrow", "duckdb"])
def test_hive_partitions(tmp_path, writer):
    places = ["São Paulo", "a/b=c%41", "7", None]
    table = pa.table(
        {"id": range(24), "year": [1999, 2000, -3] * 8, "city": places * 6, "n": range(24, 48)}
    )
    folder = tmp_path / "data"
    if writer == "pyarrow":
        pq.write_to_dataset(table, folder, ["year", "city"])
    else:
        database = duckdb.connect(config={"autoinstall_known_extensions": False})
        database.register("source", table)
        database.execute(f"COPY source TO '{folder}' (FORMAT parquet, PARTITION_BY (year, city))")
    (folder / "_SUCCESS").touch()
    with fks_index.open(fks_index.index_dataset(folder, key="id")) as index:
        assert index.columns == {"id": "i64", "n": "i64", "year": "i32", "city": "str"}
        assert [index[id] for id in range(24)] == table.to_pylist()


def test_columns_absent_keys_and_copies(file):
    pq.write_table(TABLE, file, **SMALL)
    rows = TABLE.select(["id", "word", "point"]).to_pylist()
    fks_index.index_dataset(file, key="id")
    index = fks_index.open(file)
    found = index.get_many([rows[9]["id"], 0, rows[2]["id"]], columns=["point", "id", "word"])
    assert isinstance(found, pa.Table) and found.column_names == ["point", "id", "word"]
    assert found.to_pylist() == [rows[9], dict.fromkeys(rows[0]), rows[2]]
    keys = pa.chunked_array([[rows[5]["id"]], [], [rows[1]["id"], rows[300]["id"]]], pa.int64())
    assert index.get_many(keys, columns=list(rows[0])).to_pylist() == [rows[5], rows[1], rows[300]]
    chosen = pickle.loads(pickle.dumps(fks_index.open(file, columns=["id", "word", "point"])))
    assert dict(chosen.items()) == {row["id"]: row for row in rows}


def test_the_command(file, tmp_path):
    films = {"id": [42, 7], "title": ["Metropolis", "M"], "year": [1927, 1931]}
    pq.write_table(pa.table(films), file)
    assert fks("index", file, "--key", "id").returncode == 0
    found = fks("get", file, "42", "--json", "--columns", "title,year").stdout
    assert {"title": "Metropolis", "year": 1927} in json.loads(found).values()
    titles = tmp_path / "titles.fks"
    assert fks("build", file, "--key", "id", "--value", "title", "-o", titles).returncode == 0
    assert fks("get", titles, "7").stdout == "M\n"

    pq.write_table(pa.table({name: values[::-1] for name, values in films.items()}), file)
    stale = fks("get", file, "42")
    assert (stale.returncode, stale.stdout) == (3, "") and "stale" in stale.stderr


def test_keys_from_a_pipe_are_answered_as_they_come(file):
    pq.write_table(pa.table({"id": range(30_000)}), file)
    command = [sys.executable, "-m", "fks_index", "get", fks_index.index_dataset(file), "-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        os.write(child.stdin.fileno(), b"7\n")
        assert child.stdout.readline() == b'{"id":7}\n'
        rest, _ = child.communicate(b"\n".join(b"%d" % id for id in range(30_000)))
    assert rest == b"".join(b'{"id":%d}\n' % id for id in range(30_000))


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_reads_on(file):
    pq.write_table(TABLE.select(["id", "word"]), file, **SMALL)
    index, rows = fks_index.open(fks_index.index_dataset(file)), pq.read_table(file).to_pylist()
    assert index[rows[0]["id"]] == rows[0]
    if (child := os.fork()) == 0:
        try:
            os._exit(any(index[row["id"]] != row for row in rows))
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


class Vault(pe.KmsClient):
    def wrap_key(self, key, master):
        return base64.b64encode(key)


@pytest.mark.parametrize("plaintext_footer", [False, True])
def test_encryption_is_named(file, plaintext_footer):
    how = pe.EncryptionConfiguration(
        footer_key="a", column_keys={"b": ["word"]}, plaintext_footer=plaintext_footer
    )
    factory = pe.CryptoFactory(lambda _: Vault())
    properties = factory.file_encryption_properties(pe.KmsConnectionConfig(), how)
    pq.write_table(TABLE.select(["id", "word"]), file, encryption_properties=properties)
    with pytest.raises(ValueError, match=r"data\.parquet: this Parquet file is encrypted"):
        fks_index.index_dataset(file, key="id")


def test_a_page_that_fails_its_own_checksum_is_not_indexed(file, damage):
    table = pa.table({"id": [1], "word": ["intact"]})
    pq.write_table(table, file, compression="none", write_page_checksum=True)
    damage(file, b"intact")
    with pytest.raises(ValueError, match=r"damaged.*checksum"):
        fks_index.index_dataset(file, key="id")


def test_damage_is_an_error_and_prints_nothing(file, capfd):
    table = TABLE.select(["id", "word", "numbers", "price", "point"])[:30]
    pq.write_table(table, file, compression="none", store_schema=False, write_statistics=False)
    sound, dice, errors = file.read_bytes(), random.Random(5), 0
    for _ in range(150):
        changed = bytearray(sound)
        changed[dice.randrange(len(sound))] ^= 1 << dice.randrange(8)
        file.write_bytes(changed)
        try:
            with fks_index.open(fks_index.index_dataset(file, key=1)) as index:
                index.get_many(list(index)[::3])
        except ValueError as error:
            assert file.name in str(error)
            errors += 1
    assert errors > 20 and capfd.readouterr().err == ""
