//! CSV and TSV in their dialects.

use fks_index::dataset::{Format, InputOptions};

use crate::support::*;

const PEOPLE: &str =
    r#"{"id":"7","name":"Ada","born":"1815"} {"id":"8","name":"Alan","born":"1912"}"#;

/// The rows under the keys 7 and 8 as JSON, on which `build` and `index` must agree.
#[track_caller]
fn people(name: &str, content: &str, input: &InputOptions) -> String {
    assert_eq!(read(name, content, input).len(), 2, "{content:?}");
    let (built, folder) = (build(name, content, input), Folder::new());
    let dataset = map(folder.index(name, content, input)).unwrap();
    let rows = ["7", "8"].map(|key| {
        let record = dataset.get(key.as_bytes()).unwrap().unwrap();
        assert_eq!(to_json(record.format(), record.bytes()), built.json(key));
        built.json(key)
    });
    rows.join(" ")
}

#[test]
fn every_way_of_saving_gives_the_same_rows() {
    let layouts = [
        "id,name,born\n7,Ada,1815\n8,Alan,1912\n",
        "id,name,born\n7,Ada,1815\n8,Alan,1912",
        "\u{feff}id,name,born\n7,Ada,1815\n8,Alan,1912\n",
        "\n\nid,name,born\n\n7,Ada,1815\n,,\n  \n8,Alan,1912\n,,\n\n",
        "\u{feff}sep=,\nid,name,born\n7,Ada,1815\n8,Alan,1912\n",
        "People of note\nid,name,born\n7,Ada,1815\n8,Alan,1912\n",
        "People,,\n,,\nid,name,born\n7,Ada,1815\n8,Alan,1912\n",
        "# made on Monday, by \"export\n#\nid,name,born\n7,Ada,1815\n8,Alan,1912\n",
        " id , name ,born \n7,Ada,1815\n8,Alan,1912\n",
        "id,name,born,\n7,Ada,1815,\n8,Alan,1912,\n",
        "\"id\",\"name\",\"born\"\n\"7\",\"Ada\",\"1815\"\n8,\"Alan\",1912\n",
        "id,name,born\n7,Ada,1815\n8,Alan,1912\n\x1a",
    ];
    // Each layout meets each delimiter; line ends and names take turns.
    let mut names = ["p.csv", "P.CSV", "p.txt", "p", "p.Tsv"]
        .into_iter()
        .cycle();
    let mut ends = ["\n", "\r\n", "\r"].into_iter().cycle();
    for layout in layouts {
        for delimiter in [",", ";", "\t", "|"] {
            let content = layout
                .replace(',', delimiter)
                .replace('\n', ends.next().unwrap());
            let name = names.next().unwrap();
            for input in [defaults(), key("id")] {
                assert_eq!(
                    people(name, &content, &input),
                    PEOPLE,
                    "{name}: {content:?}"
                );
            }
        }
    }
}

#[test]
fn a_row_that_names_groups_of_columns_is_no_header() {
    let table = "Who,,,When\nid,name,city,born\n7,Ada,London,1815\n";
    assert_eq!(
        read("p.csv", table, &key("name")),
        records([("Ada", "7,Ada,London,1815")])
    );
    refused("p.csv", table, &key("nom"), Some(1), "--skip-lines");
}

#[test]
fn a_column_is_named_in_any_case_or_by_number() {
    let table = "Born, Full  Name \n1815,Ada\n";
    for column in ["Full  Name", "full name", " FULL NAME ", "2"] {
        assert_eq!(
            read("p.csv", table, &key(column)),
            records([("Ada", "1815,Ada")])
        );
    }
    let exact = build("p.csv", "id,ID\n1,2\n", &key("ID").value("id"));
    assert_eq!(exact.records(), records([("2", "1")]));
    refused(
        "p.csv",
        "id,ID\n1,2\n",
        &key("Id"),
        Some(1),
        "choose by number",
    );
}

#[test]
fn a_name_wins_over_a_number_and_says_so() {
    let built = build("p.csv", "id,x,2\na,b,c\n", &key("id").value("2"));
    assert_eq!(built.records(), records([("a", "c")]));
    says(&built.report.notes[0], "name of column 3");
}

