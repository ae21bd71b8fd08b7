//! A correlogram: mean kinship against distance on a logarithmic axis, on which the fitted line is straight.

use super::axes::{Axes, Legend, LengthUnit, plot};
use super::page::{Drawing, Page};
use super::svg::{INK, Svg, claim_texts};
use super::ticks::{label, logarithmic_ticks};
use crate::geometry::{Bounds, Point};
use crate::maths::statistics::extremes;
use crate::methods::kinship::{Class, Correlogram};
use crate::runtime::error::{Result, rounded};
use crate::runtime::job::Job;

const ENVELOPE: &str = r##"fill="#222" fill-opacity="0.13""##;
const FIT: &str = r##"stroke="#d55e00" stroke-width="2""##;
const ERROR_BAR: &str = r##"stroke="#222" stroke-width="1.2""##;
const ZERO: &str = r##"stroke="#555" stroke-width="0.8""##;
const COINCIDENT: &str = r##"stroke="#0072b2" stroke-width="1.5" stroke-dasharray="6 4""##;
const DOT_RADIUS: f64 = 4.0;
/// The room beside the outermost classes, in natural logarithms.
const SIDE_MARGIN: f64 = 0.25;
const BYTES_PER_CLASS: f64 = 1000.0;

pub struct KinshipPlot<'a> {
    pub correlogram: &'a Correlogram,
    /// The share of the permuted values that lie within the envelope.
    pub envelope_share: f64,
    pub value_label: Option<String>,
    pub page: Page,
    /// The unit of the distances, if it is known.
    pub unit: Option<String>,
}

impl KinshipPlot<'_> {
    pub fn to_svg(&self, job: &Job) -> Result<String> {
        claim_texts(job, self.unit.iter().chain(&self.value_label))?;
        plot(job, &self.page, "Kinship against distance", |panel| self.draw(job, panel))
    }

    fn draw(&self, job: &Job, panel: Point) -> Result<Drawing> {
        let Correlogram { classes, coincident, .. } = self.correlogram;
        job.claim(BYTES_PER_CLASS * classes.len() as f64, "the figure")?;
        let axes = Axes::new(self.range(), panel, &self.page);
        let Bounds { min, max } = axes.range;
        let unit = LengthUnit::new(self.unit.as_deref(), max.x.exp());
        let ticks = logarithmic_ticks(min.x.exp() / unit.size, max.x.exp() / unit.size);
        let ticks = ticks.into_iter().map(|(distance, text)| ((distance * unit.size).ln(), text)).collect();
        let mut svg = Svg::default();
        axes.draw_with_ticks(
            &mut svg,
            ticks,
            &unit.title("distance"),
            self.value_label.as_deref().unwrap_or("kinship"),
        );

        let across = |kinship: f64| [min.x, max.x].map(|log| axes.pixel(log, kinship));
        svg.line(&across(0.0), ZERO);
        if let Some(class) = coincident {
            svg.line(&across(class.kinship.value), &format!(r#"class="coincident" {COINCIDENT}"#));
        }
        if self.has_envelope() {
            let lower = classes.iter().map(|class| axes.pixel(class.distance.ln(), class.envelope.lower));
            let upper = classes.iter().map(|class| axes.pixel(class.distance.ln(), class.envelope.upper));
            let ring: Vec<Point> = lower.chain(upper.rev()).filter(|point| !point.is_nan()).collect();
            svg.polygon(&ring, &format!(r#"class="envelope" {ENVELOPE}"#));
        }
        svg.line(&[min.x, max.x].map(|log| axes.pixel(log, self.fitted(log))), &format!(r#"class="fit" {FIT}"#));
        for class in classes {
            job.check()?;
            let log = class.distance.ln();
            if !class.kinship.standard_error.is_nan() {
                svg.line(&error_bar(class).map(|end| axes.pixel(log, end)), ERROR_BAR);
            }
            svg.circle(axes.pixel(log, class.kinship.value), DOT_RADIUS, &format!(r#"class="mean" fill="{INK}""#));
        }

        let legend_end = self.draw_legend(&mut svg, axes.start_of_legend());
        Ok(axes.finish(svg, legend_end))
    }

    fn fitted(&self, log_distance: f64) -> f64 {
        self.correlogram.intercept + self.correlogram.slope.value * log_distance
    }

    fn has_envelope(&self) -> bool {
        !self.correlogram.p_value.is_nan()
    }

    /// Returns the range of ln(distance) and of kinship.
    fn range(&self) -> Bounds {
        let Correlogram { classes, coincident, .. } = self.correlogram;
        let (nearest, farthest) = extremes(classes.iter().map(|class| class.distance.ln()));
        let left = nearest - SIDE_MARGIN;
        let right = farthest + SIDE_MARGIN;
        let means = classes.iter().chain(coincident).map(|class| class.kinship.value);
        let bars = classes.iter().flat_map(error_bar);
        let envelopes = classes.iter().flat_map(|class| [class.envelope.lower, class.envelope.upper]);
        let lines = [0.0, self.fitted(left), self.fitted(right)];
        let (low, high) = extremes(means.chain(bars).chain(envelopes).chain(lines));
        let margin = Axes::margin(low, high) / 2.0;
        Bounds { min: Point::new(left, low - margin), max: Point::new(right, high + margin) }
    }

    /// Returns its lower right corner.
    fn draw_legend(&self, svg: &mut Svg, first_row: Point) -> Point {
        let Correlogram { f1, slope, sp, p_value, coincident, .. } = self.correlogram;
        let mut legend = Legend::new(first_row);
        let has_errors = !slope.standard_error.is_nan();
        let [left, right] = legend.row(svg, if has_errors { "class mean \u{b1} SE" } else { "class mean" });
        let middle = left.midpoint(right);
        svg.circle(middle, DOT_RADIUS, "");
        if has_errors {
            svg.line(&[-8.0, 8.0].map(|up| middle + Point::new(0.0, up)), ERROR_BAR);
        }
        if self.has_envelope() {
            let [left, _] = legend.row(svg, &format!("{}% by chance", rounded(100.0 * self.envelope_share, 4)));
            svg.rect(left - Point::new(0.0, 6.0), Point::new(Legend::SYMBOL_WIDTH, 12.0), ENVELOPE);
        }
        if coincident.is_some() {
            let ends = legend.row(svg, "pairs at one place");
            svg.line(&ends, COINCIDENT);
        }
        let ends = legend.row(svg, "fit to all pairs");
        svg.line(&ends, FIT);
        for (name, value) in [("F1", f1.value), ("slope", slope.value), ("Sp", sp.value), ("p", *p_value)] {
            if !value.is_nan() {
                legend.row(svg, &format!("{name} = {}", two_digits(value)));
            }
        }
        legend.end()
    }
}

fn error_bar(class: &Class) -> [f64; 2] {
    [-1.0, 1.0].map(|side| class.kinship.value + side * class.kinship.standard_error)
}

fn two_digits(value: f64) -> String {
    let short = rounded(value, 2);
    if short == 0.0 { "0".into() } else { label(short, short.abs() / 10.0) }
}
