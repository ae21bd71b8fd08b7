//! Variograms: points sized by their pairs, envelopes and fitted curves.

use super::axes::{Axes, Legend, LengthUnit, plot};
use super::page::{Drawing, Page};
use super::svg::{INK, Svg, claim_texts};
use crate::geometry::{Bounds, Point};
use crate::maths::statistics::{extremes, maximum};
use crate::methods::variogram::fit::Model;
use crate::runtime::error::Result;
use crate::runtime::job::Job;

/// Okabe and Ito's colours for the colour-blind; later series repeat them with dashes.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f7f7f"];
const DASHES: [&str; 3] = ["none", "7 3", "2 2"];
const MOST_LEGEND_ROWS: usize = 21;
/// More series crowd the panel: their dots are smaller, and only the total has its envelope.
const FEW_SERIES: usize = 4;
/// More dots leave no room for the numbers of their pairs.
const MOST_NUMBERED_DOTS: usize = 100;
/// As a multiple of the longest lag, so that the last dot lies inside the panel.
const AXIS_LENGTH: f64 = 1.04;
const CURVE_STEPS: u32 = 120;
const CURVE: &str = r#"stroke-width="2" stroke-linecap="round""#;
const MEAN: &str = r##"stroke="#555" stroke-width="1" stroke-dasharray="6 4""##;

#[derive(Clone, Copy)]
pub struct Dot {
    pub lag: f64,
    pub gamma: f64,
    /// NaN where it is not known, as are the envelope's ends.
    pub pairs: f64,
    pub envelope: [f64; 2],
}

impl Dot {
    fn lower(&self) -> f64 {
        self.envelope[0]
    }

    fn upper(&self) -> f64 {
        self.envelope[1]
    }
}

/// How a series is told from the others.
struct Pen {
    colour: &'static str,
    dashes: &'static str,
}

impl Pen {
    fn stroke(&self, width: f64) -> String {
        format!(r#"stroke="{}" stroke-dasharray="{}" stroke-width="{width}""#, self.colour, self.dashes)
    }
}

pub struct Series {
    pub name: String,
    /// Drawn in black and on top, as the whole that the others are parts of.
    pub is_total: bool,
    pub dots: Vec<Dot>,
}

pub struct Curve {
    pub model: Model,
    pub series: Option<usize>,
}

pub struct VariogramPlot {
    pub series: Vec<Series>,
    pub curves: Vec<Curve>,
    pub page: Page,
    /// This is the unit of the lags, if it is known.
    pub unit: Option<String>,
    pub value_label: String,
    /// What the mean of all pairs is called; for genotypes it is the gene diversity.
    pub mean_label: &'static str,
}

impl VariogramPlot {
    pub fn to_svg(mut self, job: &Job) -> Result<String> {
        let names = self.series.iter().take(MOST_LEGEND_ROWS).map(|series| &series.name);
        claim_texts(job, names.chain(&self.unit).chain([&self.value_label]))?;
        let unit = LengthUnit::new(self.unit.as_deref(), self.range().max.x);
        for dot in self.series.iter_mut().flat_map(|series| &mut series.dots) {
            dot.lag /= unit.size;
        }
        for curve in &mut self.curves {
            curve.model.range /= unit.size;
        }
        plot(job, &self.page, "Variogram", |panel| self.draw(job, panel, &unit.title("distance")))
    }

