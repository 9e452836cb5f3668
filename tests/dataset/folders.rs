//! A folder as input stands for the data files in it.

use std::fs;

use fks_index::dataset::{Format, InputOptions, find_index, index_path};
use fks_index::{BuildOptions, Duplicates, ErrorKind};

use crate::support::*;

/// A folder `data` of tables, each with one row whose key is the table's name.
fn tables(names: &[&str]) -> Folder {
    let folder = Folder::new();
    for name in names {
        folder.write(&format!("data/{name}"), format!("k,v\n{name},1\n"));
    }
    folder
}

/// The names of the tables that were read, and the notes and warnings.
#[track_caller]
fn chosen(folder: &Folder, input: InputOptions) -> (Vec<String>, String) {
    let built = folder
        .build(&[folder.path("data")], &input.key("k"))
        .unwrap();
    let told = [&built.report.notes[..], &built.report.warnings].concat();
    (built.records().into_keys().collect(), told.join("\n"))
}

#[test]
fn the_order_is_that_of_the_bytes_of_each_name() {
    let folder = Folder::new();
    let names = [
        "B.csv", "a/z.csv", "a-1.csv", "a.csv", "b10.csv", "b9.csv", "é.csv",
    ];
    for name in names.iter().rev() {
        folder.write(&format!("data/{name}"), format!("k,v\nkey,{name}\n"));
    }
    let options = BuildOptions::new().duplicates(Duplicates::All);
    let built = folder.build_with(&[folder.path("data")], &key("k").value("v"), &options);
    let index = built.unwrap().index;
    let values: Vec<_> = index.get_all(b"key").map(|v| text(v.unwrap())).collect();
    assert_eq!(values, names);
}

#[test]
fn markers_are_passed_over_quietly_and_the_rest_with_a_note() {
    let folder = tables(&[
        "y=1/a.csv",
        "_y=2/b.csv",
        "_SUCCESS",
        "y=1/.a.csv.crc",
        "_metadata",
    ]);
    let data = ["_y=2/b.csv", "y=1/a.csv"];
    assert_eq!(
        chosen(&folder, defaults()),
        (data.map(Into::into).into(), "".into())
    );

    let others = [
        "README.md",
        ".git",
        "_temporary",
        "dataset_info.json",
        "a.csv.fks",
        "notes.txt",
    ];
    for name in others {
        let folder = tables(&["a-table-with-a-long-name.csv"]);
        let is_folder = name.starts_with(['.', '_']);
        folder.write(
            &format!("data/{name}{}", if is_folder { "/b.csv" } else { "" }),
            "k,v\nx,1\n",
        );
        let (names, told) = chosen(&folder, defaults());
        assert_eq!(names.len(), 1);
        says(
            &told,
            &format!("{name:?}; to read one, name it with --include"),
        );
    }
}

#[test]
fn files_of_no_known_kind_are_read_if_there_are_no_others() {
    let folder = tables(&["part-0", "part-1.txt", "README.txt", "LICENSE"]);
    assert_eq!(chosen(&folder, defaults()).0, ["part-0", "part-1.txt"]);
    fs::rename(folder.path("built.fks"), folder.path("data/an-index")).unwrap();
    says(&chosen(&folder, defaults()).1, "an-index");
    folder.write("data/x.csv", "k,v\nx,1\n");
    let (names, told) = chosen(&folder, defaults());
    assert_eq!(names, ["x"]);
    says(&told, "most of this folder was passed over");
}

#[test]
fn a_named_format_chooses_the_files_of_that_format() {
    let folder = tables(&["a.csv", "b.jsonl", "license.csv"]);
    let (names, told) = chosen(&folder, defaults().format(Format::Csv));
    assert_eq!(names, ["a.csv", "license.csv"]);
    says(&told, "b.jsonl");
}

#[test]
fn beside_parquet_other_formats_are_passed_over() {
    let folder = tables(&["a.csv", "b.parquet"]);
    // The first of the two would be refused first, if it were read.
    let error = folder.build(&[folder.path("data")], &key("k")).unwrap_err();
    assert!(error.path().unwrap().ends_with("b.parquet"), "{error}");
}

