//! Files whose checksums are valid, and whose contents are not.

use fks_index::{BuildOptions, Duplicates, Error, ErrorKind, Section, Type, Verify};

use crate::accidents::open;
use crate::allocator::frugally;
use crate::answers::Case;
use crate::forge::{FILE_LEN, MODES, ROW_LEN, ROWS, exercise, repair, word};
use crate::samples;
use crate::support::*;

// Offsets in the header.
const KEYS: usize = 40;
const RECORDS: usize = 48;
const BUCKETS: usize = 56;
const SLOTS: usize = 64;

/// `file` with `bytes` at `at`, and checksums to match.
fn forged(file: &[u8], at: usize, bytes: &[u8]) -> Vec<u8> {
    let mut file = file.to_vec();
    let room = file[at..].iter_mut();
    room.zip(bytes).for_each(|(old, new)| *old = *new);
    repair(&mut file);
    file
}

fn section(file: &[u8], name: &str) -> Section {
    let sections = open(file, Verify::Full).unwrap().stats().sections;
    sections.into_iter().find(|s| s.name == name).unwrap()
}

fn places<'f>(file: &'f [u8], bytes: &'f [u8]) -> impl Iterator<Item = usize> + 'f {
    (0..file.len()).filter(|&at| file[at..].starts_with(bytes))
}

/// What `verify` says of a file that opens in full mode.
fn verdict(file: &[u8]) -> Error {
    open(file, Verify::Full).unwrap().verify().unwrap_err()
}

#[test]
fn repairing_a_sound_file_changes_nothing() {
    for sample in samples::small().into_iter().chain(samples::large()) {
        assert!(forged(&sample.file, 0, &[]) == sample.file);
        assert!(exercise(&sample.file), "{}", sample.name);
    }
}

#[test]
fn a_lie_in_any_byte_is_harmless() {
    for sample in samples::small() {
        let (mut opened, mut refused) = (0, 0);
        let end = section(&sample.file, "checksums").offset as usize;
        for (at, &byte) in sample.file[..end].iter().enumerate() {
            let near = [byte.wrapping_add(1), byte.wrapping_sub(1), byte ^ 0x80];
            let lies = near.iter().map(std::slice::from_ref);
            for lie in lies.chain([&[0; 4][..], &[0xff; 4], &[0xff; 8]]) {
                let _case = Case((sample.name, at, lie));
                let file = forged(&sample.file, at, lie);
                let sound = frugally(|| exercise(&file));
                if open(&file, Verify::Full).is_ok() {
                    opened += 1;
                    refused += usize::from(!sound);
                }
            }
        }
        // The lies do get past the checksums, and `verify` does see more than they do.
        assert!(opened > end && refused > opened / 4, "{}", sample.name);
    }
}

#[test]
fn huge_counts_and_misplaced_sections_are_refused_on_opening() {
    for sample in samples::small() {
        let rows = open(&sample.file, Verify::Full).unwrap().stats().sections;
        let rows = (0..rows.len() - 1).map(|row| ROWS + row * ROW_LEN);
        let extents: Vec<_> = rows.flat_map(|row| [row + 8, row + 16]).collect();
        let counts = [FILE_LEN, KEYS, RECORDS, BUCKETS, SLOTS];
        for &at in counts.iter().chain(&extents) {
            let truth = word(&sample.file, at).unwrap();
            let mut lies = vec![1 << 31, 1 << 32, 1 << 63, u64::MAX - 63, u64::MAX];
            // These give the true length again, if a product wraps.
            lies.extend((60..64).map(|bit| truth + (1 << bit)));
            if extents.contains(&at) {
                lies.extend([truth + 64, truth.wrapping_sub(64)]);
            }
            for lie in lies {
                let _case = Case((sample.name, at, lie));
                let file = forged(&sample.file, at, &lie.to_le_bytes());
                for mode in MODES {
                    frugally(|| open(&file, mode).unwrap_err());
                }
            }
        }
    }
}

