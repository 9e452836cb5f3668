//! A value, and what it takes to make sense of its bytes.

use std::borrow::Cow;
use std::collections::BTreeMap;

#[cfg(feature = "dataset")]
use crate::rows::{Row, Schema};
#[cfg(feature = "dataset")]
use crate::text::RecordFormat;
use crate::{Result, Type};

/// How to read a value.
#[derive(Clone, Copy, Debug)]
pub(super) enum Form<'r> {
    Typed(Type),
    /// A whole record of a text format, as text or as bytes.
    #[cfg(feature = "dataset")]
    Record(Type, &'r RecordFormat),
    #[cfg(feature = "dataset")]
    Row(&'r Schema),
    #[cfg(not(feature = "dataset"))]
    #[expect(dead_code, reason = "it only holds the lifetime")]
    Unused(&'r std::convert::Infallible),
}

impl Form<'_> {
    pub fn value_type(self) -> Type {
        match self {
            Self::Typed(of) => of,
            #[cfg(feature = "dataset")]
            Self::Record(of, _) => of,
            #[cfg(feature = "dataset")]
            Self::Row(_) => Type::Row,
            #[cfg(not(feature = "dataset"))]
            Self::Unused(never) => match *never {},
        }
    }
}

/// The form of the values that an index holds itself, from their type and its metadata.
#[derive(Clone)]
pub(super) enum Description {
    Typed(Type),
    #[cfg(feature = "dataset")]
    Record(Type, RecordFormat),
    #[cfg(feature = "dataset")]
    Row(Schema),
}

impl Description {
    pub fn new(of: Type, metadata: &BTreeMap<&str, &str>) -> Result<Self> {
        #[cfg(feature = "dataset")]
        if of == Type::Row {
            return Schema::from_metadata(metadata).map(Self::Row);
        }
        #[cfg(feature = "dataset")]
        if let Some(format) = RecordFormat::from_metadata(of, metadata) {
            return Ok(Self::Record(of, format));
        }
        let _ = metadata;
        Ok(Self::Typed(of))
    }

    #[inline(always)]
    pub fn form(&self) -> Form<'_> {
        match self {
            Self::Typed(of) => Form::Typed(*of),
            #[cfg(feature = "dataset")]
            Self::Record(of, format) => Form::Record(*of, format),
            #[cfg(feature = "dataset")]
            Self::Row(schema) => Form::Row(schema),
        }
    }
}

/// A value that a [`Reader`](crate::Reader) has found.
#[derive(Clone, Debug)]
pub struct Found<'r> {
    pub(super) bytes: Cow<'r, [u8]>,
    pub(super) form: Form<'r>,
}

impl<'r> Found<'r> {
    /// The value, in the stored form of the reader's [`value_type`](crate::Reader::value_type).
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The same bytes: borrowed from the mapped file, unless they had to be fetched or converted.
    #[inline]
    pub fn into_bytes(self) -> Cow<'r, [u8]> {
        self.bytes
    }

    /// The fields of the value, if it is a row.
    #[cfg(feature = "dataset")]
    #[inline]
    pub fn row(&self) -> Option<Row<'_>> {
        match self.form {
            Form::Row(schema) => Some(schema.row(&self.bytes)),
            _ => None,
        }
    }

    /// The members of the value, if it is a [`Type::Sample`].
    pub fn members(&self) -> Option<crate::Members<'_>> {
        (self.form.value_type() == Type::Sample).then(|| crate::Members::new(&self.bytes))?
    }

    /// The member `name` as a value of [`Type::Bytes`], if this is a sample that has it.
    pub fn member(&self, name: &str) -> Option<Self> {
        let bytes = match self.bytes {
            Cow::Borrowed(bytes) if self.members().is_some() => {
                crate::Members::new(bytes)?.get(name)?.into()
            }
            _ => self.members()?.get(name)?.to_vec().into(),
        };
        let form = Form::Typed(Type::Bytes);
        Some(Self { bytes, form })
    }

    /// How to read the value, if it is a whole record of a text format.
    #[cfg(feature = "dataset")]
    #[inline]
    pub fn record_format(&self) -> Option<&'r RecordFormat> {
        match self.form {
            Form::Record(_, format) => Some(format),
            _ => None,
        }
    }

    /// The value as `fks get` prints it. Without the feature `dataset`, a row is in hexadecimal.
    #[inline]
    pub fn text(&self) -> Result<Cow<'_, [u8]>> {
        #[cfg(feature = "dataset")]
        if let Some(row) = self.row() {
            let mut json = Vec::new();
            return row.write_json(&mut json).map(|()| json.into());
        }
        Ok(self.form.value_type().format(&self.bytes))
    }

    /// Appends the value to `out` as one line of JSON, as `fks get --json` prints it.
    #[cfg(feature = "dataset")]
    pub fn write_json(&self, out: &mut Vec<u8>) -> Result<()> {
        match self.form {
            Form::Row(schema) => schema.row(&self.bytes).write_json(out)?,
            Form::Record(_, format) if format.write_json(&self.bytes, out) => {}
            form => form.value_type().write_json(&self.bytes, out),
        }
        Ok(())
    }
}
