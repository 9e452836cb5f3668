//! Builds the shards of an index, and publishes their folder.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::Stop;
use super::job::Job;
use super::level1::Draw;
use super::options::check_shards;
use super::publish::{self, Draft};
use super::store::{BINS, Store};
use crate::format::magic;
use crate::format::manifest::{self, Manifest, Shard};
use crate::sys::{self, HeldSignals};
use crate::{Error, Result, Stage};

/// So many finished shards stay anonymous, each at the price of an open file.
const MAX_DRAFTS: usize = 128;

/// `store` has a bin for each shard.
pub(super) fn write(job: &Job, store: &Store, mut folder: Folder) -> Result<(), Stop> {
    let (count, draw) = (
        store.bins(),
        Draw::packed(job.schema.key_type, job.options.seed, 0),
    );
    let (mut shards, mut drafts) = (Vec::new(), Vec::new());
    for number in 0..count {
        let job = Job {
            shard: number as u64..count as u64,
            ..job.clone()
        };
        let mut records = Store::new(store.encoding, BINS, job.budget.store(), job.temp_dir())?;
        let mut ticker = job.ticker(Stage::Writing, 0, 0);
        store.scan(number..number + 1, |record, encoded| {
            ticker(encoded.len())?;
            records.push(draw.bin(record.key), [encoded])
        })?;
        let draft = job.draft(folder.nearest())?;
        let shard = Shard::of(&job.write(records, &draft.file)?);
        sys::sync(&draft.file)?;
        drafts.push((shard.file_name(number), draft));
        shards.push(shard);
        if drafts.len() == MAX_DRAFTS {
            folder.add_drafts(&mut drafts)?;
        }
    }
    // In this order, a failed folder is emptied before a signal gets through.
    let (_held, mut folder) = (HeldSignals::new(), folder);
    folder.add_drafts(&mut drafts)?;
    let (schema, metadata) = (job.schema, job.metadata.to_vec());
    Ok(folder.publish(&Manifest {
        schema,
        shards,
        metadata,
    })?)
}

/// The folder of a sharded index, while new shards move in. Dropping it takes them out again.
pub(crate) struct Folder {
    path: PathBuf,
    /// Makes publishers take turns, so that none removes the shards of another.
    lock: Option<File>,
    created: bool,
    added: Vec<PathBuf>,
}

impl Folder {
    /// Checks that `path` can take `shards` shards, and changes nothing yet.
    pub fn new(path: &Path, shards: usize) -> Result<Self> {
        check_shards(shards)?;
        let path = std::path::absolute(path)?;
        if path.exists() && !path.is_dir() {
            return Err(Error::invalid("this is a file, and shards need a folder"));
        }
        if fs::read(path.join(manifest::FILE_NAME))
            .is_ok_and(|found| !found.starts_with(&magic::MANIFEST[..4]))
        {
            return Err(Error::invalid(
                "this folder has a `manifest` that is not of an index; choose another",
            ));
        }
        let folder = Self {
            path,
            lock: None,
            created: false,
            added: Vec::new(),
        };
        Draft::probe(folder.nearest())?;
        Ok(folder)
    }

    /// The folder or, until it exists, its parent.
    pub fn nearest(&self) -> &Path {
        if self.path.is_dir() {
            &self.path
        } else {
            publish::folder_of(&self.path)
        }
    }

    fn add_drafts(&mut self, drafts: &mut Vec<(String, Draft)>) -> io::Result<()> {
        drafts
            .drain(..)
            .try_for_each(|(name, draft)| self.add(&name, |path| draft.name(path)))
    }

    /// Adds a finished file as a hard link or, where there are none, as a copy.
    pub fn add_file(&mut self, name: &str, file: &Path) -> io::Result<()> {
        // A hard link to a symbolic link would not hold the bytes, and a copied part may not be on disk.
        let file = &file.canonicalize()?;
        sys::sync_path(file)?;
        self.add(name, |path| {
            publish::link_over(path, |link| fs::hard_link(file, link)).or_else(|_| {
                let mut draft = Draft::new(publish::folder_of(path))?;
                io::copy(&mut File::open(file)?, &mut draft.file)?;
                draft.name(path)
            })
        })
    }

    fn add(&mut self, name: &str, place: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
        if self.lock.is_none() {
            match fs::create_dir(&self.path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                made => self.created = made.map(|()| true)?,
            }
            self.lock = Some(sys::lock_folder(&self.path)?);
        }
        let path = self.path.join(name);
        if !path.try_exists()? {
            self.added.push(path.clone());
        }
        place(&path)
    }

    /// Publishes the manifest, and removes the shards of all generations but it and the last,
    /// which a reader may have open.
    pub fn publish(mut self, manifest: &Manifest) -> Result<()> {
        let path = self.path.join(manifest::FILE_NAME);
        let bytes = manifest.encode();
        // `None` if it cannot be read, and so any shard may belong to it.
        let last = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Some(Vec::new()),
            last => last.ok(),
        };
        sys::sync_folder(&self.path)?;
        // Whoever made the folder may have been killed before syncing its name.
        sys::sync_folder(publish::folder_of(&self.path))?;
        let mut draft = Draft::new(&self.path)?;
        draft.file.write_all(&bytes)?;
        draft.name(&path)?;
        (self.added, self.created) = (Vec::new(), false);
        sys::sync_folder(&self.path)?;

        if let Some(last) = last.filter(|last| *last != bytes) {
            let last = Manifest::decode(&last).ok();
            let kept: HashSet<String> = last
                .iter()
                .chain([manifest])
                .flat_map(Manifest::file_names)
                .collect();
            // The index is published whatever becomes of these; the next publication tries again.
            for entry in fs::read_dir(&self.path).into_iter().flatten().flatten() {
                let name = entry.file_name().into_string().unwrap_or_default();
                if Shard::is_file_name(&name) && !kept.contains(&name) {
                    let _ = fs::remove_file(entry.path());
                }
            }
        }
        Ok(())
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        for path in &self.added {
            let _ = fs::remove_file(path);
        }
        if self.created {
            // On Windows the lock is a file in the folder.
            self.lock = None;
            let _ = fs::remove_dir(&self.path);
        }
    }
}
