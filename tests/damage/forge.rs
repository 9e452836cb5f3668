//! Makes the checksums of a changed file valid again, and holds the reader to what it promises of
//! any bytes at all. The fuzz target `reader` shares this file.

use fks_index::{Error, ErrorKind, Index, Key, OpenOptions, Raw, Value, Verify};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

pub const MODES: [Verify; 3] = [Verify::Full, Verify::Lazy, Verify::Header];
pub const BLOCK: usize = 4096;

// Offsets in the header, from `format-spec.md`.
pub const SECTIONS: usize = 12;
pub const FINGERPRINT: usize = 16;
pub const FILE_LEN: usize = 24;
pub const ROWS: usize = 128;
pub const ROW_LEN: usize = 24;

pub fn word(file: &[u8], at: usize) -> Option<u64> {
    Some(u64::from_le_bytes(*file.get(at..)?.first_chunk()?))
}

/// Ends `bytes` with the CRC of the rest, as a header and a manifest end.
pub fn seal(bytes: &mut [u8]) {
    if let Some((body, crc)) = bytes.split_last_chunk_mut() {
        *crc = crc32fast::hash(body).to_le_bytes();
    }
}

/// Repairs the block checksums, the fingerprint and the header's CRC, as far as they can be found.
pub fn repair(file: &mut [u8]) {
    let sections = word(file, SECTIONS).map_or(0, |word| word as u32 as usize);
    let header_len = ROWS + sections * ROW_LEN + 4;
    if header_len <= file.len() {
        repair_blocks(file, header_len);
        seal(&mut file[..header_len]);
    }
}

fn repair_blocks(file: &mut [u8], header_len: usize) -> Option<()> {
    // The offset in the last row, which is that of the checksums.
    let end = word(file, header_len - 4 - 16)? as usize;
    let (covered, words) = file.split_at_mut_checked(end.max(header_len))?;
    let blocks = covered.chunks(BLOCK).enumerate();
    let crcs: Vec<[u8; 4]> = blocks
        .map(|(number, block)| &block[if number == 0 { header_len } else { 0 }.min(block.len())..])
        .map(|block| crc32fast::hash(block).to_le_bytes())
        .collect();
    let description = xxh3_64(&covered[FILE_LEN..header_len - 4]);
    let fingerprint = xxh3_64_with_seed(crcs.as_flattened(), description);
    covered[FINGERPRINT..][..8].copy_from_slice(&fingerprint.to_le_bytes());
    for (word, crc) in words.as_chunks_mut().0.iter_mut().zip(crcs) {
        *word = (u32::from_le_bytes(crc) ^ fingerprint as u32).to_le_bytes();
    }
    Some(())
}

/// Whether `error` blames the file, as exit status 3 does.
pub fn is_damage(error: &Error) -> bool {
    use ErrorKind::{Corrupt, Foreign, Stale, TooNew, Truncated};
    matches!(
        error.kind(),
        Corrupt { .. } | Truncated { .. } | Foreign { .. } | TooNew { .. } | Stale { .. }
    )
}

/// Opens `file` in every mode and calls everything. Says whether it passed `verify`.
pub fn exercise(file: &[u8]) -> bool {
    let verdicts =
        MODES.map(
            |mode| match Index::from_bytes_with(file, &OpenOptions::new().verify(mode)) {
                Ok(index) => exercise_index(&index),
                Err(error) => {
                    assert!(is_damage(&error), "{error}");
                    false
                }
            },
        );
    assert_eq!(verdicts, [verdicts[0]; 3], "the modes disagree");
    verdicts[0]
}

/// Calls everything. An index that passes `verify` must then agree with itself in every answer.
pub fn exercise_index(index: &Index<Raw, Raw>) -> bool {
    let records: Vec<_> = index.iter().map_while(Result::ok).collect();
    let stats = index.stats();
    let read: usize = records.iter().map(|(_, value)| value.len()).sum();
    assert!((read.max(records.len()) as u64) <= stats.file_bytes);

    let lists: Vec<_> = records.chunk_by(|a, b| a.0 == b.0).collect();
    let strangers = [0, 1, 4, 8, 20].map(|len| &b"no file has this key"[..len]);
    let keys: Vec<&[u8]> = lists
        .iter()
        .map(|list| list[0].0)
        .chain(strangers)
        .collect();
    for (key, batched) in keys.iter().zip(index.get_many(&keys)) {
        assert_eq!(index.get(key).ok(), batched.ok());
        let _ = (index.contains(key), index.explain(key));
        index.get_all(key).for_each(drop);
    }
    let (histogram, _) = (index.histogram(), index.metadata());
    typed::<u64, u64>(index, &[0, 1, u64::MAX].each_ref());
    typed::<u32, ()>(index, &[0, 1, u32::MAX].each_ref());
    let texts = keys.iter().filter_map(|key| str::from_utf8(key).ok());
    typed::<str, str>(index, &texts.collect::<Vec<_>>());
    typed::<[u8], u64>(index, &keys);

    if let Err(error) = index.verify() {
        assert!(is_damage(&error), "{error}");
        return false;
    }
    assert_eq!(lists.len() as u64, stats.keys);
    assert_eq!(records.len() as u64, stats.records);
    let buckets = histogram.unwrap().into_iter().zip(0..);
    assert_eq!(buckets.map(|(n, size)| n * size).sum::<u64>(), stats.keys);
    for list in lists {
        let (key, values) = (list[0].0, list.iter().map(|record| record.1));
        assert_eq!(index.get(key).unwrap(), Some(list[0].1));
        assert!(index.get_all(key).map(Result::unwrap).eq(values));
        assert!(index.explain(key).unwrap().found);
    }
    true
}

/// Known types take paths of their own, on which the shape is a constant.
fn typed<K: Key + ?Sized, V: Value + ?Sized>(index: &Index<Raw, Raw>, keys: &[&K::Input]) {
    if let Ok(index) = index.cast::<K, V>() {
        index.iter().for_each(drop);
        for (key, batched) in keys.iter().zip(index.get_many(keys)) {
            let found = index.get(key).ok().map(|value| value.is_some());
            assert_eq!(found, batched.ok().map(|value| value.is_some()));
        }
    }
}
