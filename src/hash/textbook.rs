//! The universal family of the textbook schemes, and its primes.

/// The first prime above every `u32`.
pub(crate) const P32: u128 = (1 << 32) + 15;
/// The first prime above every `u64`.
pub(crate) const P64: u128 = (1 << 64) + 13;

/// `((a·k + b) mod p) mod size`. With `a` and `b` below 2⁶⁴, 128 bits hold every step.
#[inline]
pub(crate) fn hash(a: u64, b: u64, p: u128, key: u64, size: u64) -> u64 {
    ((u128::from(a) * u128::from(key) + u128::from(b)) % p % u128::from(size)) as u64
}

pub(crate) fn first_prime_above(floor: u64) -> u128 {
    let mut above = (floor..u64::MAX).map(|n| n + 1);
    above.find(|&n| is_prime(n)).map_or(P64, u128::from)
}

/// Miller-Rabin. The first twelve primes, as witnesses, decide every number below 2⁶⁴.
fn is_prime(n: u64) -> bool {
    const WITNESSES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
    if n < 2 || WITNESSES.iter().any(|&prime| n.is_multiple_of(prime)) {
        return WITNESSES.contains(&n);
    }
    let times = |x: u64, y: u64| (u128::from(x) * u128::from(y) % u128::from(n)) as u64;
    let twos = (n - 1).trailing_zeros();
    let odd = (n - 1) >> twos;
    WITNESSES.iter().all(|&witness| {
        let power = (0..u64::BITS).rev().fold(1, |power, bit| {
            let factor = if odd >> bit & 1 == 1 { witness } else { 1 };
            times(times(power, power), factor)
        });
        let squares = std::iter::successors(Some(power), |&x| Some(times(x, x)));
        power == 1 || squares.take(twos as usize).any(|x| x == n - 1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn primality_agrees_with_trial_division() {
        for n in 0..20_000u64 {
            let expected = n >= 2 && (2..=n.isqrt()).all(|d| n % d != 0);
            assert_eq!(is_prime(n), expected, "{n}");
        }
        // A strong pseudoprime to the first nine witnesses.
        assert!(!is_prime(149_491 * 747_451 * 34_233_211));
    }

    #[test]
    fn primes_at_the_edges() {
        assert_eq!(first_prime_above(0), 2);
        assert_eq!(first_prime_above(2), 3);
        assert_eq!(first_prime_above(u32::MAX.into()), P32);
        assert_eq!(first_prime_above(u64::MAX - 59), (1 << 64) - 59);
        assert_eq!(first_prime_above(u64::MAX - 58), P64);
        assert_eq!(first_prime_above(u64::MAX), P64);
    }
}
