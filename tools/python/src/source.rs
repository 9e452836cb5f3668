//! An open index, with what the quickest paths need to know of it.

use std::borrow::Cow;
use std::path::Path;

use fks_index::internal::Guide;
use fks_index::{Reader, Result, Type};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

use crate::error::OrRaise;
use crate::item::decode;
use crate::numbered::Numbered;
use crate::options::ReaderOptions;
use crate::rows::Dicts;

pub struct Source {
    pub reader: Reader,
    pub key_type: Type,
    pub value_type: Type,
    pub numbered: Option<Numbered>,
    guide: Option<Guide>,
    /// Whether the records of CSV and JSON are to be parsed.
    pub decodes: bool,
    /// Whether the values must be made by [`values`](crate::values).
    pub is_rich: bool,
    runs_python: bool,
    /// Whether a lookup may wait for a server, and so must let go of the GIL.
    pub is_remote: bool,
    /// Made when the first row is asked for as a dict.
    dicts: PyOnceLock<Dicts>,
}

impl Source {
    pub fn open(path: &Path, options: &ReaderOptions) -> Result<Self> {
        // SAFETY: Python has no way to promise that a file is not written in place, so `open`
        // documents the rule, as Python's own `mmap` does. This package only ever replaces files.
        let reader = unsafe { Reader::open_with(path, &options.0)? };
        // A shard that waited for its first use could be gone by then.
        reader.open_shards()?;
        Ok(Self::new(reader, options.1))
    }

    pub fn new(reader: Reader, decodes: bool) -> Self {
        let mut source = Self::unguided(reader, decodes);
        let index = source.reader.index().filter(|_| !source.is_remote);
        source.guide = index.and_then(Guide::of);
        source
    }

    fn unguided(reader: Reader, decodes: bool) -> Self {
        let is_rich = match reader.value_type() {
            Type::Str | Type::Bytes => decodes,
            Type::Json | Type::Uuid | Type::Date | Type::Tuple | Type::Vector(..) => true,
            _ => false,
        };
        let is_remote = reader.index().is_none()
            || (reader.dataset_paths().first())
                .is_some_and(|path| fks_index::internal::is_url(path));
        Self {
            decodes,
            is_rich,
            runs_python: is_rich
                || is_remote
                || matches!(reader.value_type(), Type::Row | Type::Sample),
            key_type: reader.key_type(),
            value_type: reader.value_type(),
            numbered: reader.index().and_then(Numbered::of),
            guide: None,
            is_remote,
            dicts: PyOnceLock::new(),
            reader,
        }
    }

    /// Whether a lookup may run Python code: the collector's, or that of other threads in a wait.
    #[inline(always)]
    pub fn runs_python(&self) -> bool {
        self.runs_python
    }

    /// Whether the values are rows of a dataset, which come in tables and are slow to read.
    pub fn is_tabular_dataset(&self) -> bool {
        self.value_type == Type::Row && !self.reader.dataset_paths().is_empty()
    }

    /// The object that a value stands for.
    #[inline(always)]
    pub fn object<'py>(&self, py: Python<'py>, value: &[u8]) -> PyResult<Bound<'py, PyAny>> {
        match self.value_type {
            Type::Row => self.dict(py, value),
            value_type => decode(py, value_type, value),
        }
    }

    fn dict<'py>(&self, py: Python<'py>, row: &[u8]) -> PyResult<Bound<'py, PyAny>> {
        let schema = self.reader.schema().expect("the values are rows");
        let dicts = (self.dicts).get_or_try_init(py, || Dicts::new(py, schema.fields()))?;
        dicts.row(py, schema, row)
    }

    /// The same index, with only these columns of its rows.
    pub fn select(&self, py: Python<'_>, columns: &[String]) -> PyResult<Self> {
        let reader = py.detach(|| self.reader.select(columns));
        // This is made for one batch or one scan, which has no use for a guide.
        Ok(Self::unguided(reader.or_raise()?, self.decodes))
    }

    /// Starts to fetch what the lookup of one key will read.
    #[inline(always)]
    pub fn foresee(&self, key: &[u8]) {
        if let Some(guide) = &self.guide {
            guide.foresee(key);
        }
    }

    #[inline(always)]
    pub fn get(&self, key: &[u8]) -> Result<Option<Cow<'_, [u8]>>> {
        self.foresee(key);
        Ok(self.reader.get(key)?.map(|found| found.into_bytes()))
    }
}
