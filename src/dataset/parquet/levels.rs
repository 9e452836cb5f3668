//! Counts the rows that start in a page of a repeated column, without decoding its values.
//!
//! Each value has a repetition level, and a row starts wherever that is 0. The `parquet` crate
//! reads levels only together with values.

use crate::format::varint::take;

/// The zeros among some levels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Starts {
    pub count: u64,
    /// Whether the first level is one of them.
    pub at_first: bool,
}

/// For `count` levels of `width` bits, in Parquet's mix of repeated and packed runs. `None` if
/// there are fewer.
pub fn in_runs(mut input: &[u8], width: u32, count: u64) -> Option<Starts> {
    let (mut starts, mut done) = (Starts::default(), 0);
    while done < count {
        let header = take(&mut input)?;
        let (len, run) = if header & 1 == 1 {
            let len = (header >> 1).checked_mul(8)?.min(count - done);
            let run = in_bits(input, width, len)?;
            // Only the last run can be cut short, so the next one starts on a whole byte.
            input = &input[(len * u64::from(width) / 8) as usize..];
            (len, run)
        } else {
            let level = input.split_off(..width.div_ceil(8) as usize)?;
            let (len, at_first) = (
                (header >> 1).min(count - done),
                level.iter().all(|&b| b == 0),
            );
            let count = if at_first { len } else { 0 };
            (len, Starts { count, at_first })
        };
        if done == 0 {
            starts.at_first = run.at_first;
        }
        starts.count += run.count;
        done += len;
    }
    Some(starts)
}

/// For `count` levels of `width` bits, at most 16, packed from the lowest bit up.
pub fn in_bits(input: &[u8], width: u32, count: u64) -> Option<Starts> {
    let len = count.checked_mul(width.into())?.div_ceil(8);
    let mut bytes = input.get(..len.try_into().ok()?)?.iter();
    let (mut starts, mut bits, mut held) = (Starts::default(), 0u32, 0);
    for number in 0..count {
        while held < width {
            bits |= u32::from(*bytes.next()?) << held;
            held += 8;
        }
        let is_start = bits & ((1 << width) - 1) == 0;
        starts.count += u64::from(is_start);
        starts.at_first |= is_start && number == 0;
        (bits, held) = (bits >> width, held - width);
    }
    Some(starts)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::format::varint::put;

    #[test]
    fn every_prefix_of_random_runs_is_counted() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
        let mut below = |end: u64| random.next_u64() % end;
        for width in (1..=15u32).cycle().take(300) {
            let (mut bytes, mut levels) = (Vec::new(), Vec::new());
            for _ in 0..6 {
                let len = 1 + below(3);
                if below(2) == 0 {
                    let level = below(2) * below(1 << width);
                    put(&mut bytes, len << 1);
                    bytes.extend(&level.to_le_bytes()[..width.div_ceil(8) as usize]);
                    levels.extend(vec![level; len as usize]);
                    continue;
                }
                put(&mut bytes, len << 1 | 1);
                for _ in 0..len {
                    let eight = [(); 8].map(|()| below(2) * below(1 << width));
                    let bits = (eight.iter().rev())
                        .fold(0u128, |bits, &level| bits << width | u128::from(level));
                    bytes.extend(&bits.to_le_bytes()[..width as usize]);
                    levels.extend(eight);
                }
            }
            for len in 1..=levels.len() {
                let expected = Starts {
                    count: levels[..len].iter().filter(|&&level| level == 0).count() as u64,
                    at_first: levels[0] == 0,
                };
                assert_eq!(in_runs(&bytes, width, len as u64), Some(expected));
            }
            let all = levels.len() as u64;
            assert_eq!(in_runs(&bytes, width, all + 1), None);
            assert_eq!(in_runs(&bytes[..bytes.len() - 1], width, all), None);
        }
    }
}
