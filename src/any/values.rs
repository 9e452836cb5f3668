//! The second half of a lookup: from what the index stores to the value that it stands for.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::path::PathBuf;
#[cfg(feature = "dataset")]
use std::sync::Arc;

use super::form::{Form, Found};
use super::keys::RawIndex;
use crate::{Progress, Result};

/// A key, and one value as the index stores it.
pub(super) type Pair<'k, 's> = (&'k [u8], Cow<'s, [u8]>);

/// The value of each of several pairs, in their order.
pub(super) type Followed<'s> = Box<dyn Iterator<Item = Result<Found<'s>>> + Send + Sync + 's>;

/// One kind of index.
pub(super) trait Values: Send + Sync {
    /// What all the values have in common.
    fn form(&self) -> Form<'_>;

    fn follow<'s>(&'s self, pair: Pair<'_, 's>) -> Result<Found<'s>>;

    /// Like [`follow`](Self::follow) for each, but with the work that they share done once.
    fn follow_many<'s>(&'s self, pairs: Vec<Pair<'_, 's>>) -> Followed<'s>;

    /// The most pairs to give [`follow_many`](Self::follow_many) at once.
    fn window(&self) -> usize {
        4096
    }

    /// Checks all that `index`, which is sound itself, stands for.
    fn verify(
        &self,
        index: &RawIndex,
        progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<()>;

    /// The same rows with only the columns `names`, in that order.
    #[cfg(feature = "dataset")]
    fn select(self: Arc<Self>, _names: &[&str]) -> Result<Arc<dyn Values>> {
        Err(no_columns())
    }

    #[cfg(feature = "compress")]
    fn compression(&self) -> Result<Option<crate::Compression>> {
        Ok(None)
    }

    /// Where the files of its dataset were found.
    fn paths(&self) -> &[PathBuf] {
        &[]
    }
}

#[cfg(feature = "dataset")]
pub(super) fn no_columns() -> crate::Error {
    crate::Error::invalid("this index has no columns; only one of typed rows or of Parquet has")
}
