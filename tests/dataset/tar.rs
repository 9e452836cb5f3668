//! tar archives, as the `tar` crate writes them.

use std::fs;

use fks_index::{BuildOptions, Duplicates, Type};
use tar::{EntryType, Header};

use crate::support::*;

type Archive = tar::Builder<Vec<u8>>;

fn add(archive: &mut Archive, mut header: Header, name: &str, content: impl AsRef<[u8]>) {
    header.set_size(content.as_ref().len() as u64);
    archive
        .append_data(&mut header, name, content.as_ref())
        .unwrap();
}

fn header_of(kind: EntryType) -> Header {
    let mut header = Header::new_gnu();
    header.set_entry_type(kind);
    header.set_size(0);
    header
}

fn archive_of(files: &[(&str, &str)]) -> Archive {
    let mut archive = Archive::new(Vec::new());
    for (name, content) in files {
        add(&mut archive, Header::new_gnu(), name, content);
    }
    archive
}

fn tar_of(files: &[(&str, &str)]) -> Vec<u8> {
    archive_of(files).into_inner().unwrap()
}

#[test]
fn every_kind_of_name_is_a_key() {
    let [gnu, ustar, pax] =
        ["g", "u", "é"].map(|letter| format!("{}/{}", letter.repeat(90), letter.repeat(60)));
    let block = "b".repeat(512);
    let mut archive = archive_of(&[("empty", ""), ("block", &block), (&gnu, "1")]);
    add(&mut archive, Header::new_ustar(), &ustar, "2");
    archive
        .append_pax_extensions([("mtime", &b"1.5"[..]), ("path", pax.as_bytes())])
        .unwrap();
    add(&mut archive, Header::new_ustar(), "stand-in", "3");
    add(&mut archive, Header::new_old(), "old", "4");
    let archive = archive.into_inner().unwrap();

    let expected = records([
        ("empty", ""),
        ("block", &block),
        (&gnu, "1"),
        (&ustar, "2"),
        (&pax, "3"),
        ("old", "4"),
    ]);
    for name in ["a.TAR", "a"] {
        assert_eq!(read(name, &archive, &defaults()), expected);
    }
    assert_eq!(
        build("a.tgz", gzip(&archive), &defaults()).records(),
        expected
    );
}

#[test]
fn content_is_bytes_of_any_length() {
    let image: Vec<u8> = (0..2_000_000u32).map(|n| (n % 251) as u8).collect();
    let mut archive = archive_of(&[]);
    add(&mut archive, Header::new_gnu(), "a.png", &image);
    let (archive, folder) = (archive.into_inner().unwrap(), Folder::new());

    let dataset = map(folder.index("a.tar", &archive, &defaults().max_record(1000))).unwrap();
    assert_eq!(dataset.value_type(), Type::Bytes);
    assert!(dataset.get(b"a.png").unwrap().unwrap().bytes() == image);
    assert!(
        build("a.tar", &archive, &defaults())
            .index
            .get(b"a.png")
            .unwrap()
            == Some(&image[..])
    );
    says(
        &build_error("a.tar", &archive, &defaults().max_record(1000)),
        "--max-record",
    );
}

#[test]
fn a_hard_link_has_its_targets_content_and_other_members_have_none() {
    let mut archive = archive_of(&[("a", "shared"), ("b", "own")]);
    add(&mut archive, header_of(EntryType::Directory), "folder/", "");
    archive
        .append_link(&mut header_of(EntryType::Link), "hard", "a")
        .unwrap();
    archive
        .append_link(&mut header_of(EntryType::Symlink), "soft", "a")
        .unwrap();
    let archive = archive.into_inner().unwrap();
    assert_eq!(
        read("a.tar", &archive, &defaults()),
        records([("a", "shared"), ("b", "own"), ("hard", "shared")])
    );
    says(
        &build("a.tar", &archive, &defaults()).report.notes[0],
        "symbolic links",
    );

    let mut dangling = archive_of(&[]);
    dangling
        .append_link(&mut header_of(EntryType::Link), "hard", "gone")
        .unwrap();
    refused(
        "a.tar",
        dangling.into_inner().unwrap(),
        &defaults(),
        None,
        "hard link",
    );
}

#[test]
fn a_sparse_member_is_refused_rather_than_misread() {
    let mut archive = archive_of(&[]);
    archive
        .append_pax_extensions([("GNU.sparse.major", &b"1"[..])])
        .unwrap();
    add(&mut archive, Header::new_ustar(), "holes", "map and data");
    refused(
        "a.tar",
        archive.into_inner().unwrap(),
        &defaults(),
        None,
        "--sparse",
    );
}

#[test]
fn joined_archives_are_read_to_the_end() {
    let joined = [tar_of(&[("a", "1")]), tar_of(&[("b", "2")])].concat();
    assert_eq!(
        read("a.tar", joined, &defaults()),
        records([("a", "1"), ("b", "2")])
    );
    refused(
        "a.tar",
        tar_of(&[("a", "1"), ("a", "2")]),
        &defaults(),
        None,
        "first at offset 0",
    );
}

#[test]
fn a_damaged_archive_names_the_offset() {
    let mut archive = tar_of(&[("a", "1"), ("b", "2")]);
    for len in [512, 600, 1024, 1100, 2048] {
        refused(
            "a.tar",
            &archive[..len],
            &defaults().skip_bad(true),
            None,
            "cut short",
        );
    }
    archive[1024] ^= 1;
    refused("a.tar", archive, &defaults(), None, "at offset 1024");
}

