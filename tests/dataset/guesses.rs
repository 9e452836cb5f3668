//! Headers and delimiters: each guess is right, or it is told. A clean file gets no warning.

use fks_index::Type;
use fks_index::dataset::{Format, InputOptions};

use crate::support::*;

/// Checks the keys of a file, and that nothing is warned of.
#[track_caller]
fn clean(name: &str, content: &str, input: &InputOptions, keys: &[&str]) {
    let found: Vec<_> = read(name, content, input).into_keys().collect();
    assert_eq!(found, keys, "{content:?}");
    assert_eq!(
        build(name, content, input).report.warnings,
        [""; 0],
        "{content:?}"
    );
}

#[track_caller]
fn warns(name: &str, content: &str, input: &InputOptions, words: &str) {
    let folder = Folder::new();
    let indexed = index_at(&folder.path("x.fks"), &[folder.write(name, content)], input);
    for report in [build(name, content, input).report, indexed.unwrap()] {
        let has_words = report.warnings.iter().any(|text| text.contains(words));
        assert!(has_words, "{content:?}: {:?}", report.warnings);
    }
}

#[test]
fn a_header_that_looks_like_a_record_is_warned_of() {
    let taxa = "P12345\t9606\nQ99999\t10090\n";
    warns("p.tsv", taxa, &defaults(), "--no-header");
    let typed = build("p.tsv", taxa, &defaults().value("2").value_type(Type::U32));
    says(&typed.report.warnings[0], "--no-header");
    for table in [
        "A1,2,74.69\nA2,0,29.81\n",
        "1,a\n2,b\n",
        "1,2,3\n4,5,6\n",
        "ann,1,2\nbob,3,4\n",
        "Ada,1815\nAlan,1912\n",
        "the,1e-3\nof,2e-4\n",
        "d1\tOne passage.\nd2\tAnother.\n",
        "Q6GZX4\tUniProtKB-ID\t001R_FRG3G\nQ6GZX5\tUniProtKB-ID\t002L_FRG3G\n",
        "ann@a.example,Ann\nbob@b.example,Bob\n",
        "https://a.example/,home\nhttps://b.example/x,away\n",
        "2024-01-05,rain\n2024-01-06,sun\n",
        "9f86d081,first\n60303ae2,second\n",
        "ann,NA,5\nbob,3,6\n",
        "##gff-version 3\nc1\t.\tgene\t10\t90\nc2\t.\tgene\t20\t70\n",
        "track name=peaks\nchr1\t10\t20\nchr2\t30\t40\n",
        "101\n102\n",
        "ann,3\n",
    ] {
        warns("p.csv", table, &defaults(), "--no-header");
    }
}

#[test]
fn an_ordinary_header_is_not_doubted() {
    for table in [
        "country,2019,2020\na,1.5,2.5\nb,3,4\n",
        "Land,1990,2000,2010\na,1950,2011,1999\nb,1800,1900,2000\n",
        "Land,2020\na,15\nb,30\n",
        "gene,1,2,3\na,5,6,7\nb,8,9,9\n",
        "dose,10,20,30\na,0.5,0.6,0.7\nb,0.8,0.9,0.9\n",
        "Provinz,1/22/20,1/23/20\na,0,1\nb,2,3\n",
        "0,1,2\na,5,6\nb,7,8\n",
        "col1,col2\na,val1\nb,val2\n",
        "probe,GSM101,GSM102\na,0.5,0.6\nb,0.7,0.8\n",
        "key,value\na,value\nb,other\n",
        "Stadt,Land\na,x\nb,y\n",
        "word\na\nb\n",
    ] {
        clean("p.csv", table, &defaults(), &["a", "b"]);
    }
    clean("p.csv", ",0,1\n0,5,6\n1,7,8\n", &defaults(), &["0", "1"]);
    clean("p.csv", "A1,2\nA2,0\n", &key("A1"), &["A2"]);
}

#[test]
fn the_summary_shows_each_choice() {
    let report = build("p.tsv", "# pairs\ncat\tchat\ndog\tchien\n", &defaults()).report;
    assert!(report.assumed_header);
    says(
        &report.readings[0],
        r#"p.tsv: tsv, delimiter tab, header "cat\tchat" on line 2, key "cat" (column 1)"#,
    );
    let report = build("p", "a;1\n", &key("2,1").value("1").header(false)).report;
    assert!(!report.assumed_header);
    says(
        &report.readings[0],
        "csv, delimiter ';', no header, key column 2 and column 1, value column 1",
    );
    assert!(
        !build("p.csv", "id,x\na,b\n", &defaults())
            .report
            .assumed_header
    );
    says(
        &build("p", "a\n", &defaults()).report.readings[0],
        "p: lines",
    );
}

