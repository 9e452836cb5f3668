//! Unsigned LEB128 integers, and byte strings that such an integer measures.

/// The most bytes that one integer takes.
pub(crate) const MAX_LEN: usize = 10;

#[inline(always)]
pub(crate) fn put(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Takes one integer off the front. `None` if it is cut short or exceeds 64 bits.
#[inline(always)]
pub(crate) fn take(input: &mut &[u8]) -> Option<u64> {
    if let [byte @ 0..0x80, rest @ ..] = *input {
        *input = rest;
        return Some((*byte).into());
    }
    let mut value = 0;
    for (i, &byte) in input.iter().enumerate().take(MAX_LEN) {
        value |= u64::from(byte & 0x7f) << (7 * i);
        if byte < 0x80 {
            *input = &input[i + 1..];
            return (i < MAX_LEN - 1 || byte <= 1).then_some(value);
        }
    }
    None
}

pub(crate) fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Takes a length and that many bytes off the front.
#[inline]
pub(crate) fn take_bytes<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = take(input)?.try_into().ok()?;
    input.split_off(..len)
}