#[test]
fn a_member_that_was_renamed_is_stale() {
    // The padding keeps the change out of the sample.
    let (near, far) = ("x".repeat(8_000), "x".repeat(200_000));
    let named = |one, other| tar_of(&[("near", &near), (one, "1"), (other, "2"), ("far", &far)]);
    let folder = Folder::new();
    let path = folder.index("a.tar", named("cat", "dog"), &defaults());
    fs::write(&path, named("dog", "cat")).unwrap();
    says(&map(&path).unwrap().get(b"cat").unwrap_err(), "stale");
}

/// An archive of members that each have a type, a name as it is, and content or a target.
fn raw_tar(members: &[(u8, &str, &str)]) -> Vec<u8> {
    let mut archive = archive_of(&[]);
    for &(kind, name, rest) in members {
        let (target, content) = if b"12".contains(&kind) {
            (rest, "")
        } else {
            ("", rest)
        };
        let mut header = Header::new_ustar();
        let fields = header.as_old_mut();
        fields.name[..name.len()].copy_from_slice(name.as_bytes());
        fields.linkname[..target.len()].copy_from_slice(target.as_bytes());
        fields.linkflag = [kind];
        header.set_size(content.len() as u64);
        header.set_cksum();
        archive.append(&header, content.as_bytes()).unwrap();
    }
    archive.into_inner().unwrap()
}

#[test]
fn a_member_of_an_unknown_type_is_a_file() {
    let archive = raw_tar(&[
        (b'Z', "a", "1"),
        (b'A', "b", "2"),
        (b'q', "empty", ""),
        (b'A', "c", "01000004\0user::rw-"),
        (b'0', "c", "3"),
        (b'V', "label", ""),
        (b'1', "d", "a"),
    ]);
    assert_eq!(
        read("a.tar", archive, &defaults()),
        records([
            ("a", "1"),
            ("b", "2"),
            ("empty", ""),
            ("c", "3"),
            ("d", "1")
        ])
    );
}

#[test]
fn a_hard_link_is_followed_as_unpacking_would() {
    let archive = raw_tar(&[
        (b'0', "a", "1"),
        (b'0', "./d/b", "2"),
        (b'2', "soft", "a"),
        (b'1', "hard-soft", "soft"),
        (b'1', "x", "./a"),
        (b'1', "y", "x"),
        (b'1', "z", "/d//b"),
        (b'1', "a", "a"),
        (b'1', "w", "a"),
    ]);
    let expected = records([
        ("a", "1"),
        ("./d/b", "2"),
        ("x", "1"),
        ("y", "1"),
        ("z", "2"),
        ("w", "1"),
    ]);
    assert_eq!(read("a.tar", &archive, &defaults()), expected);
    says(
        &build("a.tgz", gzip(&archive), &defaults()).report.notes[0],
        "(2)",
    );

    let forward = raw_tar(&[(b'1', "x", "a"), (b'1', "y", "y"), (b'0', "a", "1")]);
    refused(
        "a.tar",
        &forward,
        &defaults(),
        None,
        "no file of that name comes before",
    );
    assert_eq!(
        build("a.tar", forward, &defaults().skip_bad(true))
            .report
            .skipped,
        2
    );
}

#[test]
fn links_and_files_of_one_name_keep_the_archives_order() {
    let joined = [
        raw_tar(&[
            (b'0', "o", "0"),
            (b'0', "a", "1"),
            (b'1', "x", "a"),
            (b'1', "y", "a"),
        ]),
        raw_tar(&[
            (b'0', "a", "2"),
            (b'0', "x", "3"),
            (b'1', "x", "o"),
            (b'1', "z", "a"),
        ]),
    ];
    let (folder, all) = (
        Folder::new(),
        BuildOptions::new().duplicates(Duplicates::All),
    );
    let path = folder.write("a.tar", joined.concat());
    let index = folder.build_with(&[path], &defaults(), &all).unwrap().index;
    for (name, contents) in [("a", "12"), ("x", "130"), ("y", "1"), ("z", "2")] {
        let found = index
            .get_all(name.as_bytes())
            .map(|value| text(value.unwrap()));
        assert_eq!(found.collect::<String>(), contents);
    }
}

#[test]
fn bytes_after_the_end_are_left_out_unless_they_are_an_archive() {
    let (one, two) = (tar_of(&[("a", "1")]), tar_of(&[("b", "2")]));
    for (rest, warnings) in [
        (b"x".to_vec(), 0),
        (b"\0signature".repeat(60_000), 0),
        ([b"\n", &two[..]].concat(), 1),
        (gzip(&two), 1),
    ] {
        let archive = [&one[..], &rest].concat();
        assert_eq!(read("a.tar", &archive, &defaults()), records([("a", "1")]));
        let report = build("a.tar", &archive, &defaults()).report;
        assert_eq!(
            (report.warnings.len(), report.notes.len()),
            (warnings, 1 - warnings)
        );
    }
    let damaged = [&one[..], b"c", &two[1..]].concat();
    refused("a.tar", damaged, &defaults(), None, "at offset 2048");
    refused(
        "a.tar",
        [&one[..1536], &[1; 512]].concat(),
        &defaults(),
        None,
        "damaged",
    );
}
