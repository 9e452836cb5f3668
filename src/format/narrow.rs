//! The two floats of 16 bits, which Rust does not have.

/// A sign, an exponent, and so many bits of fraction.
#[derive(Clone, Copy)]
pub(super) struct Narrow {
    fraction: u32,
}

impl Narrow {
    pub const F16: Self = Self { fraction: 10 };
    pub const BF16: Self = Self { fraction: 7 };

    fn bias(self) -> i32 {
        (1 << (14 - self.fraction)) - 1
    }

    fn infinity(self) -> u16 {
        0x7fff >> self.fraction << self.fraction
    }

    /// The nearest, and of two the even one. `None` if a finite number is out of range.
    pub fn round(self, number: f64) -> Option<u16> {
        let sign = u16::from(number.is_sign_negative()) << 15;
        if !number.is_finite() {
            let quiet = u16::from(number.is_nan()) << (self.fraction - 1);
            return Some(sign | self.infinity() | quiet);
        }
        let least = 1 - self.bias();
        let exponent = ((number.abs().to_bits() >> 52) as i32 - 1023).max(least);
        let steps = (number.abs() * power(self.fraction as i32 - exponent)).round_ties_even();
        // The leading bit of a normal number carries into the exponent, and so does rounding up.
        let bits = (((exponent - least) as u32) << self.fraction) + steps as u32;
        (bits < self.infinity().into()).then_some(sign | bits as u16)
    }

    pub fn widen(self, bits: u16) -> f32 {
        let (rest, one) = (bits & 0x7fff, 1 << self.fraction);
        let exponent = i32::from(rest >> self.fraction);
        let steps = rest % one + if exponent > 0 { one } else { 0 };
        let size = match rest.cmp(&self.infinity()) {
            std::cmp::Ordering::Greater => return f32::NAN,
            std::cmp::Ordering::Equal => f64::INFINITY,
            _ => f64::from(steps) * power(exponent.max(1) - self.bias() - self.fraction as i32),
        };
        (if bits == rest { size } else { -size }) as f32
    }
}

/// Two to the power of `exponent`, exactly.
fn power(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg_attr(miri, ignore = "slow, and has no unsafe code")]
    fn every_number_comes_back_and_every_tie_goes_to_the_even_one() {
        for narrow in [Narrow::F16, Narrow::BF16] {
            for bits in 0..narrow.infinity() {
                let [this, next] = [bits, bits + 1].map(|bits| f64::from(narrow.widen(bits)));
                assert_eq!(narrow.round(this), Some(bits));
                assert_eq!(narrow.round(-this), Some(bits | 0x8000));
                if next.is_finite() {
                    let middle = (this + next) / 2.0;
                    assert_eq!(narrow.round(middle), Some(bits + bits % 2));
                    assert_eq!(narrow.round(middle.next_up()), Some(bits + 1));
                    assert_eq!(narrow.round(middle.next_down()), Some(bits));
                }
            }
            assert_eq!(narrow.round(f64::MAX), None);
            assert!(narrow.widen(narrow.round(f64::NAN).unwrap()).is_nan());
        }
        assert_eq!(Narrow::F16.widen(0x7bff), 65504.0);
        assert_eq!(Narrow::F16.round(65520.0), None);
        assert_eq!(Narrow::BF16.widen(0xbf80), -1.0);
        assert_eq!(Narrow::BF16.widen(1), f32::from_bits(1 << 16));
    }
}
