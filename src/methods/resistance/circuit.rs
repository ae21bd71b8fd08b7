//! The circuit for some conductances: the samples' resistances, how they change, and the current.
//!
//! Let K be the Laplacian among the terminals, G its inverse, and H the voltages of all nodes when one terminal after
//! another is held at 1 and the others at 0. A change dL of the links changes K by H dL H', and so G by -G dK G.

use super::conventions::FORWARD;
use super::elimination::{reduce, spread, too_uneven};
use super::graph::{Graph, Links};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use crate::runtime::simd::{apply, vectorised};
use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};
use rayon::prelude::*;
use std::ops::Range;

/// A node's voltages are padded to whole vectors of this many numbers.
const VECTOR: usize = 8;
const NODES_AT_ONCE: usize = 128;
/// The nodes are summed in this many parts whatever the number of threads, so that it changes no result.
const PARTS: usize = 8;
/// At most this many fronts of the largest size are held at once.
const FRONTS_AT_ONCE: usize = 6;

pub struct Circuit<'a> {
    graph: &'a Graph,
    conductances: Vec<f64>,
    /// Terminals x terminals: it is G.
    inverse: Mat<f64>,
    /// It is H, with `width` numbers for each node.
    voltages: Vec<f64>,
    width: usize,
}

impl<'a> Circuit<'a> {
    /// It has to be solved before anything is read from it. `terms` is the most that it will be differentiated for.
    pub fn new(job: &Job, graph: &'a Graph, terms: usize) -> Result<Self> {
        let width = graph.terminals().next_multiple_of(VECTOR);
        let (kept, largest) = graph.root.extent();
        let numbers = kept + FRONTS_AT_ONCE * largest * largest + PARTS * terms * width * (width + NODES_AT_ONCE);
        let purpose = format!("a circuit of {} cells, of which {} have samples", graph.nodes(), graph.terminals());
        job.afford(((numbers + width * graph.nodes()) * size_of::<f64>()) as f64, &purpose)?;
        job.claim((numbers * size_of::<f64>()) as f64, &purpose)?;
        let voltages = job.filled(0.0, width * graph.nodes(), &purpose)?;
        Ok(Self { graph, conductances: Vec::new(), inverse: Mat::new(), voltages, width })
    }

    pub fn solve(&mut self, job: &Job, conductances: Vec<f64>) -> Result<()> {
        let terminals = self.graph.terminals();
        let (laplacian, eliminated) = reduce(job, self.graph, &conductances)?;
        // A constant in every entry makes it invertible, and changes no difference of voltage.
        let constant = laplacian.diagonal().column_vector().sum() / (terminals * terminals) as f64;
        let grounded = Mat::from_fn(terminals, terminals, |a, b| laplacian[(a, b)] + constant);
        self.inverse = grounded.llt(Side::Lower).map_err(|_| too_uneven())?.inverse();
        self.conductances = conductances;
        let held = &mut self.voltages[self.graph.root.pivots.start * self.width..];
        held.fill(0.0);
        (0..terminals).for_each(|terminal| held[terminal * self.width + terminal] = 1.0);
        spread(job, self.graph, eliminated, &mut self.voltages, self.width)
    }

    /// Samples x samples: the squared distances that a covariance among the terminals implies.
    fn between_samples(&self, covariance: &Mat<f64>) -> Mat<f64> {
        let terminals = &self.graph.terminal_of_sample;
        Mat::from_fn(terminals.len(), terminals.len(), |first, second| {
            let (a, b) = (terminals[first], terminals[second]);
            (covariance[(a, a)] + covariance[(b, b)]) - (covariance[(a, b)] + covariance[(b, a)])
        })
    }

    pub fn resistances(&self) -> Mat<f64> {
        self.between_samples(&self.inverse)
    }

