//! An index on this machine: a file, a folder of shards, or bytes in memory.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::keys::{Keys, RawIndex};
use super::options::ReaderOptions;
#[cfg(feature = "dataset")]
use crate::dataset::{self, files::Files};
#[cfg(feature = "compress")]
use crate::format::section::Kind;
use crate::read::names::find_index;
use crate::read::publication::Publication;
use crate::read::storage::Loader;
use crate::{Explanation, Index, Raw, Result, Stats};

pub(super) struct Local {
    index: RawIndex,
    path: PathBuf,
    /// `None` for bytes in memory.
    origin: Option<Origin>,
}

struct Origin {
    publication: Publication<Raw, Raw>,
    loader: Loader,
    /// The path that the user gave, which may be the dataset's.
    given: PathBuf,
    /// The working folder at the opening, which a later publication is looked for from.
    folder: PathBuf,
}

impl Local {
    /// # Safety
    /// As for [`Index::map`], for the index, its dataset and every later publication.
    pub unsafe fn open(given: &Path, options: &ReaderOptions) -> Result<Self> {
        // SAFETY: the same contract.
        let (path, loader) = (find_index(given), unsafe { Loader::map() });
        let publication = Publication::open(&path, loader, &options.open)?;
        let folder = given.is_relative().then(std::env::current_dir);
        Ok(Self {
            index: publication.index.clone(),
            path,
            origin: Some(Origin {
                publication,
                loader,
                given: given.to_owned(),
                folder: folder.and_then(Result::ok).unwrap_or_default(),
            }),
        })
    }

    pub fn owning(
        owner: impl AsRef<[u8]> + Send + Sync + 'static,
        options: &ReaderOptions,
    ) -> Result<Self> {
        Ok(Self {
            index: Index::from_owner(owner, &options.open)?,
            path: "<memory>".into(),
            origin: None,
        })
    }
}

impl Keys for Local {
    fn path(&self) -> &Path {
        &self.path
    }

    fn stats(&self) -> Stats {
        self.index.stats()
    }

    fn metadata(&self) -> Result<BTreeMap<&str, &str>> {
        self.index.metadata()
    }

    fn at_hand(&self) -> Option<&RawIndex> {
        Some(&self.index)
    }

    fn whole(&self) -> Result<&RawIndex> {
        Ok(&self.index)
    }

    fn find_many(&self, keys: &[&[u8]]) -> Vec<Result<Option<Cow<'_, [u8]>>>> {
        let found = self.index.get_many(keys);
        found.map(|found| Ok(found?.map(Cow::from))).collect()
    }

    fn find_all(&self, key: &[u8]) -> Result<Vec<Cow<'_, [u8]>>> {
        let found = self.index.get_all(key);
        found.map(|found| found.map(Cow::from)).collect()
    }

    #[cfg(feature = "compress")]
    fn section(&self, file: usize, kind: Kind) -> Result<Cow<'_, [u8]>> {
        Ok(self.index.section(file, kind)?.into())
    }

    fn explain(&self, key: &[u8]) -> Result<Explanation> {
        self.index.explain(key)
    }

    fn was_named_by_dataset(&self) -> bool {
        let given = self.origin.as_ref().map(|origin| &origin.given);
        given.is_some_and(|given| *given != self.path && given.exists())
    }

    #[cfg(feature = "dataset")]
    fn dataset(&self, options: &ReaderOptions) -> Result<Files> {
        if let Some(url) = (options.dataset.as_deref()).filter(|place| crate::url::is_url(place)) {
            #[cfg(feature = "remote")]
            return super::remote::dataset_at(url, &self.index, &self.path, options);
            #[cfg(not(feature = "remote"))]
            return Err(crate::url::unsupported(url));
        }
        let Some(Origin { given, .. }) = &self.origin else {
            let reason = "this index points into a dataset, so open it by its path";
            return Err(crate::Error::invalid(reason));
        };
        let (place, access) = (options.dataset.as_deref(), options.open.access);
        // SAFETY: only `open` gives an origin, and its caller made the same promise.
        unsafe { dataset::open(&self.index, &self.path, given, place, access) }
    }

    fn next(&self, options: &ReaderOptions) -> Result<Option<Box<dyn Keys>>> {
        let Some(old) = &self.origin else {
            return Ok(None);
        };
        let path = old.folder.join(&self.path);
        let next = old.publication.next(&path, old.loader, &options.open)?;
        Ok(next.map(|publication| -> Box<dyn Keys> {
            Box::new(Self {
                index: publication.index.clone(),
                path,
                origin: Some(Origin {
                    publication,
                    loader: old.loader,
                    given: old.folder.join(&old.given),
                    folder: PathBuf::new(),
                }),
            })
        }))
    }
}
