//! The typed writer.

use std::fmt;
use std::marker::PhantomData;
use std::path::Path;

use super::collect::Collector;
use super::{BuildOptions, Duplicates};
use crate::codec::{Key, Raw, Value};
use crate::format::header::{DatasetFlags, Schema};
use crate::format::vector;
use crate::{Element, Error, Result, Scheme, Type};

/// Builds an index with keys of type `K` and values of type `V`.
///
/// It takes records in any order and any number, within a [memory budget](BuildOptions::memory).
/// Nothing appears at the path until [`finish`](Self::finish) replaces what is there, atomically.
/// A builder that fails or is dropped leaves no trace.
///
/// ```
/// use fks_index::{Builder, Index};
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("squares.fks");
///
/// let mut builder = Builder::<u32, u64>::new(&path)?;
/// for n in 0..1000 {
///     builder.insert(&n, &u64::from(n * n))?;
/// }
/// builder.finish()?;
///
/// assert_eq!(Index::<u32, u64>::load(&path)?.get(&12)?, Some(144));
/// # Ok::<(), fks_index::Error>(())
/// ```
#[must_use = "a builder publishes nothing until `finish`"]
pub struct Builder<K: Key + ?Sized, V: Value + ?Sized> {
    collector: Box<Collector>,
    types: PhantomData<fn(&K, &V)>,
}

impl<K: Key + ?Sized, V: Value + ?Sized> Builder<K, V> {
    /// Starts an index that is to be published at `path`.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        Self::with_options(path, &BuildOptions::new())
    }

    /// [`new`](Self::new), with options.
    pub fn with_options(path: impl AsRef<Path>, options: &BuildOptions) -> Result<Self> {
        let reason = "a builder of `Raw` needs its types: start it with `Builder::with_types`";
        let (key, value) = K::TYPE.zip(V::TYPE).ok_or_else(|| Error::invalid(reason))?;
        Self::start(path.as_ref(), key, (value, 0), options, false)
    }

    fn start(
        path: &Path,
        key: Type,
        (value, number_width): (Type, u8),
        options: &BuildOptions,
        framed: bool,
    ) -> Result<Self> {
        let schema = Schema {
            scheme: options.scheme,
            key_type: key,
            value_type: value,
            lists: options.duplicates == Duplicates::All,
            dataset: DatasetFlags::default(),
            number_width,
            compressed: None,
        };
        options.check()?;
        if value == Type::Compressed {
            return Err(Error::invalid(
                "give the type of the values themselves; `BuildOptions::compress` compresses them",
            ));
        }
        check_schema(&options.stored(Schema {
            value_type: match value {
                Type::Vector(element, 0) => Type::Vector(element, 1),
                known => known,
            },
            ..schema
        }))?;
        let collector = Collector::new(path, schema, options, framed);
        let mut collector = Box::new(collector.map_err(|error| error.in_file(path))?);
        let has_rows = value == Type::Row || number_width > 0;
        if let Some(columns) = options.row_schema.clone().filter(|_| has_rows) {
            let pairs = &mut collector.options.metadata;
            pairs.insert(crate::format::metadata::SCHEMA.into(), columns);
        }
        Ok(Self {
            collector,
            types: PhantomData,
        })
    }

    /// Adds a record. A key may be up to 1 MiB long, and a value up to 4 GiB − 1.
    ///
    /// After an error the record is not in the index, and the builder can go on. Duplicates are
    /// found only by [`finish`](Self::finish).
    #[inline]
    pub fn insert(&mut self, key: &K::Input, value: &V::Input) -> Result<()> {
        let (key, value) = (K::encode(key), V::encode(value));
        let (key, value) = (key.as_ref(), value.as_ref());
        if matches!((K::TYPE, V::TYPE), (None, _) | (_, Some(Type::Vector(..)))) {
            return self.insert_checked(key, value, 0);
        }
        self.collector.insert(key, value, 0)
    }

    #[inline(always)]
    fn insert_checked(&mut self, key: &[u8], value: &[u8], origin: u64) -> Result<()> {
        self.collector.check_types(key, value)?;
        match self.collector.schema.value_type {
            Type::Vector(element, 0) => self.insert_first_vector(element, key, value, origin),
            _ => self.collector.insert(key, value, origin),
        }
    }

    /// The first vector that gets in gives all the others their length.
    #[cold]
    fn insert_first_vector(
        &mut self,
        element: Element,
        key: &[u8],
        value: &[u8],
        origin: u64,
    ) -> Result<()> {
        let len = u32::try_from(value.len() / element.size()).unwrap_or(u32::MAX);
        let before = self.collector.schema;
        self.collector.schema.value_type = Type::Vector(element, len);
        let checked = check_schema(&self.collector.schema);
        let inserted = checked.and_then(|()| self.collector.insert(key, value, origin));
        inserted.inspect_err(|_| self.collector.schema = before)
    }

    /// Builds the index, syncs it to disk and publishes it.
    pub fn finish(self) -> Result<()> {
        check_schema(&self.collector.schema)?;
        self.collector.finish(&mut |error, _, _| error)
    }
}

