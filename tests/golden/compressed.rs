//! Compressed values, with a dictionary and without. Their bytes are those of the zstd release in
//! `Cargo.lock`.

use fks_index::{BuildOptions, Duplicates, Type};

use crate::cases::{Case, built};
use crate::support::*;

pub fn all() -> Vec<Case> {
    let record = |n: usize| {
        let value = format!(
            r#"{{"station":{n},"readings":"temperature, pressure and humidity","unit":"metric","checked":true,"height":{}}}"#,
            n * n
        );
        (format!("station-{n}").into(), value.into())
    };
    let long = "again and ".repeat(20);
    let lists = pairs(&[("a", &long), ("a", ""), ("a", "short"), ("b", &long[4..])]);
    let (text, options) = ((Type::Str, Type::Str), BuildOptions::new().compress(true));
    let mut cases = vec![
        built(
            "compressed.fks",
            text,
            (0..320).map(record).collect(),
            options.clone(),
        ),
        built(
            "compressed-lists.fks",
            text,
            lists,
            options.duplicates(Duplicates::All).shards(2),
        ),
    ];
    cases
        .iter_mut()
        .for_each(|case| case.listing["compressed"] = true.into());
    cases
}
