//! From permuted means to p-values.

use super::Observed;
use super::kernel::{Block, NullValues, Scaled};
use super::rounds::Rounds;
use super::shuffled::Shuffled;
use super::trace::Tracer;
use crate::error::{Result, choose};
use crate::job::Job;
use crate::permutation::{Permutations, Tally, benjamini_yekutieli};
use crate::statistics::Moments;
use crate::study::pair_values::PairValues;
use rayon::prelude::*;

/// `max_t` needs each permuted map twice. Beyond this size they are computed again rather than kept.
const KEPT_MAPS_BYTES: f64 = 400e6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Correction {
    BenjaminiYekutieli,
    MaxT,
}

impl Correction {
    pub fn parse(name: &str) -> Result<Self> {
        choose("correction", name, &[("by", Self::BenjaminiYekutieli), ("max_t", Self::MaxT)])
    }
}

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

/// One cell's permuted means, as gaps from the observed one in units of the values' spread.
struct Record {
    cell: usize,
    observed: Observed,
    tolerance: f64,
    tally: Tally,
    gaps: Moments,
    permuted: Option<Vec<f64>>,
}

impl Record {
    fn add(&mut self, block: &Block<Shuffled>, scaled: &Scaled) {
        let means = block.means(self.cell, self.observed.weight);
        let means = &means[..block.numbers.len()];
        means.iter().for_each(|&mean| self.tally.add(mean, self.observed.mean, self.tolerance));
        let shrink = scaled.spread().recip();
        let gaps = means.iter().map(|mean| (mean - self.observed.mean) * shrink).filter(|gap| !gap.is_nan());
        self.gaps = self.gaps.merged(Moments::of(gaps));
        if let Some(permuted) = &mut self.permuted {
            permuted.extend_from_slice(means);
        }
    }

    /// The deviation of some gaps, unless it is mere rounding.
    fn deviation(&self, gaps: Moments, scaled: &Scaled) -> f64 {
        Some(gaps.deviation()).filter(|deviation| deviation * scaled.spread() > self.tolerance).unwrap_or(f64::NAN)
    }
}

pub(super) fn assess(
    job: &Job,
    tracer: &Tracer,
    values: &PairValues,
    met: &[(usize, Observed)],
    test: &Test,
) -> Result<Vec<Significance>> {
    let shuffled = Shuffled::new(job, values, &tracer.groups, &test.permutations);
    let scaled = shuffled.scaled();
    let is_max_t = test.correction == Correction::MaxT;
    let keeps_maps = test.keep_permutations || (is_max_t && claim_maps(job, met.len(), test.permutations.count)?);
    let record = |&(cell, observed): &(usize, Observed)| Record {
        cell,
        observed,
        tolerance: scaled.tolerance(observed.mean),
        tally: Tally::default(),
        gaps: Moments::default(),
        permuted: keeps_maps.then(|| Vec::with_capacity(test.permutations.count)),
    };
    let mut records: Vec<Record> = met.iter().map(record).collect();
    let mut rounds = Rounds::new(job, tracer, &shuffled)?;
    job.begin("permuting", rounds.work().saturating_mul(if is_max_t && !keeps_maps { 2 } else { 1 }));
    rounds.run(job, |blocks| {
        records.par_iter_mut().try_for_each(|record| {
            blocks.iter().for_each(|block| record.add(block, scaled));
            job.check()
        })
    })?;

    let (lower, upper) = match test.correction {
        Correction::BenjaminiYekutieli => {
            (adjusted_shares(&records, |tally| tally.below), adjusted_shares(&records, |tally| tally.above))
        }
        Correction::MaxT => max_t(job, &mut rounds, scaled, &records)?,
    };
    let finish = |(record, (lower_p, upper_p)): (Record, (f64, f64))| Significance {
        share_below: f64::from(record.tally.below) / record.tally.total(),
        lower_p,
        upper_p,
        z_score: -record.gaps.mean / record.deviation(record.gaps, scaled),
        permuted: record.permuted.filter(|_| test.keep_permutations),
    };
    Ok(records.into_iter().zip(lower.into_iter().zip(upper)).map(finish).collect())
}

/// Whether there is room to keep the permuted maps, which is then claimed.
fn claim_maps(job: &Job, cells: usize, permutations: usize) -> Result<bool> {
    // One more row holds each map's largest |z|.
    let bytes = size_of::<f64>() as f64 * (cells + 1) as f64 * permutations as f64;
    let fits = bytes <= KEPT_MAPS_BYTES.min(job.memory_left() / 3.0);
    if fits {
        job.claim(bytes, "the permuted maps")?;
    }
    Ok(fits)
}

