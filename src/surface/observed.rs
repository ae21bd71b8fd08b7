//! The observed sums of each cell.
//!
//! A term is added where a run starts and taken away past its end, in 128-bit whole numbers: those
//! cancel exactly, so a heavy pair leaves nothing behind in the cells that follow it.

use super::groups::Group;
use super::trace::{Trace, Tracer};
use crate::error::Result;
use crate::job::Job;
use crate::statistics::{extremes, power_of_two_below};
use crate::study::pair_values::PairValues;
use rayon::prelude::*;
use twofloat::TwoFloat;

/// Values are summed apart by size, so that an outlier costs the others no digits.
const SIZE_CLASSES: usize = 20;
const CLASS_BITS: usize = 16;
const CLASS_RATIO: f64 = (1 << CLASS_BITS) as f64;
/// Leaves 31 bits to add up all the pairs there can be.
const UNIT: f64 = (1u128 << 95) as f64;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Observed {
    pub pairs: i64,
    pub weight: f64,
    pub mean: f64,
    pub deviation: f64,
}

/// Pairs, and the sums of weight times the value to the powers 0, 1 and 2.
type Terms = [i128; 4];

#[derive(Clone, Copy, Default)]
struct Sums {
    pairs: i64,
    powers: [TwoFloat; 3],
}

/// The steps of one thread: by size class, then by position in the group's order.
type Steps = [Vec<Terms>; SIZE_CLASSES];

pub fn observe(job: &Job, tracer: &mut Tracer, values: &PairValues, keep_runs: bool) -> Result<Vec<Observed>> {
    let (coverage, groups) = (tracer.coverage, tracer.groups.clone());
    let largest = extremes(values.as_slice().iter().map(|value| value.abs())).1;
    let scale = if largest > 0.0 { power_of_two_below(largest) * 2.0 } else { 1.0 };

    let in_use =
        values.as_slice().par_iter().map(|value| 1_u32 << size_class(value / scale)).reduce(|| 0, |a, b| a | b);
    let bytes_each = (in_use.count_ones() as usize * size_of::<Terms>() * (coverage.cells() + 1)) as f64;
    let threads = rayon::current_num_threads().min((job.memory_left() / 4.0 / bytes_each) as usize).max(1);
    job.claim(bytes_each * threads as f64, "the sums of the cells")?;

    let mut sums = vec![Sums::default(); coverage.cells()];
    let mut steps = vec![Steps::default(); threads];
    let mut flush = |group: Group, steps: &mut [Steps]| {
        (0..SIZE_CLASSES)
            .filter(|class| in_use >> class & 1 == 1)
            .try_for_each(|class| gather(job, steps, class, group, coverage.order(group.direction), &mut sums))
    };
    let mut current = None;
    job.begin("mapping the observed values", tracer.pairs());
    tracer.first_pass(job, keep_runs, |wave| {
        for traces in wave.chunk_by(|a, b| a.group == b.group) {
            let group = traces[0].group;
            if let Some(finished) = current.replace(group).filter(|&finished| finished != group) {
                flush(groups[finished], &mut steps)?;
            }
            steps.par_iter_mut().enumerate().try_for_each(|(thread, steps)| {
                traces.iter().skip(thread).step_by(threads).try_for_each(|trace| {
                    scatter(trace, groups[group], values, scale, coverage.cells(), steps);
                    job.advance(trace.links.len())
                })
            })?;
        }
        Ok(())
    })?;
    current.map(|last| flush(groups[last], &mut steps)).transpose()?;
    job.release(bytes_each * threads as f64);
    Ok(sums.into_iter().map(|sums| summarise(sums, scale)).collect())
}

/// Zero and NaN are in the first class.
fn size_class(share: f64) -> usize {
    let halvings = 1022_u64.saturating_sub(share.abs().to_bits() >> 52) as usize;
    if share == 0.0 { 0 } else { (halvings / CLASS_BITS).min(SIZE_CLASSES - 1) }
}

fn weight_unit(group: Group) -> f64 {
    UNIT / (2.0 * power_of_two_below(group.heaviest))
}

fn scatter(trace: &Trace, group: Group, values: &PairValues, scale: f64, cells: usize, steps: &mut Steps) {
    let unit = weight_unit(group);
    for (link, runs) in trace.iter() {
        let share = values.get(link.pair[0].into(), link.pair[1].into()) / scale;
        if share.is_nan() {
            continue;
        }
        let class = size_class(share);
        let (weight, value) = (link.weight * unit, share * CLASS_RATIO.powi(class as i32));
        let weighted = TwoFloat::new_mul(weight, value);
        let terms = [1, weight as i128, whole(weighted), whole(weighted * value)];
        let steps = &mut steps[class];
        steps.resize(cells + 1, [0; 4]);
        for &[start, end] in runs {
            steps[start as usize].iter_mut().zip(terms).for_each(|(step, term)| *step = step.wrapping_add(term));
            steps[end as usize].iter_mut().zip(terms).for_each(|(step, term)| *step = step.wrapping_sub(term));
        }
    }
}

fn whole(number: TwoFloat) -> i128 {
    number.hi() as i128 + number.lo() as i128
}

/// Adds the running sum of one size class to the cells, and clears its steps.
fn gather(job: &Job, steps: &mut [Steps], class: usize, group: Group, order: &[u32], sums: &mut [Sums]) -> Result<()> {
    let mut used: Vec<&mut Vec<Terms>> =
        steps.iter_mut().map(|own| &mut own[class]).filter(|own| !own.is_empty()).collect();
    let units = [0, 1, 2].map(|power| CLASS_RATIO.powi(-(class as i32) * power) / weight_unit(group));
    let mut running = [0_i128; 4];
    for (position, &cell) in order.iter().enumerate() {
        job.check()?;
        for own in &used {
            running.iter_mut().zip(own[position]).for_each(|(sum, step)| *sum = sum.wrapping_add(step));
        }
        if running[0] > 0 {
            let sums = &mut sums[cell as usize];
            sums.pairs += running[0] as i64;
            for ((sum, &whole), unit) in sums.powers.iter_mut().zip(&running[1..]).zip(units) {
                let high = whole as f64;
                *sum += TwoFloat::new_add(high * unit, (whole - high as i128) as f64 * unit);
            }
        }
    }
    used.iter_mut().for_each(|own| own.clear());
    Ok(())
}

fn summarise(Sums { pairs, powers: [weight, first, second] }: Sums, scale: f64) -> Observed {
    if pairs == 0 {
        return Observed::default();
    }
    // Long division, since twofloat's own is only good to a double's precision.
    let per_weight = |sum: TwoFloat| {
        let rough = sum.hi() / weight.hi();
        TwoFloat::new_add(rough, (sum - weight * rough).hi() / weight.hi())
    };
    let mean = per_weight(first);
    let variance = (per_weight(second) - mean * mean).hi();
    // Below this the variance is the rounding of the terms: the values are all equal.
    let all_equal = pairs == 1 || variance < 1e-25 * mean.hi() * mean.hi();
    let deviation = if all_equal { 0.0 } else { variance.sqrt() };
    Observed { pairs, weight: weight.hi(), mean: mean.hi() * scale, deviation: deviation * scale }
}