#[test]
fn a_line_with_a_hash_is_the_header_if_the_next_is_none() {
    for table in [
        "#id,name\nann,Ann,\nbob,Bob,\n",
        "#id,name,\nann,Ann\nbob,Bob\n",
        "# id,name\nann,Ann\nbob,Bob\n",
        "# id, name\nann,Ann\nbob,Bob\n",
        "#wer,was\nann,Ann\nbob,Bob\n",
        "#id,score\nann,absent\nbob,3\n",
        "#wer,wieviel\nann,NA\nbob,3\n",
        "#version,2\n#id,name\nann,Ann\nbob,Bob\n",
        "##fileformat=VCFv4.2\n##INFO=<ID=DP,Number=1>\n#CHROM\tPOS\nann\t1\nbob\t2\n",
        "#tag\nann\nbob\n",
        "# made by hand\n#wer\nann\nbob\n",
        "# name\nann\nbob\n",
        // Here it is a comment.
        "#export\nname\nann\nbob\n",
        "#made,today\nid,name\nann,Ann\nbob,Bob\n",
        "# made by Ann, on Monday\nwer,was\nann,Ann\nbob,Bob\n",
        "# sales, by year\ncountry,2019\nann,1\nbob,2\n",
        "id,n\nann,1\n# a pause\n###\nbob,2\n",
        "# top\nid,n\nann,1\n# one, two, three\nbob,2\n",
    ] {
        clean("p.csv", table, &defaults(), &["ann", "bob"]);
    }
    warns(
        "p.csv",
        "#id,name\nann,Ann,x\nbob,Bob,y\n",
        &defaults(),
        "as a comment",
    );
    clean(
        "p.csv",
        "id,n\n# of items,5\n",
        &defaults(),
        &["# of items"],
    );
}

#[test]
fn titles_and_groups_of_columns_stand_above_the_header() {
    for above in [
        "Details,,Values",
        "Details,Values,",
        ",,Values",
        "Who,Who,When",
        "Report\nAll,,\nDetails,,Values",
    ] {
        let table = format!("{above}\nid,name,born\n1,Ada,1815\n");
        clean("p.csv", &table, &key("name"), &["Ada"]);
        clean("p.csv", &table, &defaults(), &["1"]);
    }
    clean(
        "p.csv",
        "Wer,,Wann\nNr,Person,Jahr\n1,Ada,1815\n",
        &defaults(),
        &["1"],
    );
    clean(
        "p.csv",
        ",Sales,\nid,2019,2020\na,5,6\n",
        &key("id"),
        &["a"],
    );
    clean("p.csv", "Users\nid;name\nann;Ann\n", &defaults(), &["ann"]);
    clean(
        "p.csv",
        "id,,score\nann,x,none\nbob,y,3\n",
        &defaults(),
        &["ann", "bob"],
    );

    let dated = "made,today\nid,name\n7,Ada\n";
    warns("p.csv", dated, &defaults(), "--skip-lines 1");
    refused("p.csv", dated, &key("name"), Some(1), "--skip-lines 1");
    warns(
        "p.csv",
        "id,m,v\n(none),kg,m/s\na,1,2\nb,3,4\nc,5,6\n",
        &defaults(),
        "looks like a header",
    );
}

#[test]
fn a_delimiter_that_is_not_detected_is_named() {
    for (content, delimiter) in [
        ("Users\nann;1\nbob;2\n", "';'"),
        ("word n\nfoo 1\nbar 2\n", "whitespace"),
        ("AB12:1\nCD34:2\n", "':'"),
        (
            "root:x:0:0:root:/root:/bin/sh\nbin:x:2:2::/bin:/bin/false\n",
            "':'",
        ),
        ("1::Toy Tale::Comedy\n2::Heat::Crime\n", "':'"),
        ("colour=red\nsize=9\n", "'='"),
        ("a\x01b\nc\x01d\n", "$'\\x01'"),
        ("a.example OK\nb.example REJECT go away\n", "whitespace"),
        ("ann    admin\nbob    guest\n", "whitespace"),
        ("the 0.1 0.2\nof 0.3 0.4\n", "whitespace"),
        ("id name\nann Ann\nbob Bob\n", "whitespace"),
        ("     12 foo\n      3 bar\n", "whitespace"),
    ] {
        for name in ["p.csv", "p.txt"] {
            warns(
                name,
                content,
                &defaults(),
                &format!("--delimiter {delimiter}"),
            );
        }
        let listed = build("p", content, &defaults().format(Format::Lines));
        assert!(!listed.report.warnings.concat().contains("--delimiter"));
    }
    refused(
        "p",
        "word n\nfoo 1\n",
        &key("n"),
        Some(1),
        "--delimiter whitespace",
    );
    let from_r = "\"x\" \"y\"\n\"r1\" 1 2\n";
    refused(
        "p.csv",
        from_r,
        &defaults(),
        Some(1),
        "--delimiter whitespace",
    );
}

