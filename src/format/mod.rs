//! The bytes of a file, as `format-spec.md` defines them.

pub(crate) mod types;
