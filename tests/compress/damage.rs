use fks_index::{Reader, ReaderOptions, Verify};

use crate::allocator::largest_request;
use crate::forge::{is_damage, repair};
use crate::prose::*;
use crate::support::*;

fn read(file: &[u8], verify: Verify) -> fks_index::Result<Reader> {
    Reader::from_owner(file.to_vec(), &ReaderOptions::new().verify(verify))
}

fn section(file: &[u8], name: &str) -> std::ops::Range<usize> {
    let reader = read(file, Verify::Header).unwrap();
    let section = reader
        .stats()
        .sections
        .iter()
        .find(|section| section.name == name)
        .unwrap();
    section.offset as usize..(section.offset + section.bytes) as usize
}

#[test]
fn an_accident_gives_the_right_value_or_an_error() {
    let records = packages(400);
    let (file, mut random) = (file_of(TEXT, &records, &compressed()), Random::new(5));
    for _ in 0..100 {
        let mut damaged = file.clone();
        damaged[random.below(file.len())] ^= 1 << random.below(8);
        let Ok(reader) = read(&damaged, Verify::Lazy) else {
            continue;
        };
        assert!(reader.verify().is_err());
        for (key, value) in records.iter().step_by(7) {
            match reader.get(key) {
                Ok(found) => assert_eq!(found.unwrap().bytes(), value),
                Err(error) => assert!(is_damage(&error), "{error}"),
            }
        }
    }
}

#[test]
fn forged_frames_and_dictionaries_cause_no_panic() {
    let file = file_of(TEXT, &packages(400), &compressed());
    let (parts, mut random) = (
        ["tables", "dictionary"].map(|name| section(&file, name)),
        Random::new(6),
    );
    assert!(exercise(&file) && parts[1].len() > 500);
    let forge = |round: usize| {
        let (mut forged, part) = (file.clone(), &parts[round % 2]);
        for _ in 0..3 {
            forged[part.start + random.below(part.len())] = random.word() as u8;
        }
        repair(&mut forged);
        exercise(&forged)
    };
    assert!((0..100).map(forge).filter(|is_sound| !is_sound).count() > 30);
}

#[test]
fn a_frame_cannot_claim_more_than_the_limit() {
    let value = [Random::new(7).bytes(40), vec![0; 400]].concat();
    let file = file_of(BYTES, &vec![(b"key".into(), value)], &compressed());
    let reader = read(&file, Verify::Full).unwrap();
    let frame = reader.index().unwrap().get(b"key").unwrap().unwrap();
    let at = file
        .windows(frame.len())
        .position(|bytes| bytes == frame)
        .unwrap();
    let claim = |len: u64| [&[0xe0][..], &len.to_le_bytes()].concat();
    // The last states no length at all.
    for header in [
        claim((64 << 20) + 1),
        claim(1 << 40),
        claim(u64::MAX),
        claim(1),
        vec![0, 0],
    ] {
        let mut forged = file.clone();
        forged[at..][..header.len()].copy_from_slice(&header);
        repair(&mut forged);
        let reader = read(&forged, Verify::Full).unwrap();
        let (error, largest) = largest_request(|| reader.get(b"key").unwrap_err());
        assert!(is_damage(&error) && largest < 1 << 10, "{error}, {largest}");
    }
}

#[test]
fn a_miss_does_not_read_the_dictionary() {
    let mut file = file_of(TEXT, &packages(400), &compressed());
    let dictionary = section(&file, "dictionary");
    file[dictionary].fill(0xff);
    let reader = read(&file, Verify::Header).unwrap();
    assert!(reader.get(b"absent").unwrap().is_none() && reader.contains(b"lib1").unwrap());
    assert!(is_damage(&reader.get(b"lib1").unwrap_err()));
}