    fn draw(&self, job: &Job, panel: Point, lag_title: &str) -> Result<Drawing> {
        let axes = Axes::new(self.range(), panel, &self.page);
        let mut svg = Svg::default();
        axes.draw(&mut svg, lag_title, &self.value_label);
        if let Some(mean) = self.mean() {
            let ends = [0.0, axes.range.max.x].map(|lag| axes.pixel(lag, mean));
            svg.line(&ends, &format!(r#"class="mean" {MEAN}"#));
        }
        for series in (0..self.series.len()).filter(|&series| self.has_envelope(series)) {
            self.draw_envelope(series, &axes, &mut svg);
        }
        for curve in &self.curves {
            job.check()?;
            self.draw_curve(curve, &axes, &mut svg);
        }
        let mut order: Vec<usize> = (0..self.series.len()).collect();
        order.sort_by_key(|&series| self.series[series].is_total);
        let most_pairs = maximum(self.dots().map(|dot| dot.pairs));
        for series in order {
            self.draw_dots(job, series, most_pairs, &axes, &mut svg)?;
        }

        let legend_end = self.draw_legend(axes.start_of_legend(), &mut svg);
        Ok(axes.finish(svg, legend_end))
    }

    fn dots(&self) -> impl Iterator<Item = &Dot> {
        self.series.iter().flat_map(|series| &series.dots)
    }

    /// Over the pairs of the only series, or of the total, as `mapi_variogram_fit` has it.
    fn mean(&self) -> Option<f64> {
        let whole = self.series.iter().find(|series| series.is_total || self.series.len() == 1)?;
        let pairs: f64 = whole.dots.iter().map(|dot| dot.pairs).sum();
        Some(whole.dots.iter().map(|dot| dot.gamma * dot.pairs).sum::<f64>() / pairs)
    }

    fn range(&self) -> Bounds {
        let longest = maximum(self.dots().map(|dot| dot.lag));
        let longest = if longest > 0.0 { longest } else { 1.0 };
        let curves = self.curves.iter().flat_map(|curve| [curve.model.at(0.0), curve.model.at(longest)]);
        let (low, high) = extremes(self.dots().flat_map(|dot| [dot.gamma, dot.lower(), dot.upper()]).chain(curves));
        let margin = Axes::margin(low, high);
        Bounds { min: Point::new(0.0, low - margin), max: Point::new(AXIS_LENGTH * longest, high + margin) }
    }

    fn pen(&self, series: usize) -> Pen {
        if self.series[series].is_total {
            return Pen { colour: INK, dashes: DASHES[0] };
        }
        let turn = if self.series[0].is_total { series - 1 } else { series };
        Pen { colour: COLOURS[turn % COLOURS.len()], dashes: DASHES[turn / COLOURS.len() % DASHES.len()] }
    }

    fn has_envelope(&self, series: usize) -> bool {
        let own = &self.series[series];
        (own.is_total || self.series.len() <= FEW_SERIES) && own.dots.iter().any(|dot| !dot.lower().is_nan())
    }

    fn draw_envelope(&self, series: usize, axes: &Axes, svg: &mut Svg) {
        let dots = self.series[series].dots.iter().filter(|dot| !(dot.lower() + dot.upper()).is_nan());
        let lower = dots.clone().map(|dot| axes.pixel(dot.lag, dot.lower()));
        let upper = dots.rev().map(|dot| axes.pixel(dot.lag, dot.upper()));
        let ring: Vec<Point> = lower.chain(upper).collect();
        svg.polygon(&ring, &format!(r#"class="envelope" fill="{}" fill-opacity="0.15""#, self.pen(series).colour));
    }

    fn curve_colour(&self, curve: &Curve) -> &'static str {
        if self.series.len() <= 1 {
            return COLOURS[1];
        }
        curve.series.map_or(INK, |series| self.pen(series).colour)
    }

    fn draw_curve(&self, curve: &Curve, axes: &Axes, svg: &mut Svg) {
        let longest = axes.range.max.x / AXIS_LENGTH;
        // Steps are shortest near 0, where the curve bends most.
        let lags = (0..=CURVE_STEPS).map(|step| longest * (f64::from(step) / f64::from(CURVE_STEPS)).powi(2));
        let points: Vec<Point> = lags.map(|lag| axes.pixel(lag, curve.model.at(lag))).collect();
        svg.line(&points, &format!(r#"class="fit" stroke="{}" {CURVE}"#, self.curve_colour(curve)));
    }

    fn radius(&self, pairs: f64, most: f64) -> f64 {
        let largest = if self.series.len() > FEW_SERIES { 4.0 } else { 6.5 };
        if pairs >= 0.0 && most > 0.0 { (largest * (pairs / most).sqrt()).max(1.5) } else { 3.0 }
    }

    fn draw_dots(&self, job: &Job, series: usize, most: f64, axes: &Axes, svg: &mut Svg) -> Result<()> {
        let pen = self.pen(series);
        let dots = &self.series[series].dots;
        let points: Vec<Point> = dots.iter().map(|dot| axes.pixel(dot.lag, dot.gamma)).collect();
        if self.series.len() > 1 {
            let width = if self.series[series].is_total { 2.2 } else { 1.1 };
            svg.line(&points, &pen.stroke(width));
        }
        let has_numbers = self.series.len() == 1 && dots.len() <= MOST_NUMBERED_DOTS;
        let mut written: Vec<Point> = Vec::new();
        for (dot, &at) in dots.iter().zip(&points) {
            job.check()?;
            let radius = self.radius(dot.pairs, most);
            svg.circle(at, radius, &format!(r##"fill="{}" stroke="#fff" stroke-width="0.6""##, pen.colour));
            if !has_numbers || dot.pairs.is_nan() {
                continue;
            }
            let number = dot.pairs.to_string();
            if let Some(spot) = spot_for_number(&number, at, radius, &points, &written) {
                let style = r##"class="pairs" font-size="9" text-anchor="middle" fill="#555""##;
                svg.text(spot + Point::new(0.0, 3.3), style, &number);
                written.push(spot);
            }
        }
        Ok(())
    }

    /// Returns the legend's lower right corner.
    fn draw_legend(&self, first_row: Point, svg: &mut Svg) -> Point {
        let mut legend = Legend::new(first_row);
        if self.series.len() > 1 {
            for (at, series) in self.series.iter().enumerate().take(MOST_LEGEND_ROWS) {
                let ends = legend.row(svg, &series.name);
                svg.line(&ends, &self.pen(at).stroke(2.0));
            }
        }
        if self.series.len() > MOST_LEGEND_ROWS {
            legend.row(svg, &format!("and {} more", self.series.len() - MOST_LEGEND_ROWS));
        }
        let (fewest, most) = extremes(self.dots().map(|dot| dot.pairs));
        let mut explain_size = |pairs: f64| {
            let [left, right] = legend.row(svg, &format!("{pairs} pairs"));
            svg.circle(left.midpoint(right), self.radius(pairs, most), "");
        };
        if most > 0.0 {
            explain_size(most);
        }
        if fewest < most {
            explain_size(fewest);
        }
        if (0..self.series.len()).any(|series| self.has_envelope(series)) {
            let [left, _] = legend.row(svg, "permutation envelope");
            svg.rect(left - Point::new(0.0, 6.0), Point::new(Legend::SYMBOL_WIDTH, 12.0), r#"fill-opacity="0.15""#);
        }
        if self.mean().is_some() {
            let ends = legend.row(svg, self.mean_label);
            svg.line(&ends, MEAN);
        }
        if let Some(curve) = self.curves.first() {
            let ends = legend.row(svg, "exponential fit");
            svg.line(&ends, &format!(r#"stroke="{}" {CURVE}"#, self.curve_colour(curve)));
        }
        legend.end()
    }
}

/// Above the dot at `at`, or below it, or nowhere if other dots or the numbers already `written` are in the way.
fn spot_for_number(number: &str, at: Point, radius: f64, dots: &[Point], written: &[Point]) -> Option<Point> {
    /// Earlier numbers lie too far to the left to matter.
    const RECENT: usize = 4;
    let half_size = Point::new(2.7 * number.len() as f64, 5.0);
    let is_clear = |spot: &Point| {
        let misses = |other: &Point, reach: Point| (*other - *spot).abs().cmpgt(reach).any();
        written.iter().rev().take(RECENT).all(|other| misses(other, 2.0 * half_size))
            && dots.iter().all(|other| *other == at || misses(other, half_size + 3.0))
    };
    let offset = Point::new(0.0, radius + 7.0);
    [at - offset, at + offset].into_iter().find(is_clear)
}
