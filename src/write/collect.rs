//! Collects records in a store, and hands it on when they are all there.

use std::path::{Path, PathBuf};

use zerocopy::IntoBytes;

use super::job::{self, Budget, Job};
use super::level1::Draw;
use super::publish::{self, Draft};
use super::record::{Encoding, Extent, LONG_VALUE, Payload, Record};
use super::scratch::Scratch;
use super::shards::{self, Folder};
use super::store::{BINS, Store};
use super::{BuildOptions, Duplicates, Stop};
use crate::format::header::Schema;
use crate::format::{MAX_KEY_LEN, MAX_VALUE_LEN, metadata, varint, vector};
use crate::{Error, ErrorKind, Result, hash};

pub(super) struct Collector {
    /// As the caller gave it, for messages.
    pub path: PathBuf,
    pub options: BuildOptions,
    pub schema: Schema,
    pub dataset: Vec<u8>,
    pub records: u64,
    target: Target,
    /// For one file, a shard or the whole.
    budget: Budget,
    threads: usize,
    /// The hash that bins the records of a single file.
    draw: Draw,
    store: Store,
    long_values: Scratch,
    has_removals: bool,
    list: Vec<u8>,
    encoded: Vec<u8>,
}

enum Target {
    File(PathBuf),
    Shards(Folder),
    #[cfg(feature = "remote")]
    Bucket(crate::remote::Destination),
}

impl Collector {
    #[cfg(feature = "dataset")]
    pub fn temp_dir(&self) -> &Path {
        self.long_values.folder()
    }

    /// Finds a bad path now, before the caller has read all its input.
    pub fn new(path: &Path, schema: Schema, options: &BuildOptions, framed: bool) -> Result<Self> {
        let (memory, threads) = options.means();
        let (target, folder, bins, budget) = if crate::url::is_url(path) {
            let (bins, budget) = match options.shards {
                Some(shards) => (shards as usize, Budget(memory / 2)),
                None => (BINS, Budget(memory)),
            };
            (
                in_bucket(path, options)?,
                std::env::temp_dir(),
                bins,
                budget,
            )
        } else if let Some(shards) = options.shards {
            let folder = Folder::new(path, shards as usize)?;
            let nearest = folder.nearest().to_owned();
            (
                Target::Shards(folder),
                nearest,
                shards as usize,
                Budget(memory / 2),
            )
        } else {
            publish::ensure_replaceable(path)?;
            let path = std::path::absolute(path)?;
            let folder = publish::folder_of(&path).to_owned();
            Draft::probe(&folder)?;
            (Target::File(path), folder, BINS, Budget(memory))
        };
        let temp_dir = match &options.temp_dir {
            Some(chosen) => std::fs::read_dir(chosen)
                .and_then(|_| std::path::absolute(chosen))
                .map_err(|error| Error::from(error).in_file(chosen))?,
            None => folder,
        };
        let encoding = match (schema.shape().key_width, schema.shape().record_width) {
            (Some(key_width), Some(width)) if !framed && options.compress != Some(true) => {
                Encoding::Bare { key_width, width }
            }
            _ => Encoding::Framed,
        };
        Ok(Self {
            path: path.to_owned(),
            options: options.clone(),
            schema,
            dataset: Vec::new(),
            records: 0,
            target,
            budget,
            threads,
            draw: Draw::packed(schema.key_type, options.seed, 0),
            store: Store::new(encoding, bins, Budget(memory).store(), &temp_dir)?,
            long_values: Scratch::new(&temp_dir),
            has_removals: false,
            list: Vec::new(),
            encoded: Vec::new(),
        })
    }

    #[inline]
    pub fn check_types(&self, key: &[u8], value: &[u8]) -> Result<()> {
        self.schema.key_type.check(key)?;
        self.schema.value_type.check(value)
    }

    #[inline(always)]
    pub fn insert(&mut self, key: &[u8], value: &[u8], origin: u64) -> Result<()> {
        if self.options.duplicates == Duplicates::Error && self.options.shards.is_none() {
            job::check_keys(self.records + 1)?;
        }
        match self.store.encoding {
            Encoding::Bare { .. } => self.store.push(self.bin(key), [key, value])?,
            Encoding::Framed => self.insert_framed(key, value, origin)?,
        }
        self.records += 1;
        Ok(())
    }

