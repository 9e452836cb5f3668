//! Dates and times in ISO 8601, in the Gregorian calendar extended to every year.

use super::schema::Unit;

const DAY: i64 = 86_400;
/// In nanoseconds.
const SECOND: i128 = 1_000_000_000;
/// The days of 400 years, after which the calendar repeats.
const ERA: i64 = 146_097;

/// The days from 1970-01-01 to the start of `year`.
fn start_of(year: i64) -> i64 {
    let leaps = |year: i64| year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    365 * (year - 1970) + leaps(year - 1) - leaps(1969)
}

fn months_of(year: i64) -> [i64; 12] {
    let february = start_of(year + 1) - start_of(year) - 337;
    [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

pub(super) fn date(days: i64) -> String {
    // The estimate is at most one year off.
    let mut year = 1971 + (i128::from(days) * 400).div_euclid(ERA.into()) as i64;
    while start_of(year) > days {
        year -= 1;
    }
    let (mut month, mut day, months) = (0, days - start_of(year), months_of(year));
    while day >= months[month] {
        (day, month) = (day - months[month], month + 1);
    }
    match year {
        0..=9999 => format!("{year:04}-{:02}-{:02}", month + 1, day + 1),
        _ => format!("{year:+05}-{:02}-{:02}", month + 1, day + 1),
    }
}

/// The sign, the whole seconds, and the digits of `unit` after a point unless they are zeros.
fn split(count: i64, unit: Unit) -> (&'static str, u64, String) {
    let (size, per_second) = (count.unsigned_abs(), unit.per_second() as u64);
    let fraction = match size % per_second {
        0 => String::new(),
        fraction => format!(".{fraction:00$}", unit.digits() as usize),
    };
    (
        if count < 0 { "-" } else { "" },
        size / per_second,
        fraction,
    )
}

pub(super) fn time(count: i64, unit: Unit) -> String {
    let (sign, seconds, fraction) = split(count, unit);
    let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
    format!("{sign}{hour:02}:{minute:02}:{second:02}{fraction}")
}

pub(super) fn timestamp(count: i64, unit: Unit, is_utc: bool) -> String {
    let day = DAY * unit.per_second();
    let (date, time) = (
        date(count.div_euclid(day)),
        time(count.rem_euclid(day), unit),
    );
    format!("{date}T{time}{}", if is_utc { "Z" } else { "" })
}

pub(super) fn duration(count: i64, unit: Unit) -> String {
    let (sign, seconds, fraction) = split(count, unit);
    format!("{sign}PT{seconds}{fraction}S")
}

pub(super) fn interval(months: i32, days: i32, nanoseconds: i64) -> String {
    let (sign, seconds, fraction) = split(nanoseconds, Unit::Nanosecond);
    format!("P{months}M{days}DT{sign}{seconds}{fraction}S")
}

/// The number that exactly two digits spell, if it is below `limit`.
fn two_digits(text: &str, limit: i64) -> Option<i64> {
    let &[tens @ b'0'..=b'9', ones @ b'0'..=b'9'] = text.as_bytes() else {
        return None;
    };
    Some(i64::from((tens - b'0') * 10 + (ones - b'0'))).filter(|&number| number < limit)
}

/// `text` without the digits after its point, and their nanoseconds.
fn cut_fraction(text: &str) -> Option<(&str, i128)> {
    let (whole, digits) = text.split_once('.').unwrap_or((text, "0"));
    (digits.len() <= 9 && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(())?;
    Some((
        whole,
        digits.parse::<i128>().ok()? * 10_i128.pow(9 - digits.len() as u32),
    ))
}

/// So many nanoseconds in `unit`, unless that rounds or overflows.
pub(super) fn in_unit(nanoseconds: i128, unit: Unit) -> Option<i64> {
    let step = SECOND / i128::from(unit.per_second());
    (nanoseconds % step == 0).then(|| (nanoseconds / step).try_into().ok())?
}

/// The days of `YYYY-MM-DD`.
pub(super) fn read_date(text: &str) -> Option<i32> {
    crate::format::date::parse(text.as_bytes()).map(i32::from_le_bytes)
}

/// The nanoseconds of `HH:MM`, or of `HH:MM:SS` with any fraction.
pub(super) fn read_time(text: &str) -> Option<i128> {
    let (hour, rest) = text.split_once(':')?;
    let (minute, second) = rest.split_once(':').unwrap_or((rest, "00"));
    let (second, fraction) = cut_fraction(second)?;
    let seconds = two_digits(hour, 24)? * 3600 + two_digits(minute, 60)? * 60;
    Some(i128::from(seconds + two_digits(second, 60)?) * SECOND + fraction)
}

/// The nanoseconds since 1970 of a date and a time, and the seconds east of UTC if it tells them.
pub(super) fn read_timestamp(text: &str) -> Option<(i128, Option<i64>)> {
    let (date, rest) = text.split_at_checked(10)?;
    let days = i128::from(read_date(date)?);
    let rest = if rest.is_empty() { "T00:00" } else { rest }.strip_prefix(['T', ' '])?;
    let (time, zone) = rest.split_at(rest.find(['Z', '+', '-']).unwrap_or(rest.len()));
    let offset = match zone {
        "" => None,
        "Z" => Some(0),
        _ => {
            let (hours, minutes) = zone.strip_prefix(['+', '-'])?.split_at_checked(2)?;
            let minutes = match minutes {
                "" => 0,
                _ => two_digits(minutes.strip_prefix(':').unwrap_or(minutes), 60)?,
            };
            let size = two_digits(hours, 24)? * 3600 + minutes * 60;
            Some(if zone.starts_with('-') { -size } else { size })
        }
    };
    let seconds = days * i128::from(DAY) - i128::from(offset.unwrap_or(0));
    Some((seconds * SECOND + read_time(time)?, offset))
}

/// The nanoseconds of seconds such as `-1.5S`.
fn read_seconds(text: &str) -> Option<i128> {
    let (whole, fraction) = cut_fraction(text.strip_suffix('S')?)?;
    let fraction = if whole.starts_with('-') {
        -fraction
    } else {
        fraction
    };
    Some(i128::from(whole.parse::<i64>().ok()?) * SECOND + fraction)
}

/// The inverse of [`duration`], in nanoseconds.
pub(super) fn read_duration(text: &str) -> Option<i128> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    Some(sign * read_seconds(text.strip_prefix("PT")?)?)
}

/// The inverse of [`interval`].
pub(super) fn read_interval(text: &str) -> Option<(i32, i32, i64)> {
    let (months, rest) = text.strip_prefix('P')?.split_once('M')?;
    let (days, seconds) = rest.split_once("DT")?;
    let nanoseconds = read_seconds(seconds)?.try_into().ok()?;
    Some((months.parse().ok()?, days.parse().ok()?, nanoseconds))
}
