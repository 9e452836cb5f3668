//! The type of a column that nobody named: the narrowest that holds every one of its cells.

use super::calendar::{in_unit, read_date, read_timestamp};
use super::cell::{Cell, members};
use super::schema::{Field, Kind, MAX_DEPTH, Unit};
use crate::text::parse::json::scan;

// What a cell can be stored as, without loss.
const BOOL: u16 = 1;
const I64: u16 = 1 << 1;
const U64: u16 = 1 << 2;
const F64: u16 = 1 << 3;
const DATE: u16 = 1 << 4;
const LOCAL_US: u16 = 1 << 5;
const LOCAL_NS: u16 = 1 << 6;
const UTC_US: u16 = 1 << 7;
const UTC_NS: u16 = 1 << 8;
const LIST: u16 = 1 << 9;
const STR: u16 = 1 << 10;
const JSON: u16 = 1 << 11;
/// The types that are more than text.
const TYPED: u16 = STR - 1;

/// What the cells of a column so far have in common.
pub(crate) struct Guess {
    /// What all of them can be stored as.
    fits: u16,
    has_values: bool,
    /// Whether one is a number with a point or an exponent.
    has_fraction: bool,
    /// Whether one is a whole number, and whether one is a word such as `NaN`. Without a fraction,
    /// a column is of floats only if it has both.
    has_whole: bool,
    has_word: bool,
    items: Option<Box<Guess>>,
}

/// What a cell has just done to a guess, that its user may want to hear of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Turn {
    /// It is the first that fits no type that those before it share.
    Untyped,
    /// It is a float that will be printed otherwise, as `1.10` is.
    Respelled,
    /// It is text with a space at an end, which may be no more than layout.
    Padded,
}

impl Guess {
    pub fn new() -> Self {
        Self {
            fits: u16::MAX,
            has_values: false,
            has_fraction: false,
            has_whole: false,
            has_word: false,
            items: None,
        }
    }

    pub fn see(&mut self, cell: Cell<'_>) -> Option<Turn> {
        self.see_at(cell, 0)
    }

    fn see_at(&mut self, cell: Cell<'_>, depth: usize) -> Option<Turn> {
        let (was_typed, mut turn) = (self.has_values && self.fits & TYPED != 0, None);
        self.fits &= match cell {
            Cell::Null | Cell::Text([]) | Cell::Json(b"null") => return None,
            Cell::Text(text @ ([b' ', ..] | [.., b' '])) if str::from_utf8(text).is_ok() => {
                (self.fits, self.has_values) = (self.fits & STR, true);
                return Some(Turn::Padded);
            }
            Cell::Text(text) => match str::from_utf8(text) {
                Ok(_) if self.fits & TYPED == 0 => STR,
                Ok(text) => {
                    let fits = self.of_text(text);
                    turn = (fits == F64 && is_respelled(text)).then_some(Turn::Respelled);
                    fits | STR
                }
                Err(_) => 0,
            },
            Cell::Json(json @ [b'"', ..]) => JSON | scan::unquote(json).map_or(0, |_| STR),
            Cell::Json(json @ [b'[', ..]) if depth < MAX_DEPTH => {
                let items = self.items.get_or_insert_with(|| Self::new().into());
                for item in members(json) {
                    items.see_at(Cell::Json(item.value), depth + 1);
                }
                JSON | LIST
            }
            Cell::Json([b'[' | b'{', ..]) => JSON,
            Cell::Json(word) => JSON | str::from_utf8(word).map_or(0, |word| self.of_text(word)),
        };
        self.has_values = true;
        match self.fits & TYPED {
            0 => was_typed.then_some(Turn::Untyped),
            _ => turn,
        }
    }

