//! Symbols for where the data come from, sized by the samples or the count at each site.

use super::legend::Legend;
use super::view::View;
use crate::geometry::Point;
use crate::output::figures::svg::{INK, Svg};
use crate::output::figures::ticks::round_down;
use crate::runtime::error::Result;
use crate::runtime::interrupt;
use crate::runtime::job::Job;
use foldhash::HashMap;

const LARGEST_RADIUS: f64 = 11.0;
const SMALLEST_RADIUS: f64 = 1.0;
/// This is the radius of the symbol for one sample.
const USUAL_RADIUS: f64 = 2.4;
/// Samples within the same square of this many pixels could not be told apart.
const ONE_SITE: f64 = 2.0;
const BYTES_PER_SYMBOL: f64 = 200.0;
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

    pub(super) fn draw(&self, job: &Job, view: &View, svg: &mut Svg) -> Result<Option<Sizes>> {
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
