//! Each individual's nearest neighbours, among those that can speak for their place.

use super::profiles::Profile;
use super::relatives::RelatedPair;
use super::squares::Squares;
use super::vicinity;
use crate::geometry::ruler::Ruler;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use rayon::prelude::*;

pub const NEIGHBOURS: usize = 10;
const BYTES_PER_INDIVIDUAL: usize = 200;

pub struct Neighbours<'a> {
    pub ruler: &'a Ruler,
    pub all_squares: &'a Squares,
    is_poorly_typed: Vec<bool>,
    /// Each individual has its own, in ascending order.
    relatives: Vec<Vec<usize>>,
    /// The nearest comes first. Only those whose squares are known count, so a list may be short.
    pub nearest: Vec<Vec<usize>>,
}

impl<'a> Neighbours<'a> {
    pub fn new(
        job: &Job,
        ruler: &'a Ruler,
        profiles: &[Profile],
        all_squares: &'a Squares,
        related_pairs: &[RelatedPair],
    ) -> Result<Self> {
        let count = profiles.len();
        job.claim((BYTES_PER_INDIVIDUAL * count + 32 * related_pairs.len()) as f64, "the neighbours")?;
        let mut relatives = vec![Vec::new(); count];
        for &RelatedPair { ends: [a, b], .. } in related_pairs {
            relatives[a].push(b);
            relatives[b].push(a);
        }
        relatives.iter_mut().for_each(|own| own.sort_unstable());
        let is_poorly_typed = profiles.iter().map(Profile::is_poorly_typed).collect();
        let mut neighbours = Self { ruler, all_squares, is_poorly_typed, relatives, nearest: Vec::new() };
        job.begin("finding neighbours", count);
        neighbours.nearest = if all_squares.has_all() {
            let of_one = |a: usize| job.advance(1).map(|()| neighbours.nearest_among_all(a));
            (0..count).into_par_iter().map(of_one).collect::<Result<_>>()?
        } else {
            vicinity::visit_each(job, ruler, |a, others| {
                Ok(others.filter(|&b| !neighbours.squares(a, b).is_nan()).take(NEIGHBOURS).collect())
            })?
        };
        Ok(neighbours)
    }

    fn nearest_among_all(&self, a: usize) -> Vec<usize> {
        let count = self.relatives.len();
        // At one site each individual takes the next ones, so that not all take the same.
        let later = (1..count).map(|step| (step, (a + step) % count));
        let known = later.filter(|&(_, b)| !self.squares(a, b).is_nan());
        let mut others: Vec<(f64, usize)> = known.map(|(step, b)| (self.ruler.chord(a, b), step)).collect();
        let by_distance = |x: &(f64, usize), y: &(f64, usize)| x.0.total_cmp(&y.0).then(x.1.cmp(&y.1));
        if others.len() > NEIGHBOURS {
            others.select_nth_unstable_by(NEIGHBOURS, by_distance);
            others.truncate(NEIGHBOURS);
        }
        others.sort_unstable_by(by_distance);
        others.iter().map(|(_, step)| (a + step) % count).collect()
    }

    /// It is NaN for relatives, who are alike wherever they live, for poorly typed individuals, and for an individual
    /// with itself.
    #[inline]
    pub fn squares(&self, a: usize, b: usize) -> f64 {
        let is_unknown =
            a == b || self.is_poorly_typed[a] || self.is_poorly_typed[b] || self.relatives[a].binary_search(&b).is_ok();
        if is_unknown { f64::NAN } else { self.all_squares.get(a, b) }
    }

    /// Lists each individual with its nearest neighbour, and each such pair once.
    pub fn nearest_pairs(&self) -> Vec<[usize; 2]> {
        let pair_of = |(a, nearest): (usize, &Vec<usize>)| nearest.first().map(|&b| [a.min(b), a.max(b)]);
        let mut pairs: Vec<[usize; 2]> = self.nearest.iter().enumerate().filter_map(pair_of).collect();
        pairs.sort_unstable();
        pairs.dedup();
        pairs
    }
}
