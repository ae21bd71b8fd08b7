//! What it takes to map permuted values.

use super::scaled::Scaled;
use super::trace::Tracer;
use crate::permutation::Permutations;
use crate::study::pair_values::PairValues;

#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub tracer: &'a Tracer<'a>,
    pub values: &'a PairValues,
    pub scaled: &'a Scaled,
    pub permutations: &'a Permutations,
}
