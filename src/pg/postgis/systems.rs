//! Reference systems from `spatial_ref_sys`, and how far their lengths are from those on the ground.

use super::PostGis;
use crate::geometry::coordinates::{Crs, WGS84};
use crate::geometry::distortion::{self, Distortion};
use crate::geometry::{Bounds, Point};
use crate::pg::sql;
use crate::pg::sys::scope::{self, Changes};
use crate::runtime::error::{Kind, Result};

#[derive(Clone, Copy)]
pub enum System<'a> {
    Srid(i32),
    /// It is WKT, or anything else that PROJ reads.
    Text(&'a str),
}

impl PostGis {
    /// A system in which mapi can measure.
    pub fn crs(&self, srid: i32) -> Result<Crs> {
        let crs = self.crs_on_any_body(srid)?;
        crs.require_earth()?;
        Ok(crs)
    }

    /// A function that only labels coordinates can take a system of any celestial body.
    pub fn crs_on_any_body(&self, srid: i32) -> Result<Crs> {
        if srid == 0 {
            return Ok(Crs::CARTESIAN);
        }
        let query = format!("SELECT proj4text, srtext FROM {}.spatial_ref_sys WHERE srid = {srid}", self.schema());
        match sql::latest_rows(&query, |row| (row.get(0).string(), row.get(1).string()))?.pop() {
            Some((proj, wkt)) => Crs::new(srid, proj, &wkt),
            None => Kind::BadArgument.fail(
                format!("SRID {srid} is not <sql>in spatial_ref_sys<else>known to the server</sql>"),
                "Use a known SRID, or 0 for plain Cartesian coordinates.",
            ),
        }
    }

    /// How a projection stretches the box, if it does so enough to matter and PROJ can undo it there.
    pub fn distortion(&self, crs: &Crs, bounds: impl FnOnce() -> Bounds) -> Result<Option<Distortion>> {
        if !crs.is_projected() || scope::is_parallel() {
            return Ok(None);
        }
        let bounds = bounds();
        // Coordinates that do not fit the system have a warning of their own.
        if !bounds.size().is_finite() || crs.is_surely_true_within(bounds) || crs.doubt(bounds).is_some() {
            return Ok(None);
        }
        let probes = distortion::probes(crs, bounds);
        Ok(self.transform(&probes, crs.srid, WGS84)?.and_then(|degrees| Distortion::measure(&degrees)))
    }

    /// `None` if one of the points lies outside either projection.
    pub fn transform(&self, points: &[Point], from: i32, to: i32) -> Result<Option<Vec<Point>>> {
        self.transform_between(points, [from, to].map(System::Srid))
    }

    pub fn transform_between(&self, points: &[Point], systems: [System; 2]) -> Result<Option<Vec<Point>>> {
        let schema = self.schema();
        let point = format!("{schema}.st_collect({schema}.st_makepoint(x, y) ORDER BY number)");
        let written = |system: System, parameter: &str| match system {
            System::Text(_) => parameter.to_owned(),
            System::Srid(_) => format!(
                "(SELECT CASE WHEN auth_name = 'EPSG' THEN 'EPSG:' || auth_srid ELSE srtext END
                  FROM {schema}.spatial_ref_sys WHERE srid = {parameter})"
            ),
        };
        let arguments = match systems {
            [System::Srid(_), System::Srid(_)] => format!("{schema}.st_setsrid({point}, $3), $4"),
            [from, to] => format!("{point}, {}, {}", written(from, "$3"), written(to, "$4")),
        };
        // With a system in text, PostGIS sets PROJ up anew for each geometry, so the points travel as one.
        let query = format!(
            "SELECT array_agg({schema}.st_x(geom) ORDER BY path), array_agg({schema}.st_y(geom) ORDER BY path)
             FROM {schema}.st_dumppoints((SELECT {schema}.st_transform({arguments})
                                          FROM unnest($1, $2) WITH ORDINALITY AS given(x, y, number)))"
        );
        let xs: Vec<f64> = points.iter().map(|point| point.x).collect();
        let ys: Vec<f64> = points.iter().map(|point| point.y).collect();
        let transform = || {
            let [from, to] = systems.map(|system| match system {
                System::Srid(srid) => srid.into(),
                System::Text(text) => sql::text(text),
            });
            let parameters = [xs.into(), ys.into(), from, to];
            Ok(sql::first_row(&query, &parameters, |row| row.get_two::<Vec<f64>, Vec<f64>>()))
        };
        // PostGIS has no error code of its own for a point outside the projection.
        let Ok(Some((Some(xs), Some(ys)))) = scope::attempt(Changes::Undo, |_| true, transform)? else {
            return Ok(None);
        };
        let moved: Vec<Point> = xs.into_iter().zip(ys).map(Point::from).collect();
        Ok((moved.len() == points.len() && moved.iter().all(|point| point.is_finite())).then_some(moved))
    }
}