    fn insert_framed(&mut self, key: &[u8], value: &[u8], origin: u64) -> Result<()> {
        check_len("a key's length in bytes", key, MAX_KEY_LEN)?;
        check_len("a value's length in bytes", value, MAX_VALUE_LEN)?;
        let bin = self.bin(key);
        let mut record = Record {
            key,
            kind: Payload::Value,
            payload: value,
            origin,
        };
        // With lists, a value is a list of one from the start.
        self.list.clear();
        if self.schema.lists {
            varint::put(&mut self.list, value.len() as u64);
            vector::stretch(&mut self.list, self.schema.shape().align.into());
        }
        let extents;
        if value.len() >= LONG_VALUE {
            extents = [
                Extent::stage(&self.list, &self.long_values)?,
                Extent::stage(value, &self.long_values)?,
            ];
            (record.kind, record.payload) = (Payload::Extents, extents.as_bytes());
        } else if self.schema.lists {
            self.list.extend_from_slice(value);
            record.payload = &self.list;
        }
        self.encoded.clear();
        Encoding::Framed.put(&mut self.encoded, &record);
        self.store.push(bin, [&self.encoded])
    }

    pub fn remove(&mut self, key: &[u8]) -> Result<()> {
        self.schema.key_type.check(key)?;
        check_len("a key's length in bytes", key, MAX_KEY_LEN)?;
        self.has_removals = true;
        self.encoded.clear();
        Encoding::Framed.put(
            &mut self.encoded,
            &Record {
                key,
                kind: Payload::Removal,
                ..Record::default()
            },
        );
        self.store.push(self.bin(key), [&self.encoded])
    }

    #[inline(always)]
    fn bin(&self, key: &[u8]) -> usize {
        match self.options.shards {
            None => self.draw.bin(key),
            Some(shards) => hash::shard_of(key, shards as usize),
        }
    }

    pub fn finish(self, place: &mut dyn FnMut(Error, u64, u64) -> Error) -> Result<()> {
        let job = Job {
            options: &self.options,
            schema: self.options.stored(self.schema),
            budget: self.budget,
            threads: self.threads,
            long_values: &self.long_values,
            has_removals: self.has_removals,
            values: None,
            metadata: &metadata::encode(&self.options.metadata),
            dataset: &self.dataset,
            dictionary: &[],
            shard: 0..1,
        };
        let written = match self.target {
            Target::File(path) => write_file(&job, self.store, &path),
            Target::Shards(folder) => shards::write(&job, &self.store, folder),
            #[cfg(feature = "remote")]
            Target::Bucket(place) => super::staged::write(&job, self.store, &place),
        };
        written.map_err(|stop| match stop {
            Stop::Duplicate(key, [first, second]) => {
                let key_type = self.schema.key_type;
                place(
                    Error::new(ErrorKind::Duplicate {
                        key,
                        key_type,
                        first: None,
                    }),
                    first,
                    second,
                )
            }
            Stop::Failed(error) => error.in_file(&self.path),
            Stop::Redraw => unreachable!("a job draws again by itself"),
        })
    }
}

#[cfg(feature = "remote")]
fn in_bucket(url: &Path, options: &BuildOptions) -> Result<Target> {
    super::staged::destination(url, options).map(Target::Bucket)
}

#[cfg(not(feature = "remote"))]
fn in_bucket(url: &Path, _: &BuildOptions) -> Result<Target> {
    Err(crate::url::unsupported(url))
}

fn write_file(job: &Job, store: Store, path: &Path) -> Result<(), Stop> {
    let draft = job.draft(publish::folder_of(path))?;
    // It frees the store, which takes a while that the disk can use.
    job.write(store, &draft.file)?;
    Ok(draft.publish(path)?)
}

#[inline]
fn check_len(what: &'static str, bytes: &[u8], limit: usize) -> Result<()> {
    let (found, limit) = (bytes.len() as u64, limit as u64);
    match found <= limit {
        true => Ok(()),
        false => Err(Error::new(ErrorKind::TooLarge { what, found, limit })),
    }
}
