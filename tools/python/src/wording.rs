//! The library's messages, reworded for Python.

/// The flags that the library's messages name, as keyword arguments.
const SWITCHES: [(&str, &str); 7] = [
    ("compress", "compress=True"),
    ("no-header", "header=False"),
    ("quotes", "quotes=True"),
    ("no-quotes", "quotes=False"),
    ("trim", "trim=True"),
    ("ragged", "ragged=True"),
    ("skip-bad", "skip_bad=True"),
];
const VALUED: &str = "dataset delimiter duplicates encoding escape format key key-type max-cells \
                      include max-record memory quote records shards skip-lines temp-dir threads";

/// A message of the library, with Python's arguments for the command's flags. What stands in
/// double quotes or backticks is the user's text or a command, and stays.
pub fn in_python(message: &str) -> String {
    let (mut said, mut rest) = (String::new(), message);
    while let Some(first) = rest.chars().next() {
        let starts_word = said.ends_with([' ', '(']);
        if starts_word && let Some((argument, after)) = argument(rest) {
            said += &argument;
            rest = after;
            continue;
        }
        let quoted = (starts_word && matches!(first, '"' | '`')).then(|| {
            let mut escaped = false;
            rest[1..].find(|letter| {
                let closes = letter == first && !escaped;
                escaped = letter == '\\' && !escaped;
                closes
            })
        });
        let len = quoted.flatten().map_or(first.len_utf8(), |end| end + 2);
        said += &rest[..len];
        rest = &rest[len..];
    }
    said
}

/// The argument for the flag that starts `text`, and the text after it.
fn argument(text: &str) -> Option<(String, &str)> {
    /// Words after a flag that are its value, and not the rest of the sentence.
    const VALUES: &str = "backslash bytes csv jsonl lines tsv whitespace windows-1252 tab space \
                          files tar webdataset";
    fn word(text: &str) -> (&str, &str) {
        let end = text.find(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-');
        text.split_at(end.unwrap_or(text.len()))
    }
    let (flag, rest) = word(text.strip_prefix("--")?);
    if let Some((_, argument)) = SWITCHES.iter().find(|switch| switch.0 == flag) {
        return Some((argument.to_string(), rest));
    }
    let name = VALUED.split(' ').find(|name| *name == flag)?;
    let name = name.replace('-', "_");
    Some(match rest.strip_prefix(' ').map(word) {
        Some((value, after)) if value.parse::<u64>().is_ok() || value == "N" => {
            (format!("{name}={value}"), after)
        }
        Some((value, after)) if VALUES.split(' ').any(|known| known == value) => {
            (format!("{name}={value:?}"), after)
        }
        Some(("", after)) if after.starts_with(['"', '\'']) => (format!("{name}="), after),
        Some(("", after)) if after.starts_with('.') => (format!("{name}=\".\""), &after[1..]),
        _ => (format!("{name}="), rest),
    })
}
