//! Schemas as people write them: `id:i64 not null, tags:list<str>`.

use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use super::schema::{Field, Kind, MAX_DEPTH, Schema, Unit, too_deep};
use crate::{Error, Result};

const PLAIN: [(Kind, &str); 19] = [
    (Kind::Null, "null"),
    (Kind::Bool, "bool"),
    (Kind::I8, "i8"),
    (Kind::I16, "i16"),
    (Kind::I32, "i32"),
    (Kind::I64, "i64"),
    (Kind::U8, "u8"),
    (Kind::U16, "u16"),
    (Kind::U32, "u32"),
    (Kind::U64, "u64"),
    (Kind::F16, "f16"),
    (Kind::F32, "f32"),
    (Kind::F64, "f64"),
    (Kind::Str, "str"),
    (Kind::Bytes, "bytes"),
    (Kind::Uuid, "uuid"),
    (Kind::Json, "json"),
    (Kind::Date, "date"),
    (Kind::Interval, "interval"),
];

const UNITS: [(Unit, &str); 4] = [
    (Unit::Second, "s"),
    (Unit::Millisecond, "ms"),
    (Unit::Microsecond, "us"),
    (Unit::Nanosecond, "ns"),
];

const TYPES: &str = "a type: bool, i8 to i64, u8 to u64, f16 to f64, str, bytes, fixed(N), uuid, \
    json, date, time(us), timestamp(us), timestamp(us, ZONE), duration(us), interval, \
    decimal(DIGITS, SCALE), list<TYPE>, list<TYPE, N>, struct<NAME:TYPE, …> or map<TYPE, TYPE>";

fn ends_zone(letter: char) -> bool {
    letter.is_whitespace() || letter.is_control() || ",<>()\"".contains(letter)
}

fn ends_word(letter: char) -> bool {
    ends_zone(letter) || letter == ':'
}

/// Text as it is, or as a JSON string if it holds a letter that would end it.
fn write_word(f: &mut Formatter<'_>, text: &str, ends: fn(char) -> bool) -> fmt::Result {
    match text.is_empty() || text.contains(ends) {
        true => serde_json::Value::from(text).fmt(f),
        false => f.write_str(text),
    }
}

fn write_fields(f: &mut Formatter<'_>, fields: &[Field]) -> fmt::Result {
    fields.iter().enumerate().try_for_each(|(at, field)| {
        f.write_str(if at == 0 { "" } else { ", " })?;
        write_word(f, &field.name, ends_word)?;
        write!(f, ":{}", Nameless(field))
    })
}

struct Nameless<'a>(&'a Field);

impl Display for Nameless<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.kind.fmt(f)?;
        f.write_str(if self.0.nullable { "" } else { " not null" })
    }
}

impl Display for Unit {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(UNITS[*self as usize].1)
    }
}

impl Display for Kind {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(width) => write!(f, "fixed({width})"),
            Self::Time(unit) => write!(f, "time({unit})"),
            Self::Timestamp(unit, None) => write!(f, "timestamp({unit})"),
            Self::Timestamp(unit, Some(zone)) => {
                write!(f, "timestamp({unit}, ")?;
                write_word(f, zone, ends_zone)?;
                f.write_str(")")
            }
            Self::Duration(unit) => write!(f, "duration({unit})"),
            Self::Decimal(precision, scale) => write!(f, "decimal({precision}, {scale})"),
            Self::List(item) => write!(f, "list<{}>", Nameless(item)),
            Self::FixedList(item, len) => write!(f, "list<{}, {len}>", Nameless(item)),
            Self::Struct(fields) => {
                f.write_str("struct<")?;
                write_fields(f, fields)?;
                f.write_str(">")
            }
            Self::Map(key, value) => write!(f, "map<{}, {}>", key.kind, Nameless(value)),
            plain => {
                let row = PLAIN.iter().find(|row| row.0 == *plain);
                f.write_str(row.expect("the other kinds are plain").1)
            }
        }
    }
}

impl Display for Schema {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_fields(f, self.fields())
    }
}

/// The text that is still to read.
struct Parser<'a>(&'a str);