    /// Returns the derivative of the resistances with respect to each term's effect on log conductance.
    pub fn derivatives(&self, job: &Job, terms: &[&[f64]]) -> Result<Vec<Mat<f64>>> {
        if terms.is_empty() {
            return Ok(Vec::new());
        }
        let (nodes, width, terminals) = (self.graph.nodes(), self.width, self.graph.terminals());
        let height = terms.len() * width;
        let of_part = |part: usize| {
            let mut sum = Mat::<f64>::zeros(height, terminals);
            let mut outflows = vec![0.0; height * NODES_AT_ONCE];
            let end = (part + 1) * nodes / PARTS;
            for start in (part * nodes / PARTS..end).step_by(NODES_AT_ONCE) {
                job.check()?;
                let count = NODES_AT_ONCE.min(end - start);
                changes_of_outflow(self, terms, start..start + count, &mut outflows);
                let voltages =
                    MatRef::from_column_major_slice(&self.voltages[start * width..][..count * width], width, count);
                let outflows = MatRef::from_column_major_slice(&outflows[..count * height], height, count);
                matmul(&mut sum, Accum::Add, outflows, voltages.subrows(0, terminals).transpose(), 1.0, Par::Seq);
            }
            Ok(sum)
        };
        let parts: Vec<Mat<f64>> = (0..PARTS).into_par_iter().map(of_part).collect::<Result<_>>()?;
        let sum = parts.into_iter().reduce(|sum, part| sum + part).expect("there are parts");
        let of_term = |term: usize| {
            job.check()?;
            let half = sum.subrows(term * width, terminals);
            Ok(self.between_samples(&-(&self.inverse * (half + half.transpose()) * &self.inverse)))
        };
        (0..terms.len()).map(of_term).collect()
    }

    /// Replaces each node's voltages by these mixes of them. The circuit then has to be solved again.
    fn mix(&mut self, job: &Job, mixes: MatRef<f64>) -> Result<()> {
        let (width, terminals) = (self.width, self.graph.terminals());
        self.voltages.par_chunks_mut(NODES_AT_ONCE * width).try_for_each(|block| {
            let count = block.len() / width;
            let mut block = MatMut::from_column_major_slice_mut(block, width, count).subrows_mut(0, terminals);
            let mixed = mixes * block.as_ref();
            block.copy_from(mixed);
            job.check()
        })
    }

    fn for_each_node<T: Clone + Default + Send>(
        &self,
        job: &Job,
        of_node: impl Fn(usize, &mut [f64]) -> T + Sync,
    ) -> Result<Vec<T>> {
        let mut values = vec![T::default(); self.graph.nodes()];
        values.par_chunks_mut(NODES_AT_ONCE).enumerate().try_for_each(|(block, values)| {
            let mut scratch = vec![0.0; self.width];
            for (node, value) in (block * NODES_AT_ONCE..).zip(values) {
                job.check()?;
                *value = of_node(node, &mut scratch);
            }
            Ok(())
        })?;
        Ok(values)
    }

    /// Returns the score map, which has the derivative of a likelihood with respect to each node's log conductance.
    /// `slope` is its derivative with respect to the samples' covariance. The circuit then has to be solved again.
    pub fn scores(&mut self, job: &Job, slope: &Mat<f64>) -> Result<Vec<f64>> {
        let terminals = &self.graph.terminal_of_sample;
        let of_samples =
            Mat::from_fn(self.graph.terminals(), terminals.len(), |row, sample| self.inverse[(row, terminals[sample])]);
        let eigen =
            (&of_samples * slope * of_samples.transpose()).self_adjoint_eigen(Side::Lower).map_err(|_| too_uneven())?;
        self.mix(job, eigen.U().transpose())?;
        let mut weights: Vec<f64> = eigen.S().column_vector().iter().copied().collect();
        weights.resize(self.width, 0.0);
        self.for_each_node(job, |node, _| -weighted_squares(self, node, &weights))
    }

    /// Returns the current through each node, summed over a unit current between each pair of samples. The circuit then
    /// has to be solved again.
    pub fn current(&mut self, job: &Job) -> Result<Vec<f64>> {
        job.begin("mapping the current", 0);
        self.mix(job, self.inverse.clone().as_ref())?;
        let mut sizes = vec![0.0; self.width];
        self.graph.terminal_of_sample.iter().for_each(|&terminal| sizes[terminal] += 1.0);
        let flows = self.for_each_node(job, |node, scratch| flows_ahead(self, node, &sizes, scratch))?;
        let mut current = vec![0.0; flows.len()];
        for (node, (flows, neighbours)) in flows.iter().zip(&self.graph.neighbours).enumerate() {
            for (flow, way) in flows.iter().zip(FORWARD) {
                current[node] += flow / 2.0;
                current[neighbours[way] as usize] += flow / 2.0;
            }
        }
        let samples = self.graph.terminal_of_sample.len() as f64;
        for (own, size) in current[self.graph.root.pivots.start..].iter_mut().zip(sizes) {
            *own += size * (samples - size) / 2.0;
        }
        Ok(current)
    }

