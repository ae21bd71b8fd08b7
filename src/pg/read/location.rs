//! Locations, from a point column or from two coordinate columns.

use crate::error::{Result, excerpt};
use crate::geometry::coordinates::Crs;
use crate::geometry::{Point, point};
use crate::pg::call::Call;
use crate::pg::field::Field;
use crate::pg::postgis;
use crate::pg::relation::{Relation, Selection, Slot};
use crate::pg::spi::Row;
use crate::study::findings::{Finding, Findings};
use geo::{Geometry, HasDimensions};

/// The SRIDs that others bring to a set of locations.
#[derive(Clone, Copy, Default)]
pub struct SridContext {
    pub argument: Option<i32>,
    /// The name and SRID of the grid or domain.
    pub partner: Option<(&'static str, i32)>,
}

impl SridContext {
    /// The call's `srid` argument alone.
    pub fn of(call: &Call) -> Result<Self> {
        Ok(Self { argument: call.srid()?, partner: None })
    }
}

/// The one SRID of a geometry column.
#[derive(Default)]
pub struct ColumnSrid(pub i32);

impl ColumnSrid {
    pub fn note(&mut self, srid: i32, relation: &Relation) -> Result<()> {
        if srid != self.0 {
            self.0 = Crs::common_srid(&[(&relation.label(), self.0), ("another of its rows", srid)])?;
        }
        Ok(())
    }
}

enum Source {
    Geometry(Slot),
    Columns { slots: [Slot; 2], in_degrees: bool },
}

pub struct Locations<'a> {
    relation: &'a Relation,
    source: Source,
    srid: ColumnSrid,
}

impl<'a> Locations<'a> {
    pub fn select(relation: &'a Relation, selection: &mut Selection) -> Result<Self> {
        let source = if let Some(column) = relation.spatial_column()? {
            Source::Geometry(selection.add(column))
        } else if let (Some(x), Some(y)) = (relation.find(&["x"])?, relation.find(&["y"])?) {
            Source::Columns { slots: [selection.add(x), selection.add(y)], in_degrees: false }
        } else if let (Some(x), Some(y)) =
            (relation.find(&["lon", "longitude", "long", "lng"])?, relation.find(&["lat", "latitude"])?)
        {
            Source::Columns { slots: [selection.add(x), selection.add(y)], in_degrees: true }
        } else {
            return Err(relation.lacks("point geometry, nor columns x and y, nor lon and lat"));
        };
        Ok(Self { relation, source, srid: ColumnSrid::default() })
    }

    /// NaN where the row has no usable location.
    pub fn read(&mut self, row: &Row, name: &str, findings: &mut Findings) -> Result<Point> {
        let slot = match self.source {
            Source::Columns { slots, .. } => {
                return Ok(slots.map(|slot| number(slot.of(row), "coordinate", name, findings)).into());
            }
            Source::Geometry(slot) => slot,
        };
        let (srid, geometry) = postgis::from_ewkb(slot.of(row));
        self.srid.note(srid, self.relation)?;
        Ok(match geometry {
            Some(Geometry::Point(only)) => point(only.0),
            Some(Geometry::MultiPoint(points)) if points.0.len() == 1 => point(points.0[0].0),
            Some(other) if other.is_empty() => Point::NAN,
            _ => {
                findings.add(Finding::NotPoints, || excerpt(name));
                Point::NAN
            }
        })
    }

    /// The reference system, once every row is read.
    pub fn crs(&self, context: SridContext) -> Result<Crs> {
        let in_degrees = matches!(self.source, Source::Columns { in_degrees: true, .. }) && context.argument.is_none();
        let own = if in_degrees { 4326 } else { self.srid.0 };
        let label = self.relation.label();
        let sources = [
            (label.as_str(), own),
            ("the srid argument", context.argument.unwrap_or(0)),
            context.partner.unwrap_or(("", 0)),
        ];
        postgis::crs(Crs::common_srid(&sources)?)
    }
}

/// A number that belongs to the row called `name`; NaN if it is missing or unreadable.
pub fn number(field: Field, what: &str, name: &str, findings: &mut Findings) -> f64 {
    field.number().unwrap_or_else(|| {
        findings.add(Finding::UnreadableNumbers, || {
            format!("{what} \"{}\" of {}", excerpt(&field.string()), excerpt(name))
        });
        f64::NAN
    })
}
