//! Reads records that are whole files. The dataset section lists one file of each folder, by which
//! the folder is found, and a location names its file: so opening takes no longer for a million.

use std::borrow::Cow;
use std::ops::ControlFlow;

use super::files::{Below, Files};
use super::{Format, detail, place};
use crate::format::varint::{put, take};
use crate::progress::go_on;
use crate::text::Record;
use crate::{Index, Progress, Raw, Result, Stage, sys};

#[inline]
pub fn is_loose(files: &Files) -> bool {
    files.section.formats[0].format == Format::Files
}

/// Appends the location of the file `name`, below the folder of the entry `number`.
pub fn put_location(out: &mut Vec<u8>, number: usize, len: u64, crc: u32, name: &[u8]) {
    put(out, number as u64);
    put(out, len);
    out.extend(crc.to_le_bytes());
    out.extend_from_slice(name);
}

/// The file at `location`, and its checksum.
fn locate(files: &Files, mut location: &[u8]) -> Result<(Below, u32)> {
    let mut decode = || {
        let number = usize::try_from(take(&mut location)?).ok()?;
        let len = take(&mut location)?;
        let (crc, name) = location.split_first_chunk()?;
        let entry = files.section.files.get(number)?;
        let up = detail::folder_depth(entry.detail.get(1..)?)?;
        let parts = entry.name.rsplit(|&byte| byte == b'/').take(up);
        let below = parts.fold(0, |len, part| len + part.len() + 1) - 1;
        let listed = sys::path_from_name(&entry.name[entry.name.len() - below..]);
        let is_sound = place::stays_inside(name) && listed.components().count() == up;
        let name = name.to_vec();
        is_sound.then_some((
            Below {
                number,
                up,
                name,
                len,
            },
            u32::from_le_bytes(*crc),
            listed,
        ))
    };
    let (below, crc, listed) = decode().ok_or_else(|| files.bad_location())?;
    match files.paths[below.number].ends_with(listed) || below.up == 1 {
        true => Ok((below, crc)),
        false => Err(files.stale(below.number, "its folder is not laid out as it was")),
    }
}

fn check<'s>(
    files: &'s Files,
    below: &Below,
    crc: u32,
    read: Option<Cow<'s, [u8]>>,
) -> Result<Record<'s>> {
    match read.filter(|bytes| crc32fast::hash(bytes) == crc) {
        Some(bytes) => Ok(Record {
            bytes,
            format: &files.section.formats[0],
        }),
        None => Err(files.stale_at(&below.path(files), "this file has changed or is missing")),
    }
}

pub fn read<'s>(files: &'s Files, location: &[u8]) -> Result<Record<'s>> {
    let mut one = read_many(files, [location].into_iter());
    one.next().expect("a record for each location")
}

pub fn read_many<'s, 'l>(
    files: &'s Files,
    locations: impl Iterator<Item = &'l [u8]>,
) -> Box<dyn Iterator<Item = Result<Record<'s>>> + Send + Sync + 's> {
    let places: Vec<_> = locations.map(|location| locate(files, location)).collect();
    let wanted = places.iter().flatten().map(|place| place.0.clone());
    let mut reads = files.read_below(wanted.collect());
    Box::new(places.into_iter().map(move |place| {
        let (below, crc) = place?;
        let read = reads.next().expect("a read for each good location")?;
        check(files, &below, crc, read)
    }))
}

pub fn verify(
    files: &Files,
    index: &Index<'_, Raw, Raw>,
    progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
) -> Result<()> {
    const STEP: usize = 256;
    let size = |pair: Result<(_, &[u8])>| Ok(locate(files, pair?.1)?.0.len);
    let add = |sum: u64, len: Result<u64>| len.map(|len| sum.saturating_add(len));
    let total = index.iter().map(size).try_fold(0, add)?;
    let (mut pairs, mut done) = (index.iter(), 0);
    loop {
        let step = pairs.by_ref().take(STEP).collect::<Result<Vec<_>>>()?;
        if step.is_empty() {
            return files.check_added(Some(index.stats().records));
        }
        for record in read_many(files, step.iter().map(|pair| pair.1)) {
            go_on(progress(Progress::new(Stage::Verifying, done, total)))?;
            done += record?.bytes.len() as u64;
        }
    }
}