#[test]
fn offsets_that_run_backwards_end_a_scan() {
    for sample in samples::small().into_iter().chain(samples::large()) {
        let stats = open(&sample.file, Verify::Full).unwrap().stats();
        let buckets = stats.buckets;
        // A paced array has drifts, which the next test sends backwards.
        if buckets < 3 || stats.scheme == fks_index::Scheme::Paced {
            continue;
        }
        let _case = Case(sample.name);
        let array = section(&sample.file, "array");
        let entries = &sample.file[array.offset as usize..][..array.bytes as usize];
        let entries = entries.chunks((array.bytes / (buckets + 1)) as usize);
        let reversed = entries.rev().collect::<Vec<_>>().concat();
        let file = forged(&sample.file, array.offset as usize, &reversed);
        assert!(!exercise(&file));
        let index = open(&file, Verify::Full).unwrap();
        assert!(index.iter().last().unwrap().is_err() && index.histogram().is_err());
        assert!(verdict(&file).to_string().starts_with("corrupt array"));
    }
}

#[test]
fn a_drift_that_runs_backwards_ends_a_scan() {
    let samples = samples::large();
    let sample = samples
        .iter()
        .find(|sample| sample.name == "large paced")
        .unwrap();
    let array = section(&sample.file, "array");
    for drift in [3, array.bytes - 3, array.bytes - 1] {
        let file = forged(&sample.file, (array.offset + drift) as usize, &[255]);
        assert!(!exercise(&file));
        let index = open(&file, Verify::Full).unwrap();
        assert!(index.iter().last().unwrap().is_err() && index.histogram().is_err());
    }
}

#[test]
fn verify_names_a_key_that_is_not_in_its_place() {
    let keys = [0x1111_2222_3333_4444u64, 0x5555_6666_7777_8888];
    let records = numbers((0..200).chain(keys));
    let (first, second) = (keys[0].to_le_bytes(), keys[1].to_le_bytes());
    for types in [NUMBERS, BYTES] {
        let file = file_of(types, &records, &BuildOptions::new());
        let at = places(&file, &first).next().unwrap();
        let error = verdict(&forged(&file, at, &second));
        let expected = format!("corrupt tables at offset {at}: a key is not in its own");
        assert!(error.to_string().starts_with(&expected), "{error}");
    }
}

#[test]
fn verify_refuses_counts_that_are_merely_wrong() {
    let options = BuildOptions::new().duplicates(Duplicates::All);
    let file = file_of(BYTES, &[words(30), words(5)].concat(), &options);
    for (at, change) in [(KEYS, -1), (RECORDS, -1), (RECORDS, 1), (SLOTS, 1)] {
        let lie = word(&file, at).unwrap().wrapping_add_signed(change);
        let error = verdict(&forged(&file, at, &lie.to_le_bytes()));
        let expected = "corrupt header at offset 0: the counts do not match the tables";
        assert!(error.to_string().starts_with(expected), "{error}");
    }
}

#[test]
fn text_that_is_not_utf8_never_becomes_a_str() {
    let records = pairs(&[("key", "value")]);
    let file = file_of((Type::Str, Type::Str), &records, &BuildOptions::new());
    let file = forged(&file, places(&file, b"value").next().unwrap(), &[0xff]);
    let index = open(&file, Verify::Full).unwrap();
    let index = index.cast::<str, str>().unwrap();
    let scanned = index.iter().next().unwrap();
    for error in [
        index.get("key").unwrap_err(),
        scanned.unwrap_err(),
        verdict(&file),
    ] {
        assert!(matches!(error.kind(), ErrorKind::Corrupt { .. }), "{error}");
    }
}

/// Unchecked, `n` references to most of the heap would make a dump or a merge write `n²` bytes.
#[test]
fn references_that_share_the_heap_end_a_scan() {
    const LEN: u32 = 3001;
    let record = |(key, _)| (key, vec![b'v'; LEN as usize]);
    let records = words(100).into_iter().map(record).collect();
    let mut file = file_of(BYTES, &records, &BuildOptions::new());
    let heap = section(&file, "heap").offset as usize;
    for at in places(&file[..heap], &u64::from(LEN).to_le_bytes()).collect::<Vec<_>>() {
        file[at..][..4].copy_from_slice(&(50 * LEN).to_le_bytes());
    }
    repair(&mut file);
    assert!(!exercise(&file));
    let index = open(&file, Verify::Full).unwrap();
    let error = index.iter().find_map(Result::err).unwrap();
    assert!(error.to_string().contains("records overlap"), "{error}");
}
