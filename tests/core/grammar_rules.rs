//! What must hold of any bytes, taken as the text or the stored form of a type that has parts. The
//! fuzz target `values` shares this file.

use fks_index::{Element, Type};

pub const TYPES: [Type; 9] = [
    Type::Json,
    Type::Uuid,
    Type::Date,
    Type::Tuple,
    Type::Vector(Element::F16, 0),
    Type::Vector(Element::Bf16, 0),
    Type::Vector(Element::F32, 0),
    Type::Vector(Element::I8, 0),
    Type::Vector(Element::U64, 0),
];

pub fn parse(of: Type, text: &[u8]) -> Option<Vec<u8>> {
    of.parse(text, &mut Vec::new()).ok().map(Vec::from)
}

pub fn hold(bytes: &[u8]) {
    for of in TYPES {
        if let Some(stored) = parse(of, bytes) {
            let text = of.format(&stored);
            let again = parse(of, &text).expect("what is written can be read");
            // A NaN may lose its sign.
            assert!(again == stored || text.contains(&b'N'), "{of}: {bytes:?}");
        }
        let _ = of.format(bytes);
    }
    // No two stored forms have the same text, so no tuple has two.
    let text = Type::Tuple.format(bytes);
    assert!(text.first() != Some(&b'[') || parse(Type::Tuple, &text).as_deref() == Some(bytes));
}
