//! Symbols for where the data come from, sized by the samples or the count at each site.

use super::classes::Classes;
use super::labels::{Cover, Labels};
use super::legend::Legend;
use super::view::View;
use crate::geometry::{Point, directions};
use crate::output::figures::svg::{INK, Svg};
use crate::output::figures::ticks::round_down;
use crate::runtime::error::Result;
use crate::runtime::interrupt;
use crate::runtime::job::Job;
use foldhash::HashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::PI;

const LARGEST_RADIUS: f64 = 11.0;
const SMALLEST_RADIUS: f64 = 1.0;
/// This is the radius of the symbol for one sample.
const USUAL_RADIUS: f64 = 2.4;
/// Samples within the same square of this many pixels could not be told apart.
const ONE_SITE: f64 = 2.0;
/// The symbols of several classes at one site stand this far apart, on a ring around it.
const BETWEEN_CLASSES: f64 = 6.0;
const MOST_CLASSES_AT_A_SITE: usize = 12;
const BYTES_PER_SYMBOL: f64 = 200.0;
const BYTES_PER_COLOURED_SYMBOL: f64 = 1000.0;
const DOT: &str = r##"stroke="#fff" stroke-width="0.6" fill-opacity="0.8""##;
const RING: &str = r##"fill="#fff" fill-opacity="0.35" stroke="#222" stroke-width="0.9""##;

#[derive(Clone, Copy)]
pub struct Spot {
    pub at: Point,
    pub amount: f64,
}

#[derive(Default)]
pub struct Samples {
    pub spots: Vec<Spot>,
    /// Whether the amounts are counts, and not one for each sample.
    pub are_counts: bool,
    /// Whether each spot is a site of pooled samples.
    pub are_pooled: bool,
    /// With these, a site has a symbol for each of its classes, whatever its number of samples.
    pub classes: Option<Classes>,
    /// If there are any, each spot has its name here, which is empty where it is missing.
    pub names: Vec<String>,
}

/// A symbol's area is in proportion to its amount.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    least: f64,
    most: f64,
    largest_radius: f64,
}

impl Sizes {
    fn radius(self, amount: f64) -> f64 {
        (self.largest_radius * (amount / self.most).sqrt()).max(SMALLEST_RADIUS)
    }
}

impl Samples {
    /// In pixels, the largest first, so that they hide no others.
    fn sites(&self, job: &Job, view: &View) -> Result<Vec<Spot>> {
        job.claim(BYTES_PER_SYMBOL * self.spots.len() as f64, "the samples' symbols")?;
        let mut sites: Vec<Spot> = Vec::new();
        let mut site_of_square = HashMap::default();
        for spot in &self.spots {
            job.check()?;
            let at = view.pixel(spot.at);
            let site = *site_of_square.entry((at / ONE_SITE).as_ivec2()).or_insert(sites.len());
            if site == sites.len() {
                sites.push(Spot { at, amount: 0.0 });
            }
            sites[site].amount += spot.amount;
        }
        interrupt::sort_by(job, &mut sites, |a, b| b.amount.total_cmp(&a.amount))?;
        Ok(sites)
    }

