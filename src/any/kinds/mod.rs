//! The kinds of index, by what their stored values stand for.

#[cfg(feature = "compress")]
mod compressed;
mod held;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "dataset")]
mod projected;
#[cfg(feature = "dataset")]
mod records;

use std::sync::Arc;

pub(super) use held::Held;

use super::form::Description;
use super::keys::Keys;
use super::options::ReaderOptions;
use super::values::Values;
use crate::{Result, Stats, Type};

pub(super) enum Kind {
    /// The stored values are the values.
    Held(Held),
    Other(Arc<dyn Values>),
}

impl Kind {
    pub fn open(keys: &Arc<dyn Keys>, stats: &Stats, options: &ReaderOptions) -> Result<Self> {
        let stored = stats.value_type;
        if options.keys_only {
            return Ok(Self::Other(Arc::new(Held(Description::Typed(Type::None)))));
        }
        // Opening the dataset is also what refuses one that is named for an index without any.
        if stored == Type::Location || options.dataset.is_some() || keys.was_named_by_dataset() {
            return dataset(&**keys, options).map(Self::Other);
        }
        let description = Description::new(stats.compressed.unwrap_or(stored), &keys.metadata()?);
        let description = description.map_err(|error| error.in_file(keys.path()))?;
        match stats.compressed {
            None => Ok(Self::Held(Held(description))),
            #[cfg(feature = "compress")]
            Some(_) => Ok(Self::Other(Arc::new(compressed::Compressed::new(
                keys,
                description,
            )))),
            #[cfg(not(feature = "compress"))]
            Some(_) => {
                let reason = "reading compressed values takes the feature `compress` of fks-index";
                Err(crate::Error::invalid(reason).in_file(keys.path()))
            }
        }
    }

    #[cfg(feature = "dataset")]
    pub fn select(&self, names: &[&str]) -> Result<Arc<dyn Values>> {
        match self {
            Self::Held(held) => Arc::new(held.clone()).select(names),
            Self::Other(other) => other.clone().select(names),
        }
    }

    pub fn values(&self) -> &dyn Values {
        match self {
            Self::Held(held) => held,
            Self::Other(other) => &**other,
        }
    }
}

#[cfg(feature = "dataset")]
fn dataset(keys: &dyn Keys, options: &ReaderOptions) -> Result<Arc<dyn Values>> {
    let files = keys.dataset(options)?;
    if files.section.is_parquet() {
        return parquet(keys, files).map_err(|error| error.in_file(keys.path()));
    }
    Ok(Arc::new(records::Records(files)))
}

#[cfg(feature = "parquet")]
fn parquet(keys: &dyn Keys, files: crate::dataset::files::Files) -> Result<Arc<dyn Values>> {
    let schema = crate::rows::Schema::from_metadata(&keys.metadata()?)?;
    Ok(Arc::new(parquet::Parquet::open(files, schema)?))
}

#[cfg(all(feature = "dataset", not(feature = "parquet")))]
fn parquet(_: &dyn Keys, _: crate::dataset::files::Files) -> Result<Arc<dyn Values>> {
    Err(crate::Error::invalid(
        "its dataset is Parquet, and this program was built without the feature `parquet`",
    ))
}

#[cfg(not(feature = "dataset"))]
fn dataset(keys: &dyn Keys, _: &ReaderOptions) -> Result<Arc<dyn Values>> {
    let reason = "reading a dataset takes the feature `dataset` of fks-index";
    Err(crate::Error::invalid(reason).in_file(keys.path()))
}
