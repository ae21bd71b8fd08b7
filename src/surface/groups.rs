//! Sorts the pairs into groups that can share accumulators, in an order that suits the caches.

use super::coverage::Coverage;
use super::network::Network;
use crate::error::{Kind, Result};
use crate::geometry::shape::Shape;
use crate::geometry::study_area::Sheet;
use crate::geometry::{Bounds, Point};
use crate::job::Job;
use crate::statistics::extremes;
use crate::study::pair_values::pair_count;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

/// Pairs are taken in tiles between two clusters of at most this many neighbouring locations.
const CLUSTER: usize = 8;
const PAIRS_PER_TASK: usize = 4096;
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

/// Some pairs of one group.
pub struct Piece {
    pub group: usize,
    pub pairs: Vec<Pair>,
}

/// The groups, and their pieces in order of group.
pub fn group_pairs(job: &Job, network: &Network, coverage: &Coverage) -> Result<(Vec<Group>, Vec<Piece>)> {
    let points = &network.shaper.ruler.points;
    job.claim(4.5 * pair_count(points.len()) as f64, "the network")?;
    job.begin("weighing pairs", pair_count(points.len()));
    let sheet = Sheet::around(points, network.shaper.ruler.space);
    let mut located: Vec<(Point, u16)> =
        points.iter().zip(0..=u16::MAX).map(|(&p, at)| (sheet.project(p), at)).collect();
    cluster(&mut located);
    let order: Vec<u16> = located.iter().map(|&(_, at)| at).collect();
    let reference = lightest_weight_estimate(network);

    let mut tasks = Vec::new();
    split_pairs(0..order.len(), 0..order.len(), PAIRS_PER_TASK, &mut |a, b| tasks.push((a, b)));
    let sort_task = |(firsts, seconds): (Range<usize>, Range<usize>)| {
        let (mut sorted, mut scratch, mut seen) =
            (BTreeMap::<(u8, i32), (Group, Vec<Pair>)>::new(), Shape::default(), 0);
        split_pairs(firsts, seconds, CLUSTER * CLUSTER, &mut |firsts, seconds| {
            let pairs = firsts.flat_map(|i| seconds.clone().filter(move |&j| i < j).map(move |j| (i, j)));
            for pair in pairs.map(|(i, j)| [order[i].min(order[j]), order[i].max(order[j])]) {
                let [a, b] = pair.map(usize::from);
                seen += 1;
                if network.links(a, b) {
                    let (weight, direction) =
                        (network.weight(a, b, &mut scratch), coverage.direction(&network.shaper, a, b));
                    let band = ((weight / reference).log2() / BAND_BITS).floor() as i32;
                    let (group, pairs) =
                        sorted.entry((direction, band)).or_insert((Group::empty(direction), Vec::new()));
                    group.add(Group { direction, lightest: weight, heaviest: weight, total_weight: weight });
                    pairs.push(pair);
                }
            }
        });
        sorted.values_mut().for_each(|(_, pairs)| pairs.shrink_to_fit());
        job.advance(seen)?;
        Ok(sorted.into_iter().collect::<Vec<_>>())
    };
    let mut parts =
        tasks.into_par_iter().map(sort_task).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect::<Vec<_>>();
    parts.sort_by_key(|(key, _)| *key);

    let (mut groups, mut pieces) = (Vec::new(), Vec::new());
    for alike in parts.chunk_by_mut(|a, b| a.0 == b.0) {
        let mut group = Group::empty(alike[0].0.0);
        for (_, (part, pairs)) in alike {
            group.add(*part);
            pieces.push(Piece { group: groups.len(), pairs: std::mem::take(pairs) });
        }
        groups.push(group);
    }
    if !groups.iter().all(|group| group.lightest > 0.0 && group.total_weight.is_finite()) {
        return Kind::BadData.fail(
            "a pair's shape is too thin to have an area",
            "Use a smaller eccentricity or a larger error_radius.",
        );
    }
    Ok((groups, pieces))
}

impl Group {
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
    Some(extremes(from_first).0 / 4.0).filter(|weight| weight.is_normal()).unwrap_or(1.0)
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

/// Halves the longer range until a block has at most `most` pairs, skipping blocks without i < j.
fn split_pairs(
    firsts: Range<usize>,
    seconds: Range<usize>,
    most: usize,
    visit: &mut impl FnMut(Range<usize>, Range<usize>),
) {
    let halves =
        |range: &Range<usize>| [range.start..range.start + range.len() / 2, range.start + range.len() / 2..range.end];
    if firsts.start + 1 >= seconds.end {
        return;
    }
    if firsts.len() * seconds.len() <= most {
        visit(firsts, seconds);
    } else if firsts.len() >= seconds.len() {
        halves(&firsts).into_iter().for_each(|half| split_pairs(half, seconds.clone(), most, visit));
    } else {
        halves(&seconds).into_iter().for_each(|half| split_pairs(firsts.clone(), half, most, visit));
    }
}
