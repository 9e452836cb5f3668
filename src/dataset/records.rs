//! Reads the record at a location in text, in tar or in a folder, and checks it.

use std::ops::ControlFlow;

use super::files::Files;
use super::spot::Spot;
use super::{bgzf, detail, loose};
use crate::text::Record;
use crate::{Index, Progress, Raw, Result};

/// The records of a batch in BGZF are sorted by block, so many bytes of them at a time.
const SORTED_BYTES: u64 = 32 << 20;

pub(crate) type Records<'s> = Box<dyn Iterator<Item = Result<Record<'s>>> + Send + Sync + 's>;

#[inline]
pub(crate) fn read<'s>(files: &'s Files, location: &[u8]) -> Result<Record<'s>> {
    if loose::is_loose(files) {
        return loose::read(files, location);
    }
    fetch(files, &Spot::new(files, location)?)
}

#[inline]
fn fetch<'s>(files: &'s Files, spot: &Spot) -> Result<Record<'s>> {
    let (number, range) = spot.extent(files);
    spot.record(files, files.read(number, range)?)
}

/// [`read`] for each of `locations`, with the reads announced together.
pub(crate) fn read_many<'s, L: AsRef<[u8]>>(files: &'s Files, locations: &[L]) -> Records<'s> {
    let locations = locations.iter().map(AsRef::as_ref);
    if loose::is_loose(files) {
        return loose::read_many(files, locations);
    }
    let spots: Vec<_> = locations
        .map(|location| Spot::new(files, location))
        .collect();
    if spots.iter().flatten().any(|spot| spot.inside.is_some()) {
        return read_by_block(files, spots);
    }
    let extents = spots.iter().flatten().map(|spot| spot.extent(files));
    let mut reads = files.read_many(extents.collect());
    Box::new(spots.into_iter().map(move |spot| {
        spot?.record(files, reads.next().expect("a read for each good location")?)
    }))
}

/// Reads and inflates once for all the records that start in one block.
fn read_by_block(files: &Files, spots: Vec<Result<Spot>>) -> Records<'_> {
    let mut groups = vec![Group::default()];
    for spot in spots {
        if groups
            .last()
            .is_some_and(|group| group.bytes >= SORTED_BYTES)
        {
            groups.push(Group::default());
        }
        groups.last_mut().expect("there is a group").add(spot);
    }
    let mut extents = Vec::new();
    for group in &mut groups {
        group.spots.sort_unstable_by_key(|(_, spot)| {
            (spot.number, spot.location.offset, spot.location.len)
        });
        extents.extend(group.runs().map(|run| run[run.len() - 1].1.extent(files)));
    }
    let mut reads = files.read_many(extents);
    Box::new(groups.into_iter().flat_map(move |mut group| {
        let faults = std::mem::take(&mut group.faults);
        let mut answers: Vec<_> = faults.into_iter().map(|fault| fault.map(Err)).collect();
        for run in group.runs() {
            let read = reads.next().expect("a read for each run");
            if let [(at, spot)] = run {
                answers[*at] = Some(read.and_then(|read| spot.record(files, read)));
                continue;
            }
            let needed = run.iter().map(|(_, spot)| spot.text_needed(files)).max();
            let text = read.and_then(|packed| bgzf::inflate(&packed, needed.unwrap_or(0)));
            for (at, spot) in run {
                answers[*at] = Some(match &text {
                    Ok(text) => spot.record_in_text(files, text.into()),
                    // An error cannot be copied, so each record meets it for itself.
                    Err(_) => fetch(files, spot),
                });
            }
        }
        answers
            .into_iter()
            .map(|answer| answer.expect("every place is filled"))
    }))
}

/// Neighbours in a batch, whose records are in memory together.
#[derive(Default)]
struct Group {
    /// For each, why its location is bad.
    faults: Vec<Option<crate::Error>>,
    /// The good ones, with their places among all.
    spots: Vec<(usize, Spot)>,
    bytes: u64,
}

impl Group {
    fn add(&mut self, spot: Result<Spot>) {
        let at = self.faults.len();
        let fault = spot.map(|spot| {
            self.bytes = self.bytes.saturating_add(spot.len());
            self.spots.push((at, spot));
        });
        self.faults.push(fault.err());
    }

    fn runs(&self) -> impl Iterator<Item = &[(usize, Spot)]> {
        self.spots.chunk_by(|(_, one), (_, next)| {
            one.inside.is_some()
                && (one.number, one.location.offset) == (next.number, next.location.offset)
        })
    }
}

/// The most keys of a batch whose records are requested together. The more there are in BGZF, the
/// more share a block.
pub(crate) fn window(files: &Files) -> usize {
    match files.section.files[0].detail[..] {
        [detail::BGZF, ..] => 1 << 18,
        _ => 4096,
    }
}

/// Checks every byte of `files`, and that `index` points only into them.
pub(crate) fn verify(
    files: &Files,
    index: &Index<'_, Raw, Raw>,
    progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
) -> Result<()> {
    if loose::is_loose(files) {
        return loose::verify(files, index, progress);
    }
    files.verify(progress)?;
    // The files are the ones that were indexed, so reading each record again, out of order,
    // would show nothing new. Only a location that points nowhere is left to find.
    index
        .iter()
        .try_for_each(|pair| Spot::new(files, pair?.1).map(drop))
}
