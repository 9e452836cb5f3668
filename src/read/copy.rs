//! An index made of files that have been downloaded, and have no names here.

use std::path::Path;

use super::shards::Shards;
use super::source::Source;
use super::storage::Storage;
use super::view::View;
use super::{Index, OpenOptions};
use crate::{Raw, Result};

/// One file, with all its checksums verified.
pub(crate) struct Copied(Box<View<'static>>);

impl Copied {
    /// Messages call it `name`.
    pub fn new(storage: Storage, name: &Path) -> Result<Self> {
        let view = View::owning(storage, Some(name.to_owned()), &OpenOptions::new());
        Ok(Self(view.map_err(|error| error.in_file(name))?.into()))
    }

    pub fn alone(self) -> Result<Index<'static, Raw, Raw>> {
        Index::new(Source::File(self.0).into())
    }

    /// `files` are the shards that the encoded `manifest` names, in order.
    pub fn together(manifest: &[u8], files: Vec<Self>) -> Result<Index<'static, Raw, Raw>> {
        let views = files.into_iter().map(|file| file.0);
        Index::new(Source::Shards(Shards::of(manifest, views)?).into())
    }
}