impl Parser<'_> {
    fn eat(&mut self, token: &str) -> bool {
        self.0 = self.0.trim_start();
        let rest = self.0.strip_prefix(token);
        rest.map(|rest| self.0 = rest).is_some()
    }

    fn refuse(&self, wanted: &str) -> Error {
        let rest: String = self.0.trim_start().chars().take(40).collect();
        Error::invalid(match rest.is_empty() {
            true => format!("the text ends where it needs {wanted}"),
            false => format!("at {rest:?}, expected {wanted}"),
        })
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        let found = self.eat(token).then_some(());
        found.ok_or_else(|| self.refuse(&format!("{token:?}")))
    }

    fn end(&mut self) -> Result<()> {
        let ended = self.0.trim_start().is_empty().then_some(());
        ended.ok_or_else(|| self.refuse("no more"))
    }

    /// Takes the next word, if `read` makes something of it.
    fn word<T>(&mut self, ends: fn(char) -> bool, read: impl Fn(&str) -> Option<T>) -> Option<T> {
        let text = self.0.trim_start();
        let (word, rest) = text.split_at(text.find(ends).unwrap_or(text.len()));
        let found = read(word).filter(|_| !word.is_empty())?;
        self.0 = rest;
        Some(found)
    }

    fn text(&mut self, ends: fn(char) -> bool, wanted: &str) -> Result<String> {
        if let Some(word) = self.word(ends, |word| Some(word.into())) {
            return Ok(word);
        }
        let mut strings = serde_json::Deserializer::from_str(self.0).into_iter();
        let text = strings.next().and_then(Result::ok);
        let text = text.ok_or_else(|| self.refuse(wanted))?;
        self.0 = &self.0[strings.byte_offset()..];
        Ok(text)
    }

    fn number<N: FromStr>(&mut self) -> Result<N> {
        let number = self.word(ends_word, |word| word.parse().ok());
        number.ok_or_else(|| self.refuse("a small whole number"))
    }

    fn unit(&mut self) -> Result<Unit> {
        let unit = self.word(ends_word, |word| UNITS.iter().find(|row| row.1 == word));
        (unit.map(|row| row.0)).ok_or_else(|| self.refuse("a unit: s, ms, us or ns"))
    }

    fn fields(&mut self, depth: usize) -> Result<Vec<Field>> {
        let mut fields = Vec::new();
        let is_empty = matches!(self.0.trim_start().chars().next(), None | Some('>'));
        while !is_empty && (fields.is_empty() || self.eat(",")) {
            let name = self.text(ends_word, "a name")?;
            self.expect(":")?;
            let field = *self.nameless(depth)?;
            fields.push(Field { name, ..field });
        }
        Ok(fields)
    }

    fn nameless(&mut self, depth: usize) -> Result<Box<Field>> {
        let kind = self.kind(depth)?;
        Ok(Field::new("", kind, !self.eat("not null")).into())
    }

    fn kind(&mut self, depth: usize) -> Result<Kind> {
        if depth > MAX_DEPTH {
            return Err(too_deep());
        }
        let start = Parser(self.0);
        let name = self.word(ends_word, |word| Some(word.to_owned()));
        let name = name.unwrap_or_default();
        let closer = [("(", ")"), ("<", ">")].into_iter();
        let closer = { closer }.find(|pair| self.eat(pair.0)).map(|pair| pair.1);
        let kind = match (&*name, closer) {
            ("time", None) => Kind::Time(Unit::Microsecond),
            ("timestamp", None) => Kind::Timestamp(Unit::Microsecond, None),
            ("duration", None) => Kind::Duration(Unit::Microsecond),
            ("fixed", Some(")")) => Kind::Fixed(self.number()?),
            ("time", Some(")")) => Kind::Time(self.unit()?),
            ("duration", Some(")")) => Kind::Duration(self.unit()?),
            ("timestamp", Some(")")) => {
                let unit = self.unit()?;
                let zone = self.eat(",").then(|| self.text(ends_zone, "a time zone"));
                Kind::Timestamp(unit, zone.transpose()?)
            }
            ("decimal", Some(")")) => {
                let precision = self.number()?;
                Kind::Decimal(precision, if self.eat(",") { self.number()? } else { 0 })
            }
            ("list", Some(">")) => match (self.nameless(depth + 1)?, self.eat(",")) {
                (item, true) => Kind::FixedList(item, self.number()?),
                (item, false) => Kind::List(item),
            },
            ("struct", Some(">")) => Kind::Struct(self.fields(depth + 1)?),
            ("map", Some(">")) => {
                let key = self.nameless(depth + 1)?;
                self.expect(",")?;
                Kind::Map(key, self.nameless(depth + 1)?)
            }
            _ => {
                let plain = PLAIN.iter().find(|row| row.1 == name && closer.is_none());
                plain.ok_or_else(|| start.refuse(TYPES))?.0.clone()
            }
        };
        closer.map_or(Ok(()), |closer| self.expect(closer))?;
        Ok(kind)
    }
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut parser = Parser(text);
        let kind = parser.kind(0)?;
        parser.end().map(|()| kind)
    }
}

impl Schema {
    /// Reads the form that [`Display`] writes. A column may be null unless it says `not null`, and
    /// a name with a space or punctuation is written as a JSON string.
    pub fn parse(text: &str) -> Result<Self> {
        let mut parser = Parser(text);
        let fields = parser.fields(0)?;
        parser.end()?;
        Self::new(fields)
    }
}

impl FromStr for Schema {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
    }
}
