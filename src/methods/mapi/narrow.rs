//! Ranks the cells with terms of 32 bits, which is quicker than 64 and gives the same ranks.
//!
//! The error of such a mean has a bound. A mean that lies closer than that to the observed one is
//! computed again exactly. The z-scores keep their error, but a cell in which that is not negligible is
//! computed again as a whole.

use super::correction::Correction;
use super::inputs::Inputs;
use super::kernel::Block;
use super::max_t::MaxT;
use super::near_ties::{NearTies, SETTLING};
use super::record::{self, Record};
use super::rounds::Rounds;
use super::scaled::{Layer, Scaled};
use super::shuffled::Shuffled;
use super::tile::NARROW_TERM;
use crate::maths::statistics::{Moments, maximum};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use rayon::prelude::*;
use std::f64::consts::SQRT_2;

/// This bound is a share of the values' spread. A term errs by less than 1, and rounding its value adds a 128th of that.
const ERROR_BOUND: f64 = 1.01 / NARROW_TERM;
/// With fewer samples, the weights in most tiles are too uneven for 32 bits.
const FEWEST_SAMPLES: usize = 400;
/// With fewer permutations, tracing takes most of the time.
const FEWEST_PERMUTATIONS: usize = 64;
const LARGEST_Z_ERROR: f64 = 1e-5;
/// Studies seldom have a z-score beyond this, so 32 bits are tried if they would do for it.
const LARGE_Z: f64 = 30.0;
/// If more than 1,024 cells need refining, or more than 16 per pair, 64 bits throughout are quicker.
const MOST_REFINED_CELLS: usize = 1024;
const MOST_REFINED_CELLS_TO_A_PAIR: usize = 16;
/// How much strata let the values vary is judged by each sample's pairs with so many others.
const PARTNERS_GLANCED_AT: usize = 8;

/// Completes the records, or answers `false` and leaves them useless if these data need 64 bits.
pub fn try_to_rank(job: &Job, inputs: &Inputs, records: &mut [Record], correction: Correction) -> Result<bool> {
    if !is_worth_trying(inputs) {
        return Ok(false);
    }
    let Some(mut near_ties) = job.with_memory_returned(|| rank_all_but_near_ties(job, inputs, records))? else {
        return Ok(false);
    };
    let (precise, imprecise): (Vec<usize>, Vec<usize>) =
        (0..records.len()).partition(|&at| is_precise_enough(&records[at], inputs));
    let worst = maximum(precise.iter().map(|&at| magnification(&records[at], inputs)));
    if !job.with_memory_returned(|| refine(job, inputs, records, &imprecise))? {
        return Ok(false);
    }
    near_ties.forget(&imprecise);
    near_ties.settle(job, records)?;
    match correction {
        Correction::BenjaminiYekutieli => Ok(true),
        Correction::MaxT => {
            let error = |z_score: f64| worst * z_error(inputs, z_score);
            let uncertain = MaxT::new(records, inputs.scaled).uncertain_records(job, error)?;
            job.with_memory_returned(|| refine(job, inputs, records, &uncertain))
        }
    }
}

fn is_worth_trying(inputs: &Inputs) -> bool {
    inputs.values.samples() >= FEWEST_SAMPLES
        && inputs.permutations.count >= FEWEST_PERMUTATIONS
        // Without weights, a cell's mean may vary far less than the values suggest.
        && inputs.tracer.network.has_weights()
        && !inputs.scaled.layers.contains(&Layer::Remainders)
        && z_error(inputs, LARGE_Z) <= LARGEST_Z_ERROR * share_that_varies(inputs)
}

/// Within strata, a permutation changes only this share of the values' standard deviation.
fn share_that_varies(&Inputs { values, scaled, permutations, .. }: &Inputs) -> f64 {
    if !permutations.is_stratified() {
        return 1.0;
    }
    let (samples, moved) = (values.samples(), permutations.nth(0));
    let partners = |a: usize| {
        (1..=PARTNERS_GLANCED_AT).map(move |step| (a, (a + step * samples / (PARTNERS_GLANCED_AT + 1)) % samples))
    };
    let change = |(a, b): (usize, usize)| {
        scaled.shrink(values.get(a, b)) - scaled.shrink(values.get(moved[a] as usize, moved[b] as usize))
    };
    let changes = (0..samples).flat_map(partners).map(change).filter(|change| !change.is_nan());
    Moments::of(changes).deviation() / SQRT_2 / scaled.deviation
}

/// Where values are missing, the sum of the weights errs as much as that of the values.
fn error_bound(scaled: &Scaled) -> f64 {
    if scaled.has_missing() { 2.0 * ERROR_BOUND } else { ERROR_BOUND }
}

