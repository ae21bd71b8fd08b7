//! Turns the pairs into runs of cells, a wave at a time.

use super::coverage::{Coverage, Run, Scratch};
use super::groups::{Group, Pair, Piece, group_pairs};
use super::network::Network;
use crate::error::Result;
use crate::geometry::shape::Shape;
use crate::job::Job;
use crate::statistics::extremes;
use rayon::prelude::*;

const WAVE_BYTES: f64 = 16e6;
/// Runs that take no more than this are kept, and not traced again for each round of permutations.
const KEPT_BYTES: f64 = 200e6;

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
        let (groups, pieces) = group_pairs(job, network, coverage)?;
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
