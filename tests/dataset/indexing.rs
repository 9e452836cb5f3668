//! Indexes that point into a dataset.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{Seek, SeekFrom, Write};
use std::thread;

use fks_index::dataset::{self, Dataset};
use fks_index::{BuildOptions, Duplicates, Type};

use crate::support::*;

fn reviews(count: usize) -> String {
    let text = "word ".repeat(30);
    (0..count)
        .map(|n| format!("{{\"user\":{{\"id\":\"u{n:06}\"}},\"text\":\"{text}\"}}\n"))
        .collect()
}

#[test]
fn every_way_to_look_up_gives_records_borrowed_from_the_dataset() {
    let folder = Folder::new();
    let dataset =
        map(folder.index("p.csv", "k,v\r\n\r\na,1\r\n\r\n\r\nb,2\r\n", &defaults())).unwrap();
    assert_eq!(dataset.value_type(), Type::Str);
    assert!(matches!(
        dataset.get(b"b").unwrap().unwrap().into_bytes(),
        Cow::Borrowed(b"b,2")
    ));
    assert!(dataset.get(b"k").unwrap().is_none());

    let keys = [&b"b"[..], b"c", b"a"];
    let found = dataset.get_many(&keys);
    let found: Vec<_> = found
        .map(|found| found.unwrap().map(|record| text(record.bytes())))
        .collect();
    assert_eq!(found, [Some("b,2".into()), None, Some("a,1".into())]);
    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(all(&dataset), records([("a", "a,1"), ("b", "b,2")])));
    });
}

#[test]
fn a_location_is_as_the_specification_says() {
    let folder = Folder::new();
    let table = format!("born,name\n{}1815,Ada\n", "\n".repeat(290));
    let dataset = map(folder.index("p.csv", table, &key("name"))).unwrap();
    let expected = [
        &[0xac, 0x02, 0x08],
        &crc32fast::hash(b"1815,Ada").to_le_bytes()[..],
    ]
    .concat();
    assert_eq!(dataset.index().get(b"Ada").unwrap(), Some(&expected[..]));

    let past_the_end = [0xac, 0x02, 0x0a, 0, 0, 0, 0];
    for location in [&expected[..6], &past_the_end, &[0xff; 24], &[]] {
        says(&dataset.record(location).unwrap_err(), "corrupt");
    }
}

#[test]
fn one_index_covers_files_of_different_shapes() {
    let folder = Folder::new();
    let files = [
        folder.write("data/0.csv", "id,name\n1,Ada"),
        folder.write("data/1.csv", ""),
        folder.write(
            "data/2.csv",
            utf16("\u{feff}name;id\nZoë;2\n", u16::to_le_bytes),
        ),
        folder.write("data/more/3.jsonl", "{\"id\":3}\n"),
    ];
    let report = index_at(
        &folder.path("all.fks"),
        &files,
        &key("id").key_type(Type::U32),
    )
    .unwrap();
    assert_eq!(report.accepted, 3);
    let dataset = map(folder.path("all.fks")).unwrap();
    dataset.verify().unwrap();
    assert!(dataset.paths().eq(&files));
    let json = [1u32, 2, 3].map(|id| {
        let record = dataset.get(&id.to_le_bytes()).unwrap().unwrap();
        to_json(record.format(), record.bytes())
    });
    assert_eq!(
        json,
        [
            r#"{"id":"1","name":"Ada"}"#,
            r#"{"name":"Zoë","id":"2"}"#,
            r#"{"id":3}"#
        ]
    );
}

#[test]
fn the_policies_for_duplicates_apply_across_files() {
    let folder = Folder::new();
    let files = [
        folder.write("0.csv", "k,v\na,1\nb,2\na,3\n"),
        folder.write("1.csv", "k,v\na,4\n"),
    ];
    let policies = [
        (Duplicates::First, "a,1"),
        (Duplicates::Last, "a,4"),
        (Duplicates::All, "a,1 a,3 a,4"),
    ];
    for (policy, expected) in policies {
        let options = BuildOptions::new().duplicates(policy);
        dataset::index(&files, folder.path("all.fks"), &defaults(), &options).unwrap();
        let dataset = map(folder.path("all.fks")).unwrap();
        let found: Vec<_> = dataset
            .get_all(b"a")
            .map(|record| text(record.unwrap().bytes()))
            .collect();
        assert_eq!(found.join(" "), expected);
    }
}

#[test]
fn the_index_is_small_and_the_same_under_any_budget() {
    const COUNT: usize = 100_000;
    let folder = Folder::new();
    let path = folder.index("r.jsonl", reviews(COUNT), &key("user.id"));
    let roomy = fs::read(dataset::index_path(&path)).unwrap();
    assert!(
        roomy.len() <= COUNT * ("u000000".len() + 20),
        "{} bytes",
        roomy.len()
    );

    let options = BuildOptions::new().memory(16 << 20).threads(1);
    dataset::index(&[path], folder.path("tight.fks"), &key("user.id"), &options).unwrap();
    assert!(fs::read(folder.path("tight.fks")).unwrap() == roomy);
}

#[test]
fn records_lie_on_both_sides_of_4_gib() {
    // A hole in the file stands for the first member's content.
    const HOLE: u64 = 1 << 32;
    let member = |name: &str, size: u64| {
        let mut header = tar::Header::new_gnu();
        header.set_path(name).unwrap();
        header.set_size(size);
        header.set_cksum();
        *header.as_bytes()
    };
    let folder = Folder::new();
    let path = folder.path("big.tar");
    let mut file = File::create(&path).unwrap();
    file.write_all(&[member("near", 512), [b'n'; 512], member("hole", HOLE)].concat())
        .unwrap();
    file.seek(SeekFrom::Start(1536 + HOLE)).unwrap();
    file.write_all(&[member("far", 512), [b'f'; 512], [0; 512]].concat())
        .unwrap();

    index_at(&dataset::index_path(&path), &[&path], &defaults()).unwrap();
    let dataset: Dataset = map(&path).unwrap();
    assert_eq!(dataset.get(b"near").unwrap().unwrap().bytes(), [b'n'; 512]);
    assert_eq!(dataset.get(b"far").unwrap().unwrap().bytes(), [b'f'; 512]);
}

#[test]
fn what_cannot_be_indexed_points_to_build() {
    let folder = Folder::new();
    let (table, output) = (
        [folder.write("p.csv", "k,v\na,1\n")],
        folder.path("out.fks"),
    );
    let errors = [
        index_at(&output, &["-"], &defaults()),
        index_at(&output, &table, &defaults().value("v")),
        dataset::index(&table, &output, &defaults(), &BuildOptions::new().shards(2)),
    ];
    for error in errors {
        says(&error.unwrap_err(), "`fks build`");
    }
    folder.build(&table, &defaults()).unwrap();
    says(
        &map(folder.path("built.fks")).unwrap_err(),
        "holds its own values",
    );
}
