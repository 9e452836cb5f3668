//! Values of the type `sample`: the name and the content of each member, one after another.

use super::varint::take_bytes;

/// The members of a [`Type::Sample`](crate::Type::Sample), such as a WebDataset's `jpg` and `cls`:
/// the name and the content of each, in the order of the archive.
///
/// ```
/// # use fks_index::Members;
/// let sample = Members::new(b"\x03cls\x017\x03txt\x05a cat").expect("it is a sample");
/// assert_eq!(sample.get("txt"), Some(&b"a cat"[..]));
/// assert_eq!(sample.map(|(name, _)| name).collect::<Vec<_>>(), ["cls", "txt"]);
/// ```
#[derive(Clone, Debug)]
pub struct Members<'a>(&'a [u8]);

impl<'a> Members<'a> {
    /// `None` if `stored` is not a sample.
    pub fn new(stored: &'a [u8]) -> Option<Self> {
        let mut rest = stored;
        while !rest.is_empty() {
            take_member(&mut rest)?;
        }
        Some(Self(stored))
    }

    /// The content of the member `name`, among those that are left.
    pub fn get(&self, name: &str) -> Option<&'a [u8]> {
        self.clone()
            .find_map(|member| (member.0 == name).then_some(member.1))
    }
}

impl<'a> Iterator for Members<'a> {
    type Item = (&'a str, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        take_member(&mut self.0)
    }
}

fn take_member<'a>(input: &mut &'a [u8]) -> Option<(&'a str, &'a [u8])> {
    Some((str::from_utf8(take_bytes(input)?).ok()?, take_bytes(input)?))
}

/// Appends what stands before a member's `len` bytes of content.
#[cfg(feature = "dataset")]
pub(crate) fn put_head(out: &mut Vec<u8>, name: &[u8], len: u64) {
    super::varint::put_bytes(out, name);
    super::varint::put(out, len);
}

/// A sample's text: a JSON object, with each content as [`Type::Bytes`](crate::Type) is in JSON.
#[cfg(feature = "dataset")]
pub(crate) fn format(stored: &[u8]) -> Option<Vec<u8>> {
    let (members, mut text) = (Members::new(stored)?, vec![b'{']);
    let out = &mut text;
    for (at, (name, content)) in members.enumerate() {
        out.extend((at > 0).then_some(b','));
        crate::Type::Str.write_json(name.as_bytes(), out);
        out.push(b':');
        crate::Type::Bytes.write_json(content, out);
    }
    out.push(b'}');
    Some(text)
}

/// The inverse of [`format`], but that the members come in the order of their names.
#[cfg(feature = "dataset")]
pub(crate) fn parse(text: &[u8], out: &mut Vec<u8>) -> Option<()> {
    use serde_json::Value;
    let object: std::collections::BTreeMap<String, Value> = serde_json::from_slice(text).ok()?;
    let mut scratch = Vec::new();
    for (name, content) in &object {
        let content = match content {
            Value::String(text) => text.as_bytes(),
            Value::Object(one) if one.len() == 1 => {
                let digits = one.get("hex")?.as_str()?.as_bytes();
                crate::Type::Hex.parse(digits, &mut scratch).ok()?
            }
            _ => return None,
        };
        put_head(out, name.as_bytes(), content.len() as u64);
        out.extend_from_slice(content);
    }
    Some(())
}

// Without a reader of JSON, the text of a sample is its bytes in hexadecimal.
#[cfg(not(feature = "dataset"))]
pub(super) use super::hex::parse;

#[cfg(not(feature = "dataset"))]
pub(crate) fn format(_: &[u8]) -> Option<Vec<u8>> {
    None
}
