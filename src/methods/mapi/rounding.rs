//! Conversions between floats and whole numbers, in forms that every processor can vectorise.

/// Adding this to a number below 2^51 leaves the nearest whole number in the low bits.
pub(super) const ROUNDER: f64 = (3_u64 << 51) as f64;

#[inline(always)]
pub(super) fn nearest_whole(amount: f64) -> i64 {
    ((amount + ROUNDER).to_bits() as i64).wrapping_sub(ROUNDER.to_bits() as i64)
}

/// The same as `as f64`, which only AVX-512 can vectorise. Both halves are exact, so only their sum is rounded.
#[inline(always)]
pub(super) fn to_float(whole: i64) -> f64 {
    let of_32_bits = |bits: u64| f64::from_bits(ROUNDER.to_bits() + bits) - ROUNDER;
    let from_least = (whole as u64) ^ (1 << 63);
    (of_32_bits(from_least >> 32) - 2f64.powi(31)) * 2f64.powi(32) + of_32_bits(from_least & 0xffff_ffff)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_numbers_become_the_nearest_float() {
        let scattered = (0..10_000_i64).map(|at| at.wrapping_mul(0x1e37_79b9_7f4a_7c15) >> (at % 64));
        for whole in scattered.chain([i64::MIN, i64::MAX, -1, (1 << 53) + 1]) {
            assert_eq!(to_float(whole).to_bits(), (whole as f64).to_bits());
        }
    }
}
