//! Sorts the pairs into groups that can share accumulators, in an order that suits the caches.

use super::coverage::Coverage;
use super::network::Network;
use super::tile::NARROW_WEIGHT_RATIO;
use crate::error::{Kind, Result};
use crate::geometry::shape::Shape;
use crate::geometry::study_area::Sheet;
use crate::geometry::{Bounds, Point};
use crate::job::Job;
use crate::statistics::{extremes, power_of_two_below};
use crate::study::pair_values::pair_count;
use rayon::prelude::*;
use std::ops::Range;

/// A tile has the pairs between two clusters of neighbouring locations. Its terms fit the second-level cache.
const MOST_PAIRS_IN_A_TILE: usize = 2048;
/// The weights in a group differ by less than 2 to this power, so that whole numbers hold them all.
const BAND_BITS: f64 = 10.0;

pub type Pair = [u16; 2];

/// Pairs of like weight that are lined up in the same direction, and so share accumulators.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    pub direction: u8,
    pub lightest: f64,
    pub heaviest: f64,
    pub total_weight: f64,
}

/// The pairs of a tile that belong to one group.
pub struct TilePairs {
    pub group: usize,
    pub pairs: Vec<Pair>,
}

/// What the pairs of a group have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct GroupKey {
    direction: u8,
    band: i32,
}

/// What one tile adds to one group.
struct Part {
    key: GroupKey,
    group: Group,
    /// Pairs that outweigh the lightest too far for 32 bits go apart, so that the others need no more.
    light: Vec<Pair>,
    heavy: Vec<Pair>,
}

/// The groups, and their tiles in order of group.
pub fn group_pairs(job: &Job, network: &Network, coverage: &Coverage) -> Result<(Vec<Group>, Vec<TilePairs>)> {
    let points = &network.shaper.ruler.points;
    job.claim(4.5 * pair_count(points.len()) as f64, "the network")?;
    job.begin("weighing pairs", pair_count(points.len()));
    let sheet = Sheet::around(points, network.shaper.ruler.space);
    let mut located: Vec<(Point, u16)> =
        points.iter().zip(0..=u16::MAX).map(|(&p, at)| (sheet.project(p), at)).collect();
    cluster(&mut located);
    let order: Vec<u16> = located.iter().map(|&(_, at)| at).collect();
    let reference = lightest_weight_estimate(network);

    let mut tiles = Vec::new();
    split_pairs(0..order.len(), 0..order.len(), &mut |firsts, seconds| tiles.push((firsts, seconds)));
    let parts_of = |(firsts, seconds): (Range<usize>, Range<usize>)| {
        let pairs = firsts.flat_map(|i| (seconds.start.max(i + 1)..seconds.end).map(move |j| [i, j]));
        let pairs: Vec<Pair> = pairs.map(|pair| pair.map(|at| order[at])).collect();
        job.advance(pairs.len()).map(|()| sort_into_parts(network, coverage, reference, &pairs))
    };
    let by_tile: Vec<Vec<Part>> = tiles.into_par_iter().map(parts_of).collect::<Result<_>>()?;
    let mut parts: Vec<Part> = by_tile.into_iter().flatten().collect();
    parts.sort_by_key(|part| part.key);

    let mut groups = Vec::new();
    let mut tiles = Vec::new();
    for alike in parts.chunk_by_mut(|a, b| a.key == b.key) {
        let mut group = Group::empty(alike[0].key.direction);
        for part in alike {
            group.add(part.group);
            let classes = [std::mem::take(&mut part.light), std::mem::take(&mut part.heavy)];
            let filled = classes.into_iter().filter(|pairs| !pairs.is_empty());
            tiles.extend(filled.map(|pairs| TilePairs { group: groups.len(), pairs }));
        }
        groups.push(group);
    }
    if !groups.iter().all(|group| group.lightest > 0.0 && group.total_weight.is_finite()) {
        return Kind::BadData.fail(
            "a pair's shape is too thin to have an area",
            "Use a smaller eccentricity or a larger error_radius.",
        );
    }
    Ok((groups, tiles))
}