    fn of_text(&mut self, text: &str) -> u16 {
        match text {
            "true" | "True" | "TRUE" | "false" | "False" | "FALSE" => return BOOL,
            "NaN" | "nan" | "inf" | "-inf" | "Inf" | "-Inf" | "Infinity" | "-Infinity" => {
                self.has_word = true;
                return F64;
            }
            _ => {}
        }
        if let Some(is_whole) = number(text) {
            self.has_fraction |= !is_whole;
            self.has_whole |= is_whole;
            let flag = |flag, fits: bool| if fits { flag } else { 0 };
            return flag(I64, is_whole && text != "-0" && text.parse::<i64>().is_ok())
                | flag(U64, is_whole && text.parse::<u64>().is_ok())
                | flag(F64, survives_as_f64(text));
        }
        if text.len() == 10 {
            return read_date(text).map_or(0, |_| DATE);
        }
        // An offset other than 0 would be lost.
        let (nanoseconds, [us, ns]) = match read_timestamp(text) {
            Some((nanoseconds, None)) => (nanoseconds, [LOCAL_US, LOCAL_NS]),
            Some((nanoseconds, Some(0))) => (nanoseconds, [UTC_US, UTC_NS]),
            _ => return 0,
        };
        let fits = |unit, flag| in_unit(nanoseconds, unit).map_or(0, |_| flag);
        fits(Unit::Microsecond, us) | fits(Unit::Nanosecond, ns)
    }

    /// Whether any cell was not null.
    pub fn has_values(&self) -> bool {
        self.has_values
    }

    pub fn kind(&self) -> Kind {
        let fits = if self.has_values { self.fits } else { STR };
        let has_floats = self.has_fraction || (self.has_whole && self.has_word);
        let fits = if has_floats { fits } else { fits & !F64 };
        match fits & fits.wrapping_neg() {
            BOOL => Kind::Bool,
            I64 => Kind::I64,
            U64 => Kind::U64,
            F64 => Kind::F64,
            DATE => Kind::Date,
            LOCAL_US => Kind::Timestamp(Unit::Microsecond, None),
            LOCAL_NS => Kind::Timestamp(Unit::Nanosecond, None),
            UTC_US => Kind::Timestamp(Unit::Microsecond, Some("UTC".into())),
            UTC_NS => Kind::Timestamp(Unit::Nanosecond, Some("UTC".into())),
            LIST => {
                let item = self.items.as_ref().map_or(Kind::Str, |items| items.kind());
                Kind::List(Field::new("", item, true).into())
            }
            STR => Kind::Str,
            JSON => Kind::Json,
            _ => Kind::Bytes,
        }
    }
}

/// If `text` is a number as JSON writes one, whether it is whole. So `007`, `+1` and `.5` are not.
fn number(text: &str) -> Option<bool> {
    fn digits(text: &str) -> Option<&str> {
        let rest = text.trim_start_matches(|letter: char| letter.is_ascii_digit());
        (rest.len() < text.len()).then_some(rest)
    }
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let tail = unsigned.strip_prefix('0').or_else(|| digits(unsigned))?;
    let rest = tail.strip_prefix('.').map_or(Some(tail), digits)?;
    let rest = match rest.strip_prefix(['e', 'E']) {
        Some(exponent) => digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent))?,
        None => rest,
    };
    rest.is_empty().then_some(tail.is_empty())
}

/// Whether the nearest `f64` still has every digit of the number `text`.
fn survives_as_f64(text: &str) -> bool {
    let digits_of = |text: &str| -> String {
        let mantissa = text.split(['e', 'E']).next().unwrap_or_default();
        let digits: String = mantissa.chars().filter(char::is_ascii_digit).collect();
        digits.trim_matches('0').into()
    };
    if text.len() <= f64::DIGITS as usize && !text.contains(['e', 'E']) {
        return true;
    }
    let (Ok(number), digits) = (text.parse::<f64>(), digits_of(text)) else {
        return false;
    };
    // Programs write the shortest digits that are enough, or a fixed number of them.
    let fixed = || format!("{number:.*e}", digits.len().clamp(1, 40) - 1);
    number.is_finite()
        && (digits_of(&format!("{number:e}")) == digits || digits_of(&fixed()) == digits)
}

fn is_respelled(number: &str) -> bool {
    let has_spare_zero = number.contains('.') && number.ends_with('0') && !number.ends_with(".0");
    has_spare_zero || (number.contains(['e', 'E']) && !number.contains(['.', '-', '+']))
}
