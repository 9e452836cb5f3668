//! The files of a dataset on a server. Nothing is asked of them until a record is read, and whoever
//! reads it checks it.

use std::borrow::Cow;
use std::collections::HashMap;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use once_cell::race::OnceBox;

use super::client::{Client, Object};
use super::download::download;
use super::fault::Fault;
use super::index::RemoteIndex;
use super::place::Place;
use super::ranges;
use crate::dataset::files::{Below, Extent, Files, Reads, Store, WholeReads};
use crate::dataset::section::{Entry, Section};
use crate::read::storage::Storage;
use crate::{Error, Result};

/// The reads of a batch go in groups of about so many bytes.
const GROUP: u64 = 32 << 20;
/// What a request costs, in bytes that could have been downloaded in its stead.
const REQUEST_BYTES: u64 = 64 << 10;
const MIN_REQUESTS: u64 = 16;
/// Each copy is a mapping, and Linux allows a process 65,530.
const MAX_COPIES: usize = 4096;

/// Opens the dataset of a remote index: beside it, or at the URL `place`.
pub(crate) fn beside(index: &RemoteIndex, section: Section, place: Option<&Path>) -> Result<Files> {
    let (client, copy) = (&index.blocks.client, index.copy.clone());
    let is_scanned = Box::new(move || copy.get().is_some());
    let (client, home, is_named) = match place.map(Place::parse).transpose()? {
        Some(place) => (client.beside(&place), place, true),
        // The pair may have been renamed.
        None if index.was_named_by_dataset()
            && (section.folder_depth.is_some() || section.files.len() == 1) =>
        {
            (client.clone(), index.given.clone(), true)
        }
        None => (client.clone(), index.given.folder(), false),
    };
    let places = match is_named {
        true => named(&section, home.clone()),
        false => below(&home, &section.files, 0),
    };
    let places = places.map_err(|error| error.in_file(index.path()))?;
    Ok(open(
        client,
        index.path(),
        section,
        (home, places),
        is_scanned,
    ))
}

/// Opens the dataset at `place` for an index on this machine.
pub(crate) fn at(
    client: Arc<Client>,
    place: Place,
    index: &Path,
    section: Section,
) -> Result<Files> {
    let places = named(&section, place.clone()).map_err(|error| error.in_file(index))?;
    Ok(open(
        client,
        index,
        section,
        (place, places),
        Box::new(|| false),
    ))
}

/// The files of a dataset that the user says is at `place`: its one file, or the folder of its files.
fn named(section: &Section, place: Place) -> Result<Vec<Place>> {
    let files = &section.files;
    if let Some(depth) = section.folder_depth.map(usize::from) {
        let folder = |file| parts(file).take(depth);
        if files.iter().all(|file| folder(file).eq(folder(&files[0]))) {
            return below(&place, files, depth);
        }
    } else if files.len() == 1 && !place.is_folder() {
        return Ok(vec![place]);
    }
    let shared = |file: &Entry| {
        let same = files[0]
            .name
            .iter()
            .zip(&file.name)
            .take_while(|(a, b)| a == b);
        same.filter(|(byte, _)| **byte == b'/').count()
    };
    below(&place, files, files.iter().map(shared).min().unwrap_or(0))
}

fn parts(file: &Entry) -> impl Iterator<Item = &[u8]> {
    file.name.split(|&byte| byte == b'/')
}

/// Each file in `folder`, by its name without the first `depth` parts.
fn below(folder: &Place, files: &[Entry], depth: usize) -> Result<Vec<Place>> {
    let place = |file: &Entry| {
        let name = file.name.splitn(depth + 1, |&byte| byte == b'/').last();
        folder.below(name.unwrap_or_default()).ok_or_else(|| {
            Error::stale(format!(
                "its dataset, {:?}, is outside its folder; name the place with --dataset",
                String::from_utf8_lossy(&file.name)
            ))
        })
    };
    files.iter().map(place).collect()
}

type IsScanned = Box<dyn Fn() -> bool + Send + Sync>;

fn open(
    client: Arc<Client>,
    index: &Path,
    section: Section,
    (home, places): (Place, Vec<Place>),
    is_scanned: IsScanned,
) -> Files {
    let paths = places.iter().map(Place::shown).collect();
    let file = |(place, entry): (Place, &Entry)| File {
        object: Object::new(place, entry.len),
        requests: 0.into(),
        copy: OnceBox::new(),
    };
    let home = match places[0].path == home.path {
        true => home.folder(),
        false => home.child(""),
    };
    let store = Served {
        home,
        client,
        files: places.into_iter().zip(&section.files).map(file).collect(),
        is_scanned,
        copies: 0.into(),
    };
    let store = Box::new(AssertUnwindSafe(store));
    Files::new(index.to_owned(), section, paths, store)
}

struct Served {
    /// The folder that no name leads out of.
    home: Place,
    client: Arc<Client>,
    files: Vec<File>,
    /// Whether the user has asked for the whole index, and so for all records, in no order.
    is_scanned: IsScanned,
    copies: AtomicUsize,
}

struct File {
    object: Object,
    /// Those made during a scan.
    requests: AtomicU64,
    copy: OnceBox<Storage>,
}

impl Served {
    fn error(&self, files: &Files, number: usize, fault: &Fault) -> Error {
        let object = &self.files[number].object;
        match fault {
            Fault::Resized(Some(now)) => files.stale(
                number,
                format_args!("it has {now} bytes, and had {}", object.len),
            ),
            Fault::Resized(None) => files.stale(number, "it has become shorter"),
            _ if fault.is_missing() => Error::stale(format!(
                "this dataset of {} is missing (404); upload it, or name its place with --dataset",
                files.index_path.display()
            ))
            .in_file(&object.shown),
            _ => fault.about(&object.shown),
        }
    }