#[test]
fn without_a_header_every_row_is_a_record() {
    let input = key("2").header(false);
    assert_eq!(
        read("p.csv", "1,a\n2,b\n", &input),
        records([("a", "1,a"), ("b", "2,b")])
    );
    assert_eq!(build("p.csv", "1,a\n", &input).json("a"), r#"["1","a"]"#);
    refused(
        "p.csv",
        "1,a\n",
        &key("name").header(false),
        Some(1),
        "from 1 to 2",
    );
    says(
        &build("p.csv", "1,a\n2,b\n", &defaults()).report.notes[0],
        "--no-header",
    );
}

#[test]
fn quotes_hold_delimiters_line_ends_and_quotes() {
    let table = "k,v\r\n\"a,1\",\"x\r\ny\"\r\n\"b\"\"2\",\"\"\r\nc\"3,\"\"\"\"\r\n";
    let values = build("p.csv", table, &key("k").value("v")).records();
    assert_eq!(
        values,
        records([("a,1", "x\r\ny"), ("b\"2", ""), ("c\"3", "\"")])
    );
    assert_eq!(
        read("p.csv", table, &defaults())["a,1"],
        "\"a,1\",\"x\r\ny\""
    );
}

#[test]
fn bare_quotes_between_tabs_swallow_nothing() {
    let table = "k\tv\tn\na\t\"open\t1\nb\t5\" disk\t2\nc\t\"one\" word\t3\nd\t\"all\"\t4\n";
    let values = build("p.tsv", table, &key("k").value("v")).records();
    let expected = [
        ("a", "\"open"),
        ("b", "5\" disk"),
        ("c", "\"one\" word"),
        ("d", "\"all\""),
    ];
    assert_eq!(values, records(expected));
    assert_eq!(read("p.tsv", table, &defaults()).len(), 4);

    let paired = "k\tv\tn\na\t\"open\t1\nb\tplain\t2\nc\tshut\"\t3\n";
    assert_eq!(read("p.tsv", paired, &defaults()).len(), 3);
}

#[test]
fn a_spreadsheets_tsv_keeps_its_enclosed_cells() {
    let table = "k\tv\tn\na\t\"two\nlines\"\t1\nb\t\"say \"\"hi\"\"\"\t2\nc\t\"x\ty\"\t3\n";
    let values = build("p.tsv", table, &key("k").value("v")).records();
    assert_eq!(
        values,
        records([("a", "two\nlines"), ("b", "say \"hi\""), ("c", "x\ty")])
    );
    assert_eq!(
        build("p.tsv", table, &defaults()).json("a"),
        r#"{"k":"a","v":"two\nlines","n":"1"}"#
    );
    assert_eq!(read("p.tsv", table, &defaults()).len(), 3);
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    // The last row shows that this file does enclose cells.
    let quotes = "k\tv\na\t\"x\nb\ty\"\nc\t\"5\"\"\"\n";
    refused(
        "p.tsv",
        quotes,
        &defaults(),
        Some(2),
        "--quotes or --no-quotes",
    );
    assert_eq!(read("p.tsv", quotes, &defaults().quotes(true)).len(), 2);
    assert_eq!(read("p.tsv", quotes, &defaults().quotes(false)).len(), 3);

    let delimiters = "a;b,c\n1;2,3\n4;5,6\n";
    refused("p.csv", delimiters, &defaults(), None, "--delimiter");
    assert!(read("p.csv", delimiters, &defaults().delimiter(";")).contains_key("1"));
    assert!(read("p.csv", delimiters, &defaults().delimiter("comma")).contains_key("1;2"));
    says(
        &build_error("p.csv", delimiters, &defaults().delimiter("ab")),
        "cannot be a delimiter",
    );
}

#[test]
fn decimal_commas_do_not_hide_semicolons() {
    let built = build("p.csv", "id;price\na;1,5\nb;2,25\n", &defaults().value("2"));
    assert_eq!(built.records(), records([("a", "1,5"), ("b", "2,25")]));
}

#[test]
fn a_hash_may_start_a_header_or_a_key() {
    let regions = "## version 2\n#chrom\tstart\nchr1\t10\nchr2\t20\n";
    assert_eq!(read("p.tsv", regions, &key("chrom")).len(), 2);
    assert_eq!(read("p.tsv", regions, &defaults()).len(), 2);
    let colours = "#ff0000,red\n#00ff00,green\n";
    assert_eq!(read("p.csv", colours, &defaults().header(false)).len(), 2);
    assert_eq!(
        read("p.csv", format!("code,name\n{colours}"), &defaults()).len(),
        2
    );
}

#[test]
fn a_title_is_noted_and_skip_lines_overrides_the_guess() {
    let titled = build("p.csv", "People of note\nid,name\n7,Ada\n", &defaults());
    says(&titled.report.notes[0], "took line 2 as the header");
    let table = "made,today\nid,name\n7,Ada\n";
    assert_eq!(
        read("p.csv", table, &defaults().skip_lines(1)),
        records([("7", "7,Ada")])
    );
}

#[test]
fn one_column_is_a_table_if_the_name_or_the_caller_says_so() {
    assert_eq!(read("p.csv", "id\nx\n", &defaults()), records([("x", "x")]));
    assert_eq!(
        read("p", "id\nx\n", &defaults().format(Format::Csv)),
        records([("x", "x")])
    );
    assert_eq!(read("p", "id\nx\n", &key("id")), records([("x", "x")]));
}

#[test]
fn columns_with_no_name_or_the_same_name_stay_apart_in_json() {
    let built = build("p.csv", "id,,x,x\na,b,c,d\n", &defaults());
    assert_eq!(built.json("a"), r#"{"id":"a","2":"b","x":"c","x_4":"d"}"#);
}

#[test]
fn rows_cross_the_edges_of_the_read_buffer() {
    let row = |n: usize| {
        format!(
            "{n},\"{}\r\n\"\"é\"",
            "x".repeat(if n == 900 { 700_000 } else { n % 97 })
        )
    };
    let rows: Records = (0..20_000).map(|n| (n.to_string(), row(n))).collect();
    let table: String = rows.values().map(|row| format!("{row}\r\n")).collect();
    assert!(read("p.csv", format!("k,v\r\n{table}"), &defaults()) == rows);
    refused(
        "p.csv",
        format!("k,v\r\n{table}short"),
        &defaults(),
        Some(40_002),
        "short row",
    );
}
