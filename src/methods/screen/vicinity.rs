//! The individuals around each individual, found without looking at all pairs.

use crate::geometry::point_index::PointIndex;
use crate::geometry::ruler::Ruler;
use crate::runtime::error::Result;
use crate::runtime::interrupt::{interruptible, sort_by};
use crate::runtime::job::Job;
use rayon::prelude::*;

/// An individual's vicinity has this many others.
pub const VICINITY: usize = 200;
const BYTES_PER_INDIVIDUAL: usize = 240;

/// Returns what `visit` makes of each individual and its vicinity, which starts with the nearest.
pub fn visit_each<T: Send>(
    job: &Job,
    ruler: &Ruler,
    visit: impl Fn(usize, &mut dyn Iterator<Item = usize>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let points = &ruler.points;
    job.afford((points.len() * (BYTES_PER_INDIVIDUAL + 2 * size_of::<T>())) as f64, "the neighbours")?;
    let mut by_place: Vec<usize> = (0..points.len()).collect();
    let key = |&individual: &usize| (points[individual].to_array().map(f64::to_bits), individual);
    sort_by(job, &mut by_place, |a, b| key(a).cmp(&key(b)))?;
    let places: Vec<&[usize]> = by_place.chunk_by(|&a, &b| points[a] == points[b]).collect();

    let mut visited: Vec<(usize, T)> = interruptible(job, |watch| {
        let index = PointIndex::new(watch, ruler.space, &Vec::from_iter(places.iter().map(|own| points[own[0]])));
        let of_member = |(rank, &individual): (usize, &usize)| {
            // At one place each individual takes the next ones, so that not all take the same.
            let members_of = |(place, _): (usize, f64)| {
                places[place].iter().cycle().skip(rank % places[place].len()).take(places[place].len())
            };
            let others = index
                .by_distance(points[individual])
                .flat_map(members_of)
                .copied()
                .filter(|&other| other != individual);
            job.advance(1)?;
            Ok((individual, visit(individual, &mut others.take(VICINITY))?))
        };
        // Neighbours are visited one after another, while the genotypes around them are still in the cache.
        let members = index.in_order().into_par_iter().flat_map(|place| places[place].par_iter().enumerate());
        members.map(of_member).collect::<Result<_>>()
    })??;
    visited.par_sort_unstable_by_key(|&(individual, _)| individual);
    Ok(visited.into_iter().map(|(_, outcome)| outcome).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Point, Space};

    #[test]
    fn the_members_of_one_place_take_each_other_in_turn() {
        let ruler = Ruler::new(Space::Plane, [0.0, 5.0, 0.0, 0.0, 6.0].map(|x| Point::new(x, 0.0)).into());
        let found = visit_each(&Job::default(), &ruler, |_, others| Ok(others.collect::<Vec<_>>())).unwrap();
        assert_eq!(found, [[2, 3, 1, 4], [4, 0, 2, 3], [3, 0, 1, 4], [0, 2, 1, 4], [1, 0, 2, 3]]);
    }
}
