//! Dates: days since 1970-01-01, in the Gregorian calendar, from the year 1 to 9999.

use std::ops::RangeInclusive;

/// From 0001-01-01 to 9999-12-31.
pub const DAYS: RangeInclusive<i32> = -719_162..=2_932_896;

fn month_lengths(year: i32) -> [i32; 12] {
    let february = first_day(year + 1) - first_day(year) - 337;
    [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

fn first_day(year: i32) -> i32 {
    let past = year - 1;
    DAYS.start() + 365 * past + past / 4 - past / 100 + past / 400
}

/// The day that `stored` stands for, if it is a date.
pub(super) fn days(stored: &[u8]) -> Option<i32> {
    Some(i32::from_le_bytes(stored.try_into().ok()?)).filter(|days| DAYS.contains(days))
}

/// The stored bytes of `YYYY-MM-DD`.
pub(crate) fn parse(text: &[u8]) -> Option<[u8; 4]> {
    let [_, _, _, _, b'-', _, _, b'-', _, _] = text else {
        return None;
    };
    let number = |digits: &[u8]| {
        let mut digits = digits.iter().map(|&digit| char::from(digit).to_digit(10));
        let number = digits.try_fold(0, |number, digit| Some(10 * number + digit? as i32));
        number.filter(|&number| number > 0)
    };
    let (year, month, day) = (
        number(&text[..4])?,
        number(&text[5..7])?,
        number(&text[8..])?,
    );
    let lengths = month_lengths(year);
    let (length, before) = lengths.get(..month as usize)?.split_last()?;
    (day <= *length).then(|| (first_day(year) + before.iter().sum::<i32>() + day - 1).to_le_bytes())
}

pub(super) fn format(stored: &[u8]) -> Option<String> {
    let days = days(stored)?;
    let year = ((days - DAYS.start()) / 366 + 1..).find(|year| first_day(year + 1) > days)?;
    let (mut month, mut day) = (1, days - first_day(year) + 1);
    for length in month_lengths(year) {
        if day <= length {
            break;
        }
        (month, day) = (month + 1, day - length);
    }
    Some(format!("{year:04}-{month:02}-{day:02}"))
}
