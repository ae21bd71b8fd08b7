//! The exact transportation problem, by the network simplex method.
//!
//! SADIE solves thousands of small, highly degenerate problems with real costs, and has to stop on
//! request, so this is written here: it reuses its buffers, keeps amounts in whole numbers, and
//! cannot cycle because its tree stays strongly feasible (Cunningham's rule).

use crate::error::Result;
use crate::job::Job;
use crate::statistics::extremes;

const NONE: usize = usize::MAX;

/// A node of the spanning tree, with the arc to its parent. Arcs run from sources to sinks, so a
/// source's points up the tree and a sink's down.
#[derive(Clone, Copy)]
struct Node {
    parent: usize,
    flow: i64,
    depth: usize,
    first_child: usize,
    next: usize,
    previous: usize,
}

/// Nodes are the sources, then the sinks, then a root that stands in for routes not yet found.
#[derive(Default)]
pub struct Transport {
    sources: usize,
    sinks: usize,
    costs: Vec<f64>,
    nodes: Vec<Node>,
    potentials: Vec<f64>,
    pending: Vec<usize>,
    next_row: usize,
}

impl Transport {
    /// Supplies and demands are positive and have the same sum.
    pub fn solve(
        &mut self,
        job: &Job,
        supplies: &[i64],
        demands: &[i64],
        cost: impl Fn(usize, usize) -> f64,
    ) -> Result<()> {
        (self.sources, self.sinks, self.next_row) = (supplies.len(), demands.len(), 0);
        self.costs.clear();
        for source in 0..self.sources {
            job.check()?;
            self.costs.extend((0..self.sinks).map(|sink| cost(source, sink)));
        }
        // A detour through the root costs more than any direct route, so none is left at the end.
        let detour = Some(2.0 * extremes(self.costs.iter().copied()).1).filter(|&cost| cost > 0.0).unwrap_or(1.0);
        let root = self.sources + self.sinks;
        let leaf = |&flow: &i64| Node { parent: root, flow, depth: 1, first_child: NONE, next: NONE, previous: NONE };
        self.nodes.clear();
        self.nodes.extend(supplies.iter().chain(demands).map(leaf));
        self.nodes.push(Node { parent: NONE, depth: 0, ..leaf(&0) });
        (0..root).for_each(|node| self.attach(node, root));
        self.potentials.clear();
        self.potentials.extend((0..root).map(|node| if node < self.sources { 0.0 } else { detour }));
        while let Some((source, sink, reduced_cost)) = self.entering_arc(-1e-13 * detour) {
            job.check()?;
            self.pivot(source, sink, reduced_cost);
        }
        Ok(())
    }

    /// The source, the sink, the amount and the unit cost of each route in use.
    pub fn flows(&self) -> impl Iterator<Item = (usize, usize, i64, f64)> {
        let used =
            self.nodes.iter().enumerate().filter(|(_, node)| node.flow > 0 && node.parent < self.sources + self.sinks);
        used.map(|(at, node)| {
            let (source, sink) = (at.min(node.parent), at.max(node.parent) - self.sources);
            (source, sink, node.flow, self.costs[source * self.sinks + sink])
        })
    }

    /// The best arc among the next few rows that have one below `threshold`.
    fn entering_arc(&mut self, threshold: f64) -> Option<(usize, usize, f64)> {
        let rows_at_least = (self.sources * self.sinks).isqrt().div_ceil(self.sinks.max(1));
        let sink_potentials = &self.potentials[self.sources..];
        let row = |source: usize| &self.costs[source * self.sinks..][..self.sinks];
        let mut best = (NONE, threshold, 0.0);
        for scanned in 1..=self.sources {
            let source = self.next_row;
            self.next_row = if source + 1 == self.sources { 0 } else { source + 1 };
            let least = least_difference(row(source), sink_potentials);
            if least + self.potentials[source] < best.1 {
                best = (source, least + self.potentials[source], least);
            }
            if best.0 != NONE && scanned >= rows_at_least {
                break;
            }
        }
        let (source, reduced_cost, least) = Some(best).filter(|best| best.0 != NONE)?;
        let sink = row(source).iter().zip(sink_potentials).position(|(cost, potential)| cost - potential == least)?;
        Some((source, self.sources + sink, reduced_cost))
    }

    fn pivot(&mut self, source: usize, sink: usize, reduced_cost: f64) {
        // Flow goes round from the source to the sink, up to their common ancestor, and down again.
        // Of the arcs that empty first, the last one after that ancestor leaves.
        let (mut on_source_side, mut on_sink_side) = (source, sink);
        let (mut source_limit, mut sink_limit) = ((i64::MAX, NONE), (i64::MAX, NONE));
        while on_source_side != on_sink_side {
            let (a, b) = (self.nodes[on_source_side], self.nodes[on_sink_side]);
            if a.depth >= b.depth {
                if on_source_side < self.sources && a.flow < source_limit.0 {
                    source_limit = (a.flow, on_source_side);
                }
                on_source_side = a.parent;
            } else {
                if on_sink_side >= self.sources && b.flow <= sink_limit.0 {
                    sink_limit = (b.flow, on_sink_side);
                }
                on_sink_side = b.parent;
            }
        }
        let ((amount, leaving), moved, anchor, shift) = if sink_limit.0 <= source_limit.0 {
            (sink_limit, sink, source, reduced_cost)
        } else {
            (source_limit, source, sink, -reduced_cost)
        };
        for (mut node, change) in [(source, -amount), (sink, amount)] {
            while amount > 0 && node != on_source_side {
                self.nodes[node].flow += if node < self.sources { change } else { -change };
                node = self.nodes[node].parent;
            }
        }

        // Hang the cut-off subtree from the new arc, turning round the path up to the leaving one.
        let (mut node, mut parent, mut flow) = (moved, anchor, amount);
        while parent != leaving {
            let old = self.nodes[node];
            self.detach(node);
            self.attach(node, parent);
            self.nodes[node].flow = flow;
            (node, parent, flow) = (old.parent, node, old.flow);
        }
        self.pending.push(moved);
        while let Some(node) = self.pending.pop() {
            self.nodes[node].depth = self.nodes[self.nodes[node].parent].depth + 1;
            self.potentials[node] += shift;
            let mut child = self.nodes[node].first_child;
            while child != NONE {
                self.pending.push(child);
                child = self.nodes[child].next;
            }
        }
    }

    fn attach(&mut self, node: usize, parent: usize) {
        let next = std::mem::replace(&mut self.nodes[parent].first_child, node);
        self.nodes[node] = Node { parent, next, previous: NONE, ..self.nodes[node] };
        if next != NONE {
            self.nodes[next].previous = node;
        }
    }

    fn detach(&mut self, node: usize) {
        let Node { parent, next, previous, .. } = self.nodes[node];
        *if previous == NONE { &mut self.nodes[parent].first_child } else { &mut self.nodes[previous].next } = next;
        if next != NONE {
            self.nodes[next].previous = previous;
        }
    }
}

/// The least of `a - b`, in four independent chains so that it vectorises.
fn least_difference(a: &[f64], b: &[f64]) -> f64 {
    let smaller = |x: f64, y: f64| if y < x { y } else { x };
    let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut least = [f64::INFINITY; 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        least = std::array::from_fn(|lane| smaller(least[lane], a[lane] - b[lane]));
    }
    a_rest.iter().zip(b_rest).map(|(a, b)| a - b).chain(least).fold(f64::INFINITY, smaller)
}
