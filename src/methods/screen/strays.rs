//! Individuals that do not fit their place: the misplaced fit a far one, and outliers fit none.

use super::flags::{Flag, Flags};
use super::neighbours::{NEIGHBOURS, Neighbours};
use super::profiles::Profile;
use crate::maths::statistics::{Moments, quantile, quantile_unsorted, sorted};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use rayon::prelude::*;

/// Among fewer, one's neighbours are most of the sample.
const FEWEST_INDIVIDUALS: usize = 2 * NEIGHBOURS;
/// A place is known by the six individuals around it.
const GROUP: usize = 6;
/// Both flags need five standard deviations, since every individual and every place is tried.
const DEVIATIONS: f64 = 5.0;
/// With many loci, the slightest excess is beyond chance. An outlier's has to be this share of the usual diversity.
const LEAST_EXCESS: f64 = 0.05;
/// Isolation by distance is allowed for by the median in each tenth of the pairs.
const CLASSES: usize = 10;
/// Medians over pairs are those of the pairs of an even selection of individuals.
const MOST_EXAMINED: usize = 300;
/// Where pairs are compared on demand, each individual is held against an even selection of places.
const MOST_PLACES_ON_DEMAND: usize = 100;
/// This turns the median absolute deviation of a normal distribution into its standard deviation.
const TO_DEVIATION: f64 = 1.4826;

/// It is NaN if no value is known.
fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut known: Vec<f64> = values.into_iter().filter(|value| !value.is_nan()).collect();
    if known.is_empty() { f64::NAN } else { quantile_unsorted(&mut known, 0.5) }
}

/// Tells whether the individuals were enough to be judged.
pub fn flag(job: &Job, neighbours: &Neighbours, profiles: &[Profile], flags: &mut [Flags]) -> Result<bool> {
    let judged: Vec<usize> = (0..profiles.len()).filter(|&at| neighbours.nearest[at].len() == NEIGHBOURS).collect();
    if judged.len() < FEWEST_INDIVIDUALS {
        return Ok(false);
    }
    let selection: Vec<usize> = judged.iter().copied().step_by(judged.len().div_ceil(MOST_EXAMINED)).collect();
    let pairs: Vec<[usize; 2]> = (0..selection.len())
        .flat_map(|a| (0..a).map(move |b| [a, b]))
        .map(|ends| ends.map(|at| selection[at]))
        .collect();
    // An individual with fewer loci than most is noisier, and so needs more evidence.
    let usual_share = median(judged.iter().map(|&at| 1.0 - profiles[at].missing));
    let needed = |at: usize| DEVIATIONS * (usual_share / (1.0 - profiles[at].missing)).max(1.0).sqrt();

    job.begin("comparing samples with their places", 2 * judged.len());
    let step = if neighbours.all_squares.has_all() { 1 } else { judged.len().div_ceil(MOST_PLACES_ON_DEMAND) };
    let references: Vec<usize> = judged.iter().copied().step_by(step).collect();
    let places = Places::new(neighbours, &references, &pairs);
    let is_misplaced = |&at: &usize| job.advance(1).map(|()| places.has_better_place(at, needed(at)));
    let misplaced: Vec<bool> = judged.par_iter().map(is_misplaced).collect::<Result<_>>()?;

    let trend = Trend::new(neighbours, profiles, &pairs);
    let excesses_of = |&at: &usize| {
        let excess_over = |others: &[usize]| median(others.iter().map(|&other| trend.excess(at, other)));
        job.advance(1).map(|()| [excess_over(&neighbours.nearest[at]), excess_over(&references)])
    };
    let excesses: Vec<[f64; 2]> = judged.par_iter().map(excesses_of).collect::<Result<_>>()?;
    let usual = [0, 1].map(|kind| {
        let middle = median(excesses.iter().map(|own| own[kind]));
        (middle, TO_DEVIATION * median(excesses.iter().map(|own| (own[kind] - middle).abs())))
    });
    for ((&at, is_misplaced), own) in judged.iter().zip(misplaced).zip(excesses) {
        let stands_out = |(excess, (middle, deviation)): (f64, (f64, f64))| {
            excess > middle + needed(at) * deviation && excess > LEAST_EXCESS * trend.usual_diversity
        };
        if own.into_iter().zip(usual).all(stands_out) {
            flags[at].add(Flag::Outlier);
        } else if is_misplaced {
            flags[at].add(Flag::Misplaced);
        }
    }
    Ok(true)
}

struct Group {
    members: [usize; GROUP],
    /// This is half of the mean squares among them: what they add to anybody's distance from them.
    scatter: f64,
}

