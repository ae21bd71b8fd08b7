//! From permuted means to p-values.

use super::correction::{Correction, PValues};
use super::inputs::Inputs;
use super::max_t::{self, MaxT};
use super::record::{self, Record};
use super::rounds::Rounds;
use super::scaled::Scaled;
use super::shuffled::Shuffled;
use super::trace::Tracer;
use super::{MetCell, narrow};
use crate::data::study::pair_values::PairValues;
use crate::maths::permutation::{Permutations, Tally, benjamini_yekutieli};
use crate::runtime::error::Result;
use crate::runtime::job::Job;

pub struct Test {
    pub permutations: Permutations,
    pub correction: Correction,
    pub keep_permutations: bool,
}

/// NaN stands for a number that is not defined.
#[derive(Clone, Debug, PartialEq)]
pub struct Significance {
    pub share_below: f64,
    pub lower_p: f64,
    pub upper_p: f64,
    pub z_score: f64,
    pub permuted: Option<Vec<f64>>,
}

pub(super) fn assess(
    job: &Job,
    tracer: &Tracer,
    values: &PairValues,
    met: &[MetCell],
    test: &Test,
) -> Result<Vec<Significance>> {
    let scaled = &Scaled::new(job, values, &tracer.groups);
    let count = test.permutations.count;
    let is_max_t = test.correction == Correction::MaxT;
    let keeps_maps = test.keep_permutations || (is_max_t && max_t::claim_maps(job, met.len(), count)?);
    let maps_twice = is_max_t && !keeps_maps;
    let inputs = Inputs { tracer, values, scaled, permutations: &test.permutations };
    let new_record = |met: &MetCell| Record::new(met.cell, met.observed, scaled, keeps_maps.then_some(count));
    let mut records: Vec<Record> = met.iter().map(new_record).collect();

    let may_round = !test.keep_permutations && !maps_twice;
    let is_ranked = may_round && narrow::try_to_rank(job, &inputs, &mut records, test.correction)?;
    if !is_ranked {
        records.iter_mut().for_each(Record::clear);
        let shuffled = Shuffled::exact(&inputs);
        let mut rounds = Rounds::new(job, tracer, &shuffled)?;
        job.begin("permuting", rounds.work().saturating_mul(if maps_twice { 2 } else { 1 }));
        record::fill(job, &mut rounds, scaled, &mut records)?;
        if maps_twice {
            let p_values = MaxT::new(&records, scaled).p_values_anew(job, &mut rounds)?;
            return Ok(summarise(records, p_values, scaled, test));
        }
    }
    let p_values = if is_max_t { MaxT::new(&records, scaled).p_values(job)? } else { adjusted_p_values(&records) };
    Ok(summarise(records, p_values, scaled, test))
}

fn summarise(records: Vec<Record>, p_values: PValues, scaled: &Scaled, test: &Test) -> Vec<Significance> {
    let finish = |(at, record): (usize, Record)| Significance {
        share_below: f64::from(record.tally.below) / record.tally.total(),
        lower_p: p_values.lower[at],
        upper_p: p_values.upper[at],
        z_score: record.z_score(scaled),
        permuted: if test.keep_permutations { record.permuted } else { None },
    };
    records.into_iter().enumerate().map(finish).collect()
}

fn adjusted_p_values(records: &[Record]) -> PValues {
    PValues {
        lower: adjusted_shares(records, |tally| tally.below),
        upper: adjusted_shares(records, |tally| tally.above),
    }
}

fn adjusted_shares(records: &[Record], beyond: impl Fn(Tally) -> u32) -> Vec<f64> {
    // A cell that no permutation reaches gives 0 / 0, and `min` turns that into 1.
    let share = |tally: Tally| (f64::from(beyond(tally) + tally.tied) / tally.total()).min(1.0);
    benjamini_yekutieli(&records.iter().map(|record| share(record.tally)).collect::<Vec<_>>())
}
