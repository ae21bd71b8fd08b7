//! Integrates over the log ratio of precisions with few factorisations.
//!
//! The density may have a very narrow peak, or two, but its logarithm is smooth. So the whole range
//! is scanned, intervals that carry weight are halved until interpolation predicts their middle,
//! and the interpolant is integrated.

use super::conditional::Conditional;
use crate::error::Result;
use crate::job::Job;
use crate::statistics::extremes;
use rayon::prelude::*;

const SCANNED: std::ops::RangeInclusive<i32> = -12..=9;
const SCAN_STEP: f64 = 2.0;
/// Log densities this far below the highest carry no weight.
const NEGLIGIBLE: f64 = 18.0;
const ACCURACY: f64 = 1e-3;
const NARROWEST: f64 = 0.01;
const STENCIL: usize = 6;
const SUBSTEPS: usize = 24;

struct Node {
    at: f64,
    value: Conditional,
    /// Whether the interval from here to the next node needs no more.
    settled: bool,
}

/// A weight, and each term's centre and scale.
pub type Component = (f64, Vec<(f64, f64)>);

pub fn posterior(
    job: &Job,
    at_once: usize,
    evaluate: impl Fn(f64) -> Result<Conditional> + Sync,
) -> Result<Vec<Component>> {
    let evaluate_all = |places: &[f64]| {
        let mut nodes = Vec::new();
        for some in places.chunks(at_once) {
            nodes.extend(
                some.par_iter()
                    .map(|&at| Ok(Node { at, value: evaluate(at)?, settled: false }))
                    .collect::<Result<Vec<_>>>()?,
            );
            job.advance(some.len())?;
        }
        Ok(nodes)
    };
    job.begin("fitting the model", 2 * SCANNED.count());
    let mut nodes = evaluate_all(&SCANNED.map(|step| f64::from(step) * SCAN_STEP).collect::<Vec<_>>())?;
    loop {
        let open: Vec<usize> = weighty_intervals(&nodes).filter(|&interval| !nodes[interval].settled).collect();
        if open.is_empty() {
            return Ok(components(&nodes));
        }
        let mut middles = evaluate_all(
            &open.iter().map(|&interval| nodes[interval].at.midpoint(nodes[interval + 1].at)).collect::<Vec<_>>(),
        )?;
        for (middle, &interval) in middles.iter_mut().zip(&open) {
            let error = interpolate(&nodes, interval, middle.at, |value| value.0) - middle.value.0;
            middle.settled = error.abs() < ACCURACY || middle.at - nodes[interval].at < NARROWEST;
            nodes[interval].settled = middle.settled;
        }
        nodes.extend(middles);
        nodes.sort_by(|a, b| a.at.total_cmp(&b.at));
    }
}

/// Lagrange's polynomial through the nodes around an interval.
fn interpolate(nodes: &[Node], interval: usize, at: f64, part: impl Fn(&Conditional) -> f64) -> f64 {
    let near = &nodes[(interval + 1).saturating_sub(STENCIL / 2).min(nodes.len() - STENCIL)..][..STENCIL];
    let basis = |own: &Node| {
        near.iter()
            .filter(|other| other.at != own.at)
            .map(|other| (at - other.at) / (own.at - other.at))
            .product::<f64>()
    };
    near.iter().map(|node| basis(node) * part(&node.value)).sum()
}

/// Evenly spaced places inside an interval, with the log density there.
fn substeps(nodes: &[Node], interval: usize) -> impl Iterator<Item = (f64, f64)> {
    let (from, to) = (nodes[interval].at, nodes[interval + 1].at);
    let places = (0..SUBSTEPS).map(move |step| from + (to - from) * (step as f64 + 0.5) / SUBSTEPS as f64);
    places.map(move |at| (at, interpolate(nodes, interval, at, |value| value.0)))
}

fn highest(nodes: &[Node]) -> f64 {
    extremes(nodes.iter().map(|node| node.value.0)).1
}

fn weighty_intervals(nodes: &[Node]) -> impl Iterator<Item = usize> {
    let floor = highest(nodes) - NEGLIGIBLE;
    let ends_above = move |interval: usize| nodes[interval].value.0.max(nodes[interval + 1].value.0) > floor;
    (0..nodes.len() - 1)
        .filter(move |&interval| ends_above(interval) || substeps(nodes, interval).any(|(_, log)| log > floor))
}

fn components(nodes: &[Node]) -> Vec<Component> {
    let (mut components, top) = (Vec::new(), highest(nodes));
    for interval in weighty_intervals(nodes) {
        for (at, log_density) in substeps(nodes, interval) {
            let effect = |term: usize| {
                (
                    interpolate(nodes, interval, at, |value| value.1[term].0),
                    interpolate(nodes, interval, at, |value| value.1[term].1).exp(),
                )
            };
            let width = nodes[interval + 1].at - nodes[interval].at;
            components.push((width * (log_density - top).exp(), (0..nodes[0].value.1.len()).map(effect).collect()));
        }
    }
    let total: f64 = components.iter().map(|(weight, _)| weight).sum();
    components.into_iter().map(|(weight, effects)| (weight / total, effects)).collect()
}
