//! Builds an index of a small sample, maps it, and looks up some keys.
//!
//!     cargo run --example quickstart [SYMBOL...]

use fks_index::{Builder, Index};

const SAMPLE: &str = include_str!("elements.csv");

fn main() -> fks_index::Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("elements.fks");

    let mut builder = Builder::<str, str>::new(&path)?;
    for row in SAMPLE.lines().skip(1) {
        let cells: Vec<&str> = row.split(',').collect();
        builder.insert(cells[0], cells[1])?;
    }
    builder.finish()?;

    // SAFETY: nothing writes to the file in place; a builder only ever replaces it.
    let elements = unsafe { Index::<str, str>::map(&path)? };
    let stats = elements.stats();
    println!("{} keys in {} bytes", stats.keys, stats.file_bytes);

    let mut symbols: Vec<String> = std::env::args().skip(1).collect();
    if symbols.is_empty() {
        symbols = ["Fe", "Ne", "Zz"].map(String::from).into();
    }
    for symbol in symbols {
        println!("{symbol}: {}", elements.get(&symbol)?.unwrap_or("(absent)"));
    }
    Ok(())
}
