//! The effects of several terms, one above the other on one axis.

use super::axes::{Axes, plot, ticks_along};
use super::page::{Drawing, Page};
use super::svg::{INK, Svg, claim_texts, text_width};
use crate::geometry::Point;
use crate::maths::statistics::{extremes, maximum};
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::job::Job;

const ROW_HEIGHT: f64 = 28.0;
const DOT_RADIUS: f64 = 5.0;
const MARGIN: f64 = 16.0;
const BYTES_PER_TERM: f64 = 2000.0;
const GUIDE: &str = r##"stroke="#e8e8e8""##;
const ZERO: &str = r##"stroke="#555" stroke-width="0.8" stroke-dasharray="4 3""##;

pub struct PlottedEffect {
    pub term: String,
    pub value: f64,
    /// An infinite end runs to the panel's edge.
    pub interval: Option<[f64; 2]>,
    /// Its dot is filled, where the others are open.
    pub is_marked: bool,
    /// It stands to the right of the panel.
    pub note: String,
}

pub struct EffectsPlot {
    pub effects: Vec<PlottedEffect>,
    pub value_label: String,
    pub page: Page,
}

impl EffectsPlot {
    pub fn to_svg(&self, job: &Job) -> Result<String> {
        claim_texts(job, [&self.value_label])?;
        plot(job, &self.page, "Effects", |panel| self.draw(job, panel))
    }

    fn draw(&self, job: &Job, panel: Point) -> Result<Drawing> {
        let effects: Vec<&PlottedEffect> = self.effects.iter().filter(|effect| effect.value.is_finite()).collect();
        if effects.is_empty() {
            return Kind::BadData.fail("there is no term to draw", "Name one or more covariates.");
        }
        job.claim(BYTES_PER_TERM * effects.len() as f64, "the figure")?;
        let ends = effects.iter().flat_map(|effect| effect.interval.into_iter().flatten().chain([effect.value]));
        let (low, high) = extremes(ends.filter(|end| end.is_finite()).chain([0.0]));
        let room = Axes::margin(low, high);
        let (low, high) = (low - room, high + room);

        let terms: Vec<String> = effects.iter().map(|effect| excerpt(&effect.term)).collect();
        let left = 2.0 * MARGIN + maximum(terms.iter().map(|term| text_width(term)));
        let top = self.page.top();
        let bottom = top + ROW_HEIGHT * effects.len() as f64;
        let at = |value: f64, y: f64| Point::new(left + panel.x * ((value - low) / (high - low)).clamp(0.0, 1.0), y);
        let stroke = format!(r#"stroke="{INK}" stroke-width="0.8""#);

        let mut svg = Svg::default();
        svg.line(&[at(0.0, top), at(0.0, bottom)], ZERO);
        for (row, (effect, term)) in effects.iter().zip(&terms).enumerate() {
            job.check()?;
            let y = top + ROW_HEIGHT * (row as f64 + 0.5);
            svg.line(&[at(low, y), at(high, y)], GUIDE);
            svg.text(Point::new(left - 9.0, y + 4.5), r#"text-anchor="end""#, term);
            if let Some(interval) = effect.interval.filter(|ends| ends.iter().all(|end| !end.is_nan())) {
                svg.line(&interval.map(|end| at(end, y)), &format!(r#"stroke="{INK}" stroke-width="1.6""#));
            }
            let fill = if effect.is_marked { INK } else { "#fff" };
            svg.circle(
                at(effect.value, y),
                DOT_RADIUS,
                &format!(r#"class="effect" fill="{fill}" stroke="{INK}" stroke-width="1.4""#),
            );
            if !effect.note.is_empty() {
                svg.text(Point::new(left + panel.x + 9.0, y + 4.5), "", &effect.note);
            }
        }
        svg.line(&[at(low, bottom), at(high, bottom)], &stroke);
        for (value, text) in ticks_along(panel.x, low, high) {
            svg.line(&[at(value, bottom), at(value, bottom + 5.0)], &stroke);
            svg.text(at(value, bottom + 20.0), r#"text-anchor="middle""#, &text);
        }
        svg.text(Point::new(left + panel.x / 2.0, bottom + 42.0), r#"text-anchor="middle""#, &self.value_label);

        let notes = maximum(effects.iter().map(|effect| text_width(&effect.note)));
        let size = Point::new(left + panel.x + notes + 2.0 * MARGIN, bottom + 56.0);
        Ok(Drawing { svg, size, left_of_title: left })
    }
}
