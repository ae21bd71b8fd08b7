//! The graph that migration is fitted on: a lattice, the cells of a grid, or the user's own nodes and edges.

use super::GraphOptions;
use crate::analyses::host::Host;
use crate::analyses::inputs::outline::read_habitat;
use crate::data::study::samples::Sample;
use crate::data::study::srids::{Partner, SridContext};
use crate::geometry::coordinates::Crs;
use crate::geometry::grid_rows::GridRows;
use crate::geometry::stored::StoredGeometry;
use crate::methods::migration::demes::{Demes, settle};
use crate::methods::migration::graph::Graph;
use crate::methods::migration::lattice;
use crate::methods::migration::own_graph::GraphRows;
use crate::runtime::error::{Kind, Result};

/// It is read before the samples, since they may take its SRID.
pub enum GraphSource {
    Lattice { habitat: Option<StoredGeometry>, halfwidth: Option<f64> },
    Grid { rows: GridRows, habitat: Option<StoredGeometry> },
    Own(GraphRows),
}

/// A graph with the samples at its nodes.
pub struct SettledGraph {
    pub graph: Graph,
    pub demes: Demes,
    /// It is known for a lattice.
    pub halfwidth: Option<f64>,
}

impl GraphOptions {
    pub fn read(&mut self, host: &dyn Host, srids: SridContext) -> Result<GraphSource> {
        let habitat = host.take_area("habitat", &mut self.habitat)?;
        let Self { halfwidth, grid, nodes, edges, .. } = &*self;
        let of_lattice =
            if habitat.is_some() && grid.is_none() { Some("habitat") } else { halfwidth.map(|_| "halfwidth") };
        let given = [grid.as_ref().map(|_| "grid"), nodes.as_ref().map(|_| "nodes"), of_lattice];
        if let [first, second, ..] = given.into_iter().flatten().collect::<Vec<_>>()[..] {
            return Kind::BadArgument.fail(
                format!("{first} and {second} cannot both be given"),
                "Pass a grid, or nodes and edges, or neither. halfwidth shapes the lattice that mapi lays, and a habitat cuts that or a grid.",
            );
        }
        match (grid, nodes, edges) {
            (None, None, None) => Ok(GraphSource::Lattice { habitat, halfwidth: *halfwidth }),
            (Some(grid), None, None) => {
                host.table("grid", grid)?.grid().map(|rows| GraphSource::Grid { rows, habitat })
            }
            (_, Some(nodes), Some(edges)) => {
                let (nodes, srid) = host.table("nodes", nodes)?.nodes(srids)?;
                Ok(GraphSource::Own(GraphRows { srid, edges: host.table("edges", edges)?.edges(&nodes)?, nodes }))
            }
            _ => Kind::BadArgument.fail("nodes and edges go together", "Pass both, or neither."),
        }
    }
}

impl GraphSource {
    pub fn as_partner(&self) -> Option<Partner> {
        match self {
            Self::Lattice { habitat, .. } => habitat.as_ref().map(|habitat| Partner::habitat(habitat.srid)),
            Self::Grid { rows, .. } => Some(Partner::grid(rows.srid)),
            Self::Own(rows) => Some(Partner { name: "the nodes", srid: rows.srid }),
        }
    }

    /// A lattice is laid over the places `beneath`, which may be more than the samples.
    pub fn settle(self, host: &dyn Host, crs: &Crs, samples: &[Sample], beneath: &[Sample]) -> Result<SettledGraph> {
        host.job().begin("building the graph", 0);
        let space = crs.space;
        // `name` is what messages call the graph.
        let settled = |name: &str, graph: Graph, halfwidth: Option<f64>| {
            let (graph, demes) = host.compute(|job| settle(job, graph, samples, name))?;
            Ok(SettledGraph { graph, demes, halfwidth })
        };
        match self {
            Self::Lattice { habitat: None, halfwidth } => {
                let lattice = host.compute(|job| lattice::over_samples(job, space, beneath, halfwidth))?;
                settled("the lattice", lattice.graph, Some(lattice.halfwidth))
            }
            Self::Lattice { habitat: Some(stored), halfwidth } => {
                let outline = read_habitat(host, stored, crs, samples)?;
                let lattice = host.compute(|job| lattice::over_habitat(job, space, beneath, halfwidth, &outline))?;
                settled("the habitat", lattice.graph, Some(lattice.halfwidth))
            }
            Self::Grid { rows, habitat } => {
                let outline = habitat.map(|stored| read_habitat(host, stored, crs, samples)).transpose()?;
                let graph = host.compute(|job| {
                    lattice::of_grid(job, space, rows.into_cells(job, crs)?, samples, outline.as_ref())
                })?;
                settled("the grid", graph, None)
            }
            Self::Own(rows) => settled("the graph", host.compute(|job| rows.into_graph(job, crs))?, None),
        }
    }
}
