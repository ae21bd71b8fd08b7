//! A finished MAPI map as tables and a summary: what the analyses `map` and `barriers` share.

pub mod words;

use super::about::{Part, Shape};
use super::analysis::Outcome;
use super::colour_scale::{ColourScale, Column};
use super::decay::scatter::{self, ScatterSummary};
use super::host::MapLayers;
use super::inputs::Provenance;
use super::inputs::grid::Grid;
use super::stored::{Canvas, StoredResult};
use super::table::{Table, push};
use crate::data::study::Study;
use crate::methods::decay::Direction;
use crate::methods::decay::scatter::Scatter;
use crate::methods::mapi::MappedCell;
use crate::methods::mapi::significance::Significance;
use crate::methods::mapi::tails::{Tail, TailArea, Thresholds};
use crate::output::results::ResultKind;
use crate::output::rows::ewkb::Ewkb;
use crate::output::rows::{ResultRow, row};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use serde::{Deserialize, Serialize};
use std::rc::Rc;

pub const POINTS: Part = Part::layer("points", "Samples", ResultKind::Samples, Shape::Point);
/// This names a column of the cells and of the areas, and the figure that shows it.
pub const ROBUSTNESS: &str = "robustness";
pub const SHOWN_COLUMNS: &[&str] =
    &["avg_value", BESIDE_MEANS[0].0, BESIDE_MEANS[1].0, BESIDE_MEANS[2].0, BESIDE_MEANS[3].0];
const BESIDE_MEANS: [Column<MappedCell>; 4] = [
    ("z_score", |cell| cell.significance.as_ref().map_or(f64::NAN, |test| test.z_score)),
    ("w_stdev", |cell| cell.observed.deviation),
    ("sum_wgts", |cell| cell.observed.weight),
    ("nb_ell", |cell| cell.observed.pairs as f64),
];

pub const fn cells_part(kind: ResultKind) -> Part {
    Part::layer("cells", "Map", kind, Shape::Polygon)
}

pub const fn tails_part(kind: ResultKind) -> Part {
    Part::layer("tails", "Significant areas", kind, Shape::Polygon).with_sheet("areas")
}

row! {
    pub struct CellRow<'a> {
        gid: i32,
        x: f64,
        y: f64,
        nb_ell: i64,
        avg_value: f64,
        sum_wgts: f64,
        w_stdev: f64,
        swq: i32,
        proba: Option<f64>,
        ltp: Option<f64>,
        utp: Option<f64>,
        z_score: Option<f64>,
        permuts: Option<&'a [f64]>,
        geom: Ewkb,
    }
}

row! {
    /// The table of cells has this after the columns of a `CellRow`.
    struct CellTail<'a> {
        tail: Option<&'a str>,
    }
}

row! {
    struct PointRow<'a> {
        id: i32,
        ind: &'a str,
        x: f64,
        y: f64,
        err_rad: f64,
        geom: Option<Ewkb>,
    }
}

pub struct FinishedMap {
    pub study: Study,
    pub provenance: Provenance,
    pub pairs: usize,
    pub grid: Grid,
    /// It is known if the map was tested.
    pub seed: Option<i64>,
    pub cells: Vec<MappedCell>,
    /// What the metric plainly does with distance, if that was looked for.
    pub direction: Option<Direction>,
    /// The metric against distance, if that was asked for and the pairs differ in distance.
    pub scatter: Option<Scatter>,
}

#[derive(Deserialize, Serialize)]
pub struct MapSummary {
    pub halfwidth: Option<f64>,
    pub with_distance: Option<String>,
    /// Only the test for barriers chooses these two.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_radius: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub site_radius: Option<f64>,
    pub counts: MapCounts,
    /// A summary of release 0.2.0 lacks them.
    #[serde(default)]
    pub areas: Vec<AreaSummary>,
    pub scatter: Option<ScatterSummary>,
}

#[derive(Deserialize, Serialize)]
pub struct MapCounts {
    pub samples: usize,
    pub pairs: usize,
    pub cells: usize,
    pub upper_tails: usize,
    pub lower_tails: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sites: Option<usize>,
}

/// A row of the table of tails. A barrier has a p-value and a strength; in the published test only cells have
/// p-values, and `least_p` and `most_p` are their range.
#[derive(Deserialize, Serialize)]
pub struct AreaSummary {
    pub id: i32,
    pub tail: Tail,
    pub area: f64,
    pub n_cells: usize,
    pub p_value: Option<f64>,
    pub extra_value: Option<f64>,
    pub extra_distance: Option<f64>,
    pub least_p: Option<f64>,
    pub most_p: Option<f64>,
    /// Only a search for barriers has these two.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub found_by: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cautions: Option<Vec<String>>,
}

impl AreaSummary {
    pub fn of(id: i32, area: &TailArea) -> Self {
        let TailArea { tail, area, ref members, .. } = *area;
        Self {
            id,
            tail,
            area,
            n_cells: members.len(),
            p_value: None,
            extra_value: None,
            extra_distance: None,
            least_p: None,
            most_p: None,
            found_by: None,
            cautions: None,
        }
    }
}

impl MapSummary {
    pub fn complete(&mut self, stored: &StoredResult, tails: &Part) -> Result<()> {
        if self.areas.len() != self.counts.upper_tails + self.counts.lower_tails {
            self.areas = stored.rows(tails)?;
            self.areas.sort_by_key(|area| area.id);
        }
        Ok(())
    }
}

