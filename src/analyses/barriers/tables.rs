//! The tables of the areas and of their lines.

use super::summary::{LineSummary, names_of};
use crate::analyses::about::{Part, Shape};
use crate::analyses::mapped;
use crate::analyses::table::Table;
use crate::geometry::coord;
use crate::methods::barriers::SignificantArea;
use crate::methods::barriers::cautions::Caution;
use crate::methods::barriers::lines::Line;
use crate::output::results::ResultKind;
use crate::output::rows::ewkb::Ewkb;
use crate::output::rows::{integer, row};
use geo::MultiLineString;

pub const CELLS: Part = mapped::cells_part(ResultKind::Departures);
pub const TAILS: Part = mapped::tails_part(ResultKind::Barriers);
pub const LINES: Part = Part::layer("lines", "Lines of barriers", ResultKind::Lines, Shape::Line)
    .with_sheet("lines")
    .yielding_to_users("the lines of the barriers");

row! {
    /// The columns of release 0.2.0 keep their positions, so later ones follow the geometry.
    struct AreaRow {
        id: i32,
        tail: &'static str,
        area: f64,
        n_cells: i32,
        p_value: f64,
        extra_value: f64,
        extra_distance: f64,
        geom: Ewkb,
        found_by: &'static str,
        cautions: Vec<String>,
    }
}

row! {
    struct LineRow {
        gid: i32,
        id: i32,
        p_value: f64,
        strength: Option<f64>,
        strength_low: Option<f64>,
        strength_high: Option<f64>,
        share_crossing: Option<f64>,
        share_low: Option<f64>,
        share_high: Option<f64>,
        geom: Ewkb,
    }
}

pub fn tails(significant: Vec<SignificantArea>, cautions: Vec<Vec<Caution>>, srid: i32) -> Table {
    let multipart = significant.iter().any(|found| found.outline.is_multipart());
    let rows = significant.into_iter().zip(cautions).zip(1..).map(move |((found, cautions), id)| AreaRow {
        id,
        tail: found.outline.tail.name(),
        area: found.outline.area,
        n_cells: integer(found.outline.members.len()),
        p_value: found.p_value,
        extra_value: found.strength.extra_value,
        extra_distance: found.strength.extra_distance,
        geom: Ewkb::polygons(&found.outline.outline, srid, multipart),
        found_by: found.look.name(),
        cautions: names_of(&cautions),
    });
    Table::of_rows(&TAILS, rows).located(srid, multipart)
}

pub fn lines(lines: Vec<Line>, summaries: &[LineSummary], srid: i32) -> Table {
    let row = |(line, own): (Line, &LineSummary)| {
        let parts: MultiLineString =
            line.parts.into_iter().map(|part| Vec::from_iter(part.into_iter().map(coord))).collect();
        let LineSummary {
            gid,
            id,
            p_value,
            strength,
            strength_low,
            strength_high,
            share_crossing,
            share_low,
            share_high,
        } = *own;
        let geom = Ewkb::new(&parts.into(), srid);
        LineRow { gid, id, p_value, strength, strength_low, strength_high, share_crossing, share_low, share_high, geom }
    };
    Table::of_rows(&LINES, lines.into_iter().zip(summaries).map(row).collect::<Vec<_>>()).located(srid, true)
}
