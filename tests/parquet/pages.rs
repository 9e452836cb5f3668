//! Rows come back whatever the pages are like.

use std::fs::File;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaDataReader, ParquetMetaDataWriter};
use parquet::file::properties::WriterVersion;
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use parquet::schema::parser::parse_message_type;
use parquet::schema::types::ColumnDescPtr;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use crate::support::*;

#[test]
fn every_codec_and_version_of_page_gives_the_rows() {
    let codecs = [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::GZIP(Default::default()),
        Compression::BROTLI(Default::default()),
        Compression::LZ4,
        Compression::ZSTD(Default::default()),
        Compression::LZ4_RAW,
    ];
    let scene = Scene::new();
    for codec in codecs {
        for version in [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0] {
            let properties = small_pages().set_compression(codec);
            scene.write_with(
                "f.parquet",
                &films(0..600),
                properties.set_writer_version(version),
            );
            let reader = scene.index("f.parquet", "id").unwrap();
            for id in (0..600).step_by(23).chain([249, 250, 599]) {
                assert_eq!(row(&reader, id).unwrap(), film(id), "{codec} {version:?}");
            }
            let mut seen = 0;
            for pair in reader.iter().unwrap() {
                let (key, found) = pair.unwrap();
                let found: Value = serde_json::from_slice(&found.text().unwrap()).unwrap();
                assert_eq!(found, film(i64::from_le_bytes(key.try_into().unwrap())));
                seen += 1;
            }
            assert_eq!(seen, 600);
            reader.verify().unwrap();
        }
    }
}

/// Some writers give 0 for it, or nothing, and name the first page of any kind as the data's.
#[test]
fn the_offset_of_a_dictionary_may_be_zero_or_missing() {
    let scene = Scene::new();
    for (has_dictionary, offset) in [(false, Some(0)), (true, Some(0)), (true, None)] {
        let properties = small_pages().set_dictionary_enabled(has_dictionary);
        let path = scene.write_with("f.parquet", &films(0..600), properties);
        let metadata = ParquetMetaDataReader::new().parse_and_finish(&File::open(&path).unwrap());
        let mut metadata = metadata.unwrap().into_builder();
        let (mut groups, mut end) = (metadata.take_row_groups(), 0);
        for column in groups.iter_mut().flat_map(|group| group.columns_mut()) {
            let (start, len) = column.byte_range();
            let changed = column.clone().into_builder();
            let changed = changed.set_dictionary_page_offset(offset);
            *column = changed.set_data_page_offset(start as i64).build().unwrap();
            end = start + len;
        }
        let mut bytes = std::fs::read(&path).unwrap();
        bytes.truncate(end as usize);
        let metadata = metadata.set_row_groups(groups).build();
        ParquetMetaDataWriter::new(&mut bytes, &metadata)
            .finish()
            .unwrap();
        std::fs::write(&path, bytes).unwrap();
        let written = ParquetMetaDataReader::new().parse_and_finish(&File::open(&path).unwrap());
        assert_eq!(
            written
                .unwrap()
                .row_group(2)
                .column(1)
                .dictionary_page_offset(),
            offset
        );

        let check = |reader: fks_index::Reader| {
            reader.verify().unwrap();
            let ids: Vec<_> = (0..600).collect();
            let found = rows(&reader, &ids).into_iter().map(Result::unwrap);
            assert!(found.eq((0..600).map(film)));
        };
        check(scene.index("f.parquet", "id").unwrap());
        check(scene.build("f.parquet", &Default::default()).unwrap());
    }
}

#[test]
fn a_batch_keeps_its_order_with_absent_and_repeated_keys() {
    let scene = Scene::new();
    scene.write("f.parquet", &films(0..600));
    let reader = scene.index("f.parquet", "id").unwrap();
    // Two dense runs with pages between them, which must not be decoded for their sake.
    let ids: Vec<_> = (0..40)
        .chain([599, -1, 3, 3])
        .chain((100..140).rev())
        .collect();
    for (found, id) in rows(&reader, &ids).into_iter().zip(ids) {
        assert_eq!(found.unwrap(), if id < 0 { Value::Null } else { film(id) });
    }
    let chosen = reader.select(["votes", "id"]).unwrap();
    assert_eq!(
        text(&chosen, 1).unwrap().unwrap(),
        r#"{"votes":[1],"id":1}"#
    );
    assert_eq!(
        row(&chosen.select(["id"]).unwrap(), 9).unwrap(),
        json!({"id": 9})
    );
    refused(
        reader.select(["year"]),
        &["no column \"year\"", "\"title\""],
    );
}

#[test]
fn a_large_batch_is_shared_among_threads() {
    let scene = Scene::new();
    let properties = small_pages().set_max_row_group_row_count(Some(9000));
    scene.write_with(
        "f.parquet",
        &films(0..30_000),
        properties.set_data_page_row_count_limit(999),
    );
    let reader = scene.index("f.parquet", "id").unwrap();
    let ids: Vec<_> = (0..30_000).map(|n| n * 7 % 30_000).collect();
    for (found, id) in rows(&reader, &ids).into_iter().zip(ids) {
        assert_eq!(found.unwrap(), film(id));
    }
}

