//! The weighted sums of each class, for several arrangements of the individuals at once.

use super::classes::{Classes, Table};
use crate::error::Result;
use crate::genetics::clones::CloneGroup;
use crate::job::Job;
use crate::study::pair_values::PairValues;

/// The sum of weight times value, and the sum of weights.
pub type Sum = [f64; 2];

#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub values: &'a PairValues,
    pub clones: Option<&'a [CloneGroup]>,
}

impl Terms<'_> {
    /// The terms of individual `a` with each earlier one.
    fn fill_row(self, a: usize, row: &mut Vec<Sum>) {
        let term = |value: f64, weight: f64| if value.is_nan() { [0.0; 2] } else { [weight * value, weight] };
        row.clear();
        match self.clones {
            None => row.extend(self.values.row(a).iter().map(|&value| term(value, 1.0))),
            Some(clones) => row.extend(self.values.row(a).iter().zip(clones).map(|(&value, other)| {
                let copies = f64::from(clones[a].copies) * f64::from(other.copies);
                term(value, if other.genotype == clones[a].genotype { 0.0 } else { copies.recip() })
            })),
        }
    }
}

/// For each arrangement (the individual at each location), the sums of each class.
pub fn by_class(job: &Job, classes: &Classes, terms: Terms, arrangements: &[Vec<u32>]) -> Result<Vec<Vec<Sum>>> {
    let mut sums = Vec::new();
    let (fours, rest) = arrangements.as_chunks::<4>();
    let count = classes.limits.len();
    match &classes.table {
        Table::Narrow(table) => {
            fours.iter().try_for_each(|four| sweep(job, table, count, terms, four, &mut sums))?;
            rest.as_chunks::<1>().0.iter().try_for_each(|one| sweep(job, table, count, terms, one, &mut sums))?;
        }
        Table::Wide(table) => arrangements
            .as_chunks::<1>()
            .0
            .iter()
            .try_for_each(|one| sweep(job, table, count, terms, one, &mut sums))?,
    }
    Ok(sums)
}

/// Streams through the values in order and looks up each pair's class in one row of the small
/// table, rather than the reverse, which would miss the cache on every value.
fn sweep<C: Copy + Into<usize>, const N: usize>(
    job: &Job,
    table: &[C],
    classes: usize,
    terms: Terms,
    arrangements: &[Vec<u32>; N],
    sums: &mut Vec<Vec<Sum>>,
) -> Result<()> {
    let samples = terms.values.samples();
    let mut locations = vec![[0_u16; N]; samples];
    for (lane, arrangement) in arrangements.iter().enumerate() {
        arrangement
            .iter()
            .enumerate()
            .for_each(|(location, &individual)| locations[individual as usize][lane] = location as u16);
    }
    // There is a slot for every number that `C` can hold, so the inner loop needs no check.
    let mut recent = vec![[[0.0; 2]; N]; 1 << (8 * size_of::<C>())];
    let (mut totals, mut row, mut since_flush) = (vec![[[0.0; 2]; N]; classes], Vec::new(), 0);
    for a in 1..samples {
        job.check()?;
        terms.fill_row(a, &mut row);
        let class_rows = locations[a].map(|location| &table[usize::from(location) * samples..][..samples]);
        let recent = &mut recent[..1 << (8 * size_of::<C>())];
        for (term, others) in row.iter().zip(&locations) {
            for lane in 0..N {
                let sum = &mut recent[class_rows[lane][usize::from(others[lane])].into()][lane];
                *sum = [sum[0] + term[0], sum[1] + term[1]];
            }
        }
        // Summing in two stages keeps the rounding of millions of terms below the tolerance for ties.
        since_flush += a;
        if since_flush > 64 * classes || a + 1 == samples {
            let pairs = totals
                .as_flattened_mut()
                .as_flattened_mut()
                .iter_mut()
                .zip(recent.as_flattened_mut().as_flattened_mut());
            pairs.for_each(|(total, recent)| *total += std::mem::take(recent));
            since_flush = 0;
        }
    }
    sums.extend((0..N).map(|lane| totals.iter().map(|class| class[lane]).collect()));
    Ok(())
}
