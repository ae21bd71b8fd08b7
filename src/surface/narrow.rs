//! Ranks the cells with terms of 32 bits, which takes half the time of 64 and gives the same ranks.
//!
//! The error of such a mean has a bound. A mean that lies closer than that to the observed one is
//! computed again exactly. The z-scores keep their error, which has to be negligible.

use super::doubts::{self, Doubt};
use super::kernel::Block;
use super::max_t::MaxT;
use super::record::{self, Record};
use super::rounds::Rounds;
use super::scaled::{Layer, Scaled};
use super::shuffled::{Inputs, Shuffled};
use super::significance::Correction;
use super::tile::NARROW_TERM;
use crate::error::Result;
use crate::job::Job;
use rayon::prelude::*;

const SETTLING: &str = "settling near ties";
/// As a share of the spread. A term errs by less than 1, and rounding its value adds a 128th of that.
const ERROR_BOUND: f64 = 1.01 / NARROW_TERM;
/// With fewer, the weights in most tiles are too uneven for 32 bits.
const FEWEST_SAMPLES: usize = 400;
const LARGEST_Z_ERROR: f64 = 1e-5;
/// Studies seldom have a z-score beyond this, so 32 bits are tried if they would do for it.
const LARGE_Z: f64 = 30.0;
/// Resolving the doubts may fetch this share of the values that the permutations do.
const SHARE_FOR_DOUBTS: f64 = 0.5;
/// Looking for a doubt's pairs costs as much as fetching one in so many.
const PAIRS_TO_A_FETCH: usize = 64;

/// Completes the records, or answers `false` and leaves them useless if these data need 64 bits.
pub fn try_to_rank(job: &Job, inputs: &Inputs, records: &mut [Record], correction: Correction) -> Result<bool> {
    if !is_worth_trying(inputs) {
        return Ok(false);
    }
    let Some(doubts) = job.with_memory_returned(|| rank_all_but_doubts(job, inputs, records))? else {
        return Ok(false);
    };
    if records.iter().any(|record| z_error_of(record, inputs) > LARGEST_Z_ERROR) {
        return Ok(false);
    }
    rank_doubts(job, inputs, &doubts, records)?;
    match correction {
        Correction::BenjaminiYekutieli => Ok(true),
        Correction::MaxT => job.with_memory_returned(|| refine_for_max_t(job, inputs, records)),
    }
}

fn is_worth_trying(inputs: &Inputs) -> bool {
    // Within strata, or without weights, a cell's mean may vary far less than the values suggest.
    let varies_freely = !inputs.permutations.is_stratified() && inputs.tracer.network.has_weights();
    inputs.values.samples() >= FEWEST_SAMPLES
        && varies_freely
        && inputs.scaled.layers == [Layer::Values]
        && z_error(inputs, LARGE_Z) <= LARGEST_Z_ERROR
}

fn rank_doubts(job: &Job, inputs: &Inputs, doubts: &[Doubt], records: &mut [Record]) -> Result<()> {
    if doubts.is_empty() {
        return Ok(());
    }
    job.begin(SETTLING, inputs.tracer.work);
    for (doubt, sum) in doubts.iter().zip(doubts::exact_sums(job, inputs, doubts)?) {
        let record = &mut records[records.partition_point(|record| record.cell < doubt.cell)];
        record.rank(inputs.scaled.restore(sum / record.observed.weight));
    }
    Ok(())
}

/// Makes those records exact on which a p-value of `max_t` could turn. `false` if there is no room.
fn refine_for_max_t(job: &Job, inputs: &Inputs, records: &mut [Record]) -> Result<bool> {
    let doubtful = MaxT::new(records, inputs.scaled).doubtful_records(job, |z_score| z_error(inputs, z_score))?;
    if doubtful.is_empty() {
        return Ok(true);
    }
    job.begin(SETTLING, inputs.tracer.work);
    let cells: Vec<usize> = doubtful.iter().map(|&at| records[at].cell).collect();
    let Some(tracer) = inputs.tracer.restricted_to(job, &cells)? else { return Ok(false) };
    let shuffled = Shuffled::exact(job, &Inputs { tracer: &tracer, ..*inputs })?;
    let mut rounds = Rounds::new(job, &tracer, &shuffled)?;
    job.begin(SETTLING, rounds.work());
    let mut exact: Vec<Record> = doubtful.iter().map(|&at| records[at].take_cleared()).collect();
    record::fill(job, &mut rounds, inputs.scaled, &mut exact)?;
    doubtful.into_iter().zip(exact).for_each(|(at, exact)| records[at] = exact);
    Ok(true)
}