impl FinishedMap {
    /// With `all_multipart`, a cell of one part is a multipolygon too.
    pub fn row<'a>(&self, mapped: &'a MappedCell, all_multipart: bool) -> CellRow<'a> {
        let cell = &self.grid.cells[mapped.cell];
        let tested = |column: fn(&Significance) -> f64| mapped.significance.as_ref().map(column);
        CellRow {
            gid: cell.gid,
            x: cell.centre.x,
            y: cell.centre.y,
            nb_ell: mapped.observed.pairs,
            avg_value: mapped.observed.mean,
            sum_wgts: mapped.observed.weight,
            w_stdev: mapped.observed.deviation,
            swq: mapped.weight_class,
            proba: tested(|test| test.share_below),
            ltp: tested(|test| test.lower_p),
            utp: tested(|test| test.upper_p),
            z_score: tested(|test| test.z_score),
            permuts: mapped.significance.as_ref().and_then(|test| test.permuted.as_deref()),
            geom: Ewkb::polygons(&cell.outline, self.study.crs.srid, all_multipart || cell.multipart),
        }
    }

    pub fn summary(&self, areas: Vec<AreaSummary>) -> MapSummary {
        let count = |tail: Tail| areas.iter().filter(|area| area.tail == tail).count();
        let counts = MapCounts {
            samples: self.study.samples.len(),
            pairs: self.pairs,
            cells: self.cells.len(),
            upper_tails: count(Tail::Upper),
            lower_tails: count(Tail::Lower),
            sites: None,
        };
        MapSummary {
            halfwidth: self.grid.halfwidth,
            with_distance: self.direction.map(|direction| direction.name().into()),
            error_radius: None,
            site_radius: None,
            counts,
            areas,
            scatter: self.scatter.as_ref().map(ScatterSummary::of),
        }
    }

    /// The means turn at what chance gives.
    fn colour_scales(&self, job: &Job, kind: ResultKind) -> Result<Vec<ColourScale>> {
        let shares = self.cells.iter().filter_map(|cell| Some(cell.significance.as_ref()?.share_below));
        let below_chance = shares.filter(|&share| share < 0.5).count() as f64 / self.cells.len() as f64;
        let means = self.cells.iter().map(|cell| cell.observed.mean);
        let of_means = ColourScale::new(job, kind, SHOWN_COLUMNS[0], means, self.seed.map(|_| below_chance))?;
        Ok(of_means.into_iter().chain(ColourScale::of_columns(job, kind, &self.cells, &BESIDE_MEANS)?).collect())
    }

    /// `error_radius` is that of the samples without their own.
    pub fn into_outcome<S>(
        mut self,
        job: &Job,
        summary: S,
        cells: &'static Part,
        tails: Table,
        thresholds: Thresholds,
        error_radius: f64,
    ) -> Result<Outcome<S>> {
        let colour_scales = self.colour_scales(job, cells.kind)?;
        let dots = self.scatter.take().map(scatter::table);
        let figures = if dots.is_some() { vec!["map", "decay"] } else { vec!["map"] };
        let (crs, seed, provenance) = (self.study.crs.clone(), self.seed, self.provenance);
        let map = Rc::new(self);
        let layers = [cells_table(cells, map.clone(), thresholds), tails, points_table(map, error_radius)];
        let tables = layers.into_iter().chain(dots).collect();
        Ok(Outcome { summary, tables, figures, crs, seed, provenance, colour_scales })
    }
}

fn cells_table(part: &'static Part, map: Rc<FinishedMap>, thresholds: Thresholds) -> Table {
    let srid = map.study.crs.srid;
    let multipart = map.cells.iter().any(|cell| map.grid.cells[cell.cell].multipart);
    let table = Table::new(part, &[CellRow::COLUMNS, CellTail::COLUMNS].concat(), move |sink| {
        map.cells.iter().try_for_each(|cell| {
            let tail = Tail::BOTH.into_iter().find(|&tail| thresholds.put_in(tail, cell));
            let end_of_row = CellTail { tail: tail.map(Tail::name) };
            sink(&[map.row(cell, multipart).values().as_ref(), end_of_row.values().as_ref()].concat())
        })
    });
    table.located(srid, multipart)
}

fn points_table(map: Rc<FinishedMap>, usual_radius: f64) -> Table {
    let srid = map.study.crs.srid;
    let table = Table::new(&POINTS, PointRow::COLUMNS, move |sink| {
        map.study.samples.iter().zip(1..).try_for_each(|(sample, id)| {
            let (x, y) = sample.point.into();
            let err_rad = sample.error_radius.unwrap_or(usual_radius);
            push(sink, &PointRow { id, ind: &sample.id, x, y, err_rad, geom: Ewkb::point(sample.point, srid) })
        })
    });
    table.located(srid, false)
}

pub fn draw(canvas: &Canvas, figure: &str, cells: &Part, tails: &Part, lines: Option<&Part>) -> Result<String> {
    match figure {
        "decay" => scatter::draw(canvas),
        _ => {
            let stored = canvas.stored;
            let (tails, samples, lines) =
                (stored.find(tails), stored.find(&POINTS), lines.and_then(|part| stored.find(part)));
            let mut look = canvas.map_look()?;
            if figure == ROBUSTNESS {
                look.value_column.get_or_insert(ROBUSTNESS.into());
            }
            let (result, group) = (stored.table(cells)?, stored.group.as_ref());
            canvas.host.draw_map(MapLayers { result, tails, lines, samples, group, frame: canvas.frame }, look)
        }
    }
}
