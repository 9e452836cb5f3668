//! Files that are damaged before they are indexed, or changed afterwards.

use std::fs;

use fks_index::dataset::InputOptions;
use fks_index::{ErrorKind, Result};
use parquet::basic::Compression;
use parquet::file::metadata::{KeyValue, ParquetMetaDataReader};
use parquet::file::properties::{EnabledStatistics, WriterVersion};
use serde_json::json;

use crate::support::*;

fn is_stale<T>(outcome: &Result<T>) -> bool {
    (outcome.as_ref().err()).is_some_and(|error| matches!(error.kind(), ErrorKind::Stale { .. }))
}

#[test]
fn a_changed_page_fails_only_the_rows_and_columns_in_it() {
    let scene = Scene::new();
    let path = scene.write("f.parquet", &films(0..9000));
    drop(scene.index("f.parquet", "id").unwrap());
    let sound = fs::read(&path).unwrap();
    // The first title whose change the sample of the file misses, and which no dictionary holds.
    let (id, reader) = (4100..9000)
        .step_by(250)
        .find_map(|id| {
            let title = format!("\x09\0\0\0film {id}");
            let at = sound
                .windows(13)
                .position(|bytes| bytes == title.as_bytes())?;
            let mut bytes = sound.clone();
            bytes[at + 4] = b'F';
            fs::write(&path, bytes).unwrap();
            Some((id, scene.open().ok()?))
        })
        .unwrap();
    refused(
        row(&reader, id),
        &["f.parquet", "stale", "page at offset", "fks index"],
    );
    assert_eq!(row(&reader, id + 50).unwrap(), film(id + 50));
    let others = reader.select(["id"]).unwrap();
    assert_eq!(row(&others, id).unwrap(), json!({"id": id}));
    let found = rows(&reader, &[id, 7, id, -1]);
    assert!(is_stale(&found[0]) && is_stale(&found[2]) && found[3].is_ok());
    assert_eq!(*found[1].as_ref().unwrap(), film(7));
    assert!(is_stale(&reader.verify()));
}

#[test]
fn a_changed_footer_is_found() {
    let scene = Scene::new();
    let padding = KeyValue::new("padding".into(), "x".repeat(100_000));
    let properties = small_pages().set_key_value_metadata(Some(vec![padding]));
    let path = scene.write_with("f.parquet", &films(0..9), properties);
    drop(scene.index("f.parquet", "id").unwrap());
    let mut bytes = fs::read(&path).unwrap();
    bytes[10_000] = b'y';
    fs::write(&path, bytes).unwrap();
    let reader = scene.open().unwrap();
    refused(row(&reader, 1), &["stale", "its footer has changed"]);
    assert!(rows(&reader, &[1, 2]).iter().all(is_stale));
}

#[test]
fn no_change_gives_another_row() {
    let scene = Scene::new();
    let path = scene.write("f.parquet", &films(0..3000));
    drop(scene.index("f.parquet", "id").unwrap());
    let sound = fs::read(&path).unwrap();
    let ids: Vec<_> = (0..3000).step_by(20).collect();
    let mut caught_late = 0;
    for at in (0..sound.len()).step_by(sound.len() / 40) {
        let mut bytes = sound.clone();
        bytes[at] ^= 4;
        fs::write(&path, bytes).unwrap();
        let opened = scene.open();
        let Ok(reader) = &opened else {
            assert!(is_stale(&opened));
            continue;
        };
        for (found, &id) in rows(reader, &ids).into_iter().zip(&ids) {
            caught_late += usize::from(is_stale(&found));
            assert!(is_stale(&found) || found.unwrap() == film(id));
        }
        assert!(is_stale(&reader.verify()));
    }
    assert!(caught_late > 0);
    scene.write("f.parquet", &films((0..3000).rev()));
    assert!(is_stale(&scene.open()));
}

#[test]
fn what_is_not_whole_parquet_is_named() {
    let scene = Scene::new();
    let path = scene.write("f.parquet", &films(0..50));
    let sound = fs::read(&path).unwrap();
    let body = &sound[..sound.len() - 8];
    let cases = [
        (sound[..sound.len() / 2].to_vec(), "cut short"),
        (b"PAR1".to_vec(), "cut short"),
        (Vec::new(), "empty"),
        (b"id,name\n1,ada\n".to_vec(), "not a Parquet file"),
        (
            b"version https://git-lfs.github.com/spec/v1\n".to_vec(),
            "git lfs pull",
        ),
        (
            [body, b"\xff\xff\xff\xffPAR1"].concat(),
            "longer than itself",
        ),
        ([body, b"\0\0\0\0PAR1"].concat(), "damaged"),
        ([body, b"\x10\0\0\0PARE"].concat(), "encrypted"),
    ];
    for (bytes, words) in cases {
        fs::write(&path, bytes).unwrap();
        refused(scene.index("f.parquet", "id"), &["f.parquet", words]);
        refused(
            scene.build("f.parquet", &InputOptions::new()),
            &["f.parquet", words],
        );
    }
    assert!(!scene.path("out.fks").exists());
}

/// Without checksums, much damage gives other values, as it does in any reader.
#[test]
fn damage_before_indexing_is_an_error_at_worst() {
    let scene = Scene::new();
    let kinds = [
        (Compression::UNCOMPRESSED, WriterVersion::PARQUET_1_0),
        (Compression::UNCOMPRESSED, WriterVersion::PARQUET_2_0),
        (Compression::SNAPPY, WriterVersion::PARQUET_1_0),
    ];
    let ids: Vec<_> = (0..40).step_by(3).collect();
    for (codec, version) in kinds {
        let properties = small_pages()
            .set_compression(codec)
            .set_writer_version(version);
        let properties = (properties.set_statistics_enabled(EnabledStatistics::None))
            .set_dictionary_page_size_limit(100);
        let path = scene.write_with("f.parquet", &films(0..40), properties);
        let sound = fs::read(&path).unwrap();
        let metadata =
            ParquetMetaDataReader::new().parse_and_finish(&fs::File::open(&path).unwrap());
        let after_keys = metadata.unwrap().row_group(0).column(1).byte_range().0 as usize;
        let mut refusals = 0;
        for at in (after_keys..sound.len()).step_by(7) {
            let mut bytes = sound.clone();
            bytes[at] ^= [0x01, 0x10, 0x80, 0xff][at % 4];
            fs::write(&path, bytes).unwrap();
            let found = match scene.index("f.parquet", "1") {
                Ok(reader) if reader.key_type() == fks_index::Type::I64 => rows(&reader, &ids),
                other => vec![other.map(|_| json!(null))],
            };
            if let Some(error) = found.iter().find_map(|found| found.as_ref().err()) {
                assert_eq!(error.path(), Some(&*path), "{error}");
                refusals += 1;
            }
        }
        assert!(refusals > 20, "{refusals}");
    }
}
