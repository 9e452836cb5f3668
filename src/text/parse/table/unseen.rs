//! Looks for a delimiter in lines that are about to become keys whole. Names with spaces, URLs and
//! times hold such characters too, so each must show more than its presence.

use std::collections::HashSet;

use super::evidence::is_usual_name;
use super::outline::{ROWS, is_number, is_remark, number, words};

type Rows<'a> = [Vec<&'a [u8]>];

/// The first lines of `sample` that are whole and not blank.
pub fn lines(sample: &[u8], at_end: bool) -> impl Iterator<Item = &[u8]> {
    let is_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
    let whole = match at_end {
        true => sample.len(),
        false => sample.iter().rposition(is_end).unwrap_or(0),
    };
    let lines = sample[..whole].split(is_end).map(<[u8]>::trim_ascii);
    lines.filter(|line| !line.is_empty())
}

/// The delimiter that `sample` seems to have, as `--delimiter` takes it in a shell.
pub fn delimiter(sample: &[u8], at_end: bool) -> Option<&'static str> {
    let lines = lines(sample, at_end).filter(|line| !is_remark(line));
    let lines: Vec<&[u8]> = lines.take(ROWS).collect();
    type Test = fn(&Rows<'_>) -> bool;
    let marks: [(u8, &str, Test); 10] = [
        (b'\t', "tab", |_| true),
        (b';', "';'", is_even),
        (b'|', "'|'", is_even),
        (b',', "comma", is_even),
        (0x01, "$'\\x01'", |_| true),
        (0x1f, "$'\\x1f'", |_| true),
        (b':', "':'", has_fields),
        (b'=', "'='", has_fields),
        (b'^', "'^'", has_fields),
        (b'~', "'~'", has_fields),
    ];
    let by_mark = marks.into_iter().find(|&(mark, _, is_delimiter)| {
        let rows = table(&lines, |line| line.split(|&byte| byte == mark).collect());
        rows.is_some_and(|rows| is_delimiter(&rows))
    });
    let by_words = table(&lines, |line| words(line).collect());
    let has_gap = |line: &&&[u8]| line.windows(2).any(|pair| matches!(pair, b"  " | b"\t\t"));
    let is_aligned = lines.len() > 1 && 2 * lines.iter().filter(has_gap).count() > lines.len();
    match (by_mark, by_words) {
        (None | Some((b'\t', ..)), Some(_)) if is_aligned => Some("whitespace"),
        (Some((_, name, _)), _) => Some(name),
        (None, Some(rows)) if has_word_columns(&rows) => Some("whitespace"),
        _ => None,
    }
}

/// The lines below any titles in their parts, if nearly all have several.
fn table<'a>(
    lines: &[&'a [u8]],
    split: impl Fn(&'a [u8]) -> Vec<&'a [u8]>,
) -> Option<Vec<Vec<&'a [u8]>>> {
    let is_enclosed = |line: &[u8]| match line {
        [b'"', inside @ .., b'"'] => inside.split(|&byte| byte == b'"').count() == 1,
        _ => false,
    };
    let parts =
        |line: &&'a [u8]| Some(split(line)).filter(|row| row.len() > 1 && !is_enclosed(line));
    let titles = lines
        .iter()
        .take(4)
        .position(|line| parts(line).is_some())?;
    let rows: Vec<_> = lines[titles..].iter().filter_map(parts).collect();
    let is_table = rows.len() > titles.max(1) && 10 * rows.len() >= 9 * (lines.len() - titles);
    is_table.then_some(rows)
}

/// Whether nearly all of `rows`, apart from a header, are alike in this.
fn mostly(rows: &Rows<'_>, holds: impl Fn(&[&[u8]]) -> bool) -> bool {
    let body = &rows[1..];
    10 * body.iter().filter(|row| holds(row)).count() >= 9 * body.len()
}

fn is_even(rows: &Rows<'_>) -> bool {
    let width = rows[rows.len() / 2].len();
    mostly(rows, |row| row.len() == width) && !mostly(rows, |row| is_url(row[0]))
}

fn is_url(text: &[u8]) -> bool {
    memchr::memmem::find(text, b"://").is_some()
}

