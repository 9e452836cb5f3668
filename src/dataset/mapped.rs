//! A dataset on this machine: finds its files, checks them against the index, and maps them.

use std::borrow::Cow;
use std::fs::File;
use std::hint::black_box;
use std::path::Path;

use super::files::{Below, Extent, Files, Reads, Store, WholeReads};
use super::place;
use super::section::{Section, sample};
use crate::format::section::Kind;
use crate::read::chill::{Allowance, BURST, MAX_ANNOUNCED, Watch};
use crate::read::storage::Storage;
use crate::{Access, Error, Index, Raw, Result, sys};

/// So many files of one dataset are mapped, and the rest are opened for each read. Linux allows
/// a process 65,530 mappings by default.
const MAX_MAPS: usize = 4096;

/// Opens the dataset of `index`, which is at `index_path`. `given` is the path that the user
/// opened, and `place` the one that they named for the dataset.
///
/// # Safety
/// No file may change while it is mapped.
pub(crate) unsafe fn open(
    index: &Index<'_, Raw, Raw>,
    index_path: &Path,
    given: &Path,
    place: Option<&Path>,
    access: Access,
) -> Result<Files> {
    let section = index
        .section(0, Kind::Dataset)
        .and_then(|bytes| Section::of(index.schema(), bytes))
        .map_err(|error| error.in_file(index_path))?;
    // SAFETY: the same contract.
    unsafe { open_section(section, index_path, given, place, access) }
}

/// [`open`], with the section at hand.
///
/// # Safety
/// No file may change while it is mapped.
pub(crate) unsafe fn open_section(
    section: Section,
    index_path: &Path,
    given: &Path,
    place: Option<&Path>,
    access: Access,
) -> Result<Files> {
    let candidates = place::find_files(&section, given, index_path, place)?;
    let paths = candidates.iter().map(|paths| paths[0].clone()).collect();
    let mut mapped = Mapped {
        maps: Vec::new(),
        access,
        bytes: section.files.iter().map(|file| file.len).sum(),
        allowance: Allowance::default(),
        is_named_alone: section.folder_depth.is_some() && place.is_some_and(Path::is_file),
    };
    let unmapped = Box::new(Mapped::default());
    let mut files = Files::new(index_path.to_owned(), section, paths, unmapped);
    for (number, paths) in candidates.into_iter().enumerate() {
        let mut found = None;
        for path in paths {
            found = sys::open_regular(&path).map_err(|e| Error::from(e).in_file(&path))?;
            if found.is_some() {
                files.paths[number] = path;
                break;
            }
        }
        let (entry, path) = (&files.section.files[number], &files.paths[number]);
        let file = check_len(&files, number, found)?;
        if sample(&file, entry.len).map_err(|e| Error::from(e).in_file(path))? != entry.sample {
            return Err(files.stale(number, "its content has changed"));
        }
        if number < MAX_MAPS {
            // SAFETY: the same contract. A file that cannot be mapped can still be read.
            let map = unsafe { Storage::map(&file, access).ok() };
            let map = map.filter(|map| map.bytes().len() as u64 == entry.len);
            mapped.maps.push(map);
        }
    }
    Ok(Files::new(
        files.index_path,
        files.section,
        files.paths,
        Box::new(mapped),
    ))
}

fn check_len(files: &Files, number: usize, found: Option<(File, u64)>) -> Result<File> {
    let then = files.section.files[number].len;
    match found {
        Some((file, now)) if now == then => Ok(file),
        Some((_, now)) => {
            Err(files.stale(number, format_args!("it has {now} bytes, and had {then}")))
        }
        None => Err(Error::stale(format!(
            "this dataset of {} is missing; put it back, or name its place with --dataset",
            files.index_path.display()
        ))
        .in_file(&files.paths[number])),
    }
}

#[derive(Default)]
struct Mapped {
    maps: Vec<Option<Storage>>,
    access: Access,
    bytes: u64,
    allowance: Allowance,
    /// Whether the user named the dataset's one file, so that what lies beside it is no matter.
    is_named_alone: bool,
}

impl Mapped {
    fn map(&self, number: usize) -> Option<&Storage> {
        self.maps.get(number)?.as_ref()
    }

    /// How many of `extents` to take next, and whether to announce them.
    fn look(&self, watch: &mut Watch, extents: &[Extent]) -> (usize, bool) {
        let (window, is_cold) = watch.look(extents.len(), |at| {
            let (number, range) = &extents[at];
            black_box(
                self.map(*number)
                    .and_then(|map| map.bytes().get(range.start as usize).copied()),
            );
        });
        let is_allowed = || (self.allowance).allows(extents.len(), self.access, self.bytes);
        (window, is_cold && is_allowed())
    }

    fn announce(&self, (number, range): &Extent) {
        if let Some(map) = self.map(*number) {
            let end = range.end.min(range.start + MAX_ANNOUNCED);
            map.announce(range.start as usize..end as usize);
        }
    }
}

impl Store for Mapped {
    fn read<'s>(&'s self, files: &Files, (number, range): Extent) -> Result<Cow<'s, [u8]>> {
        let Some(map) = self.map(number) else {
            let bytes = read_unmapped(files, (number, range));
            return Ok(bytes
                .map_err(|error| error.in_file(&files.paths[number]))?
                .into());
        };
        let range = range.start as usize..range.end as usize;
        map.will_read(range.clone());
        Ok(map.bytes()[range].into())
    }

    fn read_many<'s>(&'s self, files: &'s Files, extents: Vec<Extent>) -> Reads<'s> {
        // The part of the last look's window that is still to be announced.
        let (mut watch, mut due) = (Watch::default(), 0..0);
        Box::new((0..extents.len()).map(move |at| {
            if at == due.end {
                let (window, is_cold) = self.look(&mut watch, &extents[at..]);
                due = if is_cold { at } else { at + window }..at + window;
            }
            if due.start <= at + BURST {
                let burst = due.by_ref().take(BURST);
                burst.for_each(|later| self.announce(&extents[later]));
            }
            self.read(files, extents[at].clone())
        }))
    }

    fn check_added(&self, files: &Files, records: Option<u64>) -> Result<()> {
        match self.is_named_alone {
            true => Ok(()),
            false => super::added::check(files, records),
        }
    }

    fn read_below<'s>(&'s self, files: &'s Files, wanted: Vec<Below>) -> WholeReads<'s> {
        Box::new(wanted.into_iter().map(|below| {
            let path = below.path(files);
            let read = || match sys::open_regular(&path)? {
                Some((file, len)) if len == below.len => {
                    Ok(Some(read_range(&file, 0..len)?.into()))
                }
                _ => Ok(None),
            };
            read().map_err(|error: Error| error.in_file(&path))
        }))
    }
}

#[cold]
fn read_unmapped(files: &Files, (number, range): Extent) -> Result<Vec<u8>> {
    let file = check_len(files, number, sys::open_regular(&files.paths[number])?)?;
    read_range(&file, range)
}

fn read_range(file: &File, range: std::ops::Range<u64>) -> Result<Vec<u8>> {
    let (mut bytes, len) = (Vec::new(), (range.end - range.start) as usize);
    sys::reserve(&mut bytes, len)?;
    bytes.resize(len, 0);
    sys::read_at(file, &mut bytes, range.start)?;
    Ok(bytes)
}