impl Group {
    fn new(neighbours: &Neighbours, members: [usize; GROUP]) -> Self {
        let pairs = (0..GROUP).flat_map(|a| (0..a).map(move |b| (a, b)));
        let squares = pairs.map(|(a, b)| neighbours.squares(members[a], members[b]));
        Self { members, scatter: Moments::of(squares.filter(|value| !value.is_nan())).mean / 2.0 }
    }

    /// Returns the squared distance from the group's mean, which is NaN for a member or a member's relative.
    fn misfit(&self, neighbours: &Neighbours, individual: usize) -> f64 {
        let squares = self.members.iter().map(|&member| neighbours.squares(individual, member));
        squares.sum::<f64>() / GROUP as f64 - self.scatter
    }
}

struct Places<'a> {
    neighbours: &'a Neighbours<'a>,
    /// There is one around each of the references, which is its first member.
    groups: Vec<Group>,
    /// This is the standard error of a misfit.
    error: f64,
    /// A place is far if it lies beyond half of the median distance between samples.
    far: f64,
}

impl<'a> Places<'a> {
    fn new(neighbours: &'a Neighbours, references: &[usize], pairs: &[[usize; 2]]) -> Self {
        let around = |&at: &usize| {
            let member = |rank: usize| rank.checked_sub(1).map_or(at, |rank| neighbours.nearest[at][rank]);
            Group::new(neighbours, std::array::from_fn(member))
        };
        // Putting each of two individuals' nearest neighbour in its stead changes their squares by noise alone.
        let noise_of = |&[a, b]: &[usize; 2]| {
            let [next_a, next_b] = [a, b].map(|at| neighbours.nearest[at][0]);
            let change = |from: usize| neighbours.squares(from, b) - neighbours.squares(from, next_b);
            (change(a) - change(next_a)).abs() / 2.0
        };
        let size = GROUP as f64;
        let error =
            TO_DEVIATION * median(pairs.iter().map(noise_of)) * (1.0 / size + 0.5 / (size * (size - 1.0))).sqrt();
        let far = median(pairs.iter().map(|&[a, b]| neighbours.ruler.chord(a, b))) / 2.0;
        Self { neighbours, groups: references.iter().map(around).collect(), error, far }
    }

    /// The best of all near places counts, since beside a barrier one's nearest neighbours may be across it.
    fn has_better_place(&self, individual: usize, errors_needed: f64) -> bool {
        let Neighbours { ruler, nearest, .. } = self.neighbours;
        let own = Group::new(self.neighbours, std::array::from_fn(|rank| nearest[individual][rank]));
        let far = self.far.max(2.0 * ruler.chord(individual, own.members[GROUP - 1]));
        let mut best_near = own.misfit(self.neighbours, individual);
        let mut best_far = f64::INFINITY;
        let mut misfits = Vec::with_capacity(self.groups.len());
        for group in &self.groups {
            let misfit = group.misfit(self.neighbours, individual);
            if !misfit.is_nan() {
                let best = if ruler.chord(individual, group.members[0]) > far { &mut best_far } else { &mut best_near };
                *best = best.min(misfit);
                misfits.push(misfit);
            }
        }
        let gain = best_near - best_far;
        gain > errors_needed * self.error && gain > Moments::of(misfits.into_iter()).deviation()
    }
}

/// How the chance that two individuals' gene copies differ rises with their distance.
struct Trend<'a> {
    neighbours: &'a Neighbours<'a>,
    profiles: &'a [Profile],
    /// These are the upper limits of all classes of distance but the last.
    limits: Vec<f64>,
    medians: Vec<f64>,
    usual_diversity: f64,
}

impl<'a> Trend<'a> {
    fn new(neighbours: &'a Neighbours, profiles: &'a [Profile], pairs: &[[usize; 2]]) -> Self {
        let distances = sorted(pairs.iter().map(|&[a, b]| neighbours.ruler.chord(a, b)));
        let limits = (1..CLASSES).map(|class| quantile(&distances, class as f64 / CLASSES as f64)).collect();
        let mut trend = Self { neighbours, profiles, limits, medians: Vec::new(), usual_diversity: f64::NAN };
        let mut classes = vec![Vec::new(); CLASSES];
        pairs.iter().for_each(|&[a, b]| classes[trend.class(a, b)].push(trend.diversity(a, b)));
        trend.usual_diversity = median(classes.iter().flatten().copied());
        trend.medians = classes.into_iter().map(median).collect();
        trend
    }

    fn class(&self, a: usize, b: usize) -> usize {
        let distance = self.neighbours.ruler.chord(a, b);
        self.limits.partition_point(|&limit| limit < distance)
    }

    fn diversity(&self, a: usize, b: usize) -> f64 {
        self.profiles[a].diversity_with(&self.profiles[b], self.neighbours.squares(a, b))
    }

    fn excess(&self, a: usize, b: usize) -> f64 {
        self.diversity(a, b) - self.medians[self.class(a, b)]
    }
}
