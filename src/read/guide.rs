//! Lets a lookup in a packed file fetch its table while it still waits for its entry.
//!
//! A loop in Rust hides that wait behind its other lookups, and would only pay for the lines that
//! were fetched in vain. A caller in Python or C does too much between two lookups for that.

use super::Index;
use super::lookup::Lookup;
use super::source::Source;
use crate::Raw;
use crate::format::entry::Entry;
use crate::hash::packed;
use crate::sys::prefetch;

/// The buckets between two marks. The error of a guess grows with its root.
const STRIDE: usize = 16;
const LINE: usize = 64;
/// The cache lines that are fetched around a guess.
const LINES: usize = 6;

/// Where every sixteenth table starts: a byte for 14 keys, which the nearer caches can keep.
pub struct Guide {
    index: Index<'static, Raw, Raw>,
    /// In bytes from the start of T.
    marks: Box<[u32]>,
}

impl Guide {
    /// `None` unless `index` is one packed file that opening has read, the nearer caches can keep
    /// its marks but not its array, and its tables are small enough for a guess to hit them.
    pub fn of(index: &Index<'static, Raw, Raw>) -> Option<Self> {
        let Source::File(view) = &*index.source else {
            return None;
        };
        let Lookup {
            entries, tables, ..
        } = index.fast.lookup();
        let pays = (1 << 16..1 << 22).contains(&entries.len())
            && tables.len() / entries.len() <= LINES * LINE / 2;
        if !(pays && view.was_read && index.fast.is_packed_open()) {
            return None;
        }
        let unit = view.shape.record_width.unwrap_or(1) as u32;
        let marked = entries.iter().step_by(STRIDE);
        let marks = marked.map(|entry| entry.offset.get().wrapping_mul(unit));
        Some(Self {
            index: index.clone(),
            marks: marks.collect(),
        })
    }

    /// Starts to fetch what the lookup of `key` will read.
    #[inline(always)]
    pub fn foresee(&self, key: &[u8]) {
        let lookup = self.index.fast.lookup();
        let hash = lookup.hash(self.index.shape(), key);
        let (bucket, _) = packed::bucket(hash, lookup.level1.buckets);
        prefetch(&lookup.entries, bucket * size_of::<Entry>());
        if let Some(middle) = self.guess(bucket) {
            let first = middle.wrapping_sub((LINES - 1) * LINE / 2);
            (0..LINES).for_each(|n| prefetch(&lookup.tables, first.wrapping_add(n * LINE)));
        }
    }

    /// Where the middle of the bucket's table would be, if those between two marks were equal.
    #[inline(always)]
    fn guess(&self, bucket: usize) -> Option<usize> {
        let &[from, to] = self.marks.get(bucket / STRIDE..)?.first_chunk()?;
        let stretch = u64::from(to.wrapping_sub(from));
        let way = stretch * (bucket % STRIDE * 2 + 1) as u64 / (2 * STRIDE) as u64;
        Some(from.wrapping_add(way as u32) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Builder, Key, OpenOptions, Verify};

    fn most_records_lie_near_the_guess<K: Key + ?Sized>(key: impl Fn(u64) -> Box<K::Input>) {
        const KEYS: u64 = 240_000;
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("guided.fks");
        let mut builder = Builder::<K, u64>::new(&path).unwrap();
        (0..KEYS).for_each(|n| builder.insert(&key(n), &n).unwrap());
        builder.finish().unwrap();
        let lazy = OpenOptions::new().verify(Verify::Lazy);
        assert!(Guide::of(&Index::load_with(&path, &lazy).unwrap()).is_none());

        let index = Index::load(&path).unwrap();
        let (guide, lookup) = (Guide::of(&index).unwrap(), index.fast.lookup());
        let near = index.iter().map(Result::unwrap).filter(|(key, _)| {
            guide.foresee(key);
            let hash = lookup.hash(index.shape(), key);
            let guess = guide.guess(packed::bucket(hash, lookup.level1.buckets).0);
            let at = key.as_ptr().addr() - lookup.tables.as_ptr().addr();
            guess.is_some_and(|guess| guess.abs_diff(at) < LINES * LINE / 2)
        });
        assert!(near.count() as u64 > KEYS * 9 / 10);
    }

    #[test]
    fn in_both_layouts() {
        most_records_lie_near_the_guess::<u64>(Box::new);
        most_records_lie_near_the_guess::<str>(|n| format!("key {n}").into());
    }
}
