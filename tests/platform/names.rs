//! Names of files: those that the user gives, and those inside an index.

use std::fs;
use std::path::{Path, PathBuf};

use fks_index::dataset::{self, Dataset, InputOptions};
use fks_index::{BuildOptions, ErrorKind, OpenOptions, Result};

use crate::forge;
use crate::support::*;

const TABLE: &str = "k,v\r\na,1\r\n";

fn write(path: PathBuf) -> PathBuf {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, TABLE).unwrap();
    path
}

fn index(table: &Path, output: &Path) -> Result<dataset::Report> {
    dataset::index(&[table], output, &InputOptions::new(), &BuildOptions::new())
}

fn look_up(index: &Path, place: Option<&Path>) -> Result<Vec<u8>> {
    // SAFETY: the test's own files do not change while they are mapped.
    let dataset = unsafe { Dataset::map_with(index, place, &OpenOptions::new())? };
    Ok(dataset.get(b"a")?.unwrap().bytes().into())
}

/// Writes, replaces and reads every kind of index in `folder`, with temporary files there too.
fn everything_works_in(folder: &Path) {
    let table = write(folder.join("données/表 🦀.csv"));
    let records = words(3000);
    let spilled = [&records[..], &[(b"long".into(), vec![7; 2 << 20])]].concat();
    let small = BuildOptions::new().memory(1 << 20).temp_dir(folder);
    for (name, options) in [("ключи.fks", small.clone()), ("分片", small.shards(3))] {
        for records in [&records, &spilled] {
            build(&folder.join(name), BYTES, records, &options).unwrap();
            // SAFETY: the index is dropped before it is replaced.
            let index = unsafe { RawIndex::map(folder.join(name)).unwrap() };
            expect_records(&index, records);
        }
    }
    let output = folder.join("índice.fks");
    index(&table, &output).unwrap();
    assert_eq!(look_up(&output, None).unwrap(), b"a,1");
    assert_eq!(
        names_in(folder),
        ["données", "índice.fks", "ключи.fks", "分片"]
    );
}

#[test]
fn names_may_be_in_any_script() {
    let (folder, _) = place();
    everything_works_in(&folder.path().join("Ünï 文 😀"));
}

#[test]
fn a_path_may_be_longer_than_260_characters() {
    let (folder, _) = place();
    let deep: PathBuf = ["a", "b", "c", "d"].map(|c| c.repeat(100)).iter().collect();
    everything_works_in(&folder.path().join(deep));
}

#[test]
fn an_index_names_its_dataset_alike_however_the_paths_were_spelled() {
    let (folder, output) = place();
    let table = write(folder.path().join("día").join("表.csv"));
    index(&table, &output).unwrap();
    let (file, name) = (fs::read(&output).unwrap(), "día/表.csv".as_bytes());
    assert!(file.windows(name.len()).any(|bytes| bytes == name));

    // On Windows the first starts with `\\?\`, and the second has both separators.
    let spellings = [
        table.canonicalize().unwrap(),
        folder.path().join("día/../día/表.csv"),
    ];
    for table in spellings {
        index(&table, &output).unwrap();
        assert!(fs::read(&output).unwrap() == file, "{table:?}");
    }
}

/// An index in `folder` whose dataset is `TABLE` under `name`, which no writer here need accept.
fn index_naming(folder: &Path, name: &str) -> PathBuf {
    let stand_in = "q".repeat(name.len() - 4) + ".csv";
    let (table, output) = (write(folder.join(&stand_in)), folder.join("index.fks"));
    index(&table, &output).unwrap();
    fs::remove_file(table).unwrap();
    let mut file = fs::read(&output).unwrap();
    let mut places = file.windows(name.len());
    let at = places.position(|bytes| bytes == stand_in.as_bytes());
    file[at.unwrap()..][..name.len()].copy_from_slice(name.as_bytes());
    forge::repair(&mut file);
    fs::write(&output, file).unwrap();
    output
}

#[test]
fn a_name_that_leaves_the_folder_on_one_system_leaves_it_on_all() {
    let names = [
        "../p.csv",
        "/p.csv",
        r"..\p.csv",
        r"a\..\..\p.csv",
        r"a/..\..\p.csv",
        r"C:\p.csv",
        "C:/p.csv",
        r"\p.csv",
        r"\\localhost\share\p.csv",
        "//localhost/share/p.csv",
        r"\\?\C:\p.csv",
    ];
    for name in names {
        let (root, _) = place();
        let table = write(root.path().join("p.csv"));
        let index = index_naming(&root.path().join("inner"), name);
        let error = look_up(&index, None).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Stale { .. }), "{error}");
        assert!(error.to_string().contains("outside its folder"), "{error}");
        assert_eq!(look_up(&index, Some(&table)).unwrap(), b"a,1");
    }
}

#[test]
fn a_name_that_windows_cannot_have_is_still_inside() {
    let names = [
        ("at 12:30.csv", "at 12\u{f03a}30.csv"),
        (r"a\b?.csv", "a\u{f05c}b\u{f03f}.csv"),
        ("c:p.csv", "c\u{f03a}p.csv"),
        ("a/C:p.csv", "a/C\u{f03a}p.csv"),
        ("a../..b.csv", "a\u{f02e}\u{f02e}/..b.csv"),
    ];
    for (name, on_windows) in names {
        let (folder, _) = place();
        let index = index_naming(folder.path(), name);
        let error = look_up(&index, None).unwrap_err();
        assert!(error.to_string().contains("is missing"), "{error}");
        let here = if cfg!(windows) { on_windows } else { name };
        write(folder.path().join(here));
        assert_eq!(look_up(&index, None).unwrap(), b"a,1");
    }
}

#[test]
#[cfg(windows)]
fn a_device_is_neither_an_output_nor_a_dataset() {
    for device in ["NUL", "con", r"\\.\NUL", r"\\.\pipe\fks-index-test"] {
        let error = build(device.as_ref(), BYTES, &words(1), &BuildOptions::new()).unwrap_err();
        assert!(error.to_string().contains("a device or a pipe"), "{error}");
    }
    let (folder, _) = place();
    fs::create_dir(folder.path().join("sub")).unwrap();
    let error = look_up(&index_naming(folder.path(), "sub/NUL"), None).unwrap_err();
    assert!(error.to_string().contains("is missing"), "{error}");
}

#[test]
#[cfg(windows)]
fn another_case_does_not_hide_that_the_output_is_the_input() {
    let (folder, _) = place();
    let table = write(folder.path().join("p.csv"));
    let error = index(&table, &folder.path().join("P.CSV")).unwrap_err();
    assert!(error.to_string().contains("also an input"), "{error}");
    assert_eq!(fs::read(table).unwrap(), TABLE.as_bytes());
}
