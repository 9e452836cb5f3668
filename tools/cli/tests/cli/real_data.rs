//! Real data from outside the project. Each test says so if its data is not there.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::shell::Shell;

/// Links `path` into a new shell as `name`.
fn shell_with(path: &Path, name: &str) -> Option<Shell> {
    if !path.exists() {
        eprintln!("skipped: there is no {}", path.display());
        return None;
    }
    let shell = Shell::new();
    std::os::unix::fs::symlink(path, shell.path(name)).unwrap();
    Some(shell)
}

fn shared_data() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data")
}

fn lines(items: impl IntoIterator<Item: std::fmt::Display>) -> String {
    items.into_iter().map(|item| format!("{item}\n")).collect()
}

#[test]
fn every_city_gives_its_name() {
    let Some(shell) = shell_with(&shared_data(), "data") else {
        return;
    };
    shell.run(
        "fks build data/world-cities.csv --key geonameid --key-type u64 --value name -o cities.fks",
    );
    assert_eq!(
        shell.run("fks get cities.fks 3041563"),
        "Andorra la Vella\n"
    );

    // The name comes first and the id last, and no name has a quote or a line end in it.
    let table = String::from_utf8(shell.read("data/world-cities.csv")).unwrap();
    let cities = table.lines().skip(1).map(|row| {
        let name = row
            .strip_prefix('"')
            .map_or(row.split_once(','), |rest| rest.split_once('"'));
        (row.rsplit(',').next().unwrap(), name.unwrap().0)
    });
    let (ids, names): (Vec<_>, Vec<_>) = cities.unzip();
    assert_eq!(ids.len(), 34_032);
    shell.write("ids", lines(&ids));
    assert!(shell.run("fks get cities.fks - < ids") == lines(names));
    shell.write("absent", lines(ids.iter().map(|id| format!("{id}000000"))));
    assert_eq!(shell.expect(1, "fks get cities.fks - < absent"), "");
    shell.run("fks verify cities.fks");
}

#[test]
fn every_csv_spectrum_case_matches_its_json() {
    let Some(shell) = shell_with(&shared_data().join("csv-spectrum"), "cases") else {
        return;
    };
    let files = fs::read_dir(shell.path("cases/csvs")).unwrap();
    let paths: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    assert!(!paths.is_empty());
    for path in paths {
        let name = path.file_stem().unwrap().display();
        let mut expected: Vec<Value> =
            serde_json::from_slice(&shell.read(&format!("cases/json/{name}.json"))).unwrap();
        expected.sort_by_key(Value::to_string);
        for command in ["build", "index"] {
            shell.run(&format!(
                "fks {command} cases/csvs/{name}.csv --duplicates all -o a.fks"
            ));
            let dump = shell.run("fks dump a.fks --format jsonl");
            let value = |line| serde_json::from_str::<Value>(line).unwrap()["value"].take();
            let mut rows: Vec<_> = dump.lines().map(value).collect();
            rows.sort_by_key(Value::to_string);
            assert_eq!(rows, expected, "{command} {name}");
        }
    }
}

#[test]
fn every_word_gives_its_value() {
    let dictionary = Path::new("/usr/share/dict/american-english-insane");
    let Some(shell) = shell_with(dictionary, "words") else {
        return;
    };
    let text = String::from_utf8(shell.read("words")).unwrap();
    let words: Vec<_> = text.lines().collect();
    shell.write("absent", lines(words.iter().map(|word| format!("{word}~"))));

    shell.run("fks build words -o set.fks");
    assert_eq!(
        shell.json("fks info set.fks --brief --json")["keys"],
        words.len()
    );
    assert!(shell.run("cat words | fks get set.fks - --with-key") == text);
    assert_eq!(shell.expect(1, "fks get set.fks - --quiet < absent"), "");

    shell.write(
        "ranks.tsv",
        lines(
            words
                .iter()
                .zip(0..)
                .map(|(word, rank)| format!("{word}\t{rank}")),
        ),
    );
    shell.run("fks build ranks.tsv --no-header --value 2 -o ranks.fks");
    assert!(shell.run("fks get ranks.fks - < words") == lines(0..words.len()));
    assert_eq!(shell.expect(1, "fks get ranks.fks - --quiet < absent"), "");
}
