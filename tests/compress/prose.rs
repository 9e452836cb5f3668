//! Records that compress as real ones do, and ways to read them back.

use std::path::Path;

use fks_index::{BuildOptions, Reader, ReaderOptions, Type, Verify};

use crate::forge::is_damage;
use crate::support::*;

pub const TEXT: (Type, Type) = (Type::Str, Type::Str);

pub fn compressed() -> BuildOptions {
    BuildOptions::new().compress(true)
}

pub fn packages(count: usize) -> Records {
    const WORDS: [&str; 8] = [
        "library", "tools", "headers", "runtime", "for", "the", "fast", "portable",
    ];
    let mut random = Random::new(1);
    let record = |n| {
        let words: Vec<_> = (0..random.below(12))
            .map(|_| WORDS[random.below(8)])
            .collect();
        let value = format!(
            r#"{{"package":"lib{n}","architecture":"amd64","priority":"optional","size":{},"description":"{}"}}"#,
            random.below(100_000),
            words.join(" ")
        );
        (format!("lib{n}").into(), value.into())
    };
    (0..count).map(record).collect()
}

pub fn open(path: &Path) -> Reader {
    // SAFETY: the tests only ever replace a file.
    unsafe { Reader::open(path).unwrap() }
}

/// `reader` has these records and no others, by every way of asking.
pub fn expect_all(reader: &Reader, records: &Records) {
    reader.verify().unwrap();
    let mut sorted = records.clone();
    sorted.sort_by(|a, b| a.0.cmp(&b.0));
    let found = reader.iter().unwrap().map(Result::unwrap);
    let mut found: Records = found
        .map(|(key, value)| (key.into(), value.bytes().into()))
        .collect();
    found.sort_by(|a, b| a.0.cmp(&b.0));
    assert!(found == sorted);

    let lists: Vec<_> = sorted.chunk_by(|a, b| a.0 == b.0).collect();
    let keys: Vec<&[u8]> = lists.iter().map(|list| &list[0].0[..]).collect();
    for (list, batched) in lists.iter().zip(reader.get_many(&keys)) {
        let (key, first) = &list[0];
        assert!(batched.unwrap().unwrap().bytes() == first);
        assert!(reader.get(key).unwrap().unwrap().bytes() == first);
        let all = reader.get_all(key).unwrap();
        assert!(
            all.iter()
                .map(|found| found.bytes())
                .eq(list.iter().map(|record| &record.1))
        );
    }
}

/// Reads all of any bytes at all, and says whether they pass `verify`. The fuzz target
/// `compressed` shares this.
pub fn exercise(file: &[u8]) -> bool {
    let options = ReaderOptions::new().verify(Verify::Header);
    let Ok(reader) = Reader::from_owner(file.to_vec(), &options) else {
        return false;
    };
    let mut is_readable = true;
    for record in reader.iter().unwrap().take(10_000) {
        match record {
            Ok((_, value)) => assert!(value.bytes().len() <= file.len().max(64 << 20)),
            Err(error) => {
                assert!(is_damage(&error), "{error}");
                is_readable = false;
            }
        }
    }
    let is_sound = reader.verify().is_ok();
    assert!(is_readable || !is_sound);
    is_sound
}
