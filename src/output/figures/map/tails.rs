//! The outlines of a map's significant areas.

use super::labels::{Cover, Labels};
use super::legend::Legend;
use super::outlines::{Outlines, STEPS_PER_PIXEL};
use super::view::View;
use crate::geometry::Point;
use crate::maths::statistics::sorted;
use crate::methods::mapi::tails::Tail;
use crate::output::figures::colour::Colour;
use crate::output::figures::svg::Svg;
use crate::output::results::ResultKind;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use geo::{BoundingRect, LinesIter, MultiPolygon};

const STROKE_WIDTH: f64 = 2.0;
const NUMBER_RADIUS: f64 = 9.0;
/// The shares of an area's height at which a place for its number is looked for.
const LABEL_HEIGHTS: [f64; 3] = [0.501, 0.301, 0.701];

#[derive(Clone, Copy)]
pub struct TailNames {
    pub upper: &'static str,
    pub lower: &'static str,
}

impl TailNames {
    pub fn of(kind: ResultKind) -> Self {
        match kind {
            ResultKind::Barriers | ResultKind::Departures => Self { upper: "barrier", lower: "corridor" },
            _ => Self { upper: "significantly high", lower: "significantly low" },
        }
    }
}

pub struct Area {
    pub tail: Tail,
    /// A table of the areas refers to the area by this number.
    pub number: Option<i64>,
    pub outline: MultiPolygon,
}

pub struct Tails {
    pub areas: Vec<Area>,
    pub names: TailNames,
    /// `None` leaves those areas out.
    pub upper_colour: Option<Colour>,
    pub lower_colour: Option<Colour>,
}

impl Tails {
    fn colour(&self, tail: Tail) -> Option<Colour> {
        match tail {
            Tail::Upper => self.upper_colour,
            Tail::Lower => self.lower_colour,
        }
    }

    fn shown(&self) -> impl DoubleEndedIterator<Item = (Tail, Colour)> {
        let found = Tail::BOTH.into_iter().filter(|&tail| self.areas.iter().any(|area| area.tail == tail));
        found.filter_map(|tail| Some((tail, self.colour(tail)?)))
    }

    pub(super) fn draw(&self, job: &Job, view: &View, svg: &mut Svg) -> Result<()> {
        for (tail, colour) in self.shown().rev() {
            let mut outlines = Outlines::default();
            for area in self.areas.iter().filter(|area| area.tail == tail) {
                job.check()?;
                view.add_outline(&area.outline, &mut outlines);
            }
            svg.raw(format!(
                "<path id=\"{}-tails\" transform=\"scale({})\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{}\" \
                 stroke-linejoin=\"round\" d=\"{}\"/>",
                tail.name(),
                STEPS_PER_PIXEL.recip(),
                STROKE_WIDTH * STEPS_PER_PIXEL,
                outlines.path()
            ));
        }
        Ok(())
    }

    /// One area alone needs no number.
    pub(super) fn draw_numbers(&self, job: &Job, view: &View, svg: &mut Svg, labels: &mut Labels) -> Result<()> {
        if self.areas.len() <= 1 {
            return Ok(());
        }
        for area in &self.areas {
            job.check()?;
            if let Some(number) = area.number
                && let Some(colour) = self.colour(area.tail)
                && let Some(inside) = place_inside(&area.outline)
            {
                let at = view.pixel(inside);
                labels.keep_clear(at, NUMBER_RADIUS, Cover::Text);
                svg.circle(at, NUMBER_RADIUS, &format!(r##"fill="#fff" stroke="{colour}""##));
                let style = r#"class="area-number" font-size="12" text-anchor="middle""#;
                svg.text(at + Point::new(0.0, 4.2), style, &number.to_string());
            }
        }
        Ok(())
    }

    pub(super) fn explain(&self, legend: &mut Legend) {
        for (tail, colour) in self.shown() {
            let name = if tail == Tail::Upper { self.names.upper } else { self.names.lower };
            legend.swatch(name, &format!(r#"fill="none" stroke="{colour}" stroke-width="{STROKE_WIDTH}""#));
        }
    }
}

/// The middle of the widest of a few cuts from west to east. geo's `interior_point` can take minutes
/// on a ring that crosses itself.
fn place_inside(outline: &MultiPolygon) -> Option<Point> {
    let bounds = outline.bounding_rect()?;
    let mut widest = 0.0;
    let mut place = None;
    for share in LABEL_HEIGHTS {
        let y = bounds.min().y + share * bounds.height();
        let crossing = outline.lines_iter().filter(|edge| (edge.start.y < y) != (edge.end.y < y));
        let crossings = sorted(crossing.map(|edge| edge.start.x + (y - edge.start.y) / edge.dy() * edge.dx()));
        for &[west, east] in crossings.as_chunks().0 {
            if east - west > widest {
                widest = east - west;
                place = Some(Point::new(west.midpoint(east), y));
            }
        }
    }
    place
}

#[cfg(test)]
mod tests {
    use super::*;
    use geo::{Contains, wkt};

    #[test]
    fn a_number_stands_in_its_area_and_not_in_a_hole() {
        let ring = wkt!(MULTIPOLYGON(((0. 0., 9. 0., 9. 9., 0. 9., 0. 0.), (1. 1., 7. 1., 7. 8., 1. 8., 1. 1.))));
        let place = place_inside(&ring).unwrap();
        assert!(ring.contains(&geo::Point::new(place.x, place.y)));
        assert_eq!(place.x, 8.0);
    }
}
