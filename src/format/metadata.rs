//! The metadata section: pairs of strings, sorted by name.

use std::collections::BTreeMap;

use super::varint;

/// The name under which an index of rows keeps their schema.
pub(crate) const SCHEMA: &str = "fks.schema";

pub(crate) fn encode(pairs: &BTreeMap<String, String>) -> Vec<u8> {
    let mut out = Vec::new();
    for (name, value) in pairs {
        varint::put_bytes(&mut out, name.as_bytes());
        varint::put_bytes(&mut out, value.as_bytes());
    }
    out
}

pub(crate) fn decode(mut section: &[u8]) -> Option<BTreeMap<&str, &str>> {
    let mut pairs = BTreeMap::new();
    while !section.is_empty() {
        let mut string = || str::from_utf8(varint::take_bytes(&mut section)?).ok();
        let (name, value) = (string()?, string()?);
        if pairs
            .last_key_value()
            .is_some_and(|(&last, _)| last >= name)
        {
            return None;
        }
        pairs.insert(name, value);
    }
    Some(pairs)
}