#[test]
fn keys_that_hold_such_marks_are_left_alone() {
    for keys in [
        "Ada Lovelace\nAlan Turing\nGrace Hopper\n",
        "New York\nParis\nRio de Janeiro\n",
        "J. Smith\nSt. Louis\n",
        "10 Downing Street\n221 Baker Street\n",
        "Apollo 11\nApollo 12\nApollo 13\n",
        "1 Jan 2020\n2 Feb 2021\n",
        "+44 20 7946\n+33 14 5550\n",
        "https://a.example/?q=1\nhttp://b.example:80/?r=2\n",
        "2024-01-05 12:30:00\n2024-01-06 08:15:00\n",
        "2024-01-05T12:30:00Z\n2024-01-06T08:15:00Z\n",
        "00:1a:2b:3c:4d:5e\n10:1a:2b:3c:4d:5f\n",
        "2001:db8::1\nfe80::2\n",
        "10.0.0.1:80\n10.0.0.2:443\n",
        "GO:0008150\nGO:0003674\n",
        "C:\\one\nD:\\two\n",
        "YWJjZA==\nZWZnaA==\n",
        "'tis\nit's\ndogs'\n",
        "#rust\n#go\n",
    ] {
        for (name, content) in [
            ("k.txt", keys.to_owned()),
            ("k.csv", format!("name\n{keys}")),
        ] {
            let report = build(name, content, &defaults()).report;
            assert_eq!(report.warnings, [""; 0], "{keys:?}");
            assert_eq!(report.accepted, keys.lines().count() as u64);
        }
    }
}

#[test]
fn a_delimiter_inside_quotes_parts_nothing() {
    for header in [
        "\"Name\t\n(full)\",age",
        "\"Name\tfull\",age",
        "\"a;b\nc;d\",age",
        "\"Name\r\n(full)\"\tage",
    ] {
        let delimiter = &header[header.len() - 4..][..1];
        for name in ["p.csv", "p.txt", "p.tsv"] {
            clean(
                name,
                &format!("{header}\nAda{delimiter}36\n"),
                &defaults(),
                &["Ada"],
            );
        }
    }
    clean("p.csv", "\"a\tb\",c\n\"x\ty\",1\n", &defaults(), &["x\ty"]);
}

#[test]
fn quotes_and_runs_that_stay_in_the_cells_are_warned_of() {
    warns("p.csv", "'k','v'\n'a','b'\n", &defaults(), "--quote \"'\"");
    warns(
        "p.csv",
        "id,name\n1,'Ada'\n2,'Alan'\n",
        &defaults(),
        "--quote \"'\"",
    );
    warns("k", "\"a\"\n\"b\"\n", &defaults(), "--format csv");
    warns("k", "# stop words\nthe\nof\n", &defaults(), "--skip-lines");
    warns(
        "p.tsv",
        "k\tv\na\t\"say \\\"hi\\\"\"\n",
        &defaults(),
        "--escape backslash",
    );
    let (table, input) = (
        "a.example   OK\nb.example   REJECT\n",
        defaults().header(false),
    );
    warns(
        "t",
        table,
        &input.clone().delimiter("space"),
        "--delimiter whitespace",
    );
    let built = build("t", "a\t\tOK\nb\t\tNO\n", &input.clone().value("2"));
    says(&built.report.warnings[0], "--delimiter whitespace");
    refused(
        "t",
        "a  1\nb 2\n",
        &input.clone().delimiter("space"),
        Some(2),
        "--ragged",
    );
    assert_eq!(
        build("t", table, &input.delimiter("whitespace").value("2")).records(),
        records([("a.example", "OK"), ("b.example", "REJECT")])
    );
}

