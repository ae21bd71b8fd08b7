//! The posterior given the ratio r of the spatial precision to that of the noise.
//!
//! With Q the graph's Laplacian and P the projection on each connected group's mean, integrating
//! the spatial effect out leaves the response the precision W = r (I + r Q)^-1 Q + P, times the noise's.

use super::design::Design;
use super::neighbours::Graph;
use crate::error::{Error, Kind, Result};
use crate::job::Job;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::solvers::DenseSolveCore;
use faer::sparse::linalg::cholesky::{
    SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, cholesky::CholeskySymbolicParams};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, Mat, Par, Side};

/// The rate of the Gamma(1, rate) priors on both precisions.
const PRIOR_RATE: f64 = 0.00005;
/// A factorisation cannot be interrupted, so one that would take much over a second is refused.
const MOST_WORK: f64 = 1e10;
const MOST_LINKS: usize = 12_000_000;

/// The log posterior density of ln r, and each term's centre and the log of its Student scale.
pub type Conditional = (f64, Vec<(f64, f64)>);

pub struct Model<'a> {
    design: &'a Design,
    /// The lower triangle of Q.
    pattern: SymbolicSparseColMat<usize>,
    laplacian: Vec<f64>,
    symbolic: SymbolicCholesky<usize>,
    rank: f64,
    /// With Z the terms and the response: Z less its group means, Q Z, and Z' P Z.
    centred: Mat<f64>,
    roughness: Mat<f64>,
    between_groups: Mat<f64>,
    /// How many factorisations memory allows side by side.
    pub at_once: usize,
}

fn too_large(cells: usize) -> Error {
    Kind::Limit.error(
        format!("the spatial model of {cells} cells with these rings is too large to factorise"),
        "Use fewer rings or larger cells.",
    )
}

fn ill_conditioned() -> Error {
    Kind::BadData.error(
        "the covariates are too nearly collinear to estimate",
        "Leave out one of those that resemble each other.",
    )
}

