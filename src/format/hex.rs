//! Bytes as hexadecimal text, plain or as a UUID.

/// Where the hyphens of a UUID stand.
const HYPHENS: [usize; 4] = [8, 13, 18, 23];

pub(super) fn parse(text: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let (pairs, []) = text.as_chunks::<2>() else {
        return None;
    };
    for pair in pairs {
        let [high, low] = pair.map(|digit| char::from(digit).to_digit(16));
        out.push((high? << 4 | low?) as u8);
    }
    Some(())
}

pub(super) fn format(stored: &[u8]) -> Vec<u8> {
    let nibbles = stored.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    nibbles.map(|n| b"0123456789abcdef"[n as usize]).collect()
}

/// Takes 32 digits, with all four hyphens or with none.
pub(super) fn parse_uuid(text: &[u8], out: &mut Vec<u8>) -> Option<()> {
    match text.len() {
        32 => parse(text, out),
        36 if HYPHENS.iter().all(|&at| text[at] == b'-') => {
            let mut groups = [0..8, 9..13, 14..18, 19..23, 24..36].into_iter();
            groups.try_for_each(|group| parse(&text[group], out))
        }
        _ => None,
    }
}

/// `stored` has 16 bytes.
pub(super) fn format_uuid(stored: &[u8]) -> Vec<u8> {
    let mut text = format(stored);
    HYPHENS.iter().for_each(|&at| text.insert(at, b'-'));
    text
}
