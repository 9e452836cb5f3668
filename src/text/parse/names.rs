//! Names of columns and members: how they are matched, and shown in messages.

use crate::{Error, Type};

/// A name as it is compared when no name matches exactly.
pub fn fold(name: &str) -> String {
    let words: Vec<_> = name.split_whitespace().collect();
    words.join(" ").to_lowercase()
}

/// The position that `--key` or `--value` names, if it is a number from 1.
pub fn position(column: &str) -> Option<usize> {
    column.parse::<usize>().ok()?.checked_sub(1)
}

/// Text from the input, made fit for a message.
pub fn quote(text: &[u8]) -> String {
    Type::Bytes.quote(text)
}

/// The first few of `names`, for a message.
pub fn list<'a>(names: impl Iterator<Item = &'a [u8]>) -> String {
    const SHOWN: usize = 40;
    let mut names = names.map(quote);
    let shown = names.by_ref().take(SHOWN).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        rest => format!("{shown} and {rest} more"),
    }
}

/// Refuses to guess at a code page. `part` says what `text` is.
#[cold]
pub fn not_utf8(part: &str, text: &[u8]) -> Error {
    let bad = str::from_utf8(text).map_or_else(|error| error.valid_up_to(), str::len);
    let near = &text[bad.saturating_sub(16)..text.len().min(bad + 16)];
    Error::invalid(format!(
        "the {part} is not UTF-8, at {}; name the file's code page, as in \
         --encoding windows-1252, or keep its bytes with --encoding bytes",
        quote(near)
    ))
}
