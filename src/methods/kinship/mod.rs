//! How kinship falls with distance: its correlogram, and the Sp of Vekemans and Hardy (2004, Mol. Ecol. 13:921).

pub mod breaks;
mod cautions;
mod classed_pairs;
mod jackknife;
mod sums;

use crate::data::genetics::genotypes::Genotypes;
use crate::data::genetics::kinship_fraction;
use crate::geometry::coincidence::Coincidence;
use crate::geometry::ruler::Ruler;
use crate::maths::permutation::{Envelope, EnvelopeBounds, Permutations, Tally};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use classed_pairs::{ClassedPairs, PlaceKinships};
pub use jackknife::MOST_BLOCKS as MOST_JACKKNIFE_BLOCKS;
use sums::Summary;

const PERMUTATIONS_AT_ONCE: usize = 32;
/// Slopes that differ by less are tied. Kinship and the logarithm of distance have no unit.
const TIED_SLOPE: f64 = 1e-12;
/// With fewer pairs, a class's mean kinship is mostly noise.
const ADVISABLE_PAIRS: usize = 50;

/// NaN stands for a number that is not defined.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    pub standard_error: f64,
}

pub struct Class {
    pub lag_min: f64,
    pub lag_max: f64,
    /// The geometric mean of its pairs' distances.
    pub distance: f64,
    pub pairs: u64,
    pub kinship: Estimate,
    pub envelope: Envelope,
}

pub struct Correlogram {
    /// The pairs at one place, if there are any.
    pub coincident: Option<Class>,
    /// Those that have pairs.
    pub classes: Vec<Class>,
    pub f1: Estimate,
    /// This is the slope of kinship on the natural logarithm of distance, over the pairs of `classes`.
    pub slope: Estimate,
    pub intercept: f64,
    pub sp: Estimate,
    /// This is the chance of so low a slope if kinship did not depend on distance.
    pub p_value: f64,
}

pub struct Options {
    pub breaks: Option<Vec<f64>>,
    pub n_permutations: usize,
    pub seed: i64,
    pub bounds: EnvelopeBounds,
}

pub fn correlogram(job: &Job, ruler: &Ruler, genotypes: &Genotypes, options: Options) -> Result<Correlogram> {
    let fraction = kinship_fraction(job, genotypes)?;
    let coincidence = Coincidence::new(job, ruler)?;
    let breaks = match options.breaks {
        Some(given) => given,
        None => breaks::doubling(job, ruler, &coincidence)?,
    };
    let classed_pairs = ClassedPairs::new(job, ruler, &coincidence, &breaks)?;

    let mut kinships = PlaceKinships::new(job, &coincidence)?;
    kinships.fill(job, |a, b| fraction.value(a, b))?;
    let observed = classed_pairs.summarise_as_found(job, &kinships)?;
    cautions::require_slope(&observed)?;
    cautions::of_groups(job, &coincidence);
    cautions::of_first_class(job, &observed, &classed_pairs, &breaks);
    cautions::of_near_twins(job, &observed, &classed_pairs, &kinships)?;

    // Samples at one place move together, or a family at each site would pass for a trend.
    let permutations = Permutations::new(coincidence.places(), options.n_permutations, options.seed);
    let permuted = permute(job, &classed_pairs, &kinships, &observed, &permutations)?;

    let replicates = jackknife::Replicates::new(job, genotypes, &fraction, &classed_pairs, &mut kinships)?;
    let estimate = |statistic: &dyn Fn(&Summary) -> f64| Estimate {
        value: statistic(&observed),
        standard_error: replicates.standard_error(statistic),
    };

    let slope = estimate(&Summary::slope);
    if slope.standard_error.is_nan() {
        job.notice("the pairs have only one locus that varies, so there are no standard errors");
    }

    let mut classes = Vec::new();
    for (class, sums) in observed.classes.iter().enumerate().filter(|(_, sums)| sums.pairs > 0.0) {
        job.check()?;
        classes.push(Class {
            lag_min: breaks[class],
            lag_max: breaks[class + 1],
            distance: observed.distance_of(class),
            pairs: sums.pairs as u64,
            kinship: estimate(&|summary| summary.classes[class].mean_kinship()),
            envelope: Envelope::new(sums.mean_kinship(), &permuted.kinships[class], options.bounds),
        });
    }
    let coincident = (observed.coincident.pairs > 0.0).then(|| Class {
        lag_min: 0.0,
        lag_max: 0.0,
        distance: 0.0,
        pairs: observed.coincident.pairs as u64,
        kinship: estimate(&|summary| summary.coincident.mean_kinship()),
        envelope: Envelope::UNKNOWN,
    });
    Ok(Correlogram {
        coincident,
        classes,
        f1: estimate(&Summary::f1),
        slope,
        intercept: observed.intercept(),
        sp: estimate(&Summary::sp),
        p_value: if permutations.count > 0 { permuted.slopes.p_lower() } else { f64::NAN },
    })
}

struct Permuted {
    /// For each class, its mean kinship in each permutation.
    kinships: Vec<Vec<f64>>,
    slopes: Tally,
}

fn permute(
    job: &Job,
    classed_pairs: &ClassedPairs,
    kinships: &PlaceKinships,
    observed: &Summary,
    permutations: &Permutations,
) -> Result<Permuted> {
    let count = permutations.count;
    let classes = observed.classes.len();
    let in_flight = count.min(PERMUTATIONS_AT_ONCE * Permutations::batches_at_once());
    let bytes = 8.0 * (classes + 1) as f64 * count as f64 + in_flight as f64 * observed.bytes();
    job.claim(bytes, &format!("the envelope of {count} permutations"))?;

    let mut permuted =
        Permuted { kinships: (0..classes).map(|_| Vec::with_capacity(count)).collect(), slopes: Tally::default() };
    let observed_slope = observed.slope();
    permutations.for_each_batch(
        job,
        PERMUTATIONS_AT_ONCE,
        |batch| classed_pairs.summarise(job, kinships, batch),
        |summaries| {
            for summary in summaries {
                permuted.slopes.add(summary.slope(), observed_slope, TIED_SLOPE);
                for (means, sums) in permuted.kinships.iter_mut().zip(&summary.classes) {
                    means.push(sums.mean_kinship());
                }
            }
        },
    )?;
    Ok(permuted)
}
