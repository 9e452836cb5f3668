//! The names and the types of a row's columns.

use std::collections::HashSet;

use crate::{Error, Result};

/// How deep lists, structs and maps may nest. It bounds every recursion over a row.
pub(super) const MAX_DEPTH: usize = 24;
/// The most digits that 256 bits always hold.
pub(super) const MAX_PRECISION: u8 = 76;
/// Arrow gives a null of a fixed size its full room, so that size is bounded.
const MAX_FIXED_SIZE: u64 = 1 << 26;

/// The columns of a row.
///
/// [`Display`](std::fmt::Display) and [`parse`](Self::parse) use a form such as
/// `id:i64 not null, tags:list<str>, seen:timestamp(ms, UTC)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Schema {
    fields: Vec<Field>,
}

/// A column, a field of a struct, or the nameless items of a list or values of a map.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Field {
    /// Any text.
    pub name: String,
    /// What it holds.
    pub kind: Kind,
    /// Whether it may be null.
    pub nullable: bool,
}

/// The type of a [`Field`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Always null.
    Null,
    /// True or false.
    Bool,
    /// A signed 8-bit integer.
    I8,
    /// A signed 16-bit integer.
    I16,
    /// A signed 32-bit integer.
    I32,
    /// A signed 64-bit integer.
    I64,
    /// An unsigned 8-bit integer.
    U8,
    /// An unsigned 16-bit integer.
    U16,
    /// An unsigned 32-bit integer.
    U32,
    /// An unsigned 64-bit integer.
    U64,
    /// A 16-bit float.
    F16,
    /// A 32-bit float.
    F32,
    /// A 64-bit float.
    F64,
    /// UTF-8 text.
    Str,
    /// Any bytes.
    Bytes,
    /// Exactly this many bytes.
    Fixed(u32),
    /// A UUID.
    Uuid,
    /// Text that is meant to be JSON.
    Json,
    /// A day.
    Date,
    /// A time of day.
    Time(Unit),
    /// With a zone, an instant and where to show it. Without one, a reading of a local clock.
    Timestamp(Unit, Option<String>),
    /// A length of time.
    Duration(Unit),
    /// Months, days and nanoseconds.
    Interval,
    /// An exact number: its most digits, up to 76, and how many of them follow the point.
    Decimal(u8, i8),
    /// Any number of items.
    List(Box<Field>),
    /// Exactly this many items.
    FixedList(Box<Field>, u32),
    /// Named fields.
    Struct(Vec<Field>),
    /// Pairs of a key and a value, in order.
    Map(Box<Field>, Box<Field>),
}

/// What a time counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unit {
    /// `s`
    Second,
    /// `ms`
    Millisecond,
    /// `us`
    Microsecond,
    /// `ns`
    Nanosecond,
}

impl Unit {
    /// How many of it make a second.
    pub const fn per_second(self) -> i64 {
        10_i64.pow(self.digits())
    }

    /// Its digits after the point of a second.
    pub(crate) const fn digits(self) -> u32 {
        3 * self as u32
    }
}

impl Kind {
    /// The values that a kind stored as one Avro `int` or `long` can take.
    #[inline]
    pub(super) fn range(&self) -> std::ops::RangeInclusive<i64> {
        match self {
            Self::I8 => i8::MIN.into()..=i8::MAX.into(),
            Self::I16 => i16::MIN.into()..=i16::MAX.into(),
            Self::I32 | Self::Date | Self::Time(Unit::Second | Unit::Millisecond) => {
                i32::MIN.into()..=i32::MAX.into()
            }
            Self::U8 => 0..=u8::MAX.into(),
            Self::U16 => 0..=u16::MAX.into(),
            Self::U32 => 0..=u32::MAX.into(),
            _ => i64::MIN..=i64::MAX,
        }
    }

