//! Puts each sample at its nearest node. A deme is a node with samples.

use super::graph::{Edge, Graph, require_few_nodes};
use crate::data::study::samples::Sample;
use crate::geometry::point_index::PointIndex;
use crate::maths::disjoint_sets::DisjointSets;
use crate::maths::statistics::quantile_unsorted;
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::interrupt::interruptible;
use crate::runtime::job::Job;
use std::collections::BTreeMap;

/// With fewer, a fold would leave nothing to fit.
const FEWEST_DEMES: usize = 4;
const FEWEST_FOR_A_MAP: usize = 10;
/// Their matrix is factorised in one step, which cannot be interrupted.
const MOST_DEMES: usize = 3000;
/// A sample is off the graph if its node is farther than this many of that node's edges.
const FAR: f64 = 1.5;

pub struct Demes {
    /// The nodes are in ascending order.
    pub nodes: Vec<usize>,
    /// For each deme, its samples.
    pub members: Vec<Vec<usize>>,
    pub node_of_sample: Vec<usize>,
}

impl Demes {
    pub(super) fn new(node_of_sample: Vec<usize>) -> Self {
        let mut by_node = BTreeMap::<usize, Vec<usize>>::new();
        for (sample, &node) in node_of_sample.iter().enumerate() {
            by_node.entry(node).or_default().push(sample);
        }
        let (nodes, members) = by_node.into_iter().unzip();
        Self { nodes, members, node_of_sample }
    }

    /// Where the samples are pooled sites, this puts each site's own members in its place.
    pub fn replace_members(&mut self, of_sites: &[Vec<usize>]) {
        for members in &mut self.members {
            *members = members.iter().flat_map(|&site| &of_sites[site]).copied().collect();
        }
    }

    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    pub fn sizes(&self) -> Vec<f64> {
        self.members.iter().map(|members| members.len() as f64).collect()
    }
}

/// Also returns the piece of the graph that has the samples. `whole` is what the user calls it, as in "the habitat".
pub fn settle(job: &Job, graph: Graph, samples: &[Sample], whole: &str) -> Result<(Graph, Demes)> {
    if graph.edges.is_empty() {
        return Kind::BadArgument
            .fail(format!("no two nodes of {whole} are linked"), "Use smaller cells that lie side by side.");
    }
    let nearest = nearest_nodes(job, &graph, samples)?;
    check_distances(job, &graph, samples, &nearest, whole)?;
    let is_kept = piece_with_samples(&graph, samples, &nearest, whole)?;
    let kept: Vec<usize> = (0..graph.nodes()).filter(|&node| is_kept[node]).collect();
    if kept.len() < graph.nodes() {
        let left_out = graph.nodes() - kept.len();
        job.notice(format!("nodes of {whole} that no path links to the samples ({left_out}) are left out"));
    }
    require_few_nodes(kept.len() as f64)?;
    let demes = Demes::new(nearest.iter().map(|node| kept.partition_point(|kept| kept < node)).collect());
    check_count(job, demes.count())?;
    Ok((graph.keeping(&is_kept), demes))
}

pub fn nearest_nodes(job: &Job, graph: &Graph, samples: &[Sample]) -> Result<Vec<usize>> {
    interruptible(job, |watch| {
        let index = PointIndex::new(watch, graph.space, &graph.centres());
        samples.iter().map(|sample| index.nearest(sample.point)).collect()
    })
}

fn check_distances(job: &Job, graph: &Graph, samples: &[Sample], nearest: &[usize], whole: &str) -> Result<()> {
    let length = |&[a, b]: &Edge| graph.space.distance(graph.cells[a].centre, graph.cells[b].centre);
    let mut lengths: Vec<f64> = graph.edges.iter().map(length).collect();
    let own_lengths = graph.means_at_nodes(&lengths);
    let usual_length = quantile_unsorted(&mut lengths, 0.5);
    let mut far: Vec<&Sample> = Vec::new();
    for (sample, &node) in samples.iter().zip(nearest) {
        if graph.space.distance(sample.point, graph.cells[node].centre) > FAR * usual_length.max(own_lengths[node]) {
            far.push(sample);
        }
    }
    let Some(first) = far.first() else { return Ok(()) };
    let text = format!(
        "{} of the {} samples, such as {}, lie far from every node of {whole}",
        far.len(),
        samples.len(),
        excerpt(&first.id)
    );
    if 2 * far.len() > samples.len() {
        return Kind::BadArgument
            .fail(text, "Check that both have the same coordinates, and that it covers the samples.");
    }
    job.warn(text, "Each counts at its nearest node. Check their coordinates, or leave them out.");
    Ok(())
}

fn piece_with_samples(graph: &Graph, samples: &[Sample], nearest: &[usize], whole: &str) -> Result<Vec<bool>> {
    let mut pieces = DisjointSets::new(graph.nodes(), &graph.edges);
    let mut by_piece = BTreeMap::<usize, Vec<&Sample>>::new();
    for (sample, &node) in samples.iter().zip(nearest) {
        by_piece.entry(pieces.of(node)).or_default().push(sample);
    }
    let mut groups: Vec<Vec<&Sample>> = by_piece.into_values().collect();
    groups.sort_by_key(|members| std::cmp::Reverse(members.len()));
    if let [largest, next, ..] = &groups[..] {
        return Kind::BadArgument.fail(
            format!(
                "{whole} is not connected: the samples lie in {} pieces, and no path leads from {} (among {}) to {} (among {})",
                groups.len(),
                excerpt(&largest[0].id),
                largest.len(),
                excerpt(&next[0].id),
                next.len()
            ),
            "Join the pieces where the organism can cross, as <sql>ST_Buffer<else>a buffer</sql> does, or map the samples of each by themselves.",
        );
    }
    let sampled = pieces.of(nearest[0]);
    Ok((0..graph.nodes()).map(|node| pieces.of(node) == sampled).collect())
}

fn check_count(job: &Job, demes: usize) -> Result<()> {
    if demes < FEWEST_DEMES {
        return Kind::BadData.fail(
            format!("the samples fall on only {demes} of the nodes, and a fit needs {FEWEST_DEMES}"),
            "Use smaller cells, or samples from more places.",
        );
    }
    if demes > MOST_DEMES {
        return Kind::Limit.fail(
            format!("the samples fall on {demes} nodes, more than the {MOST_DEMES} that can be fitted"),
            "Use larger cells, which pool more samples.",
        );
    }
    if demes < FEWEST_FOR_A_MAP {
        job.warn(
            format!("the samples fall on only {demes} of the nodes, which says little of where migration is low"),
            "Read the map as a picture of the distances between these places.",
        );
    }
    Ok(())
}