/// Leaves out the pairs that have no shape. Bands of weight start at `reference`.
fn sort_into_parts(network: &Network, coverage: &Coverage, reference: f64, pairs: &[Pair]) -> Vec<Part> {
    let mut parts: Vec<Part> = Vec::new();
    let mut weighed = Vec::with_capacity(pairs.len());
    let mut scratch = Shape::default();
    for &pair in pairs {
        let [a, b] = [pair[0].min(pair[1]), pair[0].max(pair[1])].map(usize::from);
        if !network.links(a, b) {
            continue;
        }
        let weight = network.weight(a, b, &mut scratch);
        let direction = coverage.direction(&network.shaper, a, b);
        let key = GroupKey { direction, band: ((weight / reference).log2() / BAND_BITS).floor() as i32 };
        let part = parts.iter().position(|part| part.key == key).unwrap_or(parts.len());
        if part == parts.len() {
            parts.push(Part { key, group: Group::empty(direction), light: Vec::new(), heavy: Vec::new() });
        }
        parts[part].group.add(Group { direction, lightest: weight, heaviest: weight, total_weight: weight });
        weighed.push((pair, weight, part));
    }
    for (pair, weight, part) in weighed {
        let Part { group, light, heavy, .. } = &mut parts[part];
        let class = if weight <= NARROW_WEIGHT_RATIO * group.lightest { light } else { heavy };
        class.push(pair);
    }
    for part in &mut parts {
        part.light.shrink_to_fit();
        part.heavy.shrink_to_fit();
    }
    parts
}

impl Group {
    /// The factor that makes whole numbers of its weights, as large as 64-bit terms and sums allow.
    pub fn unit(&self) -> f64 {
        power_of_two_below((2f64.powi(51) / self.heaviest).min(2f64.powi(62) / self.total_weight))
    }

    fn empty(direction: u8) -> Self {
        Self { direction, lightest: f64::INFINITY, heaviest: 0.0, total_weight: 0.0 }
    }

    fn add(&mut self, other: Self) {
        self.lightest = self.lightest.min(other.lightest);
        self.heaviest = self.heaviest.max(other.heaviest);
        self.total_weight += other.total_weight;
    }
}

/// Where the first band starts: most pairs then fall in that one.
fn lightest_weight_estimate(network: &Network) -> f64 {
    let locations = network.shaper.ruler.points.len();
    let mut scratch = Shape::default();
    let from_first = (1..locations).filter(|&b| network.links(0, b)).map(|b| network.weight(0, b, &mut scratch));
    let estimate = extremes(from_first).0 / 4.0;
    if estimate.is_normal() { estimate } else { 1.0 }
}

/// Orders locations as the leaves of a k-d tree, so that every half, quarter, ... is compact.
fn cluster(located: &mut [(Point, u16)]) {
    if located.len() > 2 {
        let size = Bounds::of(located.iter().map(|&(point, _)| point)).size();
        let axis = usize::from(size.y > size.x);
        located.sort_by(|a, b| a.0[axis].total_cmp(&b.0[axis]));
        let (first, second) = located.split_at_mut(located.len() / 2);
        cluster(first);
        cluster(second);
    }
}

/// Halves the longer range until the pairs fit a tile, skipping tiles without i < j.
fn split_pairs(firsts: Range<usize>, seconds: Range<usize>, visit: &mut impl FnMut(Range<usize>, Range<usize>)) {
    let halves =
        |range: &Range<usize>| [range.start..range.start + range.len() / 2, range.start + range.len() / 2..range.end];
    if firsts.start + 1 >= seconds.end {
        return;
    }
    if firsts.len() * seconds.len() <= MOST_PAIRS_IN_A_TILE {
        visit(firsts, seconds);
    } else if firsts.len() >= seconds.len() {
        halves(&firsts).into_iter().for_each(|half| split_pairs(half, seconds.clone(), visit));
    } else {
        halves(&seconds).into_iter().for_each(|half| split_pairs(firsts.clone(), half, visit));
    }
}
