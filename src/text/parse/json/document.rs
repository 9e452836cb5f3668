//! Telling a whole document from a lone record, and finding the `--records` that reads it.

use std::path::Path;

use super::path::{each_member, has_path};
use super::scan::Member;
use crate::text::InputOptions;
use crate::text::parse::quote;

/// How far down the records are looked for.
const DEEPEST: usize = 8;
/// A lone line of more bytes is likelier a document than a record.
const LONG: usize = 1024;

/// What a file's name says of its layout.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Label {
    Lines,
    Document,
    Unknown,
}

impl Label {
    pub fn of(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let label = |extension: &str| match &*extension.to_ascii_lowercase() {
            "jsonl" | "ndjson" | "jsonlines" => Some(Self::Lines),
            "json" | "geojson" => Some(Self::Document),
            _ => None,
        };
        name.rsplit('.')
            .take(2)
            .find_map(label)
            .unwrap_or(Self::Unknown)
    }
}

/// The warning for an input that holds only `record`, if that looks like a document of records.
pub fn doubt(record: &[u8], key: &[u8], label: Label, options: &InputOptions) -> Option<String> {
    let is_one_line = memchr::memchr2(b'\n', b'\r', record).is_none();
    let wanted = options.key.as_deref();
    if (label == Label::Lines && is_one_line) || (wanted.is_some() && options.format.is_some()) {
        return None;
    }
    let shape = Shape::of(record);
    let (path, settle) = match (find(record, wanted, DEEPEST), wanted) {
        (Some(found), Some(_)) if found.count > 1 => (found.path, "--format jsonl"),
        (_, Some(_)) => return None,
        // A record that starts with its id may well hold a list of things.
        (Some(found), None)
            if !shape.starts_with_id || (found.count > 1 && found.len > record.len() / 3) =>
        {
            (found.path, "--key")
        }
        _ if shape.starts_with_id => return None,
        _ if label == Label::Document || !is_one_line || record.len() > LONG => {
            (bulk(record, DEEPEST), "--key")
        }
        _ if shape.is_even && shape.count > 1 => (Vec::new(), "--key"),
        _ => return None,
    };
    Some(format!(
        "the whole document was read as one record, with the key {}; \
         {} reads the records in it, and {settle} confirms that it is one",
        quote(key),
        flag(&path)
    ))
}

/// What to add to the error for a first record that lacks its key or value.
pub fn advice(record: &[u8], options: &InputOptions) -> Option<String> {
    let wanted = options.key.as_deref().or(options.value.as_deref());
    let path = match find(record, wanted, DEEPEST) {
        Some(found) => found.path,
        None if wanted.is_none() => bulk(record, DEEPEST),
        None => return None,
    };
    let flag = flag(&path);
    Some(match &path[..] {
        [name] if record[0] == b'{' => {
            let name = quote(name.as_bytes());
            format!(
                "; if the records are in {name}, pass {flag}, \
                 or take them out, as with `jq -c '.[{name}][]'`"
            )
        }
        _ => format!("; if this is a document that holds the records, pass {flag}"),
    })
}

/// The flag for `path`, as a shell takes it.
fn flag(path: &[String]) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "._-@:/".contains(c);
    match path.join(".") {
        _ if path.is_empty() => "--records .".to_owned(),
        text if text.starts_with(|c| c != '-') && text.chars().all(is_plain) => {
            format!("--records {text}")
        }
        text => {
            let gap = if text.starts_with('-') { '=' } else { ' ' };
            format!("--records{gap}'{}'", text.replace('\'', "'\\''"))
        }
    }
}

/// What the members of an object or an array have in common.
struct Shape<'a> {
    count: usize,
    first: &'a [u8],
    /// Whether all but nulls are of one kind and, if objects, mostly start with the same name.
    is_even: bool,
    starts_with_id: bool,
}

impl<'a> Shape<'a> {
    fn of(value: &'a [u8]) -> Self {
        let kind = |value: &[u8]| match value[0] {
            b't' | b'f' => b't',
            open @ (b'"' | b'{' | b'[') => open,
            _ => b'0',
        };
        let first_name = |value: &'a [u8]| value.split(|&byte| byte == b'"').nth(1);
        let (mut count, mut alike, mut first) = (0, 0, None);
        let (mut is_even, mut starts_with_id) = (true, false);
        each_member(value, |member| {
            starts_with_id |= count == 0 && member.name().is_some_and(|name| is_id(&name));
            count += 1;
            if member.value != b"null" {
                let first = *first.get_or_insert(member.value);
                is_even &= kind(first) == kind(member.value);
                alike +=
                    usize::from(first[0] != b'{' || first_name(first) == first_name(member.value));
            }
        });
        Self {
            count,
            first: first.unwrap_or_default(),
            is_even: is_even && (alike * 2 > count || count > 4),
            starts_with_id: starts_with_id && count <= 100,
        }
    }
}

fn is_id(name: &[u8]) -> bool {
    let last = name
        .rsplit(|byte| b"_-@$. ".contains(byte))
        .next()
        .unwrap_or_default();
    let words = ["id", "key", "k", "uuid", "guid", "name"];
    words
        .iter()
        .any(|word| last.eq_ignore_ascii_case(word.as_bytes()))
        || name.ends_with(b"Id")
        || name.ends_with(b"ID")
}

/// An array or an object whose members look like records.
struct Found {
    path: Vec<String>,
    count: usize,
    len: usize,
}

fn step(member: &Member<'_>, index: usize) -> String {
    let name = member
        .name()
        .map(|name| String::from_utf8_lossy(&name).into_owned());
    name.unwrap_or_else(|| (index + 1).to_string())
}

/// The longest run of records in `value`. If a path is `wanted`, the first of them must have it.
fn find(value: &[u8], wanted: Option<&str>, depth: usize) -> Option<Found> {
    let shape = Shape::of(value);
    let holds_records = match (value[0], shape.first.first(), wanted) {
        (b'[', Some(b'{' | b'['), Some(wanted)) => has_path(shape.first, wanted),
        (b'{', Some(b'{'), Some(wanted)) => shape.is_even && has_path(shape.first, wanted),
        (b'[', Some(b'{' | b'['), None) => shape.is_even || shape.count > 2,
        (b'{', Some(b'{'), None) => shape.is_even && shape.count > 1,
        _ => false,
    };
    if holds_records {
        return Some(Found {
            path: Vec::new(),
            count: shape.count,
            len: value.len(),
        });
    }
    let (mut best, mut index) = (None::<Found>, 0);
    each_member(value, |member| {
        let may_win = best
            .as_ref()
            .is_none_or(|best| member.value.len() > best.len);
        if depth > 0
            && may_win
            && let Some(mut found) = find(member.value, wanted, depth - 1)
            && best.as_ref().is_none_or(|best| found.len > best.len)
        {
            found.path.insert(0, step(&member, index));
            best = Some(found);
        }
        index += 1;
    });
    best
}

/// The path of the innermost array or object that is most of `value`, and has no peers.
fn bulk(value: &[u8], depth: usize) -> Vec<String> {
    let shape = Shape::of(value);
    let (mut path, mut index) = (Vec::new(), 0);
    if depth > 0 && !(shape.is_even && shape.count > 1) {
        each_member(value, |member| {
            let is_most = member.value.len() > value.len() / 3
                || (shape.count <= 3 && member.value[0] == b'[')
                || shape.count == 1;
            if path.is_empty() && is_most && matches!(member.value[0], b'{' | b'[') {
                path.push(step(&member, index));
                path.extend(bulk(member.value, depth - 1));
            }
            index += 1;
        });
    }
    path
}
