//! Indexes that point into files compressed with `bgzip`.

use std::fs;

use fks_index::dataset::{Dataset, InputOptions, index_path};
use fks_index::{Error, ErrorKind};

use crate::dice::Dice;
use crate::support::*;

fn table(rows: u32) -> String {
    let rows: String = (0..rows).map(|n| format!("{n},v{n}\n")).collect();
    format!("id,v\n{rows}")
}

/// Every record, by iteration, each confirmed by a batch.
#[track_caller]
fn all_ways(dataset: &Dataset) -> Records {
    dataset.verify().unwrap();
    let found = all(dataset);
    let keys: Vec<_> = found
        .keys()
        .map(String::as_bytes)
        .chain([&b"?"[..]])
        .collect();
    let batch = dataset.get_many(&keys).map(Result::unwrap);
    let batch = batch.map(|record| record.map(|record| text(record.bytes())));
    assert!(batch.eq(found.values().cloned().map(Some).chain([None])));
    found
}

#[track_caller]
fn is_stale(error: Error) {
    assert!(matches!(error.kind(), ErrorKind::Stale { .. }), "{error}");
}

#[test]
fn every_format_gives_its_plain_records_wherever_the_blocks_end() {
    let mut linked =
        tar::Builder::new(archive(&[("a", b"first"), ("b", &[b'x'; 700]), ("c", b"")]));
    let end = linked.get_ref().len() - 1024;
    linked.get_mut().truncate(end);
    let mut link = tar::Header::new_gnu();
    link.set_entry_type(tar::EntryType::Link);
    link.set_size(0);
    linked.append_link(&mut link, "again", "a").unwrap();
    let cases: [(&str, Vec<u8>, InputOptions); 12] = [
        ("p.csv", "k,v\r\na,\"1\n2\"\r\n\r\nb,3".into(), defaults()),
        (
            "p.tsv",
            "\u{feff}a\t1\nb\t2\n".into(),
            defaults().header(false),
        ),
        ("p.txt", "a\nbb\nc".into(), defaults()),
        ("p.jsonl", "{\"k\":1}\n{\"k\": 2}".into(), defaults()),
        (
            "p.json",
            r#"{"x":{"a":[1],"b":22}}"#.into(),
            defaults().records("x"),
        ),
        (
            "p.fa",
            ">a x\nACGT\nAC\n\n>b\r\nGG\r\n>c".into(),
            defaults(),
        ),
        ("p.fq", "@a\nAC\n+\n@I\n@b\nG\n+\nI\n".into(), defaults()),
        (
            "le.csv",
            utf16("\u{feff}k,v\na,é\nb,😀", u16::to_le_bytes),
            defaults(),
        ),
        (
            "be.csv",
            utf16("\u{feff}k,v\na,é\nb,😀\n", u16::to_be_bytes),
            defaults(),
        ),
        (
            "old.csv",
            b"k,v\n\xe9,1\nb,\x80\n".into(),
            defaults().encoding("windows-1252"),
        ),
        ("p.tar", linked.into_inner().unwrap(), defaults()),
        ("empty.txt", Vec::new(), defaults()),
    ];
    for (name, content, input) in cases {
        let plain = Folder::new();
        let expected = all(&map(plain.index(name, &content, &input)).unwrap());
        let sizes = if content.len() > 512 {
            [3, 511, 512, 513]
        } else {
            [1, 2, 3, 7]
        };
        for size in sizes.into_iter().chain([65_280]) {
            let folder = Folder::new();
            let path = folder.index(&format!("{name}.gz"), bgzf(&content, size, 1), &input);
            assert_eq!(all_ways(&map(path).unwrap()), expected, "{name} by {size}");
        }
    }
}

#[test]
fn blocks_of_any_length_and_empty_ones_may_stand_anywhere() {
    let content = table(60);
    let expected = read("p.csv", &content, &defaults());
    for seed in 0..20 {
        let (mut dice, mut rest, mut packed) = (Dice::new(seed), content.as_bytes(), Vec::new());
        while !rest.is_empty() {
            let len = [0, 0, 1, 5, 6, 40][dice.below(6)].min(rest.len());
            packed.extend(bgzf_block(
                rest.split_off(..len).unwrap(),
                dice.below(10) as u32,
            ));
        }
        let folder = Folder::new();
        let path = folder.index("p.csv.gz", packed, &defaults());
        assert_eq!(all_ways(&map(path).unwrap()), expected, "seed {seed}");
    }
}

