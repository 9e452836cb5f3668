//! White space around keys, values and quotes.

use fks_index::Type;

use crate::support::*;

const TYPED: &str = "id, name, city\n7, Ada, \"London, England\"\n8, Alan , Wilmslow\n";

#[test]
fn spaces_are_kept_and_told_once() {
    let built = build("p.csv", TYPED, &key("name").value("city"));
    assert_eq!(
        built.records(),
        records([(" Ada", "London, England"), (" Alan ", " Wilmslow")])
    );
    let [of_key, of_value] = &built.report.notes[..] else {
        panic!("{:?}", built.report.notes);
    };
    says(of_key, r#"the key " Ada" on line 2; --trim"#);
    says(of_value, r#"the value " Wilmslow" on line 3; --trim"#);
    says(
        &build("k", "a\nb \n", &defaults()).report.notes[0],
        "--trim",
    );
}

#[test]
fn spaces_that_are_meant_or_harmless_are_not_told() {
    for (name, content, input) in [
        ("p.jsonl", r#"{"id":" a"}"#, defaults()),
        ("k", " 7 \n", defaults().key_type(Type::U32)),
        ("p.csv", "id,name\n7,Ada \n", defaults()),
    ] {
        assert_eq!(build(name, content, &input).report.notes, [""; 0]);
    }
}

#[test]
fn trimming_changes_keys_and_chosen_values_but_no_whole_record() {
    let input = key("name").trim(true);
    assert_eq!(read("p.csv", TYPED, &input)["Alan"], "8, Alan , Wilmslow");
    let built = build("p.csv", TYPED, &input.clone().value("city"));
    assert_eq!(
        built.records(),
        records([("Ada", "London, England"), ("Alan", "Wilmslow")])
    );
    assert_eq!(built.report.notes, [""; 0]);
    refused(
        "p.csv",
        "id,name\n7, \n",
        &input,
        Some(2),
        "the key is empty",
    );

    let input = defaults().trim(true);
    assert_eq!(
        build("k", "a \n\tb\n", &input).records(),
        records([("a", ""), ("b", "")])
    );
    assert_eq!(
        build("p", "+2,1:a -> \n\n", &input).records(),
        records([("a ", " ")])
    );
}

#[test]
fn a_quote_after_spaces_encloses_only_a_well_formed_cell_on_one_line() {
    let table = "k,v\na, \"x\"\"y\" \nb, \"x\" y\nc, \"x\nd, y\"\ne, \"";
    assert_eq!(
        build("p.csv", table, &defaults().value("v")).records(),
        records([
            ("a", "x\"y"),
            ("b", " \"x\" y"),
            ("c", " \"x"),
            ("d", " y\""),
            ("e", " \"")
        ])
    );
    assert_eq!(
        build("p.csv", table, &defaults()).json("c"),
        r#"{"k":"c","v":" \"x"}"#
    );

    // Some of these rows are cut by the end of a read.
    let rows = (0..30_000).map(|n| format!("{n},  \"a,b\"\n"));
    let table = format!("k,v\n{}", rows.collect::<String>());
    let found = build("p.csv", table, &defaults().value("v")).records();
    assert_eq!(
        found.values().filter(|value| *value == "a,b").count(),
        30_000
    );
}
