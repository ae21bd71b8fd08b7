//! A panel with two axes, for figures of something against distance.

use super::page::{Drawing, Page};
use super::svg::{INK, Svg, text_width};
use super::ticks::ticks;
use crate::geometry::{Bounds, Point};
use crate::runtime::error::Result;
use crate::runtime::job::Job;

const USUAL_PANEL: Point = Point::new(600.0, 380.0);
const NARROWEST_PANEL: f64 = 200.0;
/// On a narrower page, a legend beside the panel would leave it less than half of the width. This is in millimetres.
const NARROWEST_PAGE_FOR_LEGEND_BESIDE: f64 = 110.0;
/// The ticks and the title of the horizontal axis take this height.
const BENEATH_PANEL: f64 = 56.0;
/// This is the room for the label of one tick along the horizontal axis.
const PIXELS_PER_TICK: f64 = 110.0;
const FEWEST_TICKS: usize = 4;

/// `draw` is given the size of the panel, which shrinks to fit the page. `subject` names a figure without a title.
pub fn plot(job: &Job, page: &Page, subject: &str, mut draw: impl FnMut(Point) -> Result<Drawing>) -> Result<String> {
    let with_width = |width: f64| draw(Point::new(width, USUAL_PANEL.y.min(1.1 * width)));
    page.finish(job, page.fit(USUAL_PANEL.x, NARROWEST_PANEL, with_width)?, subject)
}

/// Returns round values from `low` to `high`, as many as have room along so many pixels.
pub fn ticks_along(pixels: f64, low: f64, high: f64) -> Vec<(f64, String)> {
    ticks(low, high, ((pixels / PIXELS_PER_TICK) as usize).clamp(2, FEWEST_TICKS))
}

pub struct Axes {
    /// The panel's upper left.
    pub corner: Point,
    pub panel: Point,
    pub range: Bounds,
    has_legend_beneath: bool,
}

impl Axes {
    pub fn new(range: Bounds, panel: Point, page: &Page) -> Self {
        let y_ticks = ticks(range.min.y, range.max.y, FEWEST_TICKS);
        let labels = y_ticks.iter().map(|(_, text)| text_width(text)).fold(0.0, f64::max);
        let has_legend_beneath = page.width.is_some_and(|width| width < NARROWEST_PAGE_FOR_LEGEND_BESIDE);
        Self { corner: Point::new(48.0 + labels, page.top()), panel, range, has_legend_beneath }
    }

    /// The room to leave below and above values from `low` to `high`.
    pub fn margin(low: f64, high: f64) -> f64 {
        let rounding = 1e-12 * high.abs();
        let of_range = 0.1 * (high - low);
        let of_size = 0.1 * high.abs();
        if of_range > rounding {
            of_range
        } else if of_size > rounding {
            of_size
        } else {
            1.0
        }
    }

    pub fn pixel(&self, x: f64, y: f64) -> Point {
        let share = ((Point::new(x, y) - self.range.min) / self.range.size()).clamp(Point::ZERO, Point::ONE);
        self.corner + Point::new(share.x, 1.0 - share.y) * self.panel
    }

    pub fn draw(&self, svg: &mut Svg, x_title: &str, y_title: &str) {
        self.draw_with_ticks(svg, ticks_along(self.panel.x, self.range.min.x, self.range.max.x), x_title, y_title);
    }

    pub fn draw_with_ticks(&self, svg: &mut Svg, x_ticks: Vec<(f64, String)>, x_title: &str, y_title: &str) {
        let stroke = format!(r#"stroke="{INK}" stroke-width="0.8""#);
        let Bounds { min, max } = self.range;
        for (y, text) in ticks(min.y, max.y, FEWEST_TICKS) {
            let at = self.pixel(min.x, y);
            svg.line(&[at, at + Point::new(self.panel.x, 0.0)], r##"stroke="#e8e8e8""##);
            svg.line(&[at, at - Point::new(5.0, 0.0)], &stroke);
            svg.text(at + Point::new(-9.0, 4.5), r#"text-anchor="end""#, &text);
        }
        let mut end_of_label = f64::NEG_INFINITY;
        for (x, text) in x_ticks {
            let at = self.pixel(x, min.y);
            svg.line(&[at, at + Point::new(0.0, 5.0)], &stroke);
            if at.x - text_width(&text) / 2.0 > end_of_label {
                svg.text(at + Point::new(0.0, 20.0), r#"text-anchor="middle""#, &text);
                end_of_label = at.x + text_width(&text) / 2.0;
            }
        }
        svg.line(&[self.corner, self.pixel(min.x, min.y), self.corner + self.panel], &stroke);
        svg.text(self.corner + Point::new(self.panel.x / 2.0, self.panel.y + 42.0), r#"text-anchor="middle""#, x_title);
        svg.upright_text(Point::new(24.0, self.corner.y + self.panel.y / 2.0), y_title);
    }

    /// Returns where the first row of a legend starts.
    pub fn start_of_legend(&self) -> Point {
        if self.has_legend_beneath {
            self.corner + Point::new(0.0, self.panel.y + BENEATH_PANEL + 10.0)
        } else {
            self.corner + Point::new(self.panel.x + 20.0, 10.0)
        }
    }

    /// `legend_end` is the lower right corner of the legend.
    pub fn finish(&self, svg: Svg, legend_end: Point) -> Drawing {
        // The label of the last tick may reach beyond the panel.
        let panel_end = self.corner + self.panel + Point::new(12.0, BENEATH_PANEL);
        let size = panel_end.max(legend_end + Point::new(0.0, 16.0)) + Point::new(12.0, 0.0);
        Drawing { svg, size, left_of_title: self.corner.x }
    }
}

/// Rows of a symbol and its text, from the top down.
pub struct Legend {
    /// The left end of the next row.
    next: Point,
    width: f64,
}

impl Legend {
    pub const SYMBOL_WIDTH: f64 = 22.0;
    const TEXT_INDENT: f64 = 30.0;
    const ROW_HEIGHT: f64 = 19.0;

    pub fn new(first_row: Point) -> Self {
        Self { next: first_row, width: 0.0 }
    }

    /// Writes a row's text, and returns the ends of the room for its symbol.
    pub fn row(&mut self, svg: &mut Svg, text: &str) -> [Point; 2] {
        let left = self.next;
        svg.text(left + Point::new(Self::TEXT_INDENT, 4.5), "", text);
        self.width = self.width.max(Self::TEXT_INDENT + 0.9 * text_width(text));
        self.next.y += Self::ROW_HEIGHT;
        [left, left + Point::new(Self::SYMBOL_WIDTH, 0.0)]
    }

    /// Its lower right corner.
    pub fn end(&self) -> Point {
        self.next + Point::new(self.width, -Self::ROW_HEIGHT)
    }
}

/// The unit in which an axis gives lengths.
pub struct LengthUnit<'a> {
    name: Option<&'a str>,
    /// The size is in the units of the data.
    pub size: f64,
}

impl<'a> LengthUnit<'a> {
    /// For an axis of this `length`, in the unit that the data have.
    pub fn new(of_data: Option<&'a str>, length: f64) -> Self {
        const KILOMETRES_FROM: f64 = 5000.0;
        match of_data {
            Some("m") if length >= KILOMETRES_FROM => Self { name: Some("km"), size: 1000.0 },
            name => Self { name, size: 1.0 },
        }
    }

    pub fn title(&self, quantity: &str) -> String {
        self.name.map_or(quantity.into(), |name| format!("{quantity} ({name})"))
    }
}
