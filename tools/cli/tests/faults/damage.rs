//! `fks verify` rejects all damage with status 3, and says where it is.

use std::fs;
use std::path::Path;

use fks_index::{Index, Raw};

use crate::scenes::{self, expect, fks};

/// One command verifies them all. Gives its message for each.
fn verdicts(root: &Path, files: &[Vec<u8>]) -> Vec<String> {
    let mut command = fks(root, "verify");
    for (number, bytes) in files.iter().enumerate() {
        fs::write(root.join(number.to_string()), bytes).unwrap();
        command.arg(number.to_string());
    }
    let messages = expect(3, command);
    assert_eq!(messages.lines().count(), files.len());
    let verdict = |(number, line): (usize, &str)| {
        fs::remove_file(root.join(number.to_string())).unwrap();
        let verdict = line.strip_prefix(&format!("error: {number}: "));
        verdict.expect(line).to_owned()
    };
    messages.lines().enumerate().map(verdict).collect()
}

fn flipped(file: &[u8], at: usize) -> Vec<u8> {
    let mut file = file.to_vec();
    file[at] ^= 1 << (at % 8);
    file
}

#[test]
fn a_bit_in_every_byte_a_cut_at_every_length_and_an_extra_byte() {
    let folder = scenes::inputs(1);
    let root = folder.path();
    fs::write(
        root.join("in.csv"),
        format!("a,b,c\n1,2,x\n3,4,{}\n5,6,z\n", "y".repeat(300)),
    )
    .unwrap();
    let numbers = "build in.csv --key-type u64 --value b --value-type u32 --scheme";
    let schemes = ["packed", "classic", "square", "fks84"].map(|name| format!("{numbers} {name}"));
    let layouts = [
        "build in.csv --value b",
        "build in.csv --key c --value b --duplicates all",
        "index in.csv",
    ];
    for args in schemes.iter().map(String::as_str).chain(layouts) {
        expect(0, fks(root, &format!("{args} -o out")));
        expect(0, fks(root, "verify out"));
        let file = fs::read(root.join("out")).unwrap();
        let flips = (0..file.len()).map(|at| flipped(&file, at));
        let cuts = (0..file.len()).map(|len| file[..len].to_vec());
        let files: Vec<_> = flips
            .chain(cuts)
            .chain([[&file[..], b"\n"].concat()])
            .collect();
        let blames = [
            "corrupt ",
            "truncated: ",
            "not an fks index: ",
            "written in a newer",
        ];
        for verdict in verdicts(root, &files) {
            assert!(
                blames.iter().any(|words| verdict.starts_with(words)),
                "{args}: {verdict}"
            );
        }
    }
}

#[test]
fn the_message_names_the_section_and_the_offset() {
    let folder = scenes::inputs(4000);
    let root = folder.path();
    let long = scenes::table(4000) + &format!("long,{}\n", "x".repeat(9000));
    fs::write(root.join("new.csv"), long).unwrap();
    let notes = "n".repeat(9000);
    expect(
        0,
        fks(
            root,
            &format!("build new.csv --metadata notes={notes} -o out"),
        ),
    );
    let file = fs::read(root.join("out")).unwrap();
    let sections = Index::<Raw, Raw>::from_bytes(&file)
        .unwrap()
        .stats()
        .sections;
    for name in ["array", "tables", "heap", "metadata"] {
        let section = sections
            .iter()
            .find(|section| section.name == name)
            .unwrap();
        let block = (section.offset as usize).next_multiple_of(4096);
        let verdict = &verdicts(root, &[flipped(&file, block + 99)])[0];
        let expected = format!("corrupt {name} at offset {block}: ");
        assert!(verdict.starts_with(&expected), "{verdict}");
    }
}

#[test]
fn the_message_names_the_shard() {
    let folder = scenes::inputs(50);
    let root = folder.path();
    expect(0, fks(root, "build new.csv -o out --shards 3"));
    for entry in fs::read_dir(root.join("out")).unwrap().collect::<Vec<_>>() {
        let path = entry.unwrap().path();
        let (whole, name) = (
            fs::read(&path).unwrap(),
            path.file_name().unwrap().display(),
        );
        fs::write(&path, flipped(&whole, whole.len() / 2)).unwrap();
        let message = expect(3, fks(root, "verify out"));
        assert!(
            message.contains(&format!("out/{name}: corrupt ")),
            "{message}"
        );
        fs::remove_file(&path).unwrap();
        expect(3, fks(root, "verify out"));
        fs::write(&path, whole).unwrap();
    }
    expect(0, fks(root, "verify out"));
}
