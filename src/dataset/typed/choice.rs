//! What `--value a,b:date` says.

use crate::rows::{Field, Schema};
use crate::{Error, Result};

/// One column, as the user named it.
pub struct Choice {
    pub wanted: String,
    /// Its type, if that was stated.
    pub stated: Option<Field>,
}

/// Cuts `list` at its commas, but for those within a type.
fn items(list: &str) -> Vec<&str> {
    let (mut items, mut start, mut depth, mut in_type) = (Vec::new(), 0, 0_usize, false);
    for (at, letter) in list.char_indices() {
        match letter {
            ':' => in_type = true,
            '(' | '<' if in_type => depth += 1,
            ')' | '>' => depth = depth.saturating_sub(1),
            ',' if depth == 0 => {
                items.push(list[start..at].trim());
                (start, in_type) = (at + 1, false);
            }
            _ => {}
        }
    }
    items.push(list[start..].trim());
    items
}

/// The columns that `list` names. A name that the input `has` wins over any other reading.
pub fn parse(list: &str, has: impl Fn(&str) -> bool) -> Result<Vec<Choice>> {
    let choice = |item: &str| {
        if item.is_empty() {
            let reason = format!("--value {list:?} lacks a column beside a comma");
            return Err(Error::invalid(reason));
        }
        let mut flaw = None;
        for (at, _) in item.match_indices(':').filter(|_| !has(item)) {
            let (name, of) = (item[..at].trim_end(), &item[at + 1..]);
            match Schema::parse(&format!("_:{of}")) {
                Ok(schema) => {
                    let (wanted, stated) = (name.into(), schema.fields().first().cloned());
                    return Ok(Choice { wanted, stated });
                }
                Err(error) if has(name) => flaw = Some(format!("the type of {name:?}: {error}")),
                Err(_) => {}
            }
        }
        let (wanted, stated) = (item.into(), None);
        flaw.map_or(Ok(Choice { wanted, stated }), |flaw| {
            Err(Error::invalid(flaw))
        })
    };
    let items = if has(list) { vec![list] } else { items(list) };
    items.into_iter().map(choice).collect()
}
