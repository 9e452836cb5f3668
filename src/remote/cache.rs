//! The pieces of an index that were used last, within a bound.

use std::collections::HashMap;

use bytes::Bytes;

use super::part::Unit;

/// What an entry costs beyond its bytes: its place in a table that may be half empty, and its count.
const OVERHEAD: u64 = 192;

/// The number of a file, and a piece of it.
pub(super) type Name = (usize, Unit);

/// Two generations of half the bound each. When the young one is full the old one goes, so what is
/// not used within a generation is dropped, and no order of use has to be kept.
pub(super) struct Cache {
    young: HashMap<Name, Bytes>,
    old: HashMap<Name, Bytes>,
    young_bytes: u64,
    half: u64,
}

impl Cache {
    pub fn new(bound: u64) -> Self {
        Self {
            young: HashMap::new(),
            old: HashMap::new(),
            young_bytes: 0,
            half: bound / 2,
        }
    }

    pub fn get(&mut self, name: Name) -> Option<Bytes> {
        if let Some(bytes) = self.young.get(&name) {
            return Some(bytes.clone());
        }
        let bytes = self.old.remove(&name)?;
        self.put(name, bytes.clone());
        Some(bytes)
    }

    pub fn put(&mut self, name: Name, bytes: Bytes) {
        let cost = bytes.len() as u64 + OVERHEAD;
        if let Some(known) = self.young.get_mut(&name) {
            *known = bytes;
        } else if cost <= self.half {
            if self.young_bytes + cost > self.half {
                (self.old, self.young_bytes) = (std::mem::take(&mut self.young), 0);
            }
            self.young_bytes += cost;
            self.young.insert(name, bytes);
        }
    }
}

#[test]
fn it_keeps_its_bound_and_what_is_in_use() {
    let (mut cache, block) = (Cache::new(100_000), Bytes::from(vec![0; 4096]));
    let name = |number| (0, Unit::Block(number));
    for number in 0..1000 {
        cache.put(name(number), block.clone());
        assert!(cache.get(name(0)).is_some());
        assert!((cache.young.len() + cache.old.len()) * block.len() <= 100_000);
    }
    assert!(cache.get(name(1)).is_none());
}