    /// `None` for a name that may not be followed.
    fn object_of(&self, below: &Below) -> Option<Object> {
        let listed = self.files[below.number].object.place.clone();
        let folder = (0..below.up).fold(listed, |place, _| place.folder());
        let place = folder.below(&below.name)?;
        (place.path.starts_with(&self.home.path)).then(|| Object::new(place, below.len))
    }

    /// In a scan, downloads each file whose single records have come to cost as much as all of it.
    fn buy(&self, extents: &[Extent]) -> Result<(), Fault> {
        let mut counts = HashMap::new();
        for (number, _) in extents.iter().filter(|_| (self.is_scanned)()) {
            *counts.entry(*number).or_insert(0) += 1;
        }
        for (number, count) in counts {
            let file = &self.files[number];
            let requests = file.requests.fetch_add(count, Relaxed) + count;
            if requests >= MIN_REQUESTS.max(file.object.len / REQUEST_BYTES)
                && file.copy.get().is_none()
                && self.copies.fetch_add(1, Relaxed) < MAX_COPIES
            {
                match download(&self.client, &file.object) {
                    Ok(copy) => drop(file.copy.set(copy.into())),
                    Err(fault) if fault.is_general() => return Err(fault),
                    // The reads of this file will meet it again, and report it.
                    Err(_) => {}
                }
            }
        }
        Ok(())
    }

    fn fetch(&self, extents: &[Extent]) -> Vec<Result<Cow<'_, [u8]>, Fault>> {
        if let Err(fault) = self.buy(extents) {
            return vec![Err(fault); extents.len()];
        }
        let copied = |(number, range): &Extent| {
            let copy = self.files[*number].copy.get()?;
            Some(&copy.bytes()[range.start as usize..range.end as usize])
        };
        let copied: Vec<_> = extents.iter().map(copied).collect();
        let others = extents
            .iter()
            .zip(&copied)
            .filter(|(_, copy)| copy.is_none());
        let reads: Vec<_> = others
            .map(|((number, range), _)| (&self.files[*number].object, range.clone()))
            .collect();
        let mut fetched = ranges::fetch(&self.client, &reads).into_iter();
        let bytes = |copied: Option<_>| match copied {
            Some(bytes) => Ok(Cow::Borrowed(bytes)),
            None => Ok(Vec::from(fetched.next().expect("a reply for each read")?).into()),
        };
        copied.into_iter().map(bytes).collect()
    }
}

// A panic leaves nothing half done here: each cell is set once, and each count is only a hint.
impl Store for AssertUnwindSafe<Served> {
    fn read<'s>(&'s self, files: &Files, extent: Extent) -> Result<Cow<'s, [u8]>> {
        let (number, found) = (extent.0, self.fetch(&[extent]).remove(0));
        found.map_err(|fault| self.error(files, number, &fault))
    }

    fn read_many<'s>(&'s self, files: &'s Files, extents: Vec<Extent>) -> Reads<'s> {
        let len = |(_, range): &Extent| range.end - range.start;
        let found = in_groups(extents, len, |group| self.fetch(group));
        Box::new(
            found.map(|((number, _), found)| {
                found.map_err(|fault| self.error(files, number, &fault))
            }),
        )
    }

    fn read_below<'s>(&'s self, files: &'s Files, wanted: Vec<Below>) -> WholeReads<'s> {
        let fetch = |group: &[Below]| {
            let objects: Vec<_> = group.iter().map(|below| self.object_of(below)).collect();
            let reads: Vec<_> = objects
                .iter()
                .flatten()
                .map(|object| (object, 0..object.len))
                .collect();
            let mut found = ranges::fetch(&self.client, &reads).into_iter();
            let whole = |object: &Option<Object>| match object.as_ref().and_then(|_| found.next()) {
                Some(Ok(bytes)) => Ok(Some(Vec::from(bytes).into())),
                Some(Err(fault)) if !fault.is_missing() && !matches!(fault, Fault::Resized(_)) => {
                    Err(fault)
                }
                _ => Ok(None),
            };
            objects.iter().map(whole).collect()
        };
        let found = in_groups(wanted, |below| below.len, fetch);
        Box::new(found.map(|(below, found)| found.map_err(|fault| fault.about(&below.path(files)))))
    }
}

/// Each of `items` with its outcome, fetched a group at a time until the server as a whole fails.
fn in_groups<I: Clone, T>(
    items: Vec<I>,
    len: impl Fn(&I) -> u64,
    fetch: impl Fn(&[I]) -> Vec<Result<T, Fault>>,
) -> impl Iterator<Item = (I, Result<T, Fault>)> {
    let (mut ready, mut failure) = (Vec::new().into_iter(), None::<Fault>);
    (0..items.len()).map(move |at| {
        if ready.len() == 0 && failure.is_none() {
            let mut bytes = 0_u64;
            let group = items[at..].iter().take_while(|item| {
                let has_room = bytes < GROUP;
                bytes = bytes.saturating_add(len(item));
                has_room
            });
            let found = fetch(&items[at..at + group.count()]);
            let mut faults = found.iter().filter_map(|found| found.as_ref().err());
            failure = faults.find(|fault| fault.is_general()).cloned();
            ready = found.into_iter();
        }
        let found = ready.next().or_else(|| failure.clone().map(Err));
        (items[at].clone(), found.expect("a group is never empty"))
    })
}