    #[inline(always)]
    fn vectors_of(&self, node: usize) -> &[[f64; VECTOR]] {
        self.voltages[node * self.width..][..self.width].as_chunks().0
    }
}

/// For each node and each term in turn, writes the node's row of A H', where A + A' = dL and A has each link once.
#[apply(vectorised!)]
fn changes_of_outflow(circuit: &Circuit, terms: &[&[f64]], nodes: Range<usize>, outflows: &mut [f64]) {
    let mut rows = outflows.chunks_exact_mut(circuit.width);
    for node in nodes {
        let Links { conductances, own_parts } = circuit.graph.links(&circuit.conductances, node);
        let neighbours = &circuit.graph.neighbours[node];
        let own = circuit.vectors_of(node);
        let ahead = FORWARD.map(|way| circuit.vectors_of(neighbours[way] as usize));
        for (term, row) in terms.iter().zip(&mut rows) {
            let mut changes = [0.0; 8];
            for way in 0..8 {
                changes[way] =
                    own_parts[way] * term[node] + (conductances[way] - own_parts[way]) * term[neighbours[way] as usize];
            }
            let half_total = changes.iter().sum::<f64>() / 2.0;
            for (at, (outflow, own)) in row.as_chunks_mut::<VECTOR>().0.iter_mut().zip(own).enumerate() {
                let mut sums = own.map(|voltage| half_total * voltage);
                for (other, way) in ahead.iter().zip(FORWARD) {
                    (0..VECTOR).for_each(|lane| sums[lane] -= changes[way] * other[at][lane]);
                }
                *outflow = sums;
            }
        }
    }
}

/// Returns the sum over a node's links of its part in their conductance, times the weighted squares of the drops.
#[apply(vectorised!)]
fn weighted_squares(circuit: &Circuit, node: usize, weights: &[f64]) -> f64 {
    let own_parts = circuit.graph.links(&circuit.conductances, node).own_parts;
    let mut sums = [0.0; VECTOR];
    for (&neighbour, part) in circuit.graph.neighbours[node].iter().zip(own_parts) {
        let ends = circuit.vectors_of(node).iter().zip(circuit.vectors_of(neighbour as usize));
        for ((own, other), weights) in ends.zip(weights.as_chunks::<VECTOR>().0) {
            (0..VECTOR).for_each(|lane| sums[lane] += part * weights[lane] * (own[lane] - other[lane]).powi(2));
        }
    }
    sums.iter().sum()
}

/// Returns what all pairs of samples send along each of a node's forward links. `sizes` counts the samples at each
/// terminal.
#[apply(vectorised!)]
fn flows_ahead(circuit: &Circuit, node: usize, sizes: &[f64], drops: &mut [f64]) -> [f64; 4] {
    let conductances = circuit.graph.links(&circuit.conductances, node).conductances;
    let sizes = sizes.as_chunks::<VECTOR>().0;
    let drops = drops.as_chunks_mut::<VECTOR>().0;
    let mut flows = [0.0; 4];
    for (flow, way) in flows.iter_mut().zip(FORWARD).filter(|&(_, way)| conductances[way] > 0.0) {
        let other = circuit.vectors_of(circuit.graph.neighbours[node][way] as usize);
        for (drop, (own, other)) in drops.iter_mut().zip(circuit.vectors_of(node).iter().zip(other)) {
            (0..VECTOR).for_each(|lane| drop[lane] = own[lane] - other[lane]);
        }
        let mut totals = [0.0; VECTOR];
        for (later, (later_drops, later_sizes)) in drops.iter().zip(sizes).enumerate() {
            for (earlier, (earlier_drops, earlier_sizes)) in drops[..=later].iter().zip(sizes).enumerate() {
                let mut sums = [0.0; VECTOR];
                for (drop, size) in earlier_drops.iter().zip(earlier_sizes) {
                    (0..VECTOR).for_each(|lane| sums[lane] += size * (drop - later_drops[lane]).abs());
                }
                // The pairs within one vector are met twice.
                let share = if earlier == later { 0.5 } else { 1.0 };
                (0..VECTOR).for_each(|lane| totals[lane] += share * later_sizes[lane] * sums[lane]);
            }
        }
        *flow = conductances[way] * totals.iter().sum::<f64>();
    }
    flows
}
