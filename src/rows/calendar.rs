//! Dates and times in ISO 8601, in the Gregorian calendar extended to every year.

use super::schema::Unit;

const DAY: i64 = 86_400;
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
