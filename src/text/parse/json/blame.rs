//! Says why some text is not the JSON that it should be.

use super::scan::{self, Fault, MAX_DEPTH};
use crate::Error;
use crate::text::parse::quote;
use crate::text::window::{Window, first_line};

pub const CODE_PAGE: &str =
    "; the text is not UTF-8, so name its code page, as in --encoding shift_jis";

/// Whether `text` is not UTF-8, apart from characters that its ends may cut in two.
pub fn is_foreign(text: &[u8]) -> bool {
    let cut = text.iter().take(3).take_while(|&&byte| byte & 0xc0 == 0x80);
    str::from_utf8(&text[cut.count()..]).is_err_and(|error| error.error_len().is_some())
}

/// The first record of an input is often too long because it is the whole document.
#[cold]
pub fn too_long(window: &Window<'_>, is_first: bool) -> Error {
    let error = window.too_long();
    match is_first {
        true => Error::invalid(format!(
            "{}, or if this is a document that holds the records, name their path with --records",
            error.kind()
        )),
        false => error,
    }
}

/// In Shift JIS, GBK and Big5, a character's second byte may be a backslash. So a fault in or
/// after text that is not UTF-8 is put down to the code page.
#[cold]
pub fn explain(fault: Fault, text: &[u8], saw_foreign: bool) -> Error {
    let (mut reason, scanned) = match fault {
        Fault::Cut => {
            let cut = "bad JSON: the record stops before it is complete";
            (cut.to_owned(), text.len())
        }
        Fault::TooDeep => {
            let deep = format!("the JSON is nested deeper than the limit of {MAX_DEPTH} levels");
            (deep, 0)
        }
        Fault::Syntax(at, expected) => {
            let rest = first_line(&text[at..]).0;
            let found = String::from_utf8_lossy(&rest[..rest.len().min(80)]);
            let found = match found.chars().take(20).collect::<String>() {
                found if found.is_empty() => "the end of the line".to_owned(),
                found => quote(found.as_bytes()),
            };
            let advice = match rest {
                [b'#', ..] | [b'/', b'/' | b'*', ..] => {
                    "; JSON has no comments, but --skip-lines passes over those at the top"
                }
                [b'"' | b'-' | b'0'..=b'9', ..] if expected == scan::A_RECORD => {
                    "; --records . reads an array of bare values, and --format lines a list of keys"
                }
                [b'}' | b']', ..] if text[..at].trim_ascii_end().ends_with(b",") => {
                    "; JSON has no comma after the last member or element"
                }
                [b'`', b'`', b'`', ..] => "; remove the Markdown fences around the JSON",
                _ => "",
            };
            let reason = format!("bad JSON: expected {expected}, found {found}{advice}");
            (reason, at + rest.len().min(4))
        }
    };
    if saw_foreign || is_foreign(&text[..scanned]) {
        reason += CODE_PAGE;
    }
    Error::invalid(reason)
}
