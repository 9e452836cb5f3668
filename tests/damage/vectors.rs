//! Vectors, tuples and JSON in files whose checksums are forged.

use fks_index::{Index, Raw};

use crate::forge::{exercise, is_damage, repair};

fn golden(name: &str) -> Vec<u8> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden/v1.1");
    std::fs::read(format!("{folder}/{name}.fks")).unwrap()
}

fn forged(file: &[u8], at: usize, byte: u8) -> Vec<u8> {
    let mut file = file.to_vec();
    file[at] = byte;
    repair(&mut file);
    file
}

#[test]
fn no_byte_makes_a_reader_panic_or_lend_a_vector_of_another_length() {
    for name in ["vec-words", "vec-lists", "vec-padded", "tuple-json"] {
        let file = golden(name);
        assert!(exercise(&file));
        for at in (112..124).chain(320..file.len()) {
            let file = forged(&file, at, file[at] ^ (1 << (at % 3)));
            exercise(&file);
            let Ok(index) = Index::<Raw, [f32]>::from_bytes(&file) else {
                continue;
            };
            for len in 0..10 {
                match index.get(&vec![b'k'; len]) {
                    Ok(Some(vector)) => {
                        assert_eq!(Some(size_of_val(vector)), index.value_type().width());
                    }
                    Ok(None) => {}
                    Err(error) => assert!(is_damage(&error) || at < 124, "{error}"),
                }
            }
        }
    }
}

#[test]
fn padding_widths_and_grammars_are_verified() {
    let find = |file: &[u8], part: &[u8]| file.windows(part.len()).position(|w| w == part).unwrap();
    let reason = |file: Vec<u8>| {
        let verified = Index::<Raw, Raw>::from_bytes(&file).and_then(|index| index.verify());
        verified.unwrap_err().to_string()
    };
    let (words, tuples) = (golden("vec-words"), golden("tuple-json"));
    let padding = find(&words, &[b'k'; 254]) + 254;
    assert!(reason(forged(&words, padding, 1)).contains("padding before a vector"));
    assert!(reason(forged(&words, 116, 13)).contains("do not fit together"));
    assert!(reason(forged(&words, 116, 0)).contains("impossible counts"));
    assert!(reason(forged(&words, 116, 16)).contains("wrong length"));
    assert!(reason(forged(&words, 121, 28)).contains("28"));
    assert!(reason(forged(&tuples, find(&tuples, b"null"), b'N')).contains("header's type"));
    assert!(reason(forged(&tuples, 120, 10)).contains("do not fit together"));
}
