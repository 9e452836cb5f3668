//! The pieces of Avro's binary encoding, each writer beside its reader.
//!
//! Of Avro's ways to write a list, rows use one: a single block, without its size in bytes.

use super::schema::{Field, Kind};
use crate::Error;
use crate::format::varint;

/// What follows the items of a list that has any.
const END_OF_LIST: u8 = 0;

/// Why bytes are not a row. It is small, so that results stay in registers.
#[derive(Clone, Copy, Debug)]
pub(super) enum Flaw {
    Short,
    Long,
    Range,
    Text,
    Count,
}

pub(super) type Read<T> = Result<T, Flaw>;

impl From<Flaw> for Error {
    #[cold]
    fn from(flaw: Flaw) -> Self {
        let reason = match flaw {
            Flaw::Short => "it ends before its last column",
            Flaw::Long => "it goes on after its last column",
            Flaw::Range => "a value does not fit the type of its column",
            Flaw::Text => "text is not UTF-8",
            Flaw::Count => "a list has another length than it claims",
        };
        Self::corrupt("row", 0, reason)
    }
}

/// Starts the value of a field that may be null.
#[inline]
pub(super) fn put_presence(out: &mut Vec<u8>, is_present: bool) {
    out.push(u8::from(is_present) << 1);
}

#[inline]
pub(super) fn put_long(out: &mut Vec<u8>, number: i64) {
    varint::put(out, ((number << 1) ^ (number >> 63)) as u64);
}

#[inline]
pub(super) fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_long(out, bytes.len() as i64);
    out.extend_from_slice(bytes);
}

/// Writes a big-endian two's complement integer in its fewest bytes.
#[inline]
pub(super) fn put_wide(out: &mut Vec<u8>, mut number: &[u8]) {
    while let [0, 0..0x80, ..] | [0xff, 0x80..=0xff, ..] = number {
        number = &number[1..];
    }
    put_bytes(out, number);
}

#[inline]
pub(super) fn put_u64(out: &mut Vec<u8>, number: u64) {
    put_wide(out, &u128::from(number).to_be_bytes()[7..]);
}

/// Writes a list, with `put` for each of `items`.
#[inline]
pub(super) fn put_list<T, E>(
    out: &mut Vec<u8>,
    items: impl ExactSizeIterator<Item = T>,
    mut put: impl FnMut(T, &mut Vec<u8>) -> Result<(), E>,
) -> Result<(), E> {
    let len = items.len();
    put_long(out, len as i64);
    for item in items {
        put(item, out)?;
    }
    out.extend((len > 0).then_some(END_OF_LIST));
    Ok(())
}

/// The bytes of a row that are still to read.
pub(super) struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    #[inline]
    pub fn take(&mut self, len: usize) -> Read<&'a [u8]> {
        self.0.split_off(..len).ok_or(Flaw::Short)
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Read<[u8; N]> {
        let (bytes, rest) = self.0.split_first_chunk().ok_or(Flaw::Short)?;
        self.0 = rest;
        Ok(*bytes)
    }

    /// Whether a value of `field` follows, and not a null.
    #[inline]
    pub fn presence(&mut self, field: &Field) -> Read<bool> {
        if !field.nullable {
            return Ok(true);
        }
        match self.array()? {
            [0] => Ok(false),
            [2] => Ok(true),
            _ => Err(Flaw::Range),
        }
    }

    #[inline]
    pub fn boolean(&mut self) -> Read<bool> {
        match self.array()? {
            [byte @ (0 | 1)] => Ok(byte == 1),
            _ => Err(Flaw::Range),
        }
    }

    #[inline]
    pub fn long(&mut self) -> Read<i64> {
        let zigzag = varint::take(&mut self.0).ok_or(Flaw::Short)?;
        Ok((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    /// A `long` in the range of `kind`.
    #[inline]
    pub fn integer(&mut self, kind: &Kind) -> Read<i64> {
        let number = self.long()?;
        (kind.range().contains(&number).then_some(number)).ok_or(Flaw::Range)
    }

    #[inline]
    pub fn int(&mut self) -> Read<i32> {
        self.long()?.try_into().map_err(|_| Flaw::Range)
    }

    #[inline]
    pub fn bytes(&mut self) -> Read<&'a [u8]> {
        let len = self.long()?.try_into().map_err(|_| Flaw::Short)?;
        self.take(len)
    }

    #[inline]
    pub fn text(&mut self) -> Read<&'a str> {
        str::from_utf8(self.bytes()?).map_err(|_| Flaw::Text)
    }

    /// A big-endian two's complement integer, widened to `N` bytes.
    #[inline]
    pub fn wide<const N: usize>(&mut self) -> Read<[u8; N]> {
        let bytes = self.bytes()?;
        let sign = *bytes.first().ok_or(Flaw::Range)? as i8 >> 7;
        let mut wide = [sign as u8; N];
        let start = N.checked_sub(bytes.len()).ok_or(Flaw::Range)?;
        wide[start..].copy_from_slice(bytes);
        Ok(wide)
    }

    #[inline]
    pub fn u64(&mut self) -> Read<u64> {
        let number = i128::from_be_bytes(self.wide()?);
        number.try_into().map_err(|_| Flaw::Range)
    }

    /// Reads a list or a map of `kind`, with `each` for every item. Gives their number.
    #[inline]
    pub fn list(
        &mut self,
        kind: &Kind,
        mut each: impl FnMut(&mut Self) -> Read<()>,
    ) -> Read<usize> {
        let len = usize::try_from(self.long()?).map_err(|_| Flaw::Count)?;
        // Every item takes a byte at the least.
        if len > self.0.len() || matches!(kind, Kind::FixedList(_, fixed) if len != *fixed as usize)
        {
            return Err(Flaw::Count);
        }
        for _ in 0..len {
            each(self)?;
        }
        match len == 0 || self.array()? == [END_OF_LIST] {
            true => Ok(len),
            false => Err(Flaw::Count),
        }
    }

    /// Passes over a value, and checks only what it takes to find its end.
    pub fn skip(&mut self, field: &Field) -> Read<()> {
        if !self.presence(field)? {
            return Ok(());
        }
        let len = match &field.kind {
            Kind::Null => return Err(Flaw::Range),
            Kind::Bool => 1,
            Kind::F16 => 2,
            Kind::F32 => 4,
            Kind::F64 => 8,
            Kind::Uuid => 16,
            Kind::Fixed(width) => *width as usize,
            Kind::U64 | Kind::Str | Kind::Bytes | Kind::Json | Kind::Decimal(..) => {
                return self.bytes().map(drop);
            }
            Kind::Interval => return (0..3).try_for_each(|_| self.long().map(drop)),
            kind @ (Kind::List(item) | Kind::FixedList(item, _)) => {
                return self.list(kind, |rest| rest.skip(item)).map(drop);
            }
            kind @ Kind::Map(key, value) => {
                let entry = |rest: &mut Self| rest.skip(key).and_then(|()| rest.skip(value));
                return self.list(kind, entry).map(drop);
            }
            Kind::Struct(fields) => return fields.iter().try_for_each(|field| self.skip(field)),
            _ => return self.long().map(drop),
        };
        self.take(len).map(drop)
    }

    #[inline]
    pub fn end(&self) -> Read<()> {
        self.0.is_empty().then_some(()).ok_or(Flaw::Long)
    }
}