#[test]
fn a_header_from_r_is_one_cell_short() {
    let table = "\"x\";\"y\"\n\"r1\";1;2\n\"r2\";3;4\n";
    for (delimiter, input) in [
        (";", defaults()),
        (",", defaults()),
        ("\t", defaults()),
        (" ", defaults().delimiter("space")),
        (" ", defaults().delimiter("whitespace")),
    ] {
        let table = table.replace(';', delimiter);
        for name in ["p.csv", "p.txt"] {
            clean(name, &table, &input, &["r1", "r2"]);
            clean(name, &table, &input.clone().key("y"), &["2", "4"]);
            assert_eq!(
                build(name, &table, &input).json("r1"),
                r#"{"1":"r1","x":"1","y":"2"}"#
            );
        }
    }
    clean(
        "p.csv",
        "\"x\"\n\"1\";\"a\"\n\"2\";\"b\"\n",
        &key("x"),
        &["a", "b"],
    );
    let unquoted = "s1\ts2\ng1\t1\t2\ng2\t3\t4\n";
    warns("p.tsv", unquoted, &defaults(), "one cell short");
    assert!(read("p.tsv", unquoted, &key("s1")).contains_key("3"));
    assert!(read("p.tsv", unquoted, &key("s1").ragged(true)).contains_key("g2"));
    let commas = "id,name\n1,Lovelace, Ada\n2,Turing, Alan\n";
    refused("p.csv", commas, &defaults(), Some(2), "long row");
}

#[test]
fn a_comment_that_may_be_the_first_record_is_warned_of() {
    let bare = defaults().header(false);
    for table in [
        "##ing\t5\n##s\t4\nthe\t3\n",
        "##ing\tVBG\nthe\tDT\n",
        "# 1 hit,5\nthe,3\n",
        "\"# 1\",\"first\"\n\"two\",\"second\"\n",
    ] {
        warns("t.csv", table, &bare, "pass --skip-lines 0, and if not");
        let all = build("t.csv", table, &bare.clone().skip_lines(0));
        assert_eq!(all.records().len(), table.lines().count());
        assert_eq!(all.report.warnings, [""; 0]);
    }
    for comment in [
        "# word,count",
        "# Copyright Ann, 2024",
        "##format=counts",
        "#####",
        "# Made by hand,",
    ] {
        let table = format!("{comment}\na,1\nb,2\n");
        clean("t.csv", &table, &bare, &["a", "b"]);
        let report = build("t.csv", &table, &bare).report;
        says(&report.readings[0], "no header, records from line 2");
    }
}

#[test]
fn a_header_among_hash_tags_is_shown() {
    let built = build("t.csv", "#rust\n#go\npython\njava\n", &defaults());
    assert!(built.report.assumed_header);
}

#[test]
fn a_first_row_of_one_cell_is_no_doubt_if_the_flags_allow_it() {
    let ragged = defaults().header(false).ragged(true);
    clean(
        "t.csv",
        "a\nb,x\nc,y\nd,z\n",
        &ragged,
        &["a", "b", "c", "d"],
    );
    let whole = defaults().max_cells(1);
    clean("t.csv", "name\nAda,L\nBob,M\n", &whole, &["Ada,L", "Bob,M"]);
}

#[test]
fn inputs_that_start_with_different_columns_are_warned_of() {
    let (table, json) = ("id,name\n1,Ada\n", "{\"id\":1,\"name\":\"Ada\"}\n");
    for (first, second, other) in [
        (table, "name,id\nBob,2\n", Some("name")),
        (table, "Bob,Paris\nCy,Rome\n", Some("Bob")),
        (json, "{\"name\":\"Bob\",\"id\":2}\n", Some("name")),
        (table, "#ID;name\n2;Bob\n", None),
        (table, "{\"id\":2}\n", None),
    ] {
        let folder = Folder::new();
        let files = [folder.write("a", first), folder.write("b", second)];
        let warnings = |input| {
            index_at(&folder.path("x.fks"), &files, &input)
                .unwrap()
                .warnings
        };
        match other {
            Some(name) => says(
                &warnings(defaults())[0],
                &format!("took {name:?} as the key"),
            ),
            None => assert_eq!(warnings(defaults()), [""; 0]),
        }
        assert_eq!(warnings(key("1")), [""; 0]);
    }
}

#[test]
fn many_doubts_of_one_kind_hide_no_other() {
    let folder = Folder::new();
    for number in 10..40 {
        folder.write(&format!("d/{number}.csv"), format!("id,n\n {number},1\n"));
    }
    folder.write("d/y.csv", "cat,chat\ndog,chien\n");
    folder.write("d/z.csv", "P12345,9606\nQ99999,10090\n");
    let report = index_at(&folder.path("d.fks"), &[folder.path("d")], &key("1")).unwrap();
    assert_eq!(report.warnings.len(), 22);
    says(&report.warnings[20], "--no-header");
    says(&report.warnings[21], "not shown: 10");
    says(&report.readings[20], "header \"cat,chat\"");
}
