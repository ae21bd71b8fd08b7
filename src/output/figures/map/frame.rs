//! What says where a map lies and how large it is: the frame with its coordinates, and the scale bar.

use super::graticule::{self, Tick, Ticks};
use super::view::View;
use crate::geometry::coordinates::{Crs, LAST_EPSG_CODE};
use crate::geometry::distortion::Distortion;
use crate::geometry::{Point, Space};
use crate::output::figures::axes::LengthUnit;
use crate::output::figures::svg::{INK, Svg, text_width};
use crate::output::figures::ticks::{label, round_down, ticks};

const PIXELS_PER_TICK: Point = Point::new(190.0, 130.0);
const BELOW_FRAME: f64 = 40.0;
const ROOM_BESIDE_FRAME: f64 = 40.0;

pub struct Frame {
    pub crs: Crs,
    /// This is the projection's distortion, if it is enough to matter to the scale bar.
    pub distortion: Option<Distortion>,
    /// This is the unit of length, if it is known.
    pub unit: Option<String>,
    /// Whether the coordinates are those of one sample seen from another, as in a variogram map.
    pub shows_separations: bool,
    pub has_coordinates: bool,
}

impl Frame {
    pub fn draw(&self, view: &View, svg: &mut Svg) {
        if !self.has_coordinates {
            return;
        }
        svg.raw(r#"<g id="coordinates">"#);
        let Ticks { below, beside } = match self.crs.space {
            Space::Sphere => graticule::draw(view, svg),
            Space::Plane => self.draw_titles(view, svg),
        };
        let frame = view.frame();
        let stroke = format!(r#"stroke="{INK}" stroke-width="0.8""#);
        svg.rect(frame.min, frame.size(), &format!(r#"fill="none" {stroke}"#));
        for Tick { at, text } in below {
            let foot = Point::new(at, frame.max.y);
            svg.line(&[foot, foot + Point::new(0.0, 5.0)], &stroke);
            svg.text(foot + Point::new(0.0, 19.0), r#"text-anchor="middle""#, &text);
        }
        for Tick { at, text } in beside {
            let foot = Point::new(frame.min.x, at);
            svg.line(&[foot, foot - Point::new(5.0, 0.0)], &stroke);
            svg.text(foot + Point::new(-8.0, 4.5), r#"text-anchor="end""#, &text);
        }
        svg.raw("</g>");
    }

    fn draw_titles(&self, view: &View, svg: &mut Svg) -> Ticks {
        let unit = LengthUnit::new(self.unit.as_deref(), view.bounds.size().max_element());
        let along = |axis: usize| -> Vec<Tick> {
            let count = (view.size()[axis] / PIXELS_PER_TICK[axis]).ceil().max(1.0) as usize;
            let round = ticks(view.bounds.min[axis] / unit.size, view.bounds.max[axis] / unit.size, count);
            let tick =
                |(value, text): (f64, String)| Tick { at: view.pixel(Point::splat(value * unit.size))[axis], text };
            round.into_iter().map(tick).collect()
        };
        let below = along(0);
        let beside = along(1);
        let [x_name, y_name] = if self.shows_separations {
            ["separation east", "separation north"]
        } else if self.crs.srid == 0 {
            ["x", "y"]
        } else {
            ["easting", "northing"]
        };
        let x_title = match self.crs.srid {
            0 => unit.title(x_name),
            srid @ ..=LAST_EPSG_CODE => format!("{}, EPSG:{srid}", unit.title(x_name)),
            srid => format!("{}, SRID {srid}", unit.title(x_name)),
        };
        let frame = view.frame();
        svg.text(Point::new(frame.centre().x, frame.max.y + BELOW_FRAME), r#"text-anchor="middle""#, &x_title);
        let labels = beside.iter().map(|tick| text_width(&tick.text)).fold(0.0, f64::max);
        svg.upright_text(Point::new((frame.min.x - labels - 18.0).max(14.0), frame.centre().y), &unit.title(y_name));
        Ticks { below, beside }
    }

    /// Returns the lower right corner of all that stands below the frame.
    pub fn draw_scale_bar(&self, view: &View, svg: &mut Svg) -> Point {
        let frame = view.frame();
        let coordinates = match (self.has_coordinates, self.crs.space) {
            (false, _) => 0.0,
            (true, Space::Sphere) => BELOW_FRAME / 2.0,
            (true, Space::Plane) => BELOW_FRAME,
        };
        if self.shows_separations && self.has_coordinates {
            return frame.max + Point::new(0.0, coordinates);
        }
        let pixels_per_unit = view.scale * self.distortion.map_or(1.0, |distortion| distortion.eastward_at_centre);
        let length = round_down(view.size().x.max(240.0) / 4.0 / pixels_per_unit);
        let text = match self.unit.as_deref() {
            Some("m") if length >= 1000.0 => format!("{} km", label(length / 1000.0, length / 1000.0)),
            unit => format!("{} {}", label(length, length), unit.unwrap_or("map units")),
        };
        let note = match (self.crs.space, self.distortion) {
            (Space::Sphere, _) => " (equal-area projection)",
            (Space::Plane, Some(_)) => " (east to west, at the centre)",
            (Space::Plane, None) => "",
        };
        let left = Point::new(frame.min.x, frame.max.y + coordinates + 24.0);
        let right = left + Point::new(length * pixels_per_unit, 0.0);
        let up = Point::new(0.0, -6.0);
        // On a narrow map the note would reach beyond the frame.
        let has_room = right.x + text_width(&text) + text_width(note) < frame.max.x + ROOM_BESIDE_FRAME;
        let text = if has_room || self.distortion.is_some() { text + note } else { text };
        svg.raw(r#"<g id="scale-bar">"#);
        svg.line(&[left + up, left, right, right + up], &format!(r#"stroke="{INK}" stroke-width="1.3""#));
        svg.text(right + Point::new(8.0, 1.0), "", &text);
        svg.raw("</g>");
        right + Point::new(text_width(&text), 0.0)
    }
}
