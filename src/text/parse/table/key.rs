//! The column or columns that make a row's key.

use std::borrow::Cow;

use super::columns::Columns;
use super::row::Cell;
use crate::text::parse::quote;
use crate::{Error, Result};

/// The columns that `--key` names: one, or several with commas between them.
pub fn find(columns: &Columns, wanted: &str, ragged: bool) -> Result<Vec<usize>> {
    if !wanted.contains(',') || columns.has_name(wanted) {
        return Ok(vec![columns.find(wanted, ragged)?]);
    }
    let find = |part: &str| match part.trim() {
        "" => Err(Error::invalid(format!(
            "--key {wanted:?} lacks a column beside a comma"
        ))),
        part => columns.find(part, ragged),
    };
    wanted.split(',').map(find).collect()
}

/// The text of the cell at `at`, which a short row leaves empty.
#[inline]
pub fn cell<'a>(row: &'a [u8], cells: &[Cell], at: usize) -> Cow<'a, [u8]> {
    cells.get(at).map(|cell| cell.text(row)).unwrap_or_default()
}

/// The cells at `places` with tabs between them. Different cells never give the same key, since
/// none may hold a tab.
pub fn join(row: &[u8], cells: &[Cell], places: &[usize], trim: bool) -> Result<Vec<u8>> {
    let mut key = Vec::new();
    for &at in places {
        let text = cell(row, cells, at);
        let part = if trim { text.trim_ascii() } else { &text };
        if part.contains(&b'\t') {
            return Err(Error::invalid(format!(
                "the cell {} holds a tab, which is what parts the columns of a key",
                quote(part)
            )));
        }
        key.extend_from_slice(part);
        key.push(b'\t');
    }
    if key.len() == places.len() {
        return Err(Error::invalid("the key is empty"));
    }
    key.pop();
    Ok(key)
}

/// The text of a tuple of the cells that [`join`] has joined. Bytes that are not UTF-8 stay, for
/// the tuple's parser to refuse.
pub fn as_tuple(joined: &[u8]) -> Vec<u8> {
    let mut text = b"[\"".to_vec();
    for &byte in joined {
        match byte {
            b'\t' => text.extend(b"\",\""),
            b'"' | b'\\' | ..b' ' => text.extend(format!("\\u{byte:04x}").bytes()),
            _ => text.push(byte),
        }
    }
    text.extend(b"\"]");
    text
}
