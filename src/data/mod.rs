//! Samples, the values of their pairs, and genotypes, with the rules that they must keep.

pub mod genetics;
pub mod layers;
pub mod study;