    /// A name stands once, beside the one of its samples that is nearest to their middle.
    pub(super) fn add_names<'a>(&'a self, view: &View, labels: &mut Labels<'a>) {
        let mut members = BTreeMap::<&str, Vec<Point>>::new();
        for (name, spot) in self.names.iter().zip(&self.spots).filter(|(name, _)| !name.is_empty()) {
            members.entry(name).or_default().push(view.pixel(spot.at));
        }
        for (name, pixels) in members {
            let middle = pixels.iter().sum::<Point>() / pixels.len() as f64;
            let nearest = pixels.into_iter().min_by(|a, b| a.distance(middle).total_cmp(&b.distance(middle)));
            labels.add(nearest.expect("a name has a sample"), name);
        }
    }

    fn draw_classes(
        &self,
        job: &Job,
        view: &View,
        classes: &Classes,
        svg: &mut Svg,
        labels: &mut Labels,
    ) -> Result<()> {
        let mut sites = BTreeMap::<[i32; 2], (Point, BTreeSet<usize>)>::new();
        for (spot, &class) in self.spots.iter().zip(&classes.of_samples) {
            job.check()?;
            let at = view.pixel(spot.at);
            if sites.entry((at / ONE_SITE).as_ivec2().into()).or_insert((at, BTreeSet::new())).1.insert(class) {
                job.claim(BYTES_PER_COLOURED_SYMBOL, "the samples' symbols")?;
            }
        }
        svg.raw(r#"<g id="samples">"#);
        for (at, own) in sites.into_values() {
            job.check()?;
            let count = own.len().min(MOST_CLASSES_AT_A_SITE) as u32;
            let radius = if count > 1 { BETWEEN_CLASSES / 2.0 / (PI / f64::from(count)).sin() } else { 0.0 };
            for (class, towards) in own.into_iter().zip(directions(count).cycle()) {
                classes.symbol(class).draw(svg, at + radius * towards);
            }
            labels.keep_clear(at, radius + BETWEEN_CLASSES / 2.0, Cover::Symbol);
        }
        svg.raw("</g>");
        Ok(())
    }

    pub(super) fn draw(&self, job: &Job, view: &View, svg: &mut Svg, labels: &mut Labels) -> Result<Option<Sizes>> {
        if let Some(classes) = &self.classes {
            return self.draw_classes(job, view, classes, svg, labels).map(|()| None);
        }
        let sites = self.sites(job, view)?;
        let (Some(largest), Some(smallest)) = (sites.first(), sites.last()) else { return Ok(None) };
        let spacing = view.spacing(sites.len());
        let largest_radius = if self.are_counts {
            0.3 * spacing
        } else {
            (0.07 * spacing).clamp(SMALLEST_RADIUS, USUAL_RADIUS) * largest.amount.sqrt()
        };
        let sizes =
            Sizes { least: smallest.amount, most: largest.amount, largest_radius: largest_radius.min(LARGEST_RADIUS) };
        svg.raw(format!(r#"<g id="samples" {}>"#, if self.are_counts { RING } else { DOT }));
        for site in &sites {
            job.check()?;
            labels.keep_clear(site.at, sizes.radius(site.amount), Cover::Symbol);
            if site.amount > 0.0 {
                svg.circle(site.at, sizes.radius(site.amount), "");
            } else {
                draw_cross(svg, site.at);
            }
        }
        svg.raw("</g>");
        Ok(Some(sizes))
    }

    pub(super) fn explain(&self, sizes: Option<Sizes>, legend: &mut Legend) {
        if let Some(classes) = &self.classes {
            classes.explain(legend);
        }
        let Some(sizes) = sizes else { return };
        let top = round_down(sizes.most);
        let mut amounts = vec![top, round_down(top / 4.0), 1.0];
        amounts.retain(|&amount| amount > 0.0 && amount <= sizes.most && (amount >= 1.0 || sizes.most < 1.0));
        amounts.dedup();
        let noun = if self.are_pooled { "site" } else { "sample" };
        for amount in amounts {
            let text = if self.are_counts {
                format!("count {amount}")
            } else if amount != 1.0 {
                format!("{amount} {noun}s")
            } else if sizes.most == 1.0 {
                noun.into()
            } else {
                format!("1 {noun}")
            };
            legend.circle(&text, sizes.radius(amount), if self.are_counts { RING } else { DOT });
        }
        if sizes.least == 0.0 {
            let middle = legend.row("count 0", 0.0);
            draw_cross(legend.svg, middle);
        }
    }
}

fn draw_cross(svg: &mut Svg, middle: Point) {
    let Point { x, y } = middle - 2.5;
    svg.raw(format!(r#"<path class="zero" stroke="{INK}" stroke-width="0.9" d="M{x:.1} {y:.1}l5 5m0-5l-5 5"/>"#));
}