#[test]
fn verify_finds_a_data_file_that_was_added() {
    let folder = tables(&["a.csv"]);
    index_at(&folder.path("data.fks"), &[folder.path("data")], &key("k")).unwrap();
    folder.write("data/README.md", "About");
    map(folder.path("data")).unwrap().verify().unwrap();
    let added = folder.write("data/new/b.csv", "k,v\n");
    let error = map(folder.path("data")).unwrap().verify().unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Stale { .. }));
    assert_eq!(error.path(), Some(&*added));
}

#[test]
fn patterns_narrow_the_folder_and_name_what_is_passed_over() {
    let all = [
        "a.csv",
        "b.txt",
        "train/c.csv",
        "train/x/d.csv",
        "train/README.md",
        ".h/e.csv",
        "_f.csv",
    ];
    let folder = tables(&all);
    let cases: [(&[&str], &[&str]); 9] = [
        (&["*.csv"], &["a.csv", "train/c.csv", "train/x/d.csv"]),
        (&["./*.csv"], &["a.csv"]),
        (&["train/*.csv"], &["train/c.csv"]),
        (&["train/**"], &["train/c.csv", "train/x/d.csv"]),
        (&["x/"], &["train/x/d.csv"]),
        (&["a.*", "*.txt"], &["a.csv", "b.txt"]),
        (
            &["{a,{b,d}}.{csv,txt}"],
            &["a.csv", "b.txt", "train/x/d.csv"],
        ),
        (&[".h/*", "_*"], &[".h/e.csv", "_f.csv"]),
        (&["README.md"], &["train/README.md"]),
    ];
    for (patterns, expected) in cases {
        let input = patterns
            .iter()
            .copied()
            .fold(defaults(), InputOptions::include);
        assert_eq!(chosen(&folder, input).0, expected, "{patterns:?}");
    }
    for (input, pattern, words) in [
        ("data", "*.tsv", "no data files that --include matches"),
        ("data", "[a", "is no pattern"),
        ("data", &"{a,b}".repeat(40), "too many choices"),
        ("data/a.csv", "*.csv", "no input is one"),
    ] {
        let built = folder.build(&[folder.path(input)], &defaults().include(pattern));
        says(&built.unwrap_err(), words);
    }
}

#[test]
fn a_table_with_a_log_gets_a_warning() {
    let folder = tables(&["a.csv", "_delta_log/0.json"]);
    says(&chosen(&folder, defaults()).1, "changed or deleted");
}

#[test]
fn the_output_and_other_indexes_are_no_input() {
    let folder = tables(&["a.csv"]);
    let (data, output) = ([folder.path("data")], folder.path("data/out.csv"));
    for _ in 0..2 {
        assert!(
            index_at(&output, &data, &key("k"))
                .unwrap()
                .notes
                .is_empty()
        );
    }
    fs::remove_file(output).unwrap();
    let shards = BuildOptions::new().shards(2);
    fks_index::dataset::build(&data, folder.path("data/shards"), &key("k"), &shards).unwrap();
    says(&chosen(&folder, defaults()).1, "\"shards\"");
}

#[test]
fn the_folder_stands_for_its_index_wherever_the_pair_goes() {
    let folder = tables(&["train/a.csv", "train/b.csv"]);
    folder.write("data/manifest", "a list of the files");
    let (data, index) = (folder.path("data/"), folder.path("data.fks"));
    assert_eq!(index_path(&data), index);
    index_at(&index, &[&data], &key("k").include("*.csv")).unwrap();
    assert_eq!(find_index(&data), index);
    assert_eq!(all(&map(&data).unwrap()).len(), 2);
    assert_eq!(all(&map(folder.path("data/train/..")).unwrap()).len(), 2);

    fs::rename(&data, folder.path("new")).unwrap();
    fs::rename(&index, folder.path("new.fks")).unwrap();
    for path in ["new", "new.fks"] {
        assert_eq!(all(&map(folder.path(path)).unwrap()).len(), 2);
    }
    folder.write("new/train/b.csv", "k,v\n");
    let error = map(folder.path("new")).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Stale { .. }));
    says(&error, "new --key k --include '*.csv'`");
}

