//! The lines, polygons and points of a layer, as far as an analysis needs them.

use super::cover::{clipped_ring, clipped_segment};
use super::warp::Warp;
use crate::geometry::{Bounds, Point, Space, point, vertices};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use geo::{Geometry, LineString, Polygon};

pub struct Shapes {
    pub features: Vec<Feature>,
    pub field: Field,
}

impl Shapes {
    pub fn has_polygons(&self) -> bool {
        self.features.iter().any(|feature| !feature.rings.is_empty())
    }
}

pub enum Field {
    /// The layer only tells where its features are.
    None,
    Numbers,
    /// A feature's value is the position of its text among these.
    Texts(Vec<String>),
}

#[derive(Default)]
pub struct Feature {
    pub value: f64,
    /// Each ring has the weight 1, or -1 if it is a hole.
    pub rings: Vec<(Vec<Point>, f64)>,
    /// A point is a segment without length.
    pub segments: Vec<[Point; 2]>,
}

/// The part of the layer's own plane that is needed, and the way from there into the samples' system.
pub struct Window {
    pub bounds: Bounds,
    pub space: Space,
    pub warp: Option<Warp>,
}

impl Feature {
    /// There is none if nothing of the geometry lies in the window.
    pub fn within(job: &Job, geometry: &Geometry, window: &Window, value: f64) -> Result<Option<Self>> {
        let mut feature = Self { value, ..Self::default() };
        for &turn in window.space.turns() {
            job.check()?;
            feature.add(geometry, window, Point::X * turn);
        }
        if let Some(warp) = &window.warp {
            let of_rings = feature.rings.iter_mut().flat_map(|(ring, _)| ring);
            of_rings.chain(feature.segments.iter_mut().flatten()).for_each(|vertex| *vertex = warp.apply(*vertex));
        }
        let vertices =
            2 * feature.segments.capacity() + feature.rings.iter().map(|(ring, _)| 2 + ring.capacity()).sum::<usize>();
        if vertices == 0 {
            return Ok(None);
        }
        job.claim((2 * size_of::<Self>() + vertices * size_of::<Point>()) as f64, "the shapes of a layer")?;
        Ok(Some(feature))
    }

    fn add(&mut self, geometry: &Geometry, window: &Window, turn: Point) {
        let ends_of = |line: &LineString| Vec::from_iter(line.lines().map(|side| [point(side.start), point(side.end)]));
        let (segments, polygons): (Vec<[Point; 2]>, &[Polygon]) = match geometry {
            Geometry::Point(only) => (vec![[point(only.0); 2]], &[]),
            Geometry::MultiPoint(points) => (points.iter().map(|each| [point(each.0); 2]).collect(), &[]),
            Geometry::Line(line) => (vec![[point(line.start), point(line.end)]], &[]),
            Geometry::LineString(line) => (ends_of(line), &[]),
            Geometry::MultiLineString(lines) => (lines.iter().flat_map(ends_of).collect(), &[]),
            Geometry::Polygon(polygon) => (Vec::new(), std::slice::from_ref(polygon)),
            Geometry::MultiPolygon(polygons) => (Vec::new(), &polygons.0),
            Geometry::Rect(rect) => return self.add(&rect.to_polygon().into(), window, turn),
            Geometry::Triangle(triangle) => return self.add(&triangle.to_polygon().into(), window, turn),
            Geometry::GeometryCollection(members) => {
                return members.iter().for_each(|member| self.add(member, window, turn));
            }
        };
        let sound = segments.into_iter().filter(|ends| ends.iter().all(|end| end.is_finite()));
        self.segments.extend(sound.filter_map(|[from, to]| clipped_segment(from + turn, to + turn, window.bounds)));
        for polygon in polygons {
            for (ring, weight) in
                [(polygon.exterior(), 1.0)].into_iter().chain(polygon.interiors().iter().map(|hole| (hole, -1.0)))
            {
                let ring = clipped_ring(
                    vertices(ring).filter(|vertex| vertex.is_finite()).map(|vertex| vertex + turn).collect(),
                    window.bounds,
                );
                if ring.len() >= 3 {
                    self.rings.push((ring, weight));
                }
            }
        }
    }
}
