//! Refusals: they name the true line and the way out, and publish nothing.

use std::fs;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fks_index::dataset::Format;
use fks_index::{BuildOptions, ErrorKind, Type};

use crate::support::*;

/// The next row is on line 7.
const ABOVE: &str = "# note\nid,name\n1,\"two\nlines\"\n\n,\n";

#[test]
fn a_bad_row_names_its_true_line_or_is_counted() {
    let rows = [
        (",nobody", "the key is empty"),
        ("2", "short row"),
        ("2,a,b", "long row"),
        ("2,\"open", "unclosed quote"),
        ("2,\"a\"b", "text follows a closing quote"),
        ("4294967296,big", "is not a u32"),
        ("-1,negative", "is not a u32"),
    ];
    for (row, words) in rows {
        for end in ["\n", "\r\n", "\r"] {
            let table = format!("{ABOVE}{row}\n3,last\n").replace('\n', end);
            let input = key("id").key_type(Type::U32);
            refused("p.csv", &table, &input, Some(7), words);

            let built = build("p.csv", &table, &input.skip_bad(true));
            assert_eq!(built.records().into_keys().collect::<Vec<_>>(), ["1", "3"]);
            assert_eq!((built.report.accepted, built.report.skipped), (2, 1));
            assert_eq!(built.report.reasons[0].line(), Some(7));
        }
    }
}

#[test]
fn an_unclosed_quote_does_not_pair_with_a_later_one() {
    let table = "id,name\n1,\"open\n2,plain\n3,\"shut\"\n";
    refused("p.csv", table, &defaults(), Some(2), "unclosed quote");
    assert_eq!(read("p.csv", table, &defaults().skip_bad(true)).len(), 2);
}

#[test]
fn an_unknown_column_lists_those_that_exist() {
    refused(
        "p.csv",
        "id;name\n1;a\n",
        &key("nmae"),
        Some(1),
        r#"the columns are "id", "name""#,
    );
    refused(
        "p.csv",
        "id,name\n1,a\n",
        &key("3"),
        Some(1),
        r#"no column "3""#,
    );
    refused(
        "p.csv",
        "id,name\n1,a\n",
        &key("0"),
        Some(1),
        r#"no column "0""#,
    );
}

#[test]
fn a_duplicate_names_both_its_lines() {
    refused(
        "p.csv",
        format!("{ABOVE}1,again\n"),
        &defaults(),
        Some(7),
        r#"duplicate key "1" (first on line 3)"#,
    );

    let folder = Folder::new();
    let files = [
        ("a.csv", "k,v\nx,1\ny,2\n"),
        ("b.csv", "k,v\n"),
        ("c.csv", "k,v\ny,3\n"),
    ];
    let files = files.map(|(name, content)| folder.write(name, content));
    let error = folder.build(&files, &defaults()).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Duplicate { .. }));
    assert_eq!((error.path(), error.line()), (Some(&*files[2]), Some(2)));
    says(
        &error,
        &format!("first on line 3 of {}", files[0].display()),
    );
}

#[test]
fn a_failed_build_keeps_the_old_index_even_if_it_skips_every_record() {
    let folder = Folder::new();
    let input = key("k").key_type(Type::U32).skip_bad(true);
    folder
        .build(&[folder.write("p.csv", "k,v\n1,a\n")], &input)
        .unwrap();
    let old = fs::read(folder.path("built.fks")).unwrap();
    let error = folder
        .build(&[folder.write("p.csv", "k,v\nx,a\n")], &input)
        .unwrap_err();
    says(&error, "no record is good");
    assert_eq!(fs::read(folder.path("built.fks")).unwrap(), old);
}

#[test]
fn a_record_may_be_as_long_as_the_limit_and_no_longer() {
    let files = [
        ("p.csv", "k,v\n", "a,\"0123456789\""),
        ("p.jsonl", "\n", "{\"k\":\"012345\"}"),
        ("p.fq", "\n", "@ab\nACG\n+a\nIII"),
    ];
    for (name, above, record) in files {
        let (content, len) = (format!("{above}{record}\n"), record.len() as u64);
        assert_eq!(read(name, &content, &defaults().max_record(len)).len(), 1);
        refused(
            name,
            &content,
            &defaults().max_record(len - 1),
            Some(2),
            "--max-record",
        );
    }
    let long_key = format!("a\n{}\n", "k".repeat((1 << 20) + 1));
    refused(
        "keys.txt",
        long_key,
        &defaults(),
        Some(2),
        "the limit is 1048576",
    );
}

#[test]
fn an_endless_record_is_refused_without_being_read() {
    let starts = [
        (Format::Csv, "k,v\na,\""),
        (Format::Tsv, "k\tv\na\t"),
        (Format::Jsonl, "{\"k\":\""),
        (Format::Jsonl, "[{\"k\":\""),
        (Format::Lines, ""),
        (Format::Fasta, ">a\n"),
        (Format::Fastq, "@a\n"),
        (Format::Cdb, "+1,99999999999:a->"),
    ];
    for (format, start) in starts {
        let folder = Folder::new();
        let path = folder.write("endless", start.to_owned() + &"x".repeat(8 << 20));
        let read = Arc::new(AtomicU64::new(0));
        let seen = read.clone();
        let options = BuildOptions::new().progress(move |progress| {
            seen.fetch_max(progress.done, Ordering::Relaxed);
            ControlFlow::Continue(())
        });
        let input = defaults().format(format).max_record(1000);
        says(
            &folder.build_with(&[path], &input, &options).unwrap_err(),
            "--max-record",
        );
        assert!(
            (1..2 << 20).contains(&read.load(Ordering::Relaxed)),
            "{format}"
        );
    }
}

#[test]
fn a_long_record_can_be_skipped() {
    let table = format!("k,v\na,{}\nb,1\nb,2\n", "x".repeat(3 << 20));
    let input = defaults().max_record(100).skip_bad(true);
    refused("p.csv", table, &input, Some(4), "first on line 3");
}

#[test]
fn other_kinds_of_file_are_named() {
    let files: [(&[u8], &str); 4] = [
        (b"PK\x03\x04\x14\0", "Excel"),
        (b"\xfd7zXZ\0\0", "xz -d"),
        (
            b"version https://git-lfs.github.com/spec/v1\n",
            "git lfs pull",
        ),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0", "not text"),
    ];
    for (content, words) in files {
        refused("data", content, &defaults(), None, words);
    }
}

#[test]
fn inputs_must_be_files_other_than_the_output() {
    let folder = Folder::new();
    let missing = folder
        .build(&[folder.path("gone.csv")], &defaults())
        .unwrap_err();
    assert!(matches!(missing.kind(), ErrorKind::Io(_)));
    says(&missing, "gone.csv");
    says(
        &folder.build(&[folder.path("")], &defaults()).unwrap_err(),
        "a folder",
    );

    let path = folder.write("built.fks", "k,v\na,1\n");
    assert!(folder.build(&[&path], &defaults()).is_err());
    assert!(index_at(&path, &[&path], &defaults()).is_err());
    assert_eq!(fs::read(path).unwrap(), b"k,v\na,1\n");
}
