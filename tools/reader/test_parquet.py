"""Indexes of Parquet, held to what pyarrow says of the same files."""

import shutil
from itertools import accumulate

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from fks_file import DATASET, File
from fks_parquet import Layout
from fks_reader import Index
from fks_types import Corrupt, Stale, TooNew
from test_reader import ADDITIONS, HEADER, assert_both_reject, edited, fks, le
from test_rows import with_schema


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_fresh_pages_fill_their_chunks(tmp_path, version):
    ids, path = range(900, 0, -3), tmp_path / "data.parquet"
    table = pa.table({"id": ids, "tags": [[f"t{n}"] * (n % 4) for n in ids]})
    sizes = {"row_group_size": 200, "data_page_size": 50, "write_batch_size": 9}
    pq.write_table(table, path, data_page_version=version, **sizes)
    fks("index", path)
    index = Index(f"{path}.fks")
    index.verify()
    assert index.schema.slot_width == 8 + 2
    assert [index.get(le(id)) for id in ids] == [[le(row, 2)] for row in range(len(ids))]

    section, data = (
        File(path.with_suffix(".parquet.fks").read_bytes()).sections[DATASET],
        pq.read_metadata(path),
    )
    # The detail ends the section, and starts with its kind and 300 rows.
    layout = Layout(section[section.index(b"\x02\xac\x02") :], path.stat().st_size)
    assert layout.footer.length == data.serialized_size + 8
    assert layout.columns == [range(1), range(1, 2)]
    assert [rows.stop for rows, _ in layout.groups] == list(accumulate([200, 100]))
    for number, (_, chunks) in enumerate(layout.groups):
        for leaf, chunk in enumerate(chunks):
            column, last = data.row_group(number).column(leaf), chunk.pages[-1].span
            assert len(chunk.pages) > 1 and chunk.codec == 1
            assert chunk.dictionary.start == column.dictionary_page_offset
            assert chunk.pages[0].span.start == column.data_page_offset
            assert last.start + last.length - chunk.dictionary.start == column.total_compressed_size


@pytest.mark.parametrize(
    ("name", "width"), [("parquet", 0), ("parquet", 2), ("parquet", 9), ("bgzf", 8)]
)
def test_only_the_number_of_a_row_has_a_width(tmp_path, name, width):
    path = shutil.copytree(ADDITIONS, tmp_path / "golden") / f"dataset-{name}.fks"
    path.write_bytes(edited(path.read_bytes(), HEADER, 116, le(width, 4)))
    assert_both_reject(path, Corrupt)


def test_a_changed_file_and_a_lying_detail(tmp_path):
    golden = shutil.copytree(ADDITIONS, tmp_path / "golden")
    path = golden / "dataset-parquet.fks"
    data = path.read_bytes()
    # The last byte counts the rows of the last page.
    path.write_bytes(edited(data, DATASET, len(File(data).sections[DATASET]) - 1, b"\x7c"))
    assert_both_reject(path, Corrupt)

    path.write_bytes(data)
    file = golden / "data/parquet/year=1927/part.parquet"
    file.write_bytes(file.read_bytes().replace(b"Metropolis", b"Metropolix"))
    assert_both_reject(path, Stale)


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ('"long"', '"huge"', TooNew),
        ('"fields":[', '"fields":[{"name":"a","type":"int"},', Corrupt),
    ],
)
def test_another_schema(tmp_path, old, new, error):
    path = shutil.copytree(ADDITIONS, tmp_path / "golden") / "dataset-parquet.fks"
    path.write_bytes(with_schema(path.read_bytes(), old, new))
    assert_both_reject(path, error)
