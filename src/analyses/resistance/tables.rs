//! The tables of the cells, the samples and their pairs.

use crate::analyses::about::{Part, Shape};
use crate::analyses::colour_scale::ColourScale;
use crate::analyses::table::{Table, push};
use crate::data::study::samples::Sample;
use crate::geometry::coordinates::Crs;
use crate::geometry::pixels::Pixels;
use crate::geometry::{Point, Space};
use crate::maths::pairs::pair_count;
use crate::maths::statistics::Moments;
use crate::methods::resistance::Flow;
use crate::methods::resistance::graph::Graph;
use crate::output::results::ResultKind;
use crate::output::rows::ewkb::Ewkb;
use crate::output::rows::{ResultRow, integer, row};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use faer::Mat;
use geo::Translate;
use serde::Deserialize;
use std::f64::consts::LOG10_E;
use std::rc::Rc;

pub const CELLS: Part = Part::layer("cells", "Conductance and current", ResultKind::Conductance, Shape::Polygon);
pub const POINTS: Part = Part::layer("points", "Samples", ResultKind::Samples, Shape::Point);
pub const TERMS: Part = Part::plain("terms", "Effects", ResultKind::Effects).with_sheet("terms");
pub const MODELS: Part = Part::plain("models", "Models", ResultKind::Effects).with_sheet("models");
pub const PAIRS: Part = Part::plain("pairs", "Resistances", ResultKind::Resistances).with_sheet("pairs");
pub const DOTS: Part = Part::plain("dots", "The dots of the figure of the fit", ResultKind::Resistances);
/// More dots would only hide each other.
const MOST_DOTS: usize = 5000;

row! {
    struct CellRow {
        gid: i32,
        x: f64,
        y: f64,
        conductance: f64,
        log10_conductance: f64,
        current: f64,
        geom: Ewkb,
    }
}

row! {
    struct PairRow<'a> {
        ind1: &'a str,
        ind2: &'a str,
        resistance: f64,
        observed: Option<f64>,
        fitted: Option<f64>,
    }
}

row! {
    #[derive(Deserialize)]
    pub struct DotRow {
        observed: f64,
        fitted: f64,
    }
}

row! {
    struct PlacedRow<'a> {
        id: i32,
        ind: &'a str,
        x: f64,
        y: f64,
        node: i32,
        geom: Option<Ewkb>,
    }
}

pub struct Surface {
    pub crs: Crs,
    pub samples: Vec<Sample>,
    pub graph: Graph,
    pub flow: Flow,
    /// These are the pairs' observed and fitted values, if anything was fitted.
    pub values: Option<[Mat<f64>; 2]>,
}

impl Surface {
    fn relative_log10(&self) -> Vec<f64> {
        let logarithms = self.flow.log_conductances.iter().copied();
        let mean = Moments::of(logarithms.clone()).mean;
        logarithms.map(|logarithm| (logarithm - mean) * LOG10_E).collect()
    }

    pub fn colour_scales(&self, job: &Job) -> Result<Vec<ColourScale>> {
        let columns = [("log10_conductance", self.relative_log10()), ("current", self.flow.current.clone())];
        columns
            .into_iter()
            .filter_map(|(column, values)| ColourScale::new(job, CELLS.kind, column, values, None).transpose())
            .collect()
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let size = self.samples.len();
        (0..size).flat_map(move |a| (a + 1..size).map(move |b| (a, b)))
    }

    pub fn into_tables(self) -> Vec<Table> {
        let srid = self.crs.srid;
        let dots = self.values.as_ref().map(|[observed, fitted]| {
            let chosen = self.pairs().step_by(pair_count(self.samples.len()).div_ceil(MOST_DOTS));
            Table::of_rows(
                &DOTS,
                Vec::from_iter(chosen.map(|pair| DotRow { observed: observed[pair], fitted: fitted[pair] })),
            )
        });
        let [for_cells, for_points, for_pairs] = std::array::repeat(Rc::new(self));
        let cells = Table::new(&CELLS, CellRow::COLUMNS, move |sink| {
            for_cells.cell_rows().try_for_each(|row| push(sink, &row))
        });
        let points = Table::new(&POINTS, PlacedRow::COLUMNS, move |sink| {
            for_points.placed_rows().try_for_each(|row| push(sink, &row))
        });
        let pairs = Table::new(&PAIRS, PairRow::COLUMNS, move |sink| {
            for_pairs.pair_rows().try_for_each(|row| push(sink, &row))
        });
        [cells.located(srid, false), points.located(srid, false), pairs].into_iter().chain(dots).collect()
    }

    fn cell_rows(&self) -> impl Iterator<Item = CellRow> {
        let Graph { grid, cells, .. } = &self.graph;
        let relative = self.relative_log10();
        let mut nodes: Vec<usize> = (0..cells.len()).collect();
        nodes.sort_unstable_by_key(|&node| cells[node]);
        nodes.into_iter().map(move |node| {
            let cell = cells[node] as usize;
            let turn = self.turn_of(grid, cell);
            let centre = grid.centre(cell) + Point::X * turn;
            CellRow {
                gid: integer(cell + 1),
                x: centre.x,
                y: centre.y,
                conductance: self.flow.log_conductances[node].exp(),
                log10_conductance: relative[node],
                current: self.flow.current[node],
                geom: Ewkb::polygons(&grid.outline(cell).translate(turn, 0.0).into(), self.crs.srid, false),
            }
        })
    }

    /// A cell beyond the antimeridian is written with a longitude from -180 to 180.
    fn turn_of(&self, grid: &Pixels, cell: usize) -> f64 {
        if self.crs.space == Space::Sphere { -360.0 * (grid.centre(cell).x / 360.0).round() } else { 0.0 }
    }

    fn placed_rows(&self) -> impl Iterator<Item = PlacedRow<'_>> {
        self.samples.iter().zip(self.graph.sample_nodes()).zip(1..).map(
            |((Sample { id: ind, point, .. }, node), id)| {
                let node = integer(self.graph.cells[node] as usize + 1);
                PlacedRow { id, ind, x: point.x, y: point.y, node, geom: Ewkb::point(*point, self.crs.srid) }
            },
        )
    }

    fn pair_rows(&self) -> impl Iterator<Item = PairRow<'_>> {
        self.pairs().map(|pair| PairRow {
            ind1: &self.samples[pair.0].id,
            ind2: &self.samples[pair.1].id,
            resistance: self.flow.resistances[pair],
            observed: self.values.as_ref().map(|[observed, _]| observed[pair]),
            fitted: self.values.as_ref().map(|[_, fitted]| fitted[pair]),
        })
    }
}