#[test]
fn plain_and_packed_files_mix_in_one_folder() {
    let folder = Folder::new();
    folder.write("d/0.csv.gz", bgzf(table(9), 10, 6));
    folder.write("d/1.csv", "id,v\nplain,1\n");
    folder.write(
        "d/2.fa.bgz",
        bgzf(format!(">long\n{}\n", "ACGT".repeat(70_000)), 65_536, 6),
    );
    folder.write("d/2.fa.bgz.gzi", "an index of another tool");
    index_at(&folder.path("d.fks"), &[folder.path("d")], &defaults()).unwrap();
    let found = all_ways(&map(folder.path("d")).unwrap());
    assert_eq!(
        (found.len(), &*found["plain"], &*found["8"]),
        (11, "plain,1", "8,v8")
    );
    assert_eq!(found["long"].len(), 280_006);
}

#[test]
fn a_rewritten_file_of_the_same_length_is_stale() {
    let content = table(20_000);
    let edits = [
        ("\n1000,v1000\n", "\n1000,w1000\n"),
        ("\n1000,v1000\n1001,", "\n1000,v10001\n001,"),
        ("v999\n1000,", "v99\n91000,"),
    ];
    // The edges of the record are inside a block, and then each is the edge of one.
    let start = content.find("\n1000,").unwrap() + 1;
    for (size, (from, to)) in [5000, start, start + 10]
        .into_iter()
        .flat_map(|size| edits.map(|edit| (size, edit)))
    {
        let folder = Folder::new();
        let path = folder.index("p.csv.gz", bgzf(&content, size, 0), &defaults());
        fs::write(&path, bgzf(content.replacen(from, to, 1), size, 0)).unwrap();
        let dataset = map(&path).unwrap();
        is_stale(dataset.get(b"1000").unwrap_err());
        let keys = [&b"1003"[..], b"1000", b"997"];
        let mut batch = dataset.get_many(&keys);
        assert_eq!(
            batch.next().unwrap().unwrap().unwrap().bytes(),
            b"1003,v1003"
        );
        is_stale(batch.next().unwrap().unwrap_err());
        is_stale(dataset.verify().unwrap_err());
    }
}

#[test]
fn damage_reaches_only_the_records_of_its_block_and_gives_no_wrong_one() {
    let content = table(40_000);
    let (folder, packed) = (Folder::new(), bgzf(&content, 1000, 6));
    let path = folder.index("p.csv.gz", &packed, &defaults());
    let start = bgzf(&content[..20_000], 1000, 6).len() - bgzf_block(&[], 6).len();
    let len = bgzf_block(&content.as_bytes()[20_000..21_000], 6).len();
    let keys: Vec<_> = (1750..2250).map(|n| n.to_string().into_bytes()).collect();
    let mut most = 0;
    for at in (0..30).chain((30..len).step_by(23)).chain(len - 4..len) {
        let mut damaged = packed.clone();
        damaged[start + at] ^= 0x41;
        fs::write(&path, damaged).unwrap();
        let dataset = map(&path).unwrap();
        let mut lost = 0;
        for (key, found) in keys.iter().zip(dataset.get_many(&keys)) {
            match found {
                Ok(record) => assert_eq!(
                    text(record.unwrap().bytes()),
                    format!("{0},v{0}", text(key))
                ),
                Err(error) => {
                    is_stale(error);
                    lost += 1;
                }
            }
        }
        most = most.max(lost);
    }
    assert!((90..=93).contains(&most), "{most}");
}

#[test]
fn what_is_not_bgzf_throughout_is_refused_with_the_way_out() {
    let (head, tail) = (bgzf_block(b"k,v\na,1\n", 6), bgzf("b,2\n", 9, 6));
    let mut lying = [&head[..], &tail].concat();
    lying[16] += bgzf_block(b"b,2\n", 6).len() as u8;
    let cases = [
        (gzip("k,v\na,1\n"), "plain gzip"),
        (
            [head.clone(), gzip("b,2\n")].concat(),
            &format!("from offset {} on", head.len()),
        ),
        ([head.clone(), gzip(""), tail].concat(), "starts as BGZF"),
        (lying, "wrong lengths"),
    ];
    for (content, words) in cases {
        let error = index_error("p.csv.gz", &content, &defaults());
        for words in [words, "`bgzip`", "`fks build`"] {
            says(&error, words);
        }
        assert_eq!(
            build("p.csv.gz", content, &defaults()).records()["a"],
            "a,1"
        );
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused_or_warned_of() {
    let whole = bgzf("k,v\na,1\nb,2\n", 8, 6);
    let between = bgzf_block(b"k,v\na,1\n", 6).len();
    refused(
        "p.csv.gz",
        &whole[..between + 20],
        &defaults(),
        None,
        "cut short",
    );
    for (content, count) in [(&whole[..between], 1), (&whole[..], 0)] {
        let folder = Folder::new();
        let path = [folder.write("p.csv.gz", content)];
        let indexed = index_at(&index_path(&path[0]), &path, &key("k")).unwrap();
        for report in [indexed, folder.build(&path, &key("k")).unwrap().report] {
            assert_eq!(report.warnings.len(), count);
            report
                .warnings
                .iter()
                .for_each(|text| says(text, "may be cut short"));
        }
    }
}
