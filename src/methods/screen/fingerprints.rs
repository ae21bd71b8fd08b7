//! Pairs that may be duplicates, wherever they live, found without looking at all pairs.
//!
//! Duplicates have the same genotypes at a small set of loci, unless one is missing or mistyped there. So the
//! individuals are sorted by their genotypes at one such set after another.

use super::loci::Locus;
use crate::data::genetics::genotypes::Individual;
use crate::maths::permutation::Permutations;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use foldhash::fast::FixedState;
use rayon::prelude::*;
use std::hash::{BuildHasher, Hasher};

const FEWEST_SETS: usize = 64;
/// Where many genotypes are missing, more sets are drawn, until a pair can expect to be typed throughout five of them.
const MOST_SETS: usize = 2048;
const COMPLETE_SETS_WANTED: f64 = 5.0;
/// The sets are drawn from the loci that tell individuals apart best.
const MOST_LOCI_USED: usize = 1000;
/// A set has so many loci that about one individual in ten matches a stranger by chance.
const STRANGERS_MATCHED: f64 = 0.1;

/// Each pair has the earlier individual first, and may be listed more than once.
pub fn matching_pairs(
    job: &Job,
    individuals: &[Individual],
    loci: &[Locus],
    inbreeding: f64,
) -> Result<Vec<[usize; 2]>> {
    job.afford((16 * loci.len() + 40 * individuals.len()) as f64, "the search for duplicates")?;
    // A locus is worth what it rules out, for the pairs that it loses by being missing. Errors lose a few too.
    let worth = |locus: &Locus| locus.chance_of_match(inbreeding).ln() / (locus.call_rate - 0.01).ln();
    let mut best: Vec<(f64, usize)> =
        loci.iter().map(worth).zip(0..).filter(|&(worth, _)| worth > 0.0 && worth.is_finite()).collect();
    best.par_sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    best.truncate(MOST_LOCI_USED);

    let sets = draw_sets(loci, &Vec::from_iter(best.iter().map(|&(_, locus)| locus)), individuals.len(), inbreeding);
    job.begin("looking for duplicates", sets.len());
    let mut pairs = Vec::new();
    for set in sets {
        let numbered = individuals.par_iter().enumerate();
        let mut prints: Vec<(u64, usize)> =
            numbered.filter_map(|(at, one)| Some((fingerprint(one, &set)?, at))).collect();
        prints.par_sort_unstable();
        let before = pairs.len();
        // A chain links all members of a clone.
        pairs.extend(prints.windows(2).filter(|two| two[0].0 == two[1].0).map(|two| [two[0].1, two[1].1]));
        job.claim((2 * size_of_val(&pairs[before..])) as f64, "the search for duplicates")?;
        job.advance(1)?;
    }
    Ok(pairs)
}

fn draw_sets(loci: &[Locus], best: &[usize], individuals: usize, inbreeding: f64) -> Vec<Vec<usize>> {
    let orders = Permutations::new(best.len(), MOST_SETS, 0);
    let mut sets = Vec::new();
    let mut complete = 0.0;
    while sets.len() < FEWEST_SETS || (complete < COMPLETE_SETS_WANTED && sets.len() < MOST_SETS) {
        let mut matches = individuals as f64;
        let is_needed = |&locus: &usize| {
            let before = matches;
            matches *= loci[locus].chance_of_match(inbreeding);
            before > STRANGERS_MATCHED
        };
        let set: Vec<usize> =
            orders.nth(sets.len()).into_iter().map(|rank| best[rank as usize]).take_while(is_needed).collect();
        complete += set.iter().map(|&locus| loci[locus].call_rate.powi(2)).product::<f64>();
        sets.push(set);
    }
    sets
}

/// It is `None` if any of the loci is missing.
fn fingerprint(individual: &Individual, loci: &[usize]) -> Option<u64> {
    let mut hasher = FixedState::default().build_hasher();
    for &locus in loci {
        let call = individual.call(locus)?;
        hasher.write_i16(*call.iter().min()?);
        hasher.write_i16(*call.iter().max()?);
    }
    Some(hasher.finish())
}