/// Whether the first parts differ, as keys do and prefixes such as `GO:` do not.
fn has_keys(rows: &Rows<'_>) -> bool {
    let distinct: HashSet<_> = rows.iter().map(|row| row[0]).collect();
    4 * distinct.len() >= 3 * rows.len()
}

/// Whether a mark that often stands inside keys parts these rows.
fn has_fields(rows: &Rows<'_>) -> bool {
    let is_one_thing = |row: &Vec<&[u8]>| {
        let is_hex = |part: &&[u8]| part.len() <= 4 && part.iter().all(u8::is_ascii_hexdigit);
        let is_hardware = row.iter().all(is_hex) && (row.len() > 5 || row.contains(&&b""[..]));
        let is_host = row.len() == 2 && row[0].contains(&b'.') && number(row[1]).is_some();
        is_url(row[0])
            || row[1].starts_with(b"//")
            || row[1].starts_with(b"\\")
            || row[1..].iter().all(|part| part.is_empty())
            || (row[1].is_empty() && !row.iter().any(|part| is_number(part)))
            || is_hardware
            || is_host
            || is_time(row[0], row[1])
    };
    has_keys(rows) && 2 * rows.iter().filter(|row| is_one_thing(row)).count() < rows.len()
}

/// Whether the text around a colon is hours and minutes.
fn is_time(before: &[u8], after: &[u8]) -> bool {
    let hours = before.rsplit(|byte| b" T".contains(byte)).next();
    let minutes = after.iter().take_while(|byte| byte.is_ascii_digit());
    hours.is_some_and(|hours| hours.len() <= 2 && is_number(hours)) && minutes.count() == 2
}

/// Whether words are columns, and not the words of a name or a sentence.
fn has_word_columns(rows: &Rows<'_>) -> bool {
    const MONTHS: &[u8] = b"janfebmaraprmayjunjulaugsepoctnovdec";
    let is_month = |word: &&[u8]| {
        let start = word.get(..3).unwrap_or_default();
        MONTHS
            .chunks(3)
            .any(|month| month.eq_ignore_ascii_case(start))
    };
    // A host, an address, a path or a digest is a word that no phrase starts with.
    let is_token = |word: &[u8]| {
        let has_mark = word.iter().any(|byte| b".@/_".contains(byte));
        let is_digest = word.len() >= 16 && word.iter().all(u8::is_ascii_hexdigit);
        let is_date = word.iter().all(|byte| b"0123456789/".contains(byte));
        is_digest || (has_mark && word.len() > 4 && !word.ends_with(b".") && !is_date)
    };
    let is_quoted = |word: &[u8]| matches!(word, [b'"', .., b'"']);
    let is_date = |row: &[&[u8]]| row.len() > 2 && row.iter().any(is_month);
    let is_phone = |row: &[&[u8]]| matches!(row[0], [b'+' | b'(', ..] | [b'0', b'0'..=b'9', ..]);
    let width = rows[rows.len() / 2].len();
    let is_numeric = |at: usize| {
        mostly(rows, |row| {
            row.get(at).is_some_and(|word| number(word).is_some())
        })
    };
    let is_named = rows[0].len() == width && rows[0].iter().all(|word| is_usual_name(word));
    // A number before several words is a street address.
    let has_numbers = (usize::from(width > 2)..width.min(8)).any(is_numeric);
    let is_regular = is_even(rows) && !mostly(rows, is_date) && !mostly(rows, is_phone);
    // `user name` is one name, and `id name` two.
    let is_one_name =
        is_usual_name(&rows[0].join(&b' ')) && !rows[0][0].eq_ignore_ascii_case(b"id");
    (is_regular && is_named && !is_one_name)
        || (is_regular && has_numbers && (has_keys(rows) || width > 2))
        || rows.iter().all(|row| is_quoted(row[0]))
        || (has_keys(rows) && mostly(rows, |row| is_token(row[0])))
}

/// Whether `line` lacks the delimiter that [`delimiter`] saw below it.
pub fn is_title(line: &[u8], seen: &str) -> bool {
    match seen.as_bytes() {
        [b'\'', mark, b'\''] => !line.contains(mark),
        b"comma" => !line.contains(&b','),
        b"tab" => !line.contains(&b'\t'),
        _ => false,
    }
}
