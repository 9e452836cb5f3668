//! What only the command, the Python package and the C library need. **Not part of the stable
//! API:** any release may change or remove anything here.

pub use crate::format::date::DAYS;
pub use crate::format::tuple::{MAX_DEPTH as MAX_TUPLE_DEPTH, Part as TuplePart};
pub use crate::read::guide::Guide;
#[cfg(feature = "arrow")]
pub use crate::rows::arrow::{Decoder, Encoder, arrow_field, schema_of};
#[cfg(feature = "remote")]
pub use crate::shard::bucket::{Publication, upload as upload_shard};
pub use crate::url::{is_url, without_secrets};

/// Checks that `stored` is a value of the type `of`.
pub fn check(of: crate::Type, stored: &[u8]) -> crate::Result<()> {
    of.check(stored)
}

/// What a table of these columns calls its keys: `key`, after as many `_` as make it free.
#[cfg(feature = "dataset")]
pub fn key_name(schema: &crate::rows::Schema) -> String {
    let mut name = String::from("key");
    while schema.fields().iter().any(|field| field.name == name) {
        name.insert(0, '_');
    }
    name
}
