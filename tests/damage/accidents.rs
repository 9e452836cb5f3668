//! What disks and networks do: flipped bits, cuts, extra bytes, and blocks of another file.

use fks_index::{BuildOptions, ErrorKind, Index, OpenOptions, Raw, Result, Verify};

use crate::answers::{Answers, Case};
use crate::forge::{BLOCK, MODES, is_damage};
use crate::samples::{self, Sample};
use crate::support::*;

pub fn open(file: &[u8], mode: Verify) -> Result<Index<'_, Raw, Raw>> {
    Index::from_bytes_with(file, &OpenOptions::new().verify(mode))
}

/// Holds a damaged file to the promise of each mode. Says how many keys the damage hits.
fn check(answers: &Answers, file: &[u8], scan: bool) -> usize {
    assert!(is_damage(&open(file, Verify::Full).unwrap_err()));
    let (Ok(lazy), Ok(unchecked)) = (open(file, Verify::Lazy), open(file, Verify::Header)) else {
        return 0;
    };
    let victims = answers.victims(&unchecked);
    let all = answers.all_keys();
    let chosen = if all.len() < 20 { &all } else { &victims };
    assert!(answers.check_keys(&lazy, chosen) >= victims.len());
    answers.call_all(&unchecked, chosen);
    if scan {
        answers.check_scans(&lazy);
        unchecked.iter().for_each(drop);
        let _ = (unchecked.metadata(), unchecked.histogram());
    }
    for index in [lazy, unchecked] {
        assert!(is_damage(&index.verify().unwrap_err()));
    }
    victims.len()
}

fn flip_in_every_byte(sample: &Sample, bits_a_byte: usize) {
    let sound = open(&sample.file, Verify::Full).unwrap();
    let answers = Answers::new(&sound, &sample.records, &sample.keys);
    let (mut file, mut victims) = (sample.file.clone(), 0);
    for at in 0..file.len() {
        // A scan for each byte would be quadratic in the keys.
        let scan = at % (sample.keys.len() / 100 * 2 + 1) == 0;
        // The bit moves on by one more every 8 bytes, so that each bit of a field has its turn.
        for bit in (0..bits_a_byte).map(|bit| (bit + at + at / 8) % 8) {
            let _case = Case((sample.name, at, bit));
            file[at] ^= 1 << bit;
            victims += check(&answers, &file, scan);
            file[at] ^= 1 << bit;
        }
    }
    // Unchecked, the same damage does give wrong answers.
    assert!(victims >= sample.records.len(), "{}", sample.name);
}

#[test]
fn every_bit_of_a_small_file() {
    for sample in samples::small() {
        flip_in_every_byte(&sample, 8);
    }
}

#[test]
fn a_bit_in_every_byte_of_a_file_of_several_blocks() {
    for sample in samples::large() {
        assert!(sample.file.len() > 2 * BLOCK, "{}", sample.name);
        flip_in_every_byte(&sample, 1);
    }
}

#[test]
fn a_cut_at_every_length_is_refused_on_opening() {
    for sample in samples::small().into_iter().chain(samples::large()) {
        for len in 1..sample.file.len() {
            for mode in MODES {
                let error = open(&sample.file[..len], mode).unwrap_err();
                let ErrorKind::Truncated {
                    expected, found, ..
                } = *error.kind()
                else {
                    panic!("{} cut at {len}: {error}", sample.name);
                };
                assert!(found == len as u64 && found < expected);
                assert!(expected <= sample.file.len() as u64);
            }
        }
    }
}

#[test]
fn appended_bytes_are_refused_on_opening() {
    for Sample { file, .. } in samples::small().into_iter().chain(samples::large()) {
        for extra in [&[0][..], b"\n", &[0; 4], &[0xff; BLOCK], &file] {
            let longer = [&file, extra].concat();
            for mode in MODES {
                let message = open(&longer, mode).unwrap_err().to_string();
                let expected = format!("offset {}: bytes follow the end", file.len());
                assert!(message.contains(&expected), "{message}");
            }
        }
    }
}

#[test]
fn a_block_of_zeros_or_from_elsewhere_in_the_file() {
    for sample in samples::large() {
        let sound = open(&sample.file, Verify::Full).unwrap();
        let answers = Answers::new(&sound, &sample.records, &sample.keys);
        for start in (BLOCK..sample.file.len()).step_by(BLOCK) {
            let _case = Case((sample.name, start));
            let len = BLOCK.min(sample.file.len() - start);
            for block in [&[0; BLOCK], &sample.file[start - BLOCK..start]] {
                let mut file = sample.file.clone();
                file[start..][..len].copy_from_slice(&block[..len]);
                check(&answers, &file, true);
            }
        }
    }
}

/// The newer file brings its own checksums, which do match its blocks.
#[test]
fn a_download_that_resumed_on_a_newer_file() {
    let old = Sample::new("old", NUMBERS, numbers(0..1000), &BuildOptions::new());
    let mut records = old.records.clone();
    records.iter_mut().for_each(|record| record.1[0] ^= 1);
    let new = file_of(NUMBERS, &records, &BuildOptions::new());
    let sound = open(&old.file, Verify::Full).unwrap();
    let answers = Answers::new(&sound, &old.records, &old.keys);
    for cut in [512, BLOCK, 2 * BLOCK, 2 * BLOCK + 100] {
        let spliced = [&old.file[..cut], &new[cut..]].concat();
        assert!(check(&answers, &spliced, true) > 0);
    }
}

#[test]
fn the_error_names_the_damaged_block_and_its_section() {
    for sample in samples::large() {
        let sections = open(&sample.file, Verify::Full).unwrap().stats().sections;
        let checksums = sections.last().unwrap().offset;
        for at in (sections[1].offset..checksums).step_by(61) {
            let mut file = sample.file.clone();
            file[at as usize] ^= 1;
            let error = open(&file, Verify::Header).unwrap().verify().unwrap_err();
            let ErrorKind::Corrupt {
                section, offset, ..
            } = *error.kind()
            else {
                panic!("{error}");
            };
            assert!(offset <= at && offset / BLOCK as u64 == at / BLOCK as u64);
            let first = sections.iter().find(|s| offset < s.offset + s.bytes);
            assert_eq!(section, first.unwrap().name);
        }
    }
}
