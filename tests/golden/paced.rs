//! The golden files of the paced scheme.

use fks_index::{BuildOptions, Type};

use crate::cases::{Case, built, random};
use crate::support::NUMBERS;

pub fn all() -> Vec<Case> {
    let (plain, arrays) = (BuildOptions::new, (Type::Fixed(3), Type::Fixed(2)));
    vec![
        built("paced-u64.fks", NUMBERS, random(NUMBERS, 400), plain()),
        built("paced-fixed.fks", arrays, random(arrays, 20), plain()),
        built("paced-empty.fks", NUMBERS, Vec::new(), plain()),
        built(
            "paced-shards.fks",
            NUMBERS,
            random(NUMBERS, 30),
            plain().shards(2),
        ),
    ]
}
