//! Hive's partitions: folders named `column=value`, read as pyarrow reads them.

use std::path::Path;

const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// The name and value of each partition among the folders of `path`, outermost first.
pub fn partitions(path: &Path) -> Vec<(String, Option<String>)> {
    let folders = path.parent().into_iter().flat_map(Path::components);
    let pairs = folders.filter_map(|folder| {
        let folder = folder.as_os_str().to_string_lossy();
        let (name, value) = folder.split_once('=')?;
        let value = Some(unescape(value)).filter(|value| value != NULL);
        (!name.is_empty()).then(|| (unescape(name), value))
    });
    pairs.collect()
}

/// The end of `path`, from the first of the partitions that lead straight to its file.
pub fn tail(path: &Path) -> &Path {
    let is_partition = |folder: &&Path| {
        (folder.file_name()).is_some_and(|name| name.as_encoded_bytes().contains(&b'='))
    };
    let top = path
        .ancestors()
        .skip(1)
        .find(|folder| !is_partition(folder));
    top.and_then(|top| path.strip_prefix(top).ok())
        .unwrap_or(path)
}

/// A partition is a column of integers if all its values are.
pub fn integer(value: &str) -> Option<i32> {
    value.parse().ok().filter(|_| !value.starts_with('+'))
}

/// Replaces each `%41`. Text that this would leave without meaning stays as it is.
fn unescape(text: &str) -> String {
    let (mut bytes, mut rest) = (Vec::new(), text.as_bytes());
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    while let [first, after @ ..] = rest {
        let escaped = match rest {
            [b'%', high, low, ..] => digit(high).zip(digit(low)),
            _ => None,
        };
        bytes.push(escaped.map_or(*first, |(high, low)| (high << 4 | low) as u8));
        rest = &after[if escaped.is_some() { 2 } else { 0 }..];
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_folders_with_a_name_and_a_value_are_partitions() {
        let path = format!("x/a%20b=c%2Fd=%C3%A9/=1/n={NULL}/e=/p=5%/q=%ff/f=1.parquet");
        let found = partitions(Path::new(&path));
        let found: Vec<_> = (found.iter())
            .map(|(name, value)| (&**name, value.as_deref()))
            .collect();
        let expected = [
            ("a b", Some("c/d=é")),
            ("n", None),
            ("e", Some("")),
            ("p", Some("5%")),
            ("q", Some("%ff")),
        ];
        assert_eq!(found, expected);
        let ends = ["a=1/x/b=2/c=3/f", "b=2/f", "x/f"].map(|path| tail(Path::new(path)));
        assert_eq!(ends, ["b=2/c=3/f", "b=2/f", "f"].map(Path::new));
        let numbers = ["-7", "007", "+7", "2147483648", "1.0", ""].map(integer);
        assert_eq!(numbers, [Some(-7), Some(7), None, None, None, None]);
    }
}
