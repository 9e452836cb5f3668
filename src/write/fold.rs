//! Folds the records of one bucket into one for each key, by the policy for duplicates.

use zerocopy::IntoBytes;

use super::record::{Encoding, Extent, LONG_VALUE, Payload, Record};
use super::scratch::Scratch;
use super::{Duplicates, Stop};
use crate::Result;

/// Holds one record for each key, however many go in.
pub(super) struct Fold<'f> {
    policy: Duplicates,
    encoding: Encoding,
    max_keys: usize,
    long_values: &'f Scratch,
    /// The first `len` are in use; the rest keep their buffers for the next bucket.
    kept: Vec<Kept>,
    len: usize,
}

#[derive(Default)]
struct Kept {
    hash: u64,
    key: Vec<u8>,
    /// The value is these, and then `tail`.
    extents: Vec<Extent>,
    tail: Vec<u8>,
    values: u64,
    origins: [u64; 2],
    removed: bool,
}

impl<'f> Fold<'f> {
    pub fn new(
        policy: Duplicates,
        encoding: Encoding,
        max_keys: usize,
        long_values: &'f Scratch,
    ) -> Self {
        Self {
            policy,
            encoding,
            max_keys,
            long_values,
            kept: Vec::new(),
            len: 0,
        }
    }

    pub fn add(&mut self, hash: u64, record: &Record) -> Result<(), Stop> {
        let mut known = self.kept[..self.len].iter();
        let place = match known.position(|kept| kept.hash == hash && kept.key == record.key) {
            Some(place) => place,
            None => self.open(hash, record.key)?,
        };
        let kept = &mut self.kept[place];
        if record.kind == Payload::Removal {
            kept.removed = true;
            return Ok(());
        }
        if let Some(origin) = kept.origins.get_mut(kept.values as usize) {
            *origin = self.encoding.origin(record);
        }
        kept.values += 1;
        if kept.values == 1 || self.policy == Duplicates::Last {
            kept.extents.clear();
            kept.tail.clear();
        } else if self.policy != Duplicates::All {
            return Ok(());
        }
        // Each value of a list carries its length already, so that lists simply join.
        if record.kind == Payload::Extents || kept.tail.len() >= LONG_VALUE {
            kept.stage_tail(self.long_values)?;
        }
        match record.kind {
            Payload::Extents => kept.extents.extend(record.extents()),
            _ => kept.tail.extend_from_slice(record.payload),
        }
        Ok(())
    }

    fn open(&mut self, hash: u64, key: &[u8]) -> Result<usize, Stop> {
        if self.len == self.max_keys {
            return Err(Stop::Redraw);
        } else if self.len == self.kept.len() {
            self.kept.push(Kept::default());
        }
        let kept = &mut self.kept[self.len];
        (kept.hash, kept.values, kept.removed) = (hash, 0, false);
        key.clone_into(&mut kept.key);
        self.len += 1;
        Ok(self.len - 1)
    }

    /// Gives out each key's hash and record, and says how many values they hold in all.
    pub fn drain(&mut self, mut emit: impl FnMut(u64, &Record)) -> Result<u64, Stop> {
        let mut values = 0;
        let len = std::mem::take(&mut self.len);
        for kept in self.kept[..len].iter_mut().filter(|kept| !kept.removed) {
            values += match self.policy {
                Duplicates::Error if kept.values > 1 => {
                    return Err(Stop::Duplicate(kept.key.clone(), kept.origins));
                }
                Duplicates::All => kept.values,
                _ => 1,
            };
            let (kind, payload) = if kept.extents.is_empty() && kept.tail.len() < LONG_VALUE {
                (Payload::Value, &kept.tail[..])
            } else {
                kept.stage_tail(self.long_values)?;
                (Payload::Extents, kept.extents.as_bytes())
            };
            emit(
                kept.hash,
                &Record {
                    key: &kept.key,
                    kind,
                    payload,
                    origin: 0,
                },
            );
        }
        Ok(values)
    }
}

impl Kept {
    fn stage_tail(&mut self, long_values: &Scratch) -> Result<()> {
        if !self.tail.is_empty() {
            self.extents.push(Extent::stage(&self.tail, long_values)?);
            self.tail.clear();
        }
        Ok(())
    }
}
