//! Changes that a later release might make to a file, and what this one must say to each.

use crate::forge::{BLOCK, FILE_LEN, ROW_LEN, ROWS, SECTIONS, word};

type Change = fn(&mut Vec<u8>);

/// A file's name, the change, and the feature for which it is refused, if it is.
pub const CHANGES: [(&str, Change, Option<&str>); 6] = [
    ("later-section.fks", add_section, None),
    ("later-optional-flag.fks", |file| file[39] = 0x80, None),
    (
        "later-required-flag.fks",
        |file| file[35] = 0x80,
        Some("required flags"),
    ),
    (
        "later-version.fks",
        |file| file[8] = 200,
        Some("format version"),
    ),
    ("later-scheme.fks", |file| file[122] = 200, Some("scheme")),
    ("later-type.fks", |file| file[121] = 200, Some("type")),
];

/// Lays out the file again, with a section of an unknown kind after the tables.
fn add_section(file: &mut Vec<u8>) {
    let section = |number: usize| {
        let field = |at| word(file, ROWS + number * ROW_LEN + at).unwrap();
        (field(0), &file[field(8) as usize..][..field(16) as usize])
    };
    let mut sections: Vec<_> = (0..7).map(section).collect();
    sections.insert(2, (1 << 40, b"from a later release"));

    let mut new = file[..ROWS].to_vec();
    new.resize(ROWS + sections.len() * ROW_LEN + 4, 0);
    for (number, (kind, bytes)) in sections.iter().enumerate() {
        new.resize(new.len().next_multiple_of(64), 0);
        let row = [*kind, new.len() as u64, bytes.len() as u64].map(u64::to_le_bytes);
        new[ROWS + number * ROW_LEN..][..ROW_LEN].copy_from_slice(row.as_flattened());
        new.extend(*bytes);
    }
    assert!(new.len() <= BLOCK, "the checksums would grow");
    let len = new.len() as u64;
    new[SECTIONS] += 1;
    new[FILE_LEN..][..8].copy_from_slice(&len.to_le_bytes());
    *file = new;
}