    /// Checks the limits, and gives a bound on the room that a null takes in Arrow.
    fn settle(&mut self, depth: usize) -> Result<u64> {
        if depth > MAX_DEPTH {
            return Err(too_deep());
        }
        let item = |item: &mut Field| {
            item.name.clear();
            item.settle(depth + 1)
        };
        let size = match self {
            Self::Decimal(precision, _) if !(1..=MAX_PRECISION).contains(precision) => {
                let reason = format!("a decimal has 1 to {MAX_PRECISION} digits, not {precision}");
                return Err(Error::invalid(reason));
            }
            Self::Timestamp(_, zone) => {
                zone.take_if(|zone| zone.is_empty());
                1
            }
            Self::Fixed(width) => u64::from(*width).max(1),
            Self::List(of) => item(of).map(|_| 1)?,
            Self::FixedList(of, len) => item(of)? * u64::from(*len).max(1),
            Self::Struct(fields) => settle_all(fields, depth + 1)?.max(1),
            Self::Map(key, value) => {
                key.nullable = false;
                item(key).and(item(value)).map(|_| 1)?
            }
            _ => 1,
        };
        if size > MAX_FIXED_SIZE {
            let reason = format!("a fixed size is {size}, and the limit is {MAX_FIXED_SIZE}");
            return Err(Error::invalid(reason));
        }
        Ok(size)
    }
}

pub(super) fn too_deep() -> Error {
    Error::invalid(format!("types nest more than {MAX_DEPTH} deep"))
}

impl Field {
    /// A field that may be null or not.
    pub fn new(name: impl Into<String>, kind: Kind, nullable: bool) -> Self {
        Self {
            name: name.into(),
            kind,
            nullable,
        }
    }

    fn settle(&mut self, depth: usize) -> Result<u64> {
        // So every value takes a byte, and a list cannot claim more items than it has bytes.
        self.nullable |= matches!(&self.kind, Kind::Null | Kind::Fixed(0))
            || matches!(&self.kind, Kind::Struct(fields) if fields.is_empty());
        self.kind.settle(depth)
    }
}

fn settle_all(fields: &mut [Field], depth: usize) -> Result<u64> {
    let mut names = HashSet::new();
    if let Some(twice) = fields.iter().find(|field| !names.insert(&field.name)) {
        let reason = format!("there are several columns {:?}; rename one", twice.name);
        return Err(Error::invalid(reason));
    }
    fields.iter_mut().map(|field| field.settle(depth)).sum()
}

impl Schema {
    /// A schema of these columns, whose names must differ. Types may nest 24 deep.
    pub fn new(mut fields: Vec<Field>) -> Result<Self> {
        settle_all(&mut fields, 0)?;
        Ok(Self { fields })
    }

    /// The columns, in order.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// Where the column `name` is, or an error that lists the columns.
    pub(crate) fn position(&self, name: &str) -> Result<usize> {
        const SHOWN: usize = 40;
        let found = self.fields.iter().position(|field| field.name == name);
        found.ok_or_else(|| {
            let names = self.fields.iter().take(SHOWN);
            let mut names: Vec<_> = names.map(|field| format!("{:?}", field.name)).collect();
            if self.fields.len() > SHOWN {
                names.push(format!("and {} more", self.fields.len() - SHOWN));
            }
            let names = names.join(", ");
            Error::invalid(format!(
                "there is no column {name:?}; the columns are {names}"
            ))
        })
    }

    /// The schema of the columns `names`, in that order, and where each is in this one.
    pub(crate) fn select(&self, names: &[&str]) -> Result<(Self, Vec<usize>)> {
        if names.is_empty() {
            return Err(Error::invalid("choose at least one column"));
        }
        let mut seen = HashSet::new();
        if let Some(twice) = names.iter().find(|name| !seen.insert(**name)) {
            return Err(Error::invalid(format!(
                "the column {twice:?} is chosen twice"
            )));
        }
        let places = names.iter().map(|name| self.position(name));
        let places = places.collect::<Result<Vec<_>>>()?;
        let fields = places.iter().map(|&at| self.fields[at].clone()).collect();
        Ok((Self { fields }, places))
    }
}
