//! Walks over the network in an order that suits the caches, turning pairs into runs of cells.

use super::coverage::{Coverage, Run, Scratch};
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
const WAVE_BYTES: f64 = 16e6;
/// Runs that take no more than this are kept, and not traced again for each round of permutations.
const KEPT_BYTES: f64 = 200e6;

pub type Pair = [u16; 2];

/// Pairs of like weight that are lined up in the same direction, and so share accumulators.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    pub direction: u8,
    pub lightest: f64,
    pub heaviest: f64,
    pub total_weight: f64,
}

struct Piece {
    group: usize,
    pairs: Vec<Pair>,
}

pub struct Link {
    pub pair: Pair,
    pub runs: u32,
    pub weight: f64,
}

/// Some pairs of one group, with their runs one after another.
pub struct Trace {
    pub group: usize,
    pub links: Vec<Link>,
    runs: Vec<Run>,
}

impl Trace {
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (&Link, &[Run])> {
        let mut rest = &self.runs[..];
        self.links.iter().map(move |link| (link, rest.split_off(..link.runs as usize).unwrap_or_default()))
    }

    /// What it costs the kernel, in steps of progress.
    pub fn work(&self) -> usize {
        self.links.len() + self.runs.len()
    }

    fn bytes(&self) -> f64 {
        (size_of_val(&self.links[..]) + size_of_val(&self.runs[..])) as f64
    }
}

pub struct Tracer<'a> {
    network: &'a Network,
    pub coverage: &'a Coverage,
    pub groups: Vec<Group>,
    /// In order of group.
    pieces: Vec<Piece>,
    kept: Option<Vec<Trace>>,
    /// The runs and pairs of one pass, known after the first.
    pub work: usize,
}

impl<'a> Tracer<'a> {
    pub fn new(job: &Job, network: &'a Network, coverage: &'a Coverage) -> Result<Self> {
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
        Ok(Self { network, coverage, groups, pieces, kept: None, work: 0 })
    }

    pub fn pairs(&self) -> usize {
        self.pieces.iter().map(|piece| piece.pairs.len()).sum()
    }

    pub fn has_kept_runs(&self) -> bool {
        self.kept.is_some()
    }

    /// The first pass, which measures the work and, if `keep`, holds on to the runs when they are few.
    pub fn first_pass(&mut self, job: &Job, keep: bool, mut visit: impl FnMut(&[Trace]) -> Result<()>) -> Result<()> {
        let room = if keep { KEPT_BYTES.min(job.memory_left() / 3.0) } else { 0.0 };
        let (mut kept, mut bytes, mut work, mut pairs) = (Some(Vec::new()), 0.0, 0, 0);
        let all_pairs = self.pairs() as f64;
        self.trace_waves(job, |wave| {
            visit(&wave)?;
            pairs += wave.iter().map(|trace| trace.links.len()).sum::<usize>();
            work += wave.iter().map(Trace::work).sum::<usize>();
            bytes += wave.iter().map(Trace::bytes).sum::<f64>();
            let hopeless = bytes * all_pairs > 2.0 * room * pairs as f64;
            match &mut kept {
                Some(kept) if bytes <= room && !hopeless => kept.extend(wave),
                _ => kept = None,
            }
            Ok(())
        })?;
        job.claim(
            if kept.is_some() { bytes } else { 2.0 * WAVE_BYTES.min(bytes).min(job.memory_left() / 4.0) },
            "the runs of cells",
        )?;
        (self.kept, self.work) = (kept, work);
        Ok(())
    }

    /// Shows `visit` every trace in order of group, many at a time.
    pub fn pass(&self, job: &Job, mut visit: impl FnMut(&[Trace]) -> Result<()>) -> Result<()> {
        match &self.kept {
            Some(traces) => visit(traces),
            None => self.trace_waves(job, |wave| visit(&wave)),
        }
    }

    fn trace_waves(&self, job: &Job, mut visit: impl FnMut(Vec<Trace>) -> Result<()>) -> Result<()> {
        let target = WAVE_BYTES.min(job.memory_left() / 8.0);
        let threads = rayon::current_num_threads();
        let (mut rest, mut count) = (&self.pieces[..], 4 * threads);
        while !rest.is_empty() {
            let (pieces, later) = rest.split_at(count.min(rest.len()));
            let wave: Vec<Trace> =
                pieces.par_iter().with_max_len(1).map(|piece| self.trace(job, piece)).collect::<Result<_>>()?;
            let largest = extremes(wave.iter().map(Trace::bytes)).1;
            job.afford(wave.iter().map(Trace::bytes).sum(), "the runs of cells")?;
            (rest, count) = (later, ((target / largest) as usize).clamp(threads, 4 * count));
            visit(wave)?;
        }
        Ok(())
    }

    fn trace(&self, job: &Job, piece: &Piece) -> Result<Trace> {
        let direction = self.groups[piece.group].direction;
        let (mut shape, mut scratch) = (Shape::default(), Scratch::default());
        let (mut links, mut runs) = (Vec::with_capacity(piece.pairs.len()), Vec::new());
        for &pair in &piece.pairs {
            job.check()?;
            let weight = self.network.draw(pair[0].into(), pair[1].into(), &mut shape);
            let before = runs.len();
            self.coverage.runs(&shape, direction, &mut scratch, &mut runs);
            if runs.len() > before {
                links.push(Link { pair, runs: (runs.len() - before) as u32, weight });
            }
        }
        runs.shrink_to_fit();
        Ok(Trace { group: piece.group, links, runs })
    }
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
