//! What may stand between and after the members of gzip and zstd.

use crate::support::*;

const PACKERS: [fn(&'static str) -> Vec<u8>; 2] = [gzip, zstd];

#[test]
fn zeros_after_a_member_are_padding() {
    for (pack, len) in PACKERS
        .into_iter()
        .flat_map(|pack| [1, 3, 10_240, 600_000].map(|len| (pack, len)))
    {
        let padded = [
            pack("a\n"),
            vec![0; len],
            pack(""),
            pack("b\n"),
            vec![0; len],
        ]
        .concat();
        assert_eq!(
            build("k", padded, &defaults()).records(),
            records([("a", ""), ("b", "")])
        );
    }
}

#[test]
fn anything_else_is_damage() {
    for pack in PACKERS {
        let member = pack("a\nb\n");
        let followed = [&member[..], b"\0\0c\n"].concat();
        says(
            &build_error("k", followed, &defaults()),
            &format!("at offset {}", member.len() + 2),
        );
        for len in 1..member.len() {
            let cut = [&member[..], &member[..len]].concat();
            says(&build_error("k", cut, &defaults()), "damaged");
        }
    }
}
