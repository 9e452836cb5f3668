//! Dictionary pages that were decompressed lately. Every row of a group may need the same one.

use std::collections::{HashMap, VecDeque};
use std::sync::Mutex;

use parquet::column::page::Page;

const MAX_BYTES: usize = 64 << 20;
/// What an entry takes beside its page's bytes, roughly.
const OVERHEAD: usize = 512;

/// The number of a file, and an offset in it.
pub type Spot = (usize, u64);

/// Nobody waits for its lock: in a child that was forked while a thread held it, that would be
/// for ever. Whoever finds it taken does without.
#[derive(Default)]
pub struct Dictionaries(Mutex<Held>);

#[derive(Default)]
struct Held {
    pages: HashMap<Spot, Page>,
    /// The oldest first.
    order: VecDeque<Spot>,
    bytes: usize,
}

fn size(page: &Page) -> usize {
    page.buffer().len() + OVERHEAD
}

impl Dictionaries {
    pub fn get(&self, spot: Spot) -> Option<Page> {
        self.0.try_lock().ok()?.pages.get(&spot).cloned()
    }

    pub fn keep(&self, spot: Spot, page: &Page) {
        let Ok(mut held) = self.0.try_lock() else {
            return;
        };
        if size(page) > MAX_BYTES / 4 || held.pages.insert(spot, page.clone()).is_some() {
            return;
        }
        held.order.push_back(spot);
        held.bytes += size(page);
        while held.bytes > MAX_BYTES
            && let Some(oldest) = held.order.pop_front()
        {
            held.bytes -= held.pages.remove(&oldest).as_ref().map_or(0, size);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_go_and_a_taken_lock_stops_nobody() {
        let page = Page::DictionaryPage {
            buf: vec![0; MAX_BYTES / 8].into(),
            num_values: 0,
            encoding: parquet::basic::Encoding::PLAIN,
            is_sorted: false,
        };
        let cache = Dictionaries::default();
        (0..9).for_each(|file| cache.keep((file, 4), &page));
        let kept: Vec<_> = (0..9)
            .filter(|&file| cache.get((file, 4)).is_some())
            .collect();
        assert_eq!(kept, [2, 3, 4, 5, 6, 7, 8]);
        let _taken = cache.0.lock();
        cache.keep((9, 4), &page);
        assert!(cache.get((8, 4)).is_none());
    }
}
