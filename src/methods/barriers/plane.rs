//! The flat map on which the habitat's shape, directions and lines are reckoned.

use super::noise::MOST_AXES;
use super::places::Places;
use super::polyline::crossed;
use super::stretch::Stretch;
use crate::geometry::study_area::{Sheet, StudyArea};
use crate::geometry::{Point, convex, edges};

pub struct Plane {
    sheet: Sheet,
    /// With a stretch, genes move alike in all directions on this plane, though not on the ground.
    pub stretch: Option<Stretch>,
    pub points: Vec<Point>,
    pub hull: Vec<Point>,
    /// This is the spacing of the sites, or that of as many sites as the noise has axes. Nothing finer can be seen.
    pub resolution: f64,
}

impl Plane {
    pub fn new(places: &Places, stretch: Option<Stretch>) -> Self {
        let sheet = Sheet::around(&places.ruler.points, places.ruler.space);
        let resolution = places.extent / (places.site_count.min(MOST_AXES) as f64).sqrt();
        let mut plane = Self { sheet, stretch, points: Vec::new(), hull: Vec::new(), resolution };
        plane.points = places.ruler.points.iter().map(|&location| plane.project(location)).collect();
        plane.hull = StudyArea::around(sheet, plane.points.iter().copied()).ring;
        plane
    }

    pub fn project(&self, location: Point) -> Point {
        let point = self.sheet.project(location);
        self.stretch.map_or(point, |stretch| stretch.apply(point))
    }

    pub fn unstretched(&self, point: Point) -> Point {
        self.stretch.map_or(point, |stretch| stretch.undo(point))
    }

    pub fn location(&self, point: Point) -> Point {
        self.sheet.unproject(self.unstretched(point))
    }

    /// Tells whether the line enters the samples' hull, and so runs between some two of them.
    pub fn parts_samples(&self, line: &[Point]) -> bool {
        line.iter().any(|&vertex| self.beyond_hull(vertex) == 0.0)
            || edges(&self.hull).any(|(from, to)| crossed(line, from, to).next().is_some())
    }

    /// It is 0 inside the samples' hull.
    pub fn beyond_hull(&self, point: Point) -> f64 {
        convex::distance(&self.hull, point)
    }
}