/// What rounding may do to a z-score of this size, in the worst of very many cells.
fn z_error(inputs: &Inputs, z_score: f64) -> f64 {
    /// Of the error of a dithered term, as a share of its bound.
    const DEVIATION: f64 = 0.41;
    const WORST_OF_MANY: f64 = 5.0;
    // Errors and values add up alike over a cell's pairs, so their ratio is that of one pair.
    let of_one_map = WORST_OF_MANY * DEVIATION * ERROR_BOUND / inputs.scaled.deviation;
    of_one_map * (1.0 + z_score / (inputs.permutations.count as f64).sqrt())
}

/// The same for one cell, whose few pairs may never have been dealt the values that make up the deviation.
fn z_error_of(record: &Record, inputs: &Inputs) -> f64 {
    let of_one_pair = record.gaps.deviation() * (record.observed.pairs as f64).sqrt();
    z_error(inputs, record.z_score(inputs.scaled).abs()) * (inputs.scaled.deviation / of_one_pair).max(1.0)
}

/// `None` if there is no room, or the doubts are so many that 64 bits throughout cost less.
fn rank_all_but_doubts(job: &Job, inputs: &Inputs, records: &mut [Record]) -> Result<Option<Vec<Doubt>>> {
    let Inputs { tracer, scaled, permutations, .. } = *inputs;
    let memory_for_doubts = job.memory_left() / 8.0;
    let Some(shuffled) = Shuffled::rounded(job, inputs)? else { return Ok(None) };
    let mut rounds = Rounds::new(job, tracer, &shuffled)?;
    job.begin("permuting", rounds.work());

    let pairs = tracer.pairs();
    let fetches_allowed = SHARE_FOR_DOUBTS * pairs as f64 * permutations.count as f64;
    let mut fetches = 0.0;
    let mut doubts = Vec::new();
    let is_complete = rounds.run_while(job, |blocks| {
        let counts: Vec<usize> = records
            .par_iter_mut()
            .map(|record| job.check().map(|()| blocks.iter().map(|block| rank_block(record, block, scaled)).sum()))
            .collect::<Result<_>>()?;
        let fetches_for = |record: &Record| record.observed.pairs as f64 + (pairs / PAIRS_TO_A_FETCH) as f64;
        fetches += records.iter().zip(&counts).map(|(record, &count)| count as f64 * fetches_for(record)).sum::<f64>();
        let all_doubts = doubts.len() + counts.iter().sum::<usize>();
        if fetches > fetches_allowed || doubts::bytes(inputs, all_doubts) > memory_for_doubts {
            return Ok(false);
        }
        for (record, _) in records.iter().zip(counts).filter(|&(_, count)| count > 0) {
            for block in blocks {
                let means = block.numbers.clone().zip(block.means(record.cell, record.observed.weight));
                let doubtful = means.filter(|&(_, mean)| is_in_doubt(record, mean, scaled));
                doubts.extend(doubtful.map(|(permutation, _)| Doubt { cell: record.cell, permutation }));
            }
        }
        Ok(true)
    })?;
    Ok(is_complete.then_some(doubts))
}

/// Counts the means that it could not rank.
fn rank_block(record: &mut Record, block: &Block<Shuffled>, scaled: &Scaled) -> usize {
    let means = &block.means(record.cell, record.observed.weight)[..block.numbers.len()];
    record.note(means, scaled);
    let mut doubts = 0;
    for &mean in means {
        if is_in_doubt(record, mean, scaled) {
            doubts += 1;
        } else {
            record.rank(mean);
        }
    }
    doubts
}

/// One tolerance is for ties, and one for each mean's rounding to the wide unit.
#[inline]
fn is_in_doubt(record: &Record, mean: f64, scaled: &Scaled) -> bool {
    (mean - record.observed.mean).abs() <= ERROR_BOUND * scaled.spread() + 3.0 * record.tolerance
}