/// Makes the `uncertain` records exact, or answers `false` if they are too many.
fn refine(job: &Job, inputs: &Inputs, records: &mut [Record], uncertain: &[usize]) -> Result<bool> {
    if uncertain.is_empty() {
        return Ok(true);
    }
    let matches: usize = uncertain.iter().map(|&at| records[at].observed.pairs as usize).sum();
    let is_cheap = uncertain.len() <= MOST_REFINED_CELLS
        && matches <= MOST_REFINED_CELLS_TO_A_PAIR * inputs.tracer.pairs()
        && inputs.tracer.bytes_if_restricted(matches) <= job.memory_left() / 3.0;
    if !is_cheap {
        return Ok(false);
    }
    job.begin(SETTLING, inputs.tracer.work);
    let cells: Vec<usize> = uncertain.iter().map(|&at| records[at].cell).collect();
    let tracer = inputs.tracer.restricted_to(job, &cells)?;
    let shuffled = Shuffled::exact(&Inputs { tracer: &tracer, ..*inputs });
    let mut rounds = Rounds::new(job, &tracer, &shuffled)?;
    job.begin(SETTLING, rounds.work());
    let mut exact: Vec<Record> = uncertain.iter().map(|&at| records[at].take_cleared()).collect();
    record::fill(job, &mut rounds, inputs.scaled, &mut exact)?;
    for (&at, exact) in uncertain.iter().zip(exact) {
        records[at] = exact;
    }
    Ok(true)
}

/// What rounding may do to a z-score of this size, in the worst of very many cells.
fn z_error(inputs: &Inputs, z_score: f64) -> f64 {
    /// This is the standard deviation of a dithered term's error, as a share of its bound.
    const DEVIATION: f64 = 0.41;
    /// The worst of very many cells errs by about five standard deviations.
    const WORST_OF_MANY: f64 = 5.0;
    // Errors and values add up alike over a cell's pairs, so their ratio is that of one pair.
    let of_one_map = WORST_OF_MANY * DEVIATION * error_bound(inputs.scaled) / inputs.scaled.deviation;
    of_one_map * (1.0 + z_score / (inputs.permutations.count as f64).sqrt())
}

/// Returns the factor by which a cell's error grows if no permutation gave its few pairs the extreme values.
fn magnification(record: &Record, inputs: &Inputs) -> f64 {
    let of_one_pair = record.gaps.deviation() * (record.observed.pairs as f64).sqrt();
    (inputs.scaled.deviation / of_one_pair).max(1.0)
}

fn is_precise_enough(record: &Record, inputs: &Inputs) -> bool {
    let z_score = record.z_score(inputs.scaled);
    // Means that seem not to vary may do so by less than the rounding.
    !z_score.is_nan() && magnification(record, inputs) * z_error(inputs, z_score.abs()) <= LARGEST_Z_ERROR
}

/// Returns `None` if there is no room, or if near ties are so common that 64 bits throughout cost less.
fn rank_all_but_near_ties<'a>(job: &Job, inputs: &Inputs<'a>, records: &mut [Record]) -> Result<Option<NearTies<'a>>> {
    let scaled = inputs.scaled;
    let mut near_ties = NearTies::new(job, inputs);
    let Some(shuffled) = Shuffled::rounded(job, inputs)? else { return Ok(None) };
    let mut rounds = Rounds::new(job, inputs.tracer, &shuffled)?;
    job.begin("permuting", rounds.work());
    let is_complete = rounds.for_each_while(job, |blocks| {
        let rank = |record: &mut Record| job.check().map(|()| rank_where_sure(record, blocks, scaled));
        let uncertain: Vec<usize> = records.par_iter_mut().map(rank).collect::<Result<_>>()?;
        for (at, record) in records.iter().enumerate().filter(|&(at, _)| uncertain[at] > 0) {
            if !near_ties.make_room(record, uncertain[at]) {
                return Ok(false);
            }
            for block in blocks {
                for (permutation, mean) in block.numbers.clone().zip(block.means(record.cell, record.observed.weight)) {
                    if is_near_tie(record, mean, scaled) {
                        near_ties.add(at, permutation);
                    }
                }
            }
        }
        Ok(true)
    })?;
    Ok(is_complete.then_some(near_ties))
}

/// Counts the means that it could not rank.
fn rank_where_sure(record: &mut Record, blocks: &[Block<Shuffled>], scaled: &Scaled) -> usize {
    let mut uncertain = 0;
    for block in blocks {
        let means = &block.means(record.cell, record.observed.weight)[..block.numbers.len()];
        record.note(means, scaled);
        for &mean in means {
            if is_near_tie(record, mean, scaled) {
                uncertain += 1;
            } else {
                record.rank(mean);
            }
        }
    }
    uncertain
}

/// One tolerance is for ties, and one for each mean's rounding to the wide unit.
#[inline]
fn is_near_tie(record: &Record, mean: f64, scaled: &Scaled) -> bool {
    (mean - record.observed.mean).abs() <= error_bound(scaled) * scaled.spread() + 3.0 * record.tolerance
}
