//! The lengths that suit a survey: MAPCOMP's usual bandwidths, and the mesh of its map.

use super::{Site, Sites};
use crate::geometry::{Bounds, Point, Space, sphere};
use crate::maths::statistics::{minimum, quantile_unsorted};
use crate::runtime::error::{Result, rounded};
use crate::runtime::job::Job;
use md5::{Digest, Md5};
use rayon::prelude::*;

/// A bandwidth should exceed the sites' spacing.
const BANDWIDTHS_IN_SPACINGS: [f64; 3] = [1.5, 2.5, 4.0];
/// Sites in tight clusters would otherwise get kernels far too fine for the whole area.
const MOST_SPACINGS_ALONG: f64 = 60.0;
/// The median spacing of this many sites is known well enough.
const MOST_SITES_MEASURED: usize = 500;
/// The test's own mesh would draw coarse squares.
const MAP_NODES_ALONG: f64 = 150.0;
/// A mesh that is fine enough for a small plot would be enormous if it also spanned a plot far away.
const MOST_SIDES_SPANNED: f64 = 5.0;
const FEWEST_NODES_TO_BANDWIDTH: f64 = 2.0;
/// These lengths are measured on the mean sphere of WGS 84, as in release 0.2.0, so that its maps keep their cells.
const MEAN_RADIUS: f64 = 6_371_008.771_415_059;

pub struct Scales {
    /// The median distance from a site to the nearest other place.
    spacing: f64,
    /// The longer side of the box around the sites.
    side: f64,
}

impl Scales {
    /// A site whose count is missing is still part of the survey's design.
    pub fn of(job: &Job, survey: &Sites) -> Result<Self> {
        let space = survey.crs.space;
        let all: Vec<&Site> = survey.sites.iter().chain(&survey.uncounted).collect();

        // A hash of the gid picks sites from all over the survey, and the same ones in every run.
        let mut measured = all.clone();
        if measured.len() > MOST_SITES_MEASURED {
            measured.sort_by_cached_key(|site| <[u8; 16]>::from(Md5::digest(site.gid.to_string())));
            measured.truncate(MOST_SITES_MEASURED);
        }
        let nearest = |site: &&Site| {
            job.check()?;
            Ok(minimum(all.iter().map(|other| distance(space, site.point, other.point)).filter(|&gap| gap > 0.0)))
        };
        let mut gaps: Vec<f64> = measured.par_iter().map(nearest).collect::<Result<_>>()?;

        let side = longer_side(space, &Vec::from_iter(all.iter().map(|site| site.point)));
        Ok(Self { spacing: quantile_unsorted(&mut gaps, 0.5), side })
    }

    /// Returns the scales for a map that spans these places, unless the survey is only a speck among them.
    pub fn spanning(&self, space: Space, places: &[Point]) -> Option<Self> {
        let side = longer_side(space, places);
        (side <= MOST_SIDES_SPANNED * self.side).then_some(Self { side, ..*self })
    }

    /// They have two significant digits.
    pub fn usual_bandwidths(&self) -> Vec<f64> {
        let spacing = self.spacing.max(self.side / MOST_SPACINGS_ALONG);
        BANDWIDTHS_IN_SPACINGS.map(|times| rounded(spacing * times, 2)).to_vec()
    }

    pub fn mesh_of_map(&self, bandwidth: f64) -> f64 {
        (self.side / MAP_NODES_ALONG).min(bandwidth / FEWEST_NODES_TO_BANDWIDTH)
    }
}

fn distance(space: Space, from: Point, to: Point) -> f64 {
    let scale = if space == Space::Sphere { MEAN_RADIUS / sphere::RADIUS } else { 1.0 };
    scale * space.distance(from, to)
}

fn longer_side(space: Space, places: &[Point]) -> f64 {
    let Bounds { min, max } = Bounds::of(places.iter().copied());
    let middle = places.iter().map(|place| place.y).sum::<f64>() / places.len() as f64;
    let width = distance(space, Point::new(min.x, middle), Point::new(max.x, middle));
    let height = distance(space, Point::new(0.0, min.y), Point::new(0.0, max.y));
    width.max(height)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::coordinates::Crs;

    fn on_a_line(places: impl IntoIterator<Item = f64>) -> Scales {
        let site = |(x, gid)| Site { gid, point: Point::new(x, 0.0), count: 1.0, effort: 1.0, reference: 1.0 };
        let sites = places.into_iter().zip(1..).map(site).collect();
        Scales::of(&Job::default(), &Sites { crs: Crs::CARTESIAN, sites, uncounted: Vec::new() }).unwrap()
    }

    #[test]
    fn bandwidths_follow_the_spacing_of_different_places() {
        let scales = on_a_line([0.0, 0.0, 10.0, 10.0, 20.0, 30.0]);
        assert_eq!(scales.usual_bandwidths(), [15.0, 25.0, 40.0]);
        assert_eq!([15.0, 0.2].map(|bandwidth| scales.mesh_of_map(bandwidth)), [0.2, 0.1]);
    }

    #[test]
    fn tight_clusters_get_bandwidths_for_the_whole_area() {
        assert_eq!(on_a_line([0.0, 0.1, 599.9, 600.0]).usual_bandwidths(), [15.0, 25.0, 40.0]);
    }

    #[test]
    fn a_large_survey_is_measured_all_over() {
        // The first 600 sites are half as far apart as the 1,400 others.
        let places = (0..2000).map(|at| if at < 600 { f64::from(at) } else { f64::from(2 * at) });
        assert_eq!(on_a_line(places).spacing, 2.0);
    }
}
