//! The grammar of JSON (RFC 8259), for values of that type and for the text of tuples. Each
//! function takes its part off the front of the text, or stops where the text goes wrong.

/// The most arrays and objects around a value.
pub(super) const MAX_DEPTH: usize = 512;

/// Checks that `text` is one JSON value. The error is the offset of the first fault.
pub(super) fn check(text: &[u8]) -> Result<(), usize> {
    str::from_utf8(text).map_err(|error| error.valid_up_to())?;
    let mut rest = text;
    match value(&mut rest) {
        Some(()) if skip_space(&mut rest).is_none() => Ok(()),
        _ => Err(text.len() - rest.len()),
    }
}

fn value(rest: &mut &[u8]) -> Option<()> {
    // The bracket that closes each open array and object.
    let (mut closers, mut depth) = ([0; MAX_DEPTH], 0);
    loop {
        match skip_space(rest)? {
            open @ (b'[' | b'{') => {
                let closer = closers.get_mut(depth)?;
                (*closer, *rest) = (open + 2, &rest[1..]);
                if eat(rest, *closer).is_none() {
                    depth += 1;
                    if open == b'{' {
                        name(rest)?;
                    }
                    continue;
                }
            }
            b'"' => string(rest, |_| {})?,
            b'-' | b'0'..=b'9' => number(rest).map(drop)?,
            _ => {
                let mut words = ["true", "false", "null"].iter();
                *rest = words.find_map(|word| rest.strip_prefix(word.as_bytes()))?;
            }
        }
        while depth > 0 && eat(rest, closers[depth - 1]).is_some() {
            depth -= 1;
        }
        if depth == 0 {
            return Some(());
        }
        eat(rest, b',')?;
        if closers[depth - 1] == b'}' {
            name(rest)?;
        }
    }
}

fn name(rest: &mut &[u8]) -> Option<()> {
    string(rest, |_| {})?;
    eat(rest, b':')
}

/// Skips white space, and gives the byte after it.
pub(super) fn skip_space(rest: &mut &[u8]) -> Option<u8> {
    while let [b' ' | b'\t' | b'\n' | b'\r', more @ ..] = *rest {
        *rest = more;
    }
    rest.first().copied()
}

/// Takes `byte`, if it comes next after white space.
pub(super) fn eat(rest: &mut &[u8], byte: u8) -> Option<()> {
    (skip_space(rest)? == byte).then(|| *rest = &rest[1..])
}

pub(super) fn number<'t>(rest: &mut &'t [u8]) -> Option<&'t [u8]> {
    let any = |rest: &mut &[u8], of: &[u8]| {
        rest.first().is_some_and(|byte| of.contains(byte)) && rest.split_off_first().is_some()
    };
    let digits = |rest: &mut &[u8]| {
        let count = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then(|| *rest = &rest[count..])
    };
    let whole = *rest;
    any(rest, b"-");
    if !any(rest, b"0") {
        digits(rest)?;
    }
    if any(rest, b".") {
        digits(rest)?;
    }
    if any(rest, b"eE") {
        any(rest, b"+-");
        digits(rest)?;
    }
    Some(&whole[..whole.len() - rest.len()])
}

/// A part of a string.
pub(super) enum Piece<'t> {
    Plain(&'t [u8]),
    /// What an escape stands for, in UTF-16.
    Unit(u16),
}

pub(super) fn string<'t>(rest: &mut &'t [u8], mut emit: impl FnMut(Piece<'t>)) -> Option<()> {
    eat(rest, b'"')?;
    loop {
        let end = (rest.iter()).position(|byte| matches!(byte, b'"' | b'\\' | ..b' '));
        emit(Piece::Plain(rest.split_off(..end.unwrap_or(rest.len()))?));
        let (unit, len) = match *rest {
            [b'"', ..] => return eat(rest, b'"'),
            [b'\\', b'u', digits @ ..] => {
                let mut digits = digits.get(..4)?.iter().map(|&d| char::from(d).to_digit(16));
                (
                    digits.try_fold(0, |unit, d| Some(unit << 4 | d? as u16))?,
                    6,
                )
            }
            [b'\\', letter, ..] => {
                let at = b"\"\\/bfnrt".iter().position(|known| known == letter)?;
                (b"\"\\/\x08\x0c\n\r\t"[at].into(), 2)
            }
            _ => return None,
        };
        emit(Piece::Unit(unit));
        *rest = &rest[len..];
    }
}

/// The text of a string, unless it has half of a surrogate pair.
pub(super) fn unescaped(rest: &mut &[u8]) -> Option<String> {
    let (mut units, mut is_text) = (Vec::new(), true);
    string(rest, |piece| match piece {
        Piece::Unit(unit) => units.push(unit),
        Piece::Plain(bytes) => match str::from_utf8(bytes) {
            Ok(text) => units.extend(text.encode_utf16()),
            Err(_) => is_text = false,
        },
    })?;
    String::from_utf16(&units).ok().filter(|_| is_text)
}

/// Appends `text`, which is UTF-8, as a string.
pub(super) fn write_string(text: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    for &byte in text {
        match byte {
            b'"' | b'\\' => out.extend([b'\\', byte]),
            b'\n' => out.extend(b"\\n"),
            b'\t' => out.extend(b"\\t"),
            ..b' ' => out.extend(format!("\\u{byte:04x}").bytes()),
            _ => out.push(byte),
        }
    }
    out.push(b'"');
}
