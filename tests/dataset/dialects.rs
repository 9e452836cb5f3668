//! The dialects that are asked for, and keys of several columns.

use fks_index::BuildOptions;
use fks_index::dataset::{self, InputOptions, RecordFormat};

use crate::support::*;

fn bare() -> InputOptions {
    defaults().header(false)
}

/// The row of `key` as JSON, on which `build` and `index` must agree. Neither may warn.
#[track_caller]
fn json(name: &str, content: &str, input: &InputOptions, key: &str) -> String {
    let (built, folder) = (build(name, content, input), Folder::new());
    assert_eq!(built.report.warnings, [""; 0], "{content:?}");
    let dataset = map(folder.index(name, content, input)).unwrap();
    assert_eq!(all(&dataset), built.records());
    let record = dataset.get(key.as_bytes()).unwrap().expect(content);
    assert_eq!(to_json(record.format(), record.bytes()), built.json(key));
    built.json(key)
}

#[test]
fn ragged_rows_keep_every_cell() {
    let zones = "AD\t1\tx\nAE\t2\ty\tremark\nAF\n";
    refused("z.tsv", zones, &bare(), Some(2), "--ragged");
    refused("z.csv", "a,b\nc\n", &bare(), Some(2), "--ragged");
    let input = bare().ragged(true);
    for name in ["z.tsv", "z"] {
        assert_eq!(
            json(name, zones, &input, "AE"),
            r#"["AE","2","y","remark"]"#
        );
        assert_eq!(json(name, zones, &input, "AF"), r#"["AF"]"#);
    }
    let remarks = build("z.tsv", zones, &input.clone().value("4")).records();
    assert_eq!(remarks, records([("AD", ""), ("AE", "remark"), ("AF", "")]));
    refused("z.tsv", zones, &input.key("2"), Some(3), "the key is empty");

    let (named, input) = ("id;3\na\nb;1;2;;4\n", defaults().ragged(true));
    assert_eq!(json("p.csv", named, &input, "a"), r#"{"id":"a"}"#);
    assert_eq!(
        json("p.csv", named, &input, "b"),
        r#"{"id":"b","3":"1","3_3":"2","5":"4"}"#
    );
}

#[test]
fn a_run_of_white_space_is_one_delimiter() {
    let services =
        "# Services\n#\necho\t\t7/tcp\n  ssh \t22/tcp  \n\n# The \"web\n  # too\nhttp 80/tcp www\n";
    let input = bare().delimiter("whitespace").ragged(true);
    let ports = build("services", services, &input.clone().value("2"));
    assert_eq!(
        ports.records(),
        records([("echo", "7/tcp"), ("ssh", "22/tcp"), ("http", "80/tcp")])
    );
    says(
        &ports.report.notes[0],
        "comments among the rows, from line 6",
    );
    assert_eq!(
        json("services", services, &input, "ssh"),
        r#"["ssh","22/tcp"]"#
    );
    let input = defaults().delimiter("whitespace");
    assert_eq!(
        json("t", "id  name\n7   \"Ada L\"\n", &input, "7"),
        r#"{"id":"7","name":"Ada L"}"#
    );
}

#[test]
fn the_last_cell_takes_the_rest_of_the_line() {
    let films = "600:12:Star Saga: Part Two\n601:9:\"Up\" and away\n602:1:\"a:b\"\n";
    refused(
        "f",
        "1:a\n2:b:c\n",
        &bare().delimiter(":"),
        Some(2),
        "--max-cells 2",
    );
    for input in [bare().delimiter(":"), bare()] {
        assert_eq!(
            build("f", films, &input.max_cells(3).value("3")).records(),
            records([
                ("600", "Star Saga: Part Two"),
                ("601", "\"Up\" and away"),
                ("602", "a:b")
            ])
        );
    }
    let access = "# Access table\nbad.example   REJECT go  away \nok.example\tOK\n";
    let input = bare().delimiter("whitespace").max_cells(2);
    assert_eq!(
        json("access", access, &input, "bad.example"),
        r#"["bad.example","REJECT go  away"]"#
    );

    let words = ["the", ",", "\"", "#", "'s", "\"\"", "##", "x\"", "\\"];
    let vectors = words
        .map(|word| format!("{word} 0.1 -0.2 3e-05\n"))
        .concat();
    let expected: Records = words
        .map(|word| (word.into(), "0.1 -0.2 3e-05".into()))
        .into();
    for input in [
        bare().delimiter("space"),
        bare().delimiter("whitespace"),
        bare(),
    ] {
        let built = build("v.txt", &vectors, &input.max_cells(2).value("2"));
        assert_eq!(built.records(), expected);
        assert_eq!(built.report.warnings, [""; 0]);
    }
    let open = build("p.csv", "a,\"x\nb,y\"\n", &bare().max_cells(2));
    says(&open.report.warnings[0], "line 1 may be misread");
}

#[test]
fn another_quote_encloses_cells() {
    let table = "'k','v'\n'a,1','it''s \"so\"\nlong'\n";
    refused("p.csv", table, &defaults(), Some(2), "--quote \"'\"");
    assert_eq!(
        json("p.csv", table, &key("k").quote("'"), "a,1"),
        r#"{"k":"a,1","v":"it's \"so\"\nlong"}"#
    );
}

#[test]
fn a_backslash_escapes_on_request() {
    let input = defaults().escape("backslash");
    for (row, value) in [
        (r#"a,"say \"hi\", ok""#, r#"say "hi", ok"#),
        (r#"a,"5\"""#, "5\""),
        (r#"a,"x\",y""#, "x\",y"),
        (r"a,x\,y", "x,y"),
    ] {
        let table = format!("k,v\n{row}\n");
        refused("p.csv", &table, &defaults(), Some(2), "--escape backslash");
        let built = build("p.csv", &table, &input.clone().value("v"));
        assert_eq!(built.records(), records([("a", value)]));
    }
    let dump = "1\ta\\\tb\\\nc\\\\\n2\t\\N\n3\tC:\\dir\\n\\0\n";
    let input = input.header(false);
    assert_eq!(json("d.tsv", dump, &input, "1"), r#"["1","a\tb\nc\\"]"#);
    assert_eq!(json("d.tsv", dump, &input, "2"), r#"["2","\\N"]"#);
    assert_eq!(
        json("d.tsv", dump, &input, "3"),
        r#"["3","C:\\dir\n\u0000"]"#
    );
    refused("d.tsv", format!("{dump}4\n"), &input, Some(5), "short row");
}

#[test]
fn a_dialect_that_makes_no_sense_is_refused() {
    for (input, words) in [
        (defaults().quote("ab"), "cannot be a quote"),
        (defaults().quote(""), "--no-quotes"),
        (defaults().quote("'").quotes(false), "no room"),
        (defaults().quote(";").delimiter(";"), "cannot both"),
        (
            defaults().escape("backslash").delimiter("\\"),
            "cannot both",
        ),
        (defaults().escape("percent"), "unknown escape"),
        (defaults().max_cells(0), "from 1 to"),
        (defaults().max_cells(usize::MAX), "from 1 to"),
    ] {
        refused("p.csv", "k,v\na,1\n", &input, None, words);
    }
}

#[test]
fn a_key_joins_columns_by_a_tab() {
    let table = "Counties\nstate,county,n\nOH,Lake,1\nIL,Lake,2\n,Lake,3\nLake,,4\n";
    for columns in ["state,county", "State, 2", "1,2"] {
        for trim in [false, true] {
            let found = read("p.csv", table, &key(columns).trim(trim));
            assert!(
                found
                    .keys()
                    .eq(["\tLake", "IL\tLake", "Lake\t", "OH\tLake"])
            );
        }
    }
    assert_eq!(build("p.csv", table, &key("1,2")).report.warnings, [""; 0]);
    assert!(read("p.csv", "a,b,\"a,b\"\n1,2,3\n", &key("a,b")).contains_key("3"));
    refused(
        "p.csv",
        table,
        &key("state,town"),
        Some(2),
        "no column \"town\"",
    );
    refused("p.csv", table, &key("state,"), Some(2), "lacks a column");
    refused(
        "p.csv",
        "a,b,c\n,,1\n",
        &key("a,b"),
        Some(2),
        "the key is empty",
    );
    refused(
        "p.csv",
        "a,b\nx\ty,z\nx,y\tz\n",
        &key("a,b"),
        Some(2),
        "holds a tab",
    );

    let spaced = "a,b\nx, y\n";
    says(
        &build("p.csv", spaced, &key("a,b")).report.warnings[0],
        "--trim",
    );
    assert!(read("p.csv", spaced, &key("a,b").trim(true)).contains_key("x\ty"));
}

#[test]
fn later_tables_are_rewritten_in_the_dialect() {
    let folder = Folder::new();
    let first = folder.write("a.csv", "id,name\n1,Ada\n");
    let second = folder.write("b.csv", "name;id\n'O''Neil, T';2;more\nBo;3\n");
    for input in [key("id"), key("id").escape("backslash")] {
        let built = folder
            .build(&[&first, &second], &input.quote("'").ragged(true))
            .unwrap();
        assert_eq!(
            built.json("2"),
            r#"{"id":"2","name":"O'Neil, T","3":"more"}"#
        );
    }
    let files = [folder.write("c", "a,1\n"), folder.write("d", "b,1,2\nc\n")];
    let built = folder.build(&files, &bare().ragged(true)).unwrap();
    assert_eq!(
        built.records(),
        records([("a", "a,1"), ("b", "b,1,2"), ("c", "c")])
    );
}

#[test]
fn only_a_new_dialect_needs_the_flag_or_a_new_name() {
    let table = "k,v\na,1\n";
    for (input, is_new) in [
        (key("k,v").quote("\"").escape("double"), false),
        (defaults().ragged(true), true),
        (defaults().max_cells(2), true),
        (defaults().quote("'"), true),
        (defaults().escape("backslash"), true),
        (defaults().delimiter("whitespace"), true),
    ] {
        let folder = Folder::new();
        let index = dataset::index_path(folder.index("p.csv", table, &input));
        assert_eq!(std::fs::read(index).unwrap()[32], 4 * u8::from(is_new));
        let built = build("p.csv", table, &input);
        let format = built.index.metadata().unwrap()["fks.format"];
        assert_eq!(format, if is_new { "csv+dialect" } else { "csv" });
    }
    let options = BuildOptions::new()
        .metadata("fks.format", "csv+dialect")
        .metadata("fks.delimiter", ",")
        .metadata("fks.quotes", "always")
        .metadata("fks.columns", "2")
        .metadata("fks.dialect", "later");
    let folder = Folder::new();
    let built = folder.build_with(
        &[folder.write("p.csv", table)],
        &defaults().value("v"),
        &options,
    );
    assert_eq!(RecordFormat::of(&built.unwrap().index).unwrap(), None);
}

#[test]
fn a_stale_index_names_its_dialect() {
    let folder = Folder::new();
    let input = key("k,v")
        .delimiter("whitespace")
        .quote("'")
        .escape("backslash")
        .max_cells(2)
        .ragged(true);
    let path = folder.index("p", "k v\na 1\n", &input);
    folder.write("p", "k v\na 12\n");
    let rest = "--escape backslash --max-cells 2 --ragged`";
    says(
        &map(path).unwrap_err(),
        &match cfg!(windows) {
            true => format!("--key 'k,v' --delimiter whitespace --quote '''' {rest}"),
            false => format!(r"--key k,v --delimiter whitespace --quote ''\''' {rest}"),
        },
    );
}

#[test]
fn an_early_unclosed_quote_is_one_bad_record() {
    let rows: String = (0..30_000).map(|n| format!("k{n},{n:060}\n")).collect();
    for (quote, input) in [('"', defaults()), ('\'', defaults().quote("'"))] {
        let (table, input) = (
            format!("k,v\na,{quote}open\n{rows}"),
            input.max_record(1000),
        );
        refused("p.csv", &table, &input, Some(2), "unclosed quote");
        let report = build("p.csv", &table, &input.skip_bad(true)).report;
        assert_eq!((report.accepted, report.skipped), (30_000, 1));
    }
    // The lines of a cell that is merely too long must not become records.
    let prose = "a line of prose\nand another\nthen, one with a comma\n".repeat(40_000);
    let input = defaults().max_record(1000).skip_bad(true);
    refused(
        "p.csv",
        format!("k,v\na,\"{prose}\"\n"),
        &input,
        Some(2),
        "--max-record",
    );
}

/// A small generator, so that a failure comes back with its seed.
struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % limit
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.below(choices.len())]
    }
}

/// `cell` as one of the writers of a dialect would spell it.
fn spell(cell: &str, quote: &str, backslash: bool, dice: &mut Dice) -> String {
    let is_plain = !cell.is_empty() && cell.chars().all(char::is_alphanumeric);
    let escaped = |c: char| match c.is_alphanumeric() {
        true => c.to_string(),
        false if c == '\r' => "\\r".to_owned(),
        false => format!("\\{c}"),
    };
    match dice.below(2) {
        0 if is_plain => cell.to_owned(),
        0 if backslash && !cell.is_empty() => cell.chars().map(escaped).collect(),
        _ if backslash => {
            let inside = cell
                .replace('\\', r"\\")
                .replace(quote, &format!("\\{quote}"));
            format!("{quote}{inside}{quote}")
        }
        _ => format!("{quote}{}{quote}", cell.replace(quote, &quote.repeat(2))),
    }
}

#[test]
fn random_tables_in_every_dialect_read_back() {
    const PIECES: [&str; 14] = [
        "a", "n", "é", "7", " ", "\t", ",", ":", "\"", "'", "\\", "\n", "\r", "#",
    ];
    for seed in 0..96 {
        let dice = &mut Dice(seed);
        let (backslash, ragged, has_rest) = (seed & 1 > 0, seed & 2 > 0, seed & 4 > 0);
        let quote = if seed & 8 > 0 { "'" } else { "\"" };
        let delimiter = [",", "whitespace", "\t", ":", " ", "whitespace"][seed as usize / 16];
        let (mut text, mut expected) = (String::new(), Vec::new());
        // Some tables are long enough for rows to cross the edge of the read buffer.
        for number in 0..if seed % 13 == 0 { 15_000 } else { 40 } {
            let mut cells = vec![format!("k{number}")];
            text += &cells[0];
            for at in 1..if ragged { 1 + dice.below(5) } else { 3 } {
                let mut cell: String = (0..dice.below(6)).map(|_| dice.pick(&PIECES)).collect();
                text += match delimiter {
                    "whitespace" => dice.pick(&[" ", "\t", "  \t "]),
                    one => one,
                };
                if has_rest && at == 2 {
                    cells.push(format!("<{}>", cell.replace(['\n', '\r', '\\'], "")));
                    text += &cells[2];
                    break;
                }
                // A blank cell at the end of a row is layout.
                cell += if cell.is_empty() { "" } else { "z" };
                text += &spell(&cell, quote, backslash, dice);
                cells.push(cell);
            }
            text += dice.pick(&["\n", "\r\n"]);
            expected.push(cells);
        }
        let mut input = bare().delimiter(delimiter).quote(quote).ragged(ragged);
        input = input.escape(if backslash { "backslash" } else { "double" });
        input = has_rest
            .then_some(3)
            .into_iter()
            .fold(input, InputOptions::max_cells);
        let folder = Folder::new();
        let dataset = map(folder.index("t", &text, &input)).unwrap();
        let options = BuildOptions::new().threads(1);
        let built = folder
            .build_with(&[folder.path("t")], &input, &options)
            .unwrap();
        assert_eq!(all(&dataset), built.records(), "seed {seed}");
        assert_eq!(built.index.len(), expected.len() as u64, "seed {seed}");
        for cells in expected {
            let record = dataset.get(cells[0].as_bytes()).unwrap().unwrap();
            let found: Vec<String> =
                serde_json::from_str(&to_json(record.format(), record.bytes())).unwrap();
            assert_eq!(found, cells, "seed {seed}");
        }
    }
}
