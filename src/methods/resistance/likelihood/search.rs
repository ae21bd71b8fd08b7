//! The minimum of a function of one variable, to the precision that a difference of gradients needs.

const HALVINGS: usize = 48;

/// Seeks it between `-reach` and `reach`, first in steps of 1 and then by the sign of the slope. `read` returns the
/// function's value and its slope.
pub fn least_at(reach: i32, read: impl Fn(f64) -> (f64, f64)) -> f64 {
    let values = (-reach..=reach).map(|step| (read(f64::from(step)).0, f64::from(step)));
    let (_, best) = values.filter(|(value, _)| !value.is_nan()).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let (mut low, mut high) = ((best - 1.0).max(f64::from(-reach)), (best + 1.0).min(f64::from(reach)));
    for _ in 0..HALVINGS {
        let middle = low.midpoint(high);
        if read(middle).1 > 0.0 { high = middle } else { low = middle }
    }
    low.midpoint(high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_an_inner_minimum_or_ends_at_the_bound() {
        assert!((least_at(5, |x| ((x - 2.3).powi(2), x - 2.3)) - 2.3).abs() < 1e-12);
        assert!((least_at(5, |x| (-x, -1.0)) - 5.0).abs() < 1e-12);
    }
}
