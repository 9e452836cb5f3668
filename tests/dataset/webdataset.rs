//! Samples of a WebDataset. The Python tests compare them with those of its own reader.

use std::fs;

use fks_index::dataset::{self, Format, InputOptions, Report};
use fks_index::{BuildOptions, Duplicates, ErrorKind, Members, Reader, Type};

use crate::support::*;

fn samples() -> InputOptions {
    defaults().format(Format::WebDataset)
}

/// Each key with its samples as JSON, on which `build`, `index` and `index` of BGZF must agree.
#[track_caller]
fn read_with(
    content: &[u8],
    input: &InputOptions,
    options: &BuildOptions,
) -> (Vec<String>, Report) {
    let folder = Folder::new();
    let (plain, packed) = (
        [folder.write("a.tar", content)],
        [folder.write("b.tgz", bgzf(content, 700, 1))],
    );
    let report = dataset::build(&plain, folder.path("0"), input, options).unwrap();
    dataset::index(&plain, folder.path("1"), input, options).unwrap();
    dataset::index(&packed, folder.path("2"), input, options).unwrap();
    let [built, plain, packed] = ["0", "1", "2"].map(|name| {
        // SAFETY: the test's own files do not change.
        let reader = unsafe { Reader::open(folder.path(name)) }.unwrap();
        reader.verify().unwrap();
        assert_eq!(reader.value_type(), Type::Sample);
        let lines = reader.iter().unwrap().map(|pair| {
            let (key, found) = pair.unwrap();
            let mut json = Vec::new();
            found.write_json(&mut json).unwrap();
            assert_eq!(*found.text().unwrap(), json);
            for (name, content) in found.members().unwrap() {
                assert_eq!(found.member(name).unwrap().bytes(), content);
            }
            format!("{} {}", text(key), text(&json))
        });
        let mut lines: Vec<_> = lines.collect();
        lines.sort();
        lines
    });
    assert_eq!((&built, &built), (&plain, &packed));
    (built, report)
}

#[test]
fn neighbours_of_one_name_are_a_sample() {
    let long = format!("v1.0/{}", "n".repeat(120));
    let content = archive(&[
        ("a.JPG", b"\xff\xd8"),
        ("README", b"no extension"),
        ("__meta__/a.txt", b"metadata"),
        ("a.seg.png", b""),
        (&format!("{long}.txt"), b"long"),
        (&format!("{long}.cls"), b"7"),
        ("b.txt", b"bad"),
        ("b.__bad__", b"1"),
        ("d/.hidden", b"h"),
        ("v1.0/.hidden", b"no key"),
    ]);
    let (found, report) = read_with(&content, &samples(), &BuildOptions::new());
    let expected = [
        r#"a {"jpg":{"hex":"ffd8"},"seg.png":""}"#,
        r#"d/ {"hidden":"h"}"#,
        &format!(r#"{long} {{"txt":"long","cls":"7"}}"#),
    ];
    assert_eq!(found, expected);
    says(&report.notes[0], r#"(3), such as "README""#);
    says(&report.notes[1], "marked __bad__ (1)");
}

#[test]
fn a_repeated_extension_is_bad_and_a_scattered_sample_a_duplicate() {
    let twice = archive(&[("a.txt", b"1"), ("a.TXT", b"2"), ("a.cls", b"3")]);
    refused(
        "a.tar",
        &twice,
        &samples(),
        None,
        r#"at offset 1024: "a.TXT" repeats an extension"#,
    );
    let (found, report) = read_with(&twice, &samples().skip_bad(true), &BuildOptions::new());
    assert_eq!(
        (&*found[0], report.skipped),
        (r#"a {"txt":"1","cls":"3"}"#, 1)
    );

    let apart = archive(&[("a.txt", b"1"), ("b.txt", b"2"), ("a.cls", b"3")]);
    refused("a.tar", &apart, &samples(), None, "tar --sort=name");
    let all = BuildOptions::new().duplicates(Duplicates::All);
    let expected = [r#"a {"cls":"3"}"#, r#"a {"txt":"1"}"#, r#"b {"txt":"2"}"#];
    assert_eq!(read_with(&apart, &samples(), &all).0, expected);
}

#[test]
fn an_edit_of_any_member_or_of_its_name_is_stale() {
    let filler = vec![b'-'; 200_000];
    // The end of a long name is not in the member's own header.
    let keys = ["a".to_owned(), "a".repeat(120)];
    let words = ["a.txt", "one", "a.cls", "two"];
    for (key, word) in keys.iter().flat_map(|key| words.map(|word| (key, word))) {
        let content = archive(&[
            ("0.bin", &filler[..5000]),
            (&format!("{key}.txt"), b"one"),
            (&format!("{key}.cls"), b"two"),
            ("z.bin", &filler),
        ]);
        let folder = Folder::new();
        let path = folder.index("a.tar", &content, &samples());
        let sound = map(&path).unwrap();
        assert_eq!(
            sound
                .get(key.as_bytes())
                .unwrap()
                .unwrap()
                .members()
                .unwrap()
                .get("cls")
                .unwrap(),
            b"two"
        );
        drop(sound);
        let mut edited = content.clone();
        edited[content
            .windows(word.len())
            .position(|at| at == word.as_bytes())
            .unwrap()] ^= 2;
        fs::write(&path, edited).unwrap();
        let error = map(&path).unwrap().get(key.as_bytes()).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Stale { .. }), "{error}");
        says(&error, "--format webdataset");
    }
}

#[test]
fn the_text_of_a_sample_reads_back_and_a_cut_one_is_none() {
    let stored = b"\x03cls\x017\x03jpg\x02\xff\xd8";
    let json = Type::Sample.format(stored);
    assert_eq!(Type::Sample.parse(&json, &mut Vec::new()).unwrap(), stored);
    let whole: Vec<_> = (0..=stored.len())
        .filter(|&len| Members::new(&stored[..len]).is_some())
        .collect();
    assert_eq!(whole, [0, 6, 13]);
    for bad in ["[]", r#"{"a":1}"#, r#"{"a":{"hex":"f"}}"#] {
        says(
            &Type::Sample
                .parse(bad.as_bytes(), &mut Vec::new())
                .unwrap_err(),
            "is not a sample",
        );
    }
    let typed = samples().value_type(Type::Str);
    says(
        &build_error("a.tar", archive(&[("a.txt", b"")]), &typed),
        "leave out --value-type",
    );
}
