//! Publishes an index in a bucket: a file in one step, and shards before their manifest.

use std::collections::HashSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::{ObjectMeta, ObjectStoreExt};

use super::client::name_in_bucket;
use super::fault::Fault;
use super::upload::{self, Meter, Report, Uploader};
use crate::format::magic;
use crate::format::manifest::{self, Manifest, Shard};
use crate::url::StorageOptions;
use crate::{Error, Result, Stage};

/// So many small shards are sent, or removed, at once.
const AT_ONCE: usize = 16;
const SMALL: u64 = 4 << 20;

/// Where an index is to be published.
pub(crate) struct Destination {
    to: Uploader,
    /// A manifest was sent and got no verdict, so it may yet take effect.
    is_in_doubt: AtomicBool,
}

/// What a folder holds of an index, as far as we may know it.
#[derive(Default)]
pub(crate) struct Before {
    manifest: Option<(Vec<u8>, ObjectMeta)>,
    /// `None` without the right to list.
    shards: Option<Vec<ObjectMeta>>,
    /// The manifest may be there, but may not be read.
    is_hidden: bool,
}

impl Before {
    fn published(&self) -> HashSet<String> {
        let manifest = self
            .manifest
            .iter()
            .flat_map(|(bytes, _)| Manifest::decode(bytes));
        manifest
            .flat_map(|found| found.file_names().collect::<Vec<_>>())
            .collect()
    }

    fn listed(&self) -> impl Iterator<Item = (String, &ObjectMeta)> {
        let shards = self.shards.iter().flatten();
        shards.filter_map(|shard| Some((shard.location.filename()?.to_owned(), shard)))
    }
}

impl Destination {
    /// Checks what can be checked of `url`, and changes nothing yet.
    pub fn new(
        url: &Path,
        is_sharded: bool,
        options: &StorageOptions,
        report: Report,
    ) -> Result<Self> {
        let (to, meter) = (
            Uploader::new(url, options)?,
            &mut Meter::new(report, Stage::Reading, 0),
        );
        let refuse = |reason| Err(Error::invalid(reason).in_file(url));
        // A bucket would take a file and a folder of one name, and a reader would see only the file.
        let has_manifest = to.exists(meter, &to.place.child(manifest::FILE_NAME))?;
        if !is_sharded && has_manifest {
            return refuse("this is a folder; name a file, or ask for shards");
        } else if !is_sharded && to.place.is_folder() {
            return refuse("this names a folder; name a file, or ask for shards");
        } else if is_sharded && !to.place.is_folder() && to.exists(meter, &to.place)? {
            return refuse("this is a file, and shards need a folder");
        }
        let is_in_doubt = false.into();
        let destination = Self { to, is_in_doubt };
        if has_manifest {
            destination.look(meter)?;
        }
        Ok(destination)
    }

    /// Publishes the index at `local`: a file, or a folder of shards.
    pub fn publish(&self, local: &Path, report: Report) -> Result<()> {
        if !local.is_dir() {
            let meter = &mut Meter::new(report, Stage::Uploading, local.metadata()?.len());
            return self.to.upload(meter, local, &self.to.place);
        }
        let manifest = Manifest::decode(&fs::read(local.join(manifest::FILE_NAME))?)?;
        let parts: Vec<_> = manifest.file_names().map(|name| local.join(name)).collect();
        self.publish_shards(&manifest, &parts, report)
    }

    /// Publishes the files `parts` as the shards that `manifest` names.
    pub fn publish_shards(
        &self,
        manifest: &Manifest,
        parts: &[PathBuf],
        report: Report,
    ) -> Result<()> {
        let lens = manifest.shards.iter().map(|shard| shard.file_len.get());
        let meter = &mut Meter::new(report, Stage::Uploading, lens.clone().sum());
        let before = self.look(meter)?;
        let shards = manifest.file_names().zip(parts).zip(lens);
        let (small, large): (Vec<_>, Vec<_>) = shards.partition(|(_, len)| *len <= SMALL);
        let mut sent = Vec::new();
        let mut send = || {
            for group in small.chunks(AT_ONCE) {
                sent.extend(group.iter().map(|((name, _), _)| name.clone()));
                self.send_small(meter, group)?;
            }
            for ((name, path), _) in &large {
                sent.push(name.clone());
                self.to.upload(meter, path, &self.to.place.child(name))?;
            }
            self.commit_with(meter, manifest, &before)
        };
        send().inspect_err(|_| self.withdraw(Some(sent), &before))
    }

    /// All of them get to their ends, so that none arrives after a failure has been cleared up.
    fn send_small(&self, meter: &mut Meter, shards: &[((String, &PathBuf), u64)]) -> Result<()> {
        let mut puts = Vec::new();
        for ((name, path), len) in shards {
            let mut file = File::open(path).map_err(|error| Error::from(error).in_file(path))?;
            let bytes = upload::read(&mut file, *len).map_err(|fault| fault.about(path))?;
            let place = self.to.place.child(name);
            puts.push(async move {
                let outcome = self.to.put(&place, bytes).await;
                outcome.map_err(|fault| fault.about(&place.shown()))
            });
        }
        let all = async { Ok(futures_util::future::join_all(puts).await) };
        let outcomes = self
            .to
            .see_through(meter, all)
            .map_err(|fault| self.error(fault))?;
        meter
            .done
            .fetch_add(shards.iter().map(|(_, len)| len).sum(), Relaxed);
        outcomes.into_iter().collect()
    }

