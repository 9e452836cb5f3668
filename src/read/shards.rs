//! A sharded index: a manifest, and shards that open on first use.

use std::io::ErrorKind::NotFound;
use std::path::{Path, PathBuf};

use once_cell::race::OnceBox;

use super::OpenOptions;
use super::chill::Allowance;
use super::storage::Loader;
use super::view::View;
use crate::format::manifest::{self, Manifest, Shard};
use crate::{Error, ErrorKind, Result};

pub(super) struct Shards {
    pub manifest: Manifest,
    pub fingerprint: u64,
    /// Absolute, since shards open later, perhaps after a change of directory.
    folder: PathBuf,
    loader: Loader,
    options: OpenOptions,
    allowance: Allowance,
    /// Threads that race for a shard each open it, and the first is kept. Under a lock, the child
    /// of a `fork` would wait for ever for a thread that it does not have.
    views: Box<[OnceBox<View<'static>>]>,
}

impl Shards {
    pub fn open(folder: &Path, loader: Loader, options: &OpenOptions) -> Result<Self> {
        let path = folder.join(manifest::FILE_NAME);
        let bytes = std::fs::read(&path).map_err(|error| match error.kind() {
            NotFound => {
                let found = "this folder has no manifest, so no sharded build has finished in it";
                Error::new(ErrorKind::Foreign { found }).in_file(folder)
            }
            _ => Error::from(error).in_file(&path),
        })?;
        let manifest = Manifest::decode(&bytes).map_err(|error| error.in_file(&path))?;
        Ok(Self {
            fingerprint: xxhash_rust::xxh3::xxh3_64(&bytes),
            views: manifest.shards.iter().map(|_| Default::default()).collect(),
            manifest,
            folder: std::path::absolute(folder)?,
            loader,
            allowance: Allowance::default(),
            options: options.clone(),
        })
    }

    /// With every shard open already, so that no folder is ever looked at.
    #[cfg(feature = "remote")]
    pub fn of(manifest: &[u8], views: impl Iterator<Item = Box<View<'static>>>) -> Result<Self> {
        Ok(Self {
            fingerprint: xxhash_rust::xxh3::xxh3_64(manifest),
            views: views.map(OnceBox::with_value).collect(),
            manifest: Manifest::decode(manifest)?,
            folder: PathBuf::new(),
            loader: Loader::COPY,
            allowance: Allowance::default(),
            options: OpenOptions::new(),
        })
    }

    pub fn len(&self) -> usize {
        self.views.len()
    }

    pub fn is_mapped(&self) -> bool {
        self.loader.maps()
    }

    pub fn allows_rounds(&self, keys: usize) -> bool {
        let bytes = self
            .manifest
            .shards
            .iter()
            .map(|shard| shard.file_len.get());
        self.allowance
            .allows(keys, self.options.access, bytes.sum())
    }

    /// The shard, if it is open already.
    #[inline]
    pub fn opened(&self, shard: usize) -> Option<&View<'static>> {
        self.views[shard].get()
    }

    #[inline]
    pub fn view(&self, shard: usize) -> Result<&View<'static>> {
        self.opened(shard)
            .map_or_else(|| self.open_shard(shard), Ok)
    }

    pub fn path(&self, shard: usize) -> PathBuf {
        let name = self.manifest.shards[shard].file_name(shard);
        self.folder.join(name)
    }

    /// A failure is not remembered: the shard may yet arrive.
    #[cold]
    fn open_shard(&self, shard: usize) -> Result<&View<'static>> {
        let path = self.path(shard);
        let stale = |reason| Error::stale(format!("shard {shard} {reason}")).in_file(&path);
        let view = View::open(&path, self.loader, &self.options);
        let view = view.map_err(|error| match error.kind() {
            ErrorKind::Io(io) if io.kind() == NotFound => {
                stale("is missing; copy it here, or open the index again if it was rebuilt")
            }
            _ => error,
        })?;
        if Shard::of(&view.header) != self.manifest.shards[shard]
            || view.header.schema != self.manifest.schema
        {
            return Err(stale(
                "is not the one that the manifest names; copy it again",
            ));
        }
        Ok(self.views[shard].get_or_init(|| Box::new(view)))
    }
}
