//! Adjustment of p-values for multiple tests.

use crate::runtime::error::Result;
use crate::runtime::job::Job;

/// The false discovery rate under any dependence (Benjamini and Yekutieli 2001, Ann. Stat. 29:1165).
pub fn benjamini_yekutieli(p_values: &[f64]) -> Vec<f64> {
    let count = p_values.len();
    let harmonic: f64 = (1..=count).rev().map(|rank| 1.0 / rank as f64).sum();
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_unstable_by(|&a, &b| p_values[a].total_cmp(&p_values[b]));
    let mut adjusted = vec![1.0; count];
    let mut smallest = 1.0_f64;
    for (rank, &test) in order.iter().enumerate().rev() {
        smallest = smallest.min(harmonic * count as f64 / (rank + 1) as f64 * p_values[test]);
        adjusted[test] = smallest;
    }
    adjusted
}

/// The chance of any false alarm, under any dependence (Holm 1979, Scand. J. Stat. 6:65). NaN is no test.
pub fn holm(p_values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..p_values.len()).filter(|&test| !p_values[test].is_nan()).collect();
    order.sort_unstable_by(|&a, &b| p_values[a].total_cmp(&p_values[b]));
    let mut adjusted = vec![f64::NAN; p_values.len()];
    let mut largest = 0.0_f64;
    for (rank, &test) in order.iter().enumerate() {
        largest = largest.max((order.len() - rank) as f64 * p_values[test]);
        adjusted[test] = largest.min(1.0);
    }
    adjusted
}

/// Adjusts upper-tail p-values for taking the smallest of several tests, by how often a permutation's
/// smallest p is as small (Westfall and Young 1993, Resampling-Based Multiple Testing, Wiley).
/// Each test has its observed statistic first, then those of shared permutations.
pub fn smallest_p_adjusted(job: &Job, tests: &[Vec<f64>], tolerance: f64) -> Result<Vec<f64>> {
    let count = tests.first().map_or(0, Vec::len);
    let mut best_ranks = vec![count; count];
    let mut observed_ranks = Vec::new();
    for statistics in tests {
        let ascending = sorted_in_steps(job, statistics)?;
        let at_least = |value: f64| count - ascending.partition_point(|&other| other < value - tolerance);
        for (best, &statistic) in best_ranks.iter_mut().zip(statistics) {
            job.check()?;
            *best = at_least(statistic).min(*best);
        }
        observed_ranks.push(at_least(statistics[0]));
    }
    let share_as_good = |rank: usize| best_ranks.iter().filter(|&&best| best <= rank).count() as f64 / count as f64;
    Ok(observed_ranks.into_iter().map(share_as_good).collect())
}

/// Sorts by halving at the median, so that many millions of values can still be cancelled.
fn sorted_in_steps(job: &Job, values: &[f64]) -> Result<Vec<f64>> {
    const SORTED_AT_ONCE: usize = 1 << 20;
    let mut values = values.to_vec();
    let mut unsorted = vec![&mut values[..]];
    while let Some(part) = unsorted.pop() {
        job.check()?;
        if part.len() <= SORTED_AT_ONCE {
            part.sort_unstable_by(f64::total_cmp);
        } else {
            let (below, _, above) = part.select_nth_unstable_by(part.len() / 2, f64::total_cmp);
            unsorted.extend([below, above]);
        }
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_of_two_tests_is_judged_against_each_permutations_best() {
        // The observed statistic ranks first in one test and last in the other, where the last permutation is first.
        let tests = [vec![4.0, 3.0, 2.0, 1.0], vec![1.0, 2.0, 3.0, 4.0]];
        assert_eq!(smallest_p_adjusted(&Job::default(), &tests, 0.0).unwrap(), [0.5, 1.0]);
    }

    #[test]
    fn values_too_many_for_one_step_are_sorted_too() {
        let count = 2_100_001_u64;
        let shuffled: Vec<f64> = (0..count).map(|at| (at * 1_000_003 % count) as f64).collect();
        let ascending = sorted_in_steps(&Job::default(), &shuffled).unwrap();
        assert!(ascending.into_iter().eq((0..count).map(|at| at as f64)));
    }
}
