//! Observed values against those that a model expects.

use super::axes::{Axes, plot};
use super::page::{Drawing, Page};
use super::svg::{INK, Svg, claim_texts};
use crate::geometry::{Bounds, Point};
use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;

const BYTES_PER_DOT: f64 = 200.0;
const DOT_RADIUS: f64 = 2.2;

pub struct AgreementPlot {
    /// Each has the fitted value as x, and the observed one as y.
    pub dots: Vec<Point>,
    pub quantity: String,
    pub page: Page,
}

impl AgreementPlot {
    pub fn to_svg(&self, job: &Job) -> Result<String> {
        claim_texts(job, [&self.quantity])?;
        plot(job, &self.page, "Observed against fitted", |panel| self.draw(job, panel))
    }

    fn draw(&self, job: &Job, panel: Point) -> Result<Drawing> {
        job.claim(BYTES_PER_DOT * self.dots.len() as f64, "the figure")?;
        let Bounds { min, max } = Bounds::of(self.dots.iter().copied());
        if !(max - min).is_finite() {
            return Kind::BadData.fail("there is no pair to draw", "Run the analysis again.");
        }
        let room = Point::new(Axes::margin(min.x, max.x), Axes::margin(min.y, max.y)) / 2.0;
        let axes = Axes::new(Bounds { min: min - room, max: max + room }, panel, &self.page);
        let mut svg = Svg::default();
        axes.draw(&mut svg, &format!("fitted {}", self.quantity), &format!("observed {}", self.quantity));
        // The more dots there are, the fainter each is, so that their density shows.
        let opacity = (12.0 / (self.dots.len() as f64).sqrt()).clamp(0.2, 0.7);
        svg.raw(format!(r##"<g class="pairs" fill="#2166ac" fill-opacity="{opacity:.2}">"##));
        for dot in &self.dots {
            job.check()?;
            svg.circle(axes.pixel(dot.x, dot.y), DOT_RADIUS, "");
        }
        svg.raw("</g>");
        let ends = [axes.range.min.max_element(), axes.range.max.min_element()];
        if ends[0] < ends[1] {
            svg.line(&ends.map(|end| axes.pixel(end, end)), &format!(r#"stroke="{INK}" stroke-width="1.2""#));
        }
        Ok(axes.finish(svg, axes.corner))
    }
}