impl Builder<Raw, Raw> {
    /// Starts an index whose types are known only at run time. Records are then given as stored
    /// bytes, such as [`Type::parse`] makes.
    pub fn with_types(
        path: impl AsRef<Path>,
        key: Type,
        value: Type,
        options: &BuildOptions,
    ) -> Result<Self> {
        if value == Type::Location {
            return Err(Error::invalid(
                "locations point into a dataset; only indexing one makes them",
            ));
        }
        if value == Type::Row && options.row_schema.is_none() {
            let reason = "rows need their columns; name them with `BuildOptions::schema`";
            return Err(Error::invalid(reason));
        }
        Self::start(path.as_ref(), key, (value, 0), options, false)
    }

    /// Starts a builder whose records each carry a number that says where they came from.
    pub(crate) fn with_origins(
        path: &Path,
        key: Type,
        value: Type,
        options: &BuildOptions,
    ) -> Result<Self> {
        Self::start(path, key, (value, 0), options, true)
    }

    /// Starts a builder of locations that are the numbers of rows, in `width` bytes. The origin of
    /// each record must be that number, so that a record of fixed widths need not carry it twice.
    #[cfg(feature = "parquet")]
    pub(crate) fn with_numbers(
        path: &Path,
        key: Type,
        width: u8,
        options: &BuildOptions,
    ) -> Result<Self> {
        Self::start(path, key, (Type::Location, width), options, false)
    }

    #[inline]
    pub(crate) fn insert_from(&mut self, key: &[u8], value: &[u8], origin: u64) -> Result<()> {
        self.insert_checked(key, value, origin)
    }

    /// Leaves `key` out, whether its records come before or after. Needs `with_origins`.
    pub(crate) fn remove(&mut self, key: &[u8]) -> Result<()> {
        self.collector.remove(key)
    }

    /// Changes the types to others of the same widths, which the records so far must fit.
    /// Not part of the stable API: the Python package turns `i64` into `u64` with it.
    #[cfg(feature = "dataset")]
    #[doc(hidden)]
    pub fn relabel(&mut self, key: Type, value: Type) {
        let schema = &mut self.collector.schema;
        let value = match value {
            Type::Vector(_, 0) => schema.value_type,
            known => known,
        };
        debug_assert_eq!(
            (key.width(), value.width()),
            (schema.key_type.width(), schema.value_type.width())
        );
        (schema.key_type, schema.value_type) = (key, value);
    }

    /// Compresses after all, unless the options forbid it. Needs `with_origins`.
    pub(crate) fn compress_by_default(&mut self) -> Result<()> {
        let Collector {
            options, schema, ..
        } = &mut *self.collector;
        options.compress.get_or_insert(true);
        check_schema(&options.stored(*schema))
    }

    /// The folder for temporary files.
    #[cfg(feature = "dataset")]
    pub(crate) fn temp_dir(&self) -> &Path {
        self.collector.temp_dir()
    }

    pub(crate) fn set_metadata(&mut self, name: &str, value: &str) {
        self.collector
            .options
            .metadata
            .insert(name.into(), value.into());
    }

    #[cfg(feature = "dataset")]
    pub(crate) fn set_dataset(&mut self, section: Vec<u8>, flags: DatasetFlags) {
        self.collector.schema.dataset = flags;
        self.collector.dataset = section;
    }

    /// `place` may reword the error for a duplicate, given its first two origins.
    pub(crate) fn finish_with_origins(
        self,
        mut place: impl FnMut(Error, u64, u64) -> Error,
    ) -> Result<()> {
        check_schema(&self.collector.schema)?;
        self.collector.finish(&mut place)
    }
}

impl<K: Key + ?Sized, V: Value + ?Sized> fmt::Debug for Builder<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("path", &self.collector.path)
            .field("records", &self.collector.records)
            .finish_non_exhaustive()
    }
}

fn check_schema(schema: &Schema) -> Result<()> {
    let Schema {
        scheme,
        key_type,
        value_type,
        lists,
        ..
    } = *schema;
    Err(Error::invalid(if !key_type.can_be_key() {
        format!("keys cannot be of type {key_type}")
    } else if matches!(schema.compressed.unwrap_or(value_type), Type::Vector(element, len) if !vector::fits(element, len))
    {
        "a vector of that length is longer than the limit of 4 GiB − 1".to_owned()
    } else if schema.compressed == Some(Type::Location) {
        "an index beside a dataset holds no values to compress; leave out --compress, or copy the \
         records with `fks build`"
            .to_owned()
    } else if scheme.holds(schema.shape()) {
        return Ok(());
    } else if schema.compressed.is_some() {
        format!("the scheme {scheme} cannot hold compressed values; choose the scheme packed")
    } else if lists {
        format!("the scheme {scheme} cannot keep all duplicates; choose the scheme packed")
    } else if key_type
        .width()
        .is_some_and(|width| width % value_type.align() != 0)
    {
        format!(
            "the scheme {scheme} cannot align values of type {value_type} after keys of type \
             {key_type}; choose the scheme packed"
        )
    } else if scheme == Scheme::Paced {
        format!(
            "the scheme paced takes keys and values of fixed widths, up to 4,096 bytes together, \
             and these are {key_type} and {value_type}; set the types, or choose the scheme packed"
        )
    } else {
        format!(
            "the scheme {scheme} takes integer keys and values of a fixed width, and these are \
             {key_type} and {value_type}; set the types, or choose the scheme packed"
        )
    }))
}