    /// Uploads one shard, which no manifest names yet.
    pub fn add(&self, name: &str, part: &Path, report: Report) -> Result<()> {
        let meter = &mut Meter::new(report, Stage::Uploading, part.metadata()?.len());
        self.to.upload(meter, part, &self.to.place.child(name))
    }

    /// What is there before any shard is added.
    pub fn survey(&self, report: Report) -> Result<Before> {
        self.look(&mut Meter::new(report, Stage::Reading, 0))
    }

    /// Publishes shards that have been added.
    pub fn commit(&self, manifest: &Manifest, before: &Before, report: Report) -> Result<()> {
        self.commit_with(
            &mut Meter::new(report, Stage::Uploading, 0),
            manifest,
            before,
        )
    }

    /// Writes the manifest, and removes the shards of all generations but it and the last, which a
    /// reader may have open.
    fn commit_with(&self, meter: &mut Meter, manifest: &Manifest, before: &Before) -> Result<()> {
        let (bytes, place) = (manifest.encode(), self.to.place.child(manifest::FILE_NAME));
        let write = async {
            self.is_in_doubt.store(true, Relaxed);
            match self.to.put(&place, bytes.clone().into()).await {
                Err(fault) if fault.leaves_doubt() => Err(Fault::Unfit(format!(
                    "{fault}; the manifest may yet arrive, so its shards were not removed"
                ))),
                outcome => {
                    self.is_in_doubt.store(false, Relaxed);
                    outcome
                }
            }
        };
        let written = self.to.see_through(meter, write);
        written.map_err(|fault| fault.about(&place.shown()))?;
        if let Some((_, last)) = before.manifest.as_ref().filter(|(last, _)| *last != bytes) {
            let mut kept = before.published();
            kept.extend(manifest.file_names());
            // A bucket has no lock. A shard that is newer than the last manifest may be another
            // writer's, who has yet to publish.
            let old = before.listed().filter(|(name, shard)| {
                shard.last_modified.timestamp() <= last.last_modified.timestamp()
                    && !kept.contains(name)
            });
            // The index is published whatever becomes of these; the next publication tries again.
            let _ = self
                .to
                .wait(meter, self.remove(old.map(|(name, _)| name).collect()));
        }
        Ok(())
    }

    /// After a failure, removes the shards that were `sent`, or else all that are new.
    pub fn withdraw(&self, sent: Option<Vec<String>>, before: &Before) {
        if self.is_in_doubt.load(Relaxed) {
            return;
        }
        let _ = self.to.clear_up(async {
            // The manifest may have arrived though its reply did not.
            let now = self.contents().await?;
            let mut names = sent.unwrap_or_else(|| now.listed().map(|(name, _)| name).collect());
            let mut kept = now.published();
            kept.extend(before.listed().map(|(name, _)| name));
            names.retain(|name| !kept.contains(name) && !now.is_hidden);
            self.remove(names).await
        });
    }

    fn error(&self, fault: Fault) -> Error {
        fault.about(&self.to.place.shown())
    }

    fn look(&self, meter: &mut Meter) -> Result<Before> {
        let found = self
            .to
            .wait(meter, self.contents())
            .map_err(|fault| self.error(fault))?;
        match &found.manifest {
            Some((bytes, _)) if !bytes.starts_with(&magic::MANIFEST[..4]) => {
                let reason = "this folder has a `manifest` that is not of an index; choose another";
                Err(Error::invalid(reason).in_file(&self.to.place.shown()))
            }
            _ => Ok(found),
        }
    }

    async fn contents(&self) -> Result<Before, Fault> {
        let bucket = self.to.client.bucket(None)?;
        let name = name_in_bucket(&self.to.place.child(manifest::FILE_NAME))?;
        let manifest = async {
            let found = bucket.store.get(&name).await?;
            let about = found.meta.clone();
            Ok((found.bytes().await?.to_vec(), about))
        };
        let mut before = Before::default();
        match manifest.await.map_err(|error| bucket.fault(error)) {
            Ok(manifest) => before.manifest = Some(manifest),
            Err(fault) if fault.is_general() => return Err(fault),
            Err(fault) => before.is_hidden = !fault.is_missing(),
        }
        let folder = name_in_bucket(&self.to.place)?;
        let listing = bucket.store.list_with_delimiter(Some(&folder)).await;
        before.shards = listing.ok().map(|mut listing| {
            let is_shard =
                |object: &ObjectMeta| object.location.filename().is_some_and(Shard::is_file_name);
            listing.objects.retain(is_shard);
            listing.objects
        });
        Ok(before)
    }

    async fn remove(&self, names: Vec<String>) -> Result<(), Fault> {
        let bucket = &self.to.client.bucket(None)?;
        let remove = |name: String| async move {
            let name = name_in_bucket(&self.to.place.child(&name))?;
            match bucket
                .store
                .delete(&name)
                .await
                .map_err(|error| bucket.fault(error))
            {
                Err(fault) if !fault.is_missing() => Err(fault),
                _ => Ok(()),
            }
        };
        stream::iter(names)
            .map(Ok)
            .try_for_each_concurrent(AT_ONCE, remove)
            .await
    }
}
