//! The permutation engine that every test shares.

mod adjust;
mod envelope;
mod random;
mod tally;

pub use adjust::{benjamini_yekutieli, holm, smallest_p_adjusted};
pub use envelope::{Envelope, EnvelopeBounds};
pub use random::{Normals, draws, signs};
pub use tally::Tally;

use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;
use random::{below, stream};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

/// PostgreSQL's arrays hold 1 GB.
const MOST_KEPT: usize = 100_000_000;

/// The level at which users will judge a p-value, where a function has no `alpha`.
pub const USUAL_ALPHA: f64 = 0.05;

/// The permutation numbers up to `count`, in ranges of at most `size`.
pub fn batches(count: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(size).map(move |first| first..count.min(first + size))
}

/// A p-value is one-sided or two-sided.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sides {
    One,
    Two,
}

/// Warns if even a value beyond all permutations would not be significant.
pub fn warn_if_too_few(job: &Job, count: usize, sides: Sides, alpha: f64) {
    let sides = if sides == Sides::Two { 2.0 } else { 1.0 };
    let smallest_p = |count: f64| sides / (count + 1.0);
    if count == 0 || alpha <= 0.0 || smallest_p(count as f64) <= alpha {
        return;
    }
    let needed = (sides / alpha).ceil() - 1.0;
    job.warn(
        format!("{count} permutations are too few to show a p-value of {alpha}"),
        format!("Set n_permutations to {needed} or, better, many times that."),
    );
}

/// A numbered family of permutations. Permutation k depends on the seed and k alone, so threads
/// may take them in any order. Seeded results are a promise: the stream must never change.
#[derive(Clone, Debug)]
pub struct Permutations {
    pub count: usize,
    seed: i64,
    len: usize,
    strata: Vec<Vec<u32>>,
}

impl Permutations {
    pub fn new(len: usize, count: usize, seed: i64) -> Self {
        Self::stratified((0..len).map(|_| ()), count, seed)
    }

    /// Items only trade places with others of the same label.
    pub fn stratified<L: Ord>(labels: impl ExactSizeIterator<Item = L>, count: usize, seed: i64) -> Self {
        let len = labels.len();
        let mut strata = BTreeMap::<L, Vec<u32>>::new();
        for (item, label) in labels.enumerate() {
            strata.entry(label).or_default().push(item as u32);
        }
        // Ordered by first member, so that renaming the strata changes nothing.
        let mut strata: Vec<_> = strata.into_values().collect();
        strata.sort_unstable_by_key(|members| members[0]);
        Self { count, seed, len, strata }
    }

    pub fn is_stratified(&self) -> bool {
        self.strata.len() > 1
    }

    pub fn can_move_anything(&self) -> bool {
        self.strata.len() < self.len
    }

    /// Counts the permuted values of `rows` result rows, and one row's copies on the way out.
    pub fn claim_kept(&self, job: &Job, rows: usize) -> Result<()> {
        const COPIES_OF_A_ROW: f64 = 4.0;
        let bytes = size_of::<f64>() as f64 * (rows as f64 + COPIES_OF_A_ROW) * self.count as f64;
        job.claim(bytes, &format!("{} kept permutations", self.count))?;
        if self.count > MOST_KEPT {
            return Kind::Limit
                .fail(format!("{} permutations do not fit in an array", self.count), "Keep at most 100 million.");
        }
        Ok(())
    }

    /// For each place, the item that permutation `k` puts there.
    pub fn nth(&self, k: usize) -> Vec<u32> {
        let mut random = stream(self.seed, k);
        let mut items: Vec<u32> = (0..self.len as u32).collect();
        for places in &self.strata {
            // Fisher-Yates, written out because rand's shuffle may change between its versions.
            for last in (1..places.len()).rev() {
                items.swap(places[last] as usize, places[below(last + 1, &mut random)] as usize);
            }
        }
        items
    }

    /// Runs `work` on batches of permutations in parallel and hands the outcomes to `collect` in
    /// order, so that sums do not depend on the thread count and few outcomes exist at a time.
    pub fn for_each_batch<T: Send>(
        &self,
        job: &Job,
        size: usize,
        work: impl Fn(&[Vec<u32>]) -> Result<T> + Sync,
        mut collect: impl FnMut(T),
    ) -> Result<()> {
        job.begin("permuting", self.count);
        let outcome_of = |numbers: Range<usize>| {
            let batch: Vec<_> = numbers.map(|k| self.nth(k)).collect();
            let outcome = work(&batch)?;
            job.advance(batch.len())?;
            Ok(outcome)
        };
        let mut batches = batches(self.count, size).peekable();
        while batches.peek().is_some() {
            let round: Vec<_> = batches.by_ref().take(Self::batches_at_once()).collect();
            let outcomes: Vec<T> = round.into_par_iter().with_max_len(1).map(outcome_of).collect::<Result<_>>()?;
            outcomes.into_iter().for_each(&mut collect);
        }
        Ok(())
    }

    /// How many outcomes `for_each_batch` holds at a time.
    pub fn batches_at_once() -> usize {
        16 * rayon::current_num_threads()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_arrive_in_order_whatever_their_size() {
        let permutations = Permutations::new(9, 1001, 7);
        let one_by_one: Vec<_> = (0..1001).map(|k| permutations.nth(k)).collect();
        for size in [1, 8, 2000] {
            let mut collected = Vec::new();
            let copy = |batch: &[Vec<u32>]| Ok(batch.to_vec());
            permutations.for_each_batch(&Job::default(), size, copy, |batch| collected.extend(batch)).unwrap();
            assert_eq!(collected, one_by_one);
        }
    }

    #[test]
    fn a_cancelled_job_stops_the_batches() {
        let job = Job::default();
        let outcome = Permutations::new(9, usize::MAX, 7).for_each_batch(&job, 8, |_| Ok(()), |()| job.cancel());
        assert_eq!(outcome.map_err(|error| error.kind), Err(Kind::Cancelled));
    }

    #[test]
    fn too_few_permutations_are_those_that_cannot_reach_alpha() {
        let warns = |count: usize, sides: Sides| {
            let job = Job::default();
            warn_if_too_few(&job, count, sides, USUAL_ALPHA);
            !job.messages().warnings().is_empty()
        };
        assert_eq!([0, 18, 19].map(|count| warns(count, Sides::One)), [false, true, false]);
        assert_eq!([38, 39].map(|count| warns(count, Sides::Two)), [true, false]);
    }
}