fn adjusted_shares(records: &[Record], beyond: impl Fn(Tally) -> u32) -> Vec<f64> {
    // A cell that no permutation reaches gives 0 / 0, and `min` turns that into 1.
    let share = |tally: Tally| (f64::from(beyond(tally) + tally.tied) / tally.total()).min(1.0);
    benjamini_yekutieli(&records.iter().map(|record| share(record.tally)).collect::<Vec<_>>())
}

/// The mean and deviation of a cell over all maps, the observed one counted.
struct Standard {
    centre: f64,
    deviation: f64,
}

impl Standard {
    fn z_score(&self, mean: f64) -> f64 {
        (mean - self.centre) / self.deviation
    }

    /// Raises each map's largest |z| to this cell's. NaN leaves it as it is.
    fn raise(&self, largest: &mut [f64], means: &[f64]) {
        for (largest, &mean) in largest.iter_mut().zip(means) {
            *largest = largest.max(self.z_score(mean).abs());
        }
    }
}

/// Family-wise p-values from the largest |z| of each permuted map.
fn max_t(
    job: &Job,
    rounds: &mut Rounds<Shuffled>,
    scaled: &Scaled,
    records: &[Record],
) -> Result<(Vec<f64>, Vec<f64>)> {
    let standardise = |record: &Record| {
        let all = record.gaps.merged(Moments::of([0.0].into_iter()));
        Standard {
            centre: record.observed.mean + all.mean * scaled.spread(),
            deviation: record.deviation(all, scaled) * scaled.spread(),
        }
    };
    let standards: Vec<Standard> = records.iter().map(standardise).collect();
    let z_scores: Vec<f64> =
        records.iter().zip(&standards).map(|(record, standard)| standard.z_score(record.observed.mean)).collect();
    // What a permutation's largest |z| must reach to count against a cell, rounding allowed for.
    let bar = |at: usize| z_scores[at].abs() * (1.0 - 1e-9) - records[at].tolerance / standards[at].deviation;
    let mut bars: Vec<(f64, usize)> =
        (0..records.len()).map(|at| (bar(at), at)).filter(|(bar, _)| !bar.is_nan()).collect();
    bars.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));

    let mut by_bars_reached = vec![0_usize; bars.len() + 1];
    let tally = |largest_z: f64| by_bars_reached[bars.partition_point(|&(bar, _)| bar <= largest_z)] += 1;
    match records.iter().map(|record| record.permuted.as_deref()).collect::<Option<Vec<_>>>() {
        Some(kept) => largest_of_kept(job, &kept, &standards)?.into_iter().for_each(tally),
        None => largest_anew(job, rounds, records, &standards, tally)?,
    }

    let count: usize = by_bars_reached.iter().sum();
    let (mut lower, mut upper, mut reaching) = (vec![1.0; records.len()], vec![1.0; records.len()], count);
    for (&(_, at), stopped_here) in bars.iter().zip(by_bars_reached) {
        reaching -= stopped_here;
        let tail = if z_scores[at] > 0.0 { &mut upper } else { &mut lower };
        tail[at] = (1 + reaching) as f64 / (1 + count) as f64;
    }
    Ok((lower, upper))
}

/// Each map's largest |z|, from each cell's permuted means.
fn largest_of_kept(job: &Job, kept: &[&[f64]], standards: &[Standard]) -> Result<Vec<f64>> {
    let mut largest = vec![0.0; kept.first().map_or(0, |means| means.len())];
    for (means, standard) in kept.iter().zip(standards) {
        job.check()?;
        standard.raise(&mut largest, means);
    }
    Ok(largest)
}

/// The same, by computing the maps again.
fn largest_anew(
    job: &Job,
    rounds: &mut Rounds<Shuffled>,
    records: &[Record],
    standards: &[Standard],
    mut visit: impl FnMut(f64),
) -> Result<()> {
    let of_block = |block: &Block<Shuffled>| {
        let mut largest = vec![0.0; block.numbers.len()];
        for (record, standard) in records.iter().zip(standards) {
            standard.raise(&mut largest, &block.means(record.cell, record.observed.weight));
        }
        largest
    };
    rounds.run(job, |blocks| {
        blocks.par_iter().flat_map_iter(of_block).collect::<Vec<_>>().into_iter().for_each(&mut visit);
        job.check()
    })
}
