//! Variograms: points sized by their pairs, envelopes and fitted curves.

use super::axes::{Axes, LengthUnit, PANEL};
use super::svg::{INK, Svg, claim_texts, text_width};
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::job::Job;
use crate::statistics::extremes;
use crate::variogram::fit::Model;

/// Okabe and Ito's colours for the colour-blind; later series repeat them with dashes.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f7f7f"];
const DASHES: [&str; 3] = ["none", "7 3", "2 2"];
const MOST_LEGEND_ROWS: usize = 21;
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
    pub title: Option<String>,
    /// Of the lags, if it is known.
    pub unit: Option<String>,
    pub value_label: String,
    /// What the mean of all pairs is called; for genotypes it is the gene diversity.
    pub mean_label: &'static str,
}

impl VariogramPlot {
    pub fn to_svg(mut self, job: &Job) -> Result<String> {
        let names = self.series.iter().take(MOST_LEGEND_ROWS).map(|series| &series.name);
        claim_texts(job, names.chain(&self.title).chain(&self.unit).chain([&self.value_label]))?;
        let unit = LengthUnit::new(self.unit.as_deref(), self.range().max.x);
        self.series.iter_mut().flat_map(|series| &mut series.dots).for_each(|dot| dot.lag /= unit.size);
        self.curves.iter_mut().for_each(|curve| curve.model.range /= unit.size);
        let axes = Axes::new(self.range(), self.title.is_some());
        let mut svg = Svg::default();
        axes.draw(&mut svg, &unit.title("distance"), &self.value_label);
        if let Some(mean) = self.mean() {
            let ends = [0.0, axes.range.max.x].map(|lag| axes.pixel(lag, mean));
            svg.line(&ends, &format!(r#"class="mean" {MEAN}"#));
        }
        (0..self.series.len()).for_each(|series| self.draw_envelope(series, &axes, &mut svg));
        self.curves.iter().try_for_each(|curve| job.check().map(|()| self.draw_curve(curve, &axes, &mut svg)))?;
        let mut order: Vec<usize> = (0..self.series.len()).collect();
        order.sort_by_key(|&series| self.series[series].is_total);
        let most = extremes(self.dots().map(|dot| dot.pairs)).1;
        order.into_iter().try_for_each(|series| self.draw_dots(job, series, most, &axes, &mut svg))?;
        let legend = self.draw_legend(axes.corner + Point::new(PANEL.x + 20.0, 0.0), &mut svg);
        let size = Point::new(legend.x + 12.0, (axes.corner.y + PANEL.y + 56.0).max(legend.y + 16.0));
        if let Some(title) = &self.title {
            svg.heading(Point::new(axes.corner.x, 32.0), size.x - axes.corner.x, title);
        }
        Ok(svg.finish(size, self.title.as_deref().unwrap_or("Variogram")))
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
        let longest = Some(extremes(self.dots().map(|dot| dot.lag)).1).filter(|&lag| lag > 0.0).unwrap_or(1.0);
        let curves = self.curves.iter().flat_map(|curve| [curve.model.at(0.0), curve.model.at(longest)]);
        let (low, high) =
            extremes(self.dots().flat_map(|dot| [dot.gamma, dot.envelope[0], dot.envelope[1]]).chain(curves));
        let margin = Axes::margin(low, high);
        Bounds { min: Point::new(0.0, low - margin), max: Point::new(1.04 * longest, high + margin) }
    }

    /// The colour and the dashes.
    fn style(&self, series: usize) -> (&'static str, &'static str) {
        let turn = series - usize::from(series > 0 && self.series[0].is_total);
        if self.series[series].is_total {
            (INK, DASHES[0])
        } else {
            (COLOURS[turn % COLOURS.len()], DASHES[turn / COLOURS.len() % DASHES.len()])
        }
    }

    /// Many bands would hide each other, so then only the total has one.
    fn has_envelope(&self, series: usize) -> bool {
        let own = &self.series[series];
        (own.is_total || self.series.len() <= 4) && own.dots.iter().any(|dot| !dot.envelope[0].is_nan())
    }

    fn draw_envelope(&self, series: usize, axes: &Axes, svg: &mut Svg) {
        if self.has_envelope(series) {
            let dots = self.series[series].dots.iter().filter(|dot| !(dot.envelope[0] + dot.envelope[1]).is_nan());
            let ring = dots
                .clone()
                .map(|dot| axes.pixel(dot.lag, dot.envelope[0]))
                .chain(dots.rev().map(|dot| axes.pixel(dot.lag, dot.envelope[1])));
            svg.polygon(
                &ring.collect::<Vec<_>>(),
                &format!(r#"class="envelope" fill="{}" fill-opacity="0.15""#, self.style(series).0),
            );
        }
    }

    fn curve_colour(&self, curve: &Curve) -> &'static str {
        curve
            .series
            .filter(|_| self.series.len() > 1)
            .map_or(if self.series.len() > 1 { INK } else { COLOURS[1] }, |series| self.style(series).0)
    }

    fn draw_curve(&self, curve: &Curve, axes: &Axes, svg: &mut Svg) {
        let lags = (0..=120).map(|step| axes.range.max.x / 1.04 * (f64::from(step) / 120.0).powi(2));
        let points: Vec<Point> = lags.map(|lag| axes.pixel(lag, curve.model.at(lag))).collect();
        svg.line(&points, &format!(r#"class="fit" stroke="{}" {CURVE}"#, self.curve_colour(curve)));
    }

    fn radius(&self, pairs: f64, most: f64) -> f64 {
        let largest = if self.series.len() > 4 { 4.0 } else { 6.5 };
        if pairs >= 0.0 && most > 0.0 { (largest * (pairs / most).sqrt()).max(1.5) } else { 3.0 }
    }

    fn draw_dots(&self, job: &Job, series: usize, most: f64, axes: &Axes, svg: &mut Svg) -> Result<()> {
        let ((colour, dashes), dots) = (self.style(series), &self.series[series].dots);
        let points: Vec<Point> = dots.iter().map(|dot| axes.pixel(dot.lag, dot.gamma)).collect();
        if self.series.len() > 1 {
            let width = if self.series[series].is_total { 2.2 } else { 1.1 };
            svg.line(&points, &format!(r#"stroke="{colour}" stroke-dasharray="{dashes}" stroke-width="{width}""#));
        }
        let mut written: Vec<Point> = Vec::new();
        for (dot, &at) in dots.iter().zip(&points) {
            job.check()?;
            let radius = self.radius(dot.pairs, most);
            svg.circle(at, radius, &format!(r##"fill="{colour}" stroke="#fff" stroke-width="0.6""##));
            // A count goes above its point, or below, or nowhere if others are in the way.
            let half = Point::new(2.7 * dot.pairs.to_string().len() as f64, 5.0);
            let is_clear = |spot: &Point| {
                let misses = |other: &Point, reach: Point| (*other - *spot).abs().cmpgt(reach).any();
                written.iter().rev().take(4).all(|other| misses(other, 2.0 * half))
                    && points.iter().all(|other| *other == at || misses(other, half + 3.0))
            };
            let mut spots = [-1.0, 1.0].into_iter().map(|side| at + Point::new(0.0, side * (radius + 7.0)));
            if self.series.len() == 1
                && dots.len() <= 100
                && !dot.pairs.is_nan()
                && let Some(spot) = spots.find(is_clear)
            {
                svg.text(
                    spot + Point::new(0.0, 3.3),
                    r##"class="pairs" font-size="9" text-anchor="middle" fill="#555""##,
                    &dot.pairs.to_string(),
                );
                written.push(spot);
            }
        }
        Ok(())
    }

    /// Returns the legend's lower right corner.
    fn draw_legend(&self, corner: Point, svg: &mut Svg) -> Point {
        let (mut cursor, mut width) = (corner - Point::new(0.0, 10.0), 0.0_f64);
        let mut entry = |svg: &mut Svg, text: &str| {
            cursor.y += 19.0;
            svg.text(cursor + Point::new(30.0, 4.5), "", text);
            width = width.max(30.0 + 0.9 * text_width(text));
            [cursor, cursor + Point::new(22.0, 0.0)]
        };
        for (at, series) in self.series.iter().enumerate().take(MOST_LEGEND_ROWS).filter(|_| self.series.len() > 1) {
            let (ends, (colour, dashes)) = (entry(svg, &series.name), self.style(at));
            svg.line(&ends, &format!(r#"stroke="{colour}" stroke-dasharray="{dashes}" stroke-width="2""#));
        }
        if self.series.len() > MOST_LEGEND_ROWS {
            entry(svg, &format!("and {} more", self.series.len() - MOST_LEGEND_ROWS));
        }
        let (fewest, most) = extremes(self.dots().map(|dot| dot.pairs));
        for pairs in [most, fewest].into_iter().take(usize::from(most > 0.0) + usize::from(fewest < most)) {
            let ends = entry(svg, &format!("{pairs} pairs"));
            svg.circle(ends[0].midpoint(ends[1]), self.radius(pairs, most), "");
        }
        if (0..self.series.len()).any(|series| self.has_envelope(series)) {
            let ends = entry(svg, "permutation envelope");
            svg.rect(ends[0] - Point::new(0.0, 6.0), Point::new(22.0, 12.0), r#"fill-opacity="0.15""#);
        }
        if self.mean().is_some() {
            let ends = entry(svg, self.mean_label);
            svg.line(&ends, MEAN);
        }
        if let Some(curve) = self.curves.first() {
            let ends = entry(svg, "exponential fit");
            svg.line(&ends, &format!(r#"stroke="{}" {CURVE}"#, self.curve_colour(curve)));
        }
        Point::new(corner.x + width, cursor.y)
    }
}
