//! The pairs' values against their distance, with the means of distance classes and both fitted lines.

use super::axes::{Axes, Legend, LengthUnit, plot};
use super::page::{Drawing, Page};
use super::svg::{INK, Svg, claim_texts};
use crate::geometry::{Bounds, Point};
use crate::methods::decay::scatter::{Extent, Regression, Scatter};
use crate::runtime::error::Result;
use crate::runtime::job::Job;

const BYTES_PER_DOT: f64 = 100.0;
const CURVE_STEPS: u32 = 200;
const PAIR: &str = r##"fill="#7f7f7f" fill-opacity="0.3""##;
const MEAN: &str = r##"stroke="#fff" stroke-width="0.8""##;
const LINEAR: &str = r##"stroke="#d55e00" stroke-width="2""##;
const LOGARITHMIC: &str = r##"stroke="#0072b2" stroke-width="2" stroke-dasharray="7 3""##;

pub struct DecayPlot<'a> {
    pub scatter: &'a Scatter,
    /// The unit of the distances, if it is known.
    pub unit: Option<String>,
    pub value_label: String,
    pub page: Page,
}

impl DecayPlot<'_> {
    pub fn to_svg(&self, job: &Job) -> Result<String> {
        claim_texts(job, self.unit.iter().chain([&self.value_label]))?;
        plot(job, &self.page, "Value against distance", |panel| self.draw(job, panel))
    }

    fn draw(&self, job: &Job, panel: Point) -> Result<Drawing> {
        let Scatter { pairs, extent, linear, logarithmic, ref dots, ref means } = *self.scatter;
        job.claim(BYTES_PER_DOT * (dots.len() + means.len()) as f64, "the figure")?;
        let Extent { shortest, longest, lowest: low, highest: high } = extent;
        let unit = LengthUnit::new(self.unit.as_deref(), longest);
        let margin = Axes::margin(low, high) / 2.0;
        let range =
            Bounds { min: Point::new(0.0, low - margin), max: Point::new(1.02 * longest / unit.size, high + margin) };
        let axes = Axes::new(range, panel, &self.page);
        let pixel = |distance: f64, value: f64| axes.pixel(distance / unit.size, value);
        let mut svg = Svg::default();
        axes.draw(&mut svg, &unit.title("distance"), &self.value_label);

        svg.raw(format!(r#"<g class="pairs" {PAIR}>"#));
        for dot in dots {
            job.check()?;
            svg.circle(pixel(dot.x, dot.y), 1.5, "");
        }
        svg.raw("</g>");

        let curve = |value_at: &dyn Fn(f64) -> f64| -> Vec<Point> {
            let mut points = Vec::new();
            for step in 0..=CURVE_STEPS {
                // Steps are shortest at the start, where a logarithm bends most.
                let share = (f64::from(step) / f64::from(CURVE_STEPS)).powi(2);
                let distance = shortest + share * (longest - shortest);
                let value = value_at(distance);
                if (range.min.y..=range.max.y).contains(&value) {
                    points.push(pixel(distance, value));
                }
            }
            points
        };
        svg.line(&curve(&|distance| linear.at(distance)), LINEAR);
        svg.line(&curve(&|distance| logarithmic.at(distance.ln())), LOGARITHMIC);
        for mean in means.iter().map(|mean| mean.at) {
            svg.circle(pixel(mean.x, mean.y), 4.0, &format!(r#"class="mean" fill="{INK}" {MEAN}"#));
        }

        let step = Scatter::dot_step(pairs);
        let shown = if step == 1 { format!("{pairs} pairs") } else { format!("1 in {step} of {pairs} pairs") };
        let legend_end = self.draw_legend(&mut svg, axes.start_of_legend(), shown);
        Ok(axes.finish(svg, legend_end))
    }

    /// Returns its lower right corner.
    fn draw_legend(&self, svg: &mut Svg, first_row: Point, shown: String) -> Point {
        let fit = |name: &str, line: Regression| {
            let r = line.correlation;
            if r.is_nan() { name.to_owned() } else { format!("{name}, r = {r:.2}").replace('-', "\u{2212}") }
        };
        let mut legend = Legend::new(first_row);
        let [left, right] = legend.row(svg, &shown);
        svg.circle(left.midpoint(right), 2.0, PAIR);
        let [left, right] = legend.row(svg, "mean of a class");
        svg.circle(left.midpoint(right), 4.0, MEAN);
        let ends = legend.row(svg, &fit("linear", self.scatter.linear));
        svg.line(&ends, LINEAR);
        let ends = legend.row(svg, &fit("logarithmic", self.scatter.logarithmic));
        svg.line(&ends, LOGARITHMIC);
        legend.end()
    }
}
