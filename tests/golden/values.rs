//! The golden files of vectors, JSON, UUIDs, dates and tuples.

use fks_index::{BuildOptions, Duplicates, Element, Type};

use crate::cases::{Case, built, random};
use crate::support::*;

/// Keys of every length up to 9, and one that goes to the heap.
fn vectors(of: Type, copies: usize) -> Records {
    let (mut random, width) = (Random::new(7), of.width().unwrap());
    let lengths = (0..10).chain([254]).cycle().take(11 * copies);
    let record = |len| (vec![b'k'; len], random.bytes(width));
    lengths.map(record).collect()
}

/// The stored bytes are spelled out, so that no encoder of ours vouches for itself.
fn spelled(records: &[(&[u8], &[u8])]) -> Records {
    let records = records.iter();
    records.map(|&(k, v)| (k.into(), v.into())).collect()
}

pub fn all() -> Vec<Case> {
    use Type::{Date, Json, Str, Tuple, U32, U64, Uuid, Vector};
    let plain = BuildOptions::new;
    let typed = |name, types, count| built(name, types, random(types, count), plain());
    let (floats, doubles) = (Vector(Element::F32, 3), Vector(Element::F64, 2));
    let lists = plain().duplicates(Duplicates::All);
    let tuples = spelled(&[
        (b"", b"null"),
        (b"\x01\x01\x03\x01a", b"{\"a\": [1, 2.5e3]}"),
        (b"\x03\x011\x03\x01a", b"\"\\u00e9\""),
        (b"\x00\x02\x00\x01\xac\x02\x04\x01\xff", b" [ ] "),
        (b"\x07\x05\x06\x01\x00\x00\x00\x050123456789abcdef", b"-0"),
    ]);
    let dates = spelled(&[
        (&0_i32.to_le_bytes(), b"0123456789abcdef"),
        (&(-719_162_i32).to_le_bytes(), &[0; 16]),
        (&2_932_896_i32.to_le_bytes(), &[0xff; 16]),
    ]);
    vec![
        built("vec-words.fks", (Str, floats), vectors(floats, 1), plain()),
        built("vec-lists.fks", (Str, doubles), vectors(doubles, 2), lists),
        typed("vec-fixed.fks", (U64, Vector(Element::Bf16, 3)), 12),
        typed("vec-padded.fks", (U32, Vector(Element::I64, 1)), 12),
        typed("vec-heap.fks", (Uuid, Vector(Element::F16, 2041)), 2),
        built(
            "vec-empty.fks",
            (Str, Vector(Element::U8, 0)),
            vec![],
            plain(),
        ),
        built("tuple-json.fks", (Tuple, Json), tuples, plain()),
        built("date-uuid.fks", (Date, Uuid), dates, plain()),
    ]
}
