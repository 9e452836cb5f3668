//! Indexes of tables in the dialects that have a fifth string.

use std::path::Path;

use fks_index::dataset::{self, InputOptions};
use fks_index::{BuildOptions, Scheme, Type};
use serde_json::json;

use crate::cases::{Case, listing};
use crate::support::pairs;

pub fn all(golden: &Path) -> Vec<Case> {
    let case = |name, data: &'static str, input: &InputOptions, values, rows: &[(&str, &str)]| {
        let (source, input) = (golden.join(data), input.clone());
        let write = move |path: &Path| {
            let copy = path.with_file_name(data);
            if copy != source {
                std::fs::create_dir_all(copy.parent().unwrap()).unwrap();
                std::fs::copy(&source, &copy).unwrap();
            }
            match values {
                Type::Location => dataset::index(&[copy], path, &input, &BuildOptions::new()),
                _ => dataset::build(&[copy], path, &input, &BuildOptions::new()),
            }
            .unwrap();
        };
        Case {
            name,
            listing: listing(Scheme::Packed, (Type::Str, values), &pairs(rows)),
            write: Box::new(write),
        }
    };
    let quoted = InputOptions::new()
        .quote("'")
        .escape("backslash")
        .ragged(true);
    let people = [
        ("ada, countess", r#"'ada, countess','it\'s "two"\nlines'"#),
        ("alan", "alan"),
        ("grace", "grace,navy,cobol"),
    ];
    let spaced = InputOptions::new()
        .header(false)
        .delimiter("whitespace")
        .max_cells(2);
    let hosts = [
        ("bad.example", "bad.example   REJECT go away"),
        ("ok.example", "ok.example\tOK"),
    ];
    let mut whole_rows = case(
        "dialect-rows.fks",
        "data/quoted.csv",
        &quoted,
        Type::Str,
        &people,
    );
    whole_rows.listing["metadata"] = json!({
        "fks.columns": r#"["name","note"]"#,
        "fks.delimiter": ",",
        "fks.dialect": "backslash quote=' ragged",
        "fks.format": "csv+dialect",
        "fks.quotes": "always",
    });
    let members = [
        ("cat", r#"{"legs":4}"#),
        ("fish", "0"),
        ("owl", r#""wise""#),
    ];
    vec![
        case(
            "dialect-members.fks",
            "data/members.json",
            &InputOptions::new().records("pets"),
            Type::Location,
            &members,
        ),
        case(
            "dialect-quoted.fks",
            "data/quoted.csv",
            &quoted,
            Type::Location,
            &people,
        ),
        case(
            "dialect-spaced.fks",
            "data/access.txt",
            &spaced,
            Type::Location,
            &hosts,
        ),
        whole_rows,
    ]
}