#[cfg(unix)]
#[test]
fn links_that_loop_or_leave_are_not_followed() {
    let folder = tables(&["a/one.csv", "b/two.csv", ".store/three.csv"]);
    folder.write("outside/four.csv", "k,v\nfour,1\n");
    for (link, target) in [
        ("a/up", ".."),
        ("a/to-b", "../b"),
        ("b/to-a", "../a"),
        ("out", "../outside"),
        ("four.csv", "../outside/four.csv"),
        ("self.csv", "self.csv"),
        ("three.csv", ".store/three.csv"),
    ] {
        std::os::unix::fs::symlink(target, folder.path("data").join(link)).unwrap();
    }
    let (names, told) = chosen(&folder, defaults());
    assert_eq!(names, [".store/three.csv", "a/one.csv", "b/two.csv"]);
    says(
        &told,
        r#"links that loop: "a/to-b/to-a", "a/up", "b/to-a/to-b" and 1 more"#,
    );
    says(&told, r#"links that leave the folder: "four.csv", "out""#);
    says(&told, r#"links that lead nowhere: "self.csv""#);
    says(&told, r#"read already: "a/to-b/two.csv", "b/to-a/one.csv""#);
}

#[cfg(unix)]
#[test]
fn links_that_multiply_are_refused_quickly() {
    let folder = Folder::new();
    for level in 0..30 {
        folder.write(&format!("data/{level}/a.csv"), "k,v\n");
        for name in ["x", "y"] {
            let link = folder.path(&format!("data/{level}/{name}"));
            std::os::unix::fs::symlink(format!("../{}", level + 1), link).unwrap();
        }
    }
    let built = folder.build(&[folder.path("data")], &defaults());
    says(&built.unwrap_err(), "over 64 ways");
}

#[test]
fn empty_parts_have_no_format_to_disagree_with() {
    for (part, value) in [("a\t1\nb\t2\n", "b\t2"), ("[\"a\"]\n[\"b\"]\n", "[\"b\"]")] {
        let folder = Folder::new();
        folder.write("data/part-0", "");
        folder.write("data/part-1.gz", gzip("\n"));
        folder.write("data/part-2", part);
        folder.write("data/part-3", "");
        let built = folder.build(&[folder.path("data")], &defaults().header(false));
        let records = built.unwrap().records();
        assert_eq!((records.len(), &*records["b"]), (2, value));

        fs::remove_file(folder.path("data/part-2")).unwrap();
        let built = folder.build(&[folder.path("data")], &defaults()).unwrap();
        assert!(built.index.is_empty());
    }
}

fn warnings(folder: &Folder, input: InputOptions) -> String {
    let built = folder.build(&[folder.path("data")], &input.key("k"));
    built.unwrap().report.warnings.join("\n")
}

#[test]
fn data_in_another_compression_is_warned_of() {
    let folder = tables(&["a-table-with-a-long-name.csv"]);
    folder.write("data/a-table-with-a-long-name.csv.xz", "x");
    folder.write("data/code.zip", "x");
    assert_eq!(warnings(&folder, defaults()), "");
    folder.write("data/b.csv.bz2", "x");
    says(
        &warnings(&folder, defaults()),
        "\"b.csv.bz2\"; decompress it",
    );
    assert_eq!(warnings(&folder, defaults().include("*.csv")), "");
}

#[cfg(unix)]
#[test]
fn data_behind_a_dead_link_is_warned_of() {
    let folder = tables(&["a.csv"]);
    let link = |name| std::os::unix::fs::symlink("gone", folder.path("data").join(name)).unwrap();
    link("README.md");
    assert_eq!(warnings(&folder, defaults()), "");
    link("b.csv");
    says(&warnings(&folder, defaults()), "\"b.csv\"");
}

#[test]
fn a_stray_file_of_another_format_is_told_from_a_bad_one() {
    for (name, is_stray) in [("config.json", true), ("b.csv", false)] {
        let folder = tables(&["a.csv"]);
        let path = folder.write(&format!("data/{name}"), "{\"rows\":1}\n");
        let data = [folder.path("data")];
        for error in [
            folder.build(&data, &key("k").value("v")).unwrap_err(),
            index_at(&folder.path("data.fks"), &data, &key("k")).unwrap_err(),
        ] {
            assert_eq!((error.path(), error.line()), (Some(&*path), Some(1)));
            assert_eq!(error.to_string().contains("--include"), is_stray, "{error}");
        }
    }
}