impl<'a> Model<'a> {
    pub fn new(job: &Job, design: &'a Design, graph: &Graph) -> Result<Self> {
        let (cells, width) = (graph.groups.len(), design.columns.len());
        let (mut starts, mut rows, mut laplacian) = (vec![0], Vec::new(), Vec::new());
        for (cell, near) in graph.neighbours.iter().enumerate() {
            rows.extend(
                [cell].into_iter().chain(near.iter().map(|&other| other as usize).filter(|&other| other > cell)),
            );
            laplacian.push(near.len() as f64);
            laplacian.resize(rows.len(), -1.0);
            starts.push(rows.len());
        }
        if 2 * rows.len() > MOST_LINKS {
            return Err(too_large(cells));
        }
        let pattern = SymbolicSparseColMat::new_checked(cells, cells, starts, None, rows);
        let params = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            ..Default::default()
        };
        let symbolic = factorize_symbolic_cholesky(pattern.as_ref(), Side::Lower, SymmetricOrdering::Amd, params)
            .map_err(|_| too_large(cells))?;
        job.check()?;
        let entries = symbolic.len_val() as f64;
        if entries * entries / cells as f64 > MOST_WORK {
            return Err(too_large(cells));
        }
        let scratch = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()).size_bytes();
        let each = 8.0 * (entries + (2 * cells * width + laplacian.len()) as f64) + scratch as f64;
        let at_once = rayon::current_num_threads().min((job.memory_left() / each) as usize).max(1);
        job.claim(each * at_once as f64 + (16 * cells * width) as f64, "the factor of the spatial model")?;

        let groups = graph.groups.iter().max().map_or(0, |last| last + 1);
        let (mut sizes, mut sums) = (vec![0.0_f64; groups], Mat::<f64>::zeros(groups, width));
        for (cell, &group) in graph.groups.iter().enumerate() {
            sizes[group] += 1.0;
            design.columns.iter().enumerate().for_each(|(column, values)| sums[(group, column)] += values[cell]);
        }
        let value = |cell: usize, column: usize| design.columns[column][cell];
        let centred = Mat::from_fn(cells, width, |cell, column| {
            value(cell, column) - sums[(graph.groups[cell], column)] / sizes[graph.groups[cell]]
        });
        let roughness = Mat::from_fn(cells, width, |cell, column| {
            graph.neighbours[cell].iter().map(|&other| value(cell, column) - value(other as usize, column)).sum()
        });
        let scaled_sums = Mat::from_fn(groups, width, |group, column| sums[(group, column)] / sizes[group].sqrt());
        let between_groups = scaled_sums.transpose() * &scaled_sums;
        Ok(Self {
            design,
            pattern,
            laplacian,
            symbolic,
            rank: (cells - groups) as f64,
            centred,
            roughness,
            between_groups,
            at_once,
        })
    }

    /// Twice the shape of the noise precision's Gamma posterior, which gains 2 from the priors.
    pub fn degrees_of_freedom(&self) -> f64 {
        (self.centred.nrows() - self.design.terms.len()) as f64 + 4.0
    }

    pub fn given(&self, job: &Job, log_ratio: f64) -> Result<Conditional> {
        let (ratio, terms) = (log_ratio.exp(), self.design.terms.len());
        let (solved, log_determinant) = self.solve(job, ratio)?;
        let products = self.centred.transpose() * solved * faer::Scale(ratio) + &self.between_groups;
        let factor = products.submatrix(0, 0, terms, terms).llt(Side::Lower).map_err(|_| ill_conditioned())?;
        let (covariance, with_response) = (factor.inverse(), products.col(terms).subrows(0, terms));
        let effects = &covariance * with_response;
        let residual = (products[(terms, terms)] - effects.transpose() * with_response).max(0.0);

        let (shape, rate) = (self.degrees_of_freedom() / 2.0, residual / 2.0 + PRIOR_RATE * (1.0 + ratio));
        let half_log_information: f64 = (0..terms).map(|term| factor.L()[(term, term)].ln()).sum();
        let log_density =
            (self.rank * log_ratio - log_determinant) / 2.0 - half_log_information - shape * rate.ln() + log_ratio;

        // Back from the standardised columns: the intercept takes up every term's mean.
        let (scales, (response_mean, response_deviation)) = (&self.design.scales, self.design.scales[terms]);
        let original = |term: usize| {
            let weight = |other: usize| match (term, other) {
                (0, 1..) => -scales[other].0 / scales[other].1,
                _ if other == term => scales[term].1.recip(),
                _ => 0.0,
            };
            let weights = faer::Col::from_fn(terms, |other| weight(other) * response_deviation);
            let variance: f64 = weights.transpose() * &covariance * &weights;
            (
                weights.transpose() * &effects + if term == 0 { response_mean } else { 0.0 },
                (variance * rate / shape).ln() / 2.0,
            )
        };
        Ok((log_density, (0..terms).map(original).collect()))
    }

    /// (I + r Q)^-1 Q Z, and the log of that matrix's determinant.
    fn solve(&self, job: &Job, ratio: f64) -> Result<(Mat<f64>, f64)> {
        job.check()?;
        let mut entries: Vec<f64> = self.laplacian.iter().map(|entry| entry * ratio).collect();
        self.pattern.col_ptr().iter().take(self.pattern.ncols()).for_each(|&diagonal| entries[diagonal] += 1.0);
        let needs = self.symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let mut scratch =
            MemBuffer::new(needs.or(self.symbolic.solve_in_place_scratch::<f64>(self.roughness.ncols(), Par::Seq)));
        let (mut values, stack) = (vec![0.0; self.symbolic.len_val()], MemStack::new(&mut scratch));
        let matrix = SparseColMatRef::new(self.pattern.as_ref(), &entries);
        let factor = self.symbolic.factorize_numeric_llt(
            &mut values,
            matrix,
            Side::Lower,
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        );
        let mut solved = self.roughness.clone();
        job.check()?;
        factor.map_err(|_| too_large(self.pattern.ncols()))?.solve_in_place_with_conj(
            Conj::No,
            solved.as_mut(),
            Par::Seq,
            stack,
        );
        Ok((solved, 2.0 * self.log_diagonal(&values)))
    }

    fn log_diagonal(&self, values: &[f64]) -> f64 {
        use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(layout) => {
                layout.col_ptr()[..layout.ncols()].iter().map(|&first| values[first].ln()).sum()
            }
            SymbolicCholeskyRaw::Supernodal(layout) => {
                let blocks =
                    (0..layout.n_supernodes()).map(|node| SupernodalLltRef::new(layout, values).supernode(node).val());
                blocks.map(|block| (0..block.ncols()).map(|at| block[(at, at)].ln()).sum::<f64>()).sum()
            }
        }
    }
}
