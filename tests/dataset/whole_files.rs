//! The format `files`: each file of a folder is a record.

use std::fs;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fks_index::dataset::{Dataset, Format, InputOptions};
use fks_index::{BuildOptions, ErrorKind, OpenOptions, Stage, Type};

use crate::support::*;

fn files() -> InputOptions {
    defaults().format(Format::Files)
}

const FILES: [(&str, &str); 5] = [
    ("a/b/1.png", "one"),
    ("a/empty", ""),
    ("README.md", "kept\r\n"),
    ("_SUCCESS", "kept too"),
    ("z.csv.gz", "not unpacked"),
];

fn pictures() -> Folder {
    let folder = Folder::new();
    for (name, content) in FILES.into_iter().chain([(".git/config", "hidden")]) {
        folder.write(&format!("data/{name}"), content);
    }
    folder
}

#[test]
fn each_file_is_a_record_under_its_path() {
    let folder = pictures();
    let data = [folder.path("data")];
    let built = folder.build(&data, &files()).unwrap();
    assert_eq!(built.records(), records(FILES));
    assert_eq!(
        (built.index.key_type(), built.index.value_type()),
        (Type::Str, Type::Bytes)
    );
    says(
        &built.report.notes[0],
        r#"hidden files and folders: ".git""#,
    );
    let narrowed = folder.build(&data, &files().include("*.png")).unwrap();
    assert_eq!(narrowed.records(), records([FILES[0]]));

    // The second time, the index is among the files.
    for output in ["data.fks", "data/all.fks", "data/all.fks"] {
        index_at(&folder.path(output), &data, &files()).unwrap();
        let dataset = map(folder.path(output)).unwrap();
        dataset.verify().unwrap();
        assert_eq!(all(&dataset), records(FILES));
    }
}

#[test]
fn an_index_finds_folders_that_have_moved() {
    let folder = pictures();
    let index = folder.path("data.fks");
    index_at(&index, &[folder.path("data")], &files().include("a/**")).unwrap();
    fs::rename(folder.path("data"), folder.path("moved")).unwrap();
    says(&map(&index).unwrap_err(), "--dataset");
    // SAFETY: the test's own files do not change while they are mapped.
    let moved =
        unsafe { Dataset::map_with(&index, Some(&folder.path("moved")), &OpenOptions::new()) };
    assert_eq!(all(&moved.unwrap()), records([FILES[0], FILES[1]]));

    let inputs = [
        folder.path("moved/a"),
        folder.write("other/x/2.png", "two"),
        folder.path("other"),
    ];
    index_at(&index, &inputs, &files()).unwrap();
    let found = all(&map(&index).unwrap());
    assert_eq!(
        found.values().collect::<Vec<_>>(),
        ["two", "one", "", "two"]
    );
    assert_eq!(found["x/2.png"], "two");
}

#[test]
fn a_file_that_changed_or_went_is_stale() {
    for content in [Some("One"), Some("one more"), None] {
        let folder = pictures();
        index_at(&folder.path("data.fks"), &[folder.path("data")], &files()).unwrap();
        let path = folder.path("data/a/b/1.png");
        content
            .map_or_else(|| fs::remove_file(&path), |text| fs::write(&path, text))
            .unwrap();
        let dataset = map(folder.path("data")).unwrap();
        for error in [
            dataset.get(b"a/b/1.png").unwrap_err(),
            dataset.verify().unwrap_err(),
        ] {
            assert!(matches!(error.kind(), ErrorKind::Stale { .. }), "{error}");
            assert_eq!(error.path(), Some(&*path));
            says(&error, " --format files`");
        }
        assert!(dataset.get(b"a/empty").unwrap().is_some());
    }
}

#[test]
fn a_bad_file_is_named() {
    let folder = pictures();
    let data = [folder.path("data")];
    let error = folder.build(&data, &files().max_record(8)).unwrap_err();
    says(
        &error,
        "z.csv.gz: the record is longer than the limit of 8 bytes",
    );
    let built = folder
        .build(&data, &files().max_record(8).skip_bad(true))
        .unwrap();
    assert_eq!((built.report.accepted, built.report.skipped), (4, 1));

    folder.write("more/a/empty", "again");
    let error = folder
        .build(&[folder.path("data"), folder.path("more")], &files())
        .unwrap_err();
    says(&error, r#"more: duplicate key "a/empty" (first in "#);
    says(
        &folder.build(&data, &files().include("*.jpg")).unwrap_err(),
        "no files that --include",
    );
    says(
        &folder.build(&["-"], &files()).unwrap_err(),
        "standard input has no name",
    );
}

#[test]
fn a_long_file_is_read_in_steps_that_show_progress() {
    let folder = Folder::new();
    let content: Vec<u8> = (0..=255).cycle().take((8 << 20) + 3).collect();
    folder.write("data/a", "first");
    folder.write("data/long", &content);
    let seen = Arc::new(AtomicU64::new(0));
    let watcher = seen.clone();
    let options = BuildOptions::new().progress(move |progress| {
        if progress.stage == Stage::Reading {
            watcher.fetch_max(progress.done, Ordering::Relaxed);
        }
        ControlFlow::Continue(())
    });
    let built = folder
        .build_with(&[folder.path("data")], &files(), &options)
        .unwrap();
    assert!(built.index.get(b"long").unwrap().unwrap() == content);
    assert!(seen.load(Ordering::Relaxed) >= 8 << 20);
    index_at(&folder.path("data.fks"), &[folder.path("data")], &files()).unwrap();
    assert!(
        map(folder.path("data"))
            .unwrap()
            .get(b"long")
            .unwrap()
            .unwrap()
            .bytes()
            == content
    );
}

#[cfg(target_os = "linux")]
#[test]
fn any_name_is_a_key_and_a_link_inside_has_its_content() {
    use std::os::unix::ffi::OsStrExt;
    let folder = Folder::new();
    let data = [folder.path("data")];
    folder.write("data/a\\b\n", "odd");
    fs::write(data[0].join(std::ffi::OsStr::from_bytes(b"caf\xe9")), "old").unwrap();
    std::os::unix::fs::symlink("a\\b\n", data[0].join("link")).unwrap();
    std::os::unix::fs::symlink(folder.write("secret", ""), data[0].join("out")).unwrap();
    let built = folder.build(&data, &files()).unwrap();
    index_at(&folder.path("data.fks"), &data, &files()).unwrap();
    let dataset = map(&data[0]).unwrap();
    assert_eq!(
        (built.index.len(), built.index.key_type()),
        (3, Type::Bytes)
    );
    for (key, value) in [
        (&b"a\\b\n"[..], b"odd"),
        (b"caf\xe9", b"old"),
        (b"link", b"odd"),
    ] {
        assert_eq!(built.index.get(key).unwrap().unwrap(), value);
        assert_eq!(dataset.get(key).unwrap().unwrap().bytes(), value);
    }
}
