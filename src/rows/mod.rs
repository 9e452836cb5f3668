//! Values that are rows of typed columns. Needs the `dataset` feature.
//!
//! An index of [`Type::Row`](crate::Type::Row) stores its [`Schema`] once, and each row in Avro's
//! binary encoding.
//!
//! ```
//! use fks_index::rows::{Datum, Schema};
//! use fks_index::{BuildOptions, Builder, Reader, Type};
//! # let dir = tempfile::tempdir()?;
//! # let path = dir.path().join("people.fks");
//!
//! let schema = Schema::parse("born:i32, fields:list<str>")?;
//! let options = BuildOptions::new().schema(&schema);
//! let mut builder = Builder::with_types(&path, Type::Str, Type::Row, &options)?;
//! let mut row = Vec::new();
//! schema.encode(&[Datum::Int(1815), Datum::List(vec![Datum::Str("engines")])], &mut row)?;
//! builder.insert(b"ada", &row)?;
//! builder.finish()?;
//!
//! // SAFETY: nothing writes to the file in place.
//! let people = unsafe { Reader::open(&path)? };
//! let ada = people.get(b"ada")?.expect("ada is there");
//! assert_eq!(ada.row().expect("it is a row").get("born")?, Datum::Int(1815));
//! assert_eq!(*ada.text()?, *br#"{"born":1815,"fields":["engines"]}"#);
//! # Ok::<(), fks_index::Error>(())
//! ```

#[cfg(feature = "arrow")]
pub(crate) mod arrow;
mod avro;
mod calendar;
mod cell;
mod datum;
mod decimal;
mod decode;
mod encode;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzz;
mod guess;
mod json;
mod notation;
mod project;
mod schema;
mod wire;

pub(crate) use cell::Cell;
pub use datum::Datum;
pub use decimal::Decimal;
pub use decode::Row;
pub(crate) use guess::{Guess, Turn};
pub(crate) use project::Projection;
pub use schema::{Field, Kind, Schema, Unit};