/// A repetition level, and a value.
type Item = (u8, i64);

/// One page, with each level as a run of its own. `repeated int64` has both kinds of level.
fn page(items: &[Item], is_repeated: bool, is_v2: bool) -> Page {
    let mut levels = [Vec::new(), Vec::new()];
    if is_repeated {
        levels[0].extend(items.iter().flat_map(|item| [2, item.0]));
        levels[1].extend(items.iter().flat_map(|_| [2, 1]));
    }
    let mut buf = Vec::new();
    for levels in levels.iter().filter(|_| is_repeated) {
        if !is_v2 {
            buf.extend((levels.len() as u32).to_le_bytes());
        }
        buf.extend(levels);
    }
    buf.extend(items.iter().flat_map(|item| item.1.to_le_bytes()));
    let (buf, num_values, encoding) = (buf.into(), items.len() as u32, Encoding::PLAIN);
    match is_v2 {
        false => Page::DataPage {
            buf,
            num_values,
            encoding,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        },
        true => Page::DataPageV2 {
            buf,
            num_values,
            encoding,
            num_nulls: 0,
            num_rows: items.iter().filter(|item| item.0 == 0).count() as u32,
            def_levels_byte_len: levels[1].len() as u32,
            rep_levels_byte_len: levels[0].len() as u32,
            is_compressed: false,
            statistics: None,
        },
    }
}

/// A column that is cut into pages anywhere, as old writers did. Some pages are empty.
fn chunk(
    column: ColumnDescPtr,
    lists: &[Vec<i64>],
    random: &mut impl Rng,
) -> (Bytes, ColumnCloseResult) {
    let items = lists.iter().flat_map(|list| {
        let values = list.iter().enumerate();
        values.map(|(at, &value)| (u8::from(at > 0), value))
    });
    let items: Vec<Item> = items.collect();
    let (mut bytes, mut rest) = (TrackedWrite::new(Vec::new()), &items[..]);
    let (is_v2, most) = (random.next_u32() & 1 == 0, 2 + random.next_u32() % 12);
    while !rest.is_empty() {
        let len = rest.len().min((random.next_u32() % most) as usize);
        let page = page(
            rest.split_off(..len).unwrap(),
            column.max_rep_level() > 0,
            is_v2,
        );
        let len = page.buffer().len();
        let mut writer = SerializedPageWriter::new(&mut bytes);
        writer.write_page(CompressedPage::new(page, len)).unwrap();
    }
    let bytes = Bytes::from(bytes.into_inner().unwrap());
    let metadata = ColumnChunkMetaData::builder(column)
        .set_num_values(items.len() as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_data_page_offset(0);
    let close = ColumnCloseResult {
        bytes_written: bytes.len() as u64,
        rows_written: lists.len() as u64,
        metadata: metadata.build().unwrap(),
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    };
    (bytes, close)
}

#[test]
fn rows_may_span_pages() {
    const ROWS: i64 = 30;
    let schema = "message m {
        required int64 id;
        required group pair { repeated int64 a; repeated int64 b; }
    }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let (scene, mut random) = (Scene::new(), Xoshiro256PlusPlus::seed_from_u64(14));
    for _ in 0..40 {
        let mut lists = || -> Vec<Vec<i64>> {
            let list = |row| (0..=i64::from(random.next_u32() % 9)).map(move |n| 100 * row + n);
            (0..ROWS).map(list).map(Iterator::collect).collect()
        };
        let columns = [(0..ROWS).map(|id| vec![id]).collect(), lists(), lists()];
        let file = File::create(scene.path("f.parquet")).unwrap();
        let mut writer = SerializedFileWriter::new(file, schema.clone(), Arc::default()).unwrap();
        let leaves = writer.schema_descr().columns().to_vec();
        let mut group = writer.next_row_group().unwrap();
        for (leaf, lists) in leaves.into_iter().zip(&columns) {
            let (bytes, close) = chunk(leaf, lists, &mut random);
            group.append_column(&bytes, close).unwrap();
        }
        group.close().unwrap();
        writer.close().unwrap();

        let expected = |id: i64| {
            let [_, a, b] = columns.each_ref().map(|lists| &lists[id as usize]);
            json!({"id": id, "pair": {"a": a, "b": b}})
        };
        let reader = scene.index("f.parquet", "id").unwrap();
        (0..ROWS).for_each(|id| assert_eq!(row(&reader, id).unwrap(), expected(id)));
        for rarity in [1, 2, 2, 3, 3, 6] {
            let ids: Vec<_> = (0..ROWS)
                .filter(|_| random.next_u32() % rarity == 0)
                .collect();
            for (found, id) in rows(&reader, &ids).into_iter().zip(ids) {
                assert_eq!(found.unwrap(), expected(id));
            }
        }
        drop(reader);
        let copy = scene.build("f.parquet", &Default::default()).unwrap();
        (0..ROWS).for_each(|id| assert_eq!(row(&copy, id).unwrap(), expected(id)));
    }
}
