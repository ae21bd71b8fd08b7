//! From the options that the tests against isolation by distance share, to the departures from it.

use super::ellipses::Ellipses;
use super::metric::{Distance, Measured};
use super::outline::read_habitat;
use super::{Inputs, Provenance, pooled};
use crate::analyses::host::Host;
use crate::analyses::options::options;
use crate::analyses::options::values::Area;
use crate::data::study::Study;
use crate::data::study::srids::Partner;
use crate::geometry::habitat::Habitat;
use crate::methods::barriers::departures::{Departures, Model};
use crate::methods::barriers::places::{self, Places};
use crate::methods::barriers::plane::Plane;
use crate::methods::barriers::warnings::{warn_of_far_values, warn_of_missing_comparisons};
use crate::methods::decay::{Direction, plain_direction};
use crate::methods::mapi::network::{Network, NetworkOptions};
use crate::runtime::error::{Result, require};
use crate::runtime::job::Job;
use geo::MultiPolygon;

pub const USUAL_NOISE_FLOOR: f64 = 0.03;

pub fn check_noise_floor(noise_floor: f64) -> Result<f64> {
    require((0.0..=1.0).contains(&noise_floor), "noise_floor", noise_floor, "from 0 to 1")?;
    Ok(noise_floor)
}

options! {
    pub struct DistanceModel for "isolation by distance" {
        /// The polygons where the organism lives, if a bay, a lake or a desert lies between the samples.
        habitat: Option<Area>,
        /// High values mean that samples are alike, as for relatedness or a flow. Loiselle's kinship implies it.
        similarity: Option<bool>,
        /// How uncertain the place of a sample is, unless it has a radius of its own. By default it is a tenth of the
        /// samples' even spacing.
        error_radius: Option<f64>,
    }
    with { distance: Distance, ellipses: Ellipses, }
}

pub struct StudyInHabitat {
    /// Its values are high where samples differ, so similarities are negated.
    pub study: Study,
    pub provenance: Provenance,
    pub is_negated: bool,
    /// What those values plainly do with distance.
    pub direction: Option<Direction>,
    pub habitat: Option<Habitat>,
    /// The size of the study area, as `places::extent` gives it.
    extent: f64,
    pub error_radius: f64,
    pub network: Network,
    pub pairs: usize,
}

impl DistanceModel {
    /// Settles `similarity`.
    pub fn read(&mut self, host: &dyn Host, inputs: &Inputs, grid: Option<Partner>) -> Result<StudyInHabitat> {
        self.ellipses.with_radius(self.error_radius.unwrap_or(NetworkOptions::default().error_radius)).checked()?;
        let habitat = host.take_area("habitat", &mut self.habitat)?;
        let mut srids = inputs.srids()?;
        srids.partner = grid.filter(|grid| grid.srid != 0).or(habitat.as_ref().map(|area| Partner::habitat(area.srid)));
        let measured = pooled::read(host, inputs, &self.distance, srids)?.measured;
        let Study { crs, samples, .. } = &measured.study;
        let outline = habitat.map(|stored| read_habitat(host, stored, crs, samples)).transpose()?;

        self.similarity.get_or_insert(measured.provenance.is_similarity());
        host.compute(|job| self.prepare(job, measured, outline))
    }

    fn prepare(&self, job: &Job, measured: Measured, outline: Option<MultiPolygon>) -> Result<StudyInHabitat> {
        let Measured { mut study, provenance } = measured;
        let if_outside = "They count as islands, cut off from the rest. If they are not, widen it with \
                          <sql>ST_Buffer<else>a buffer</sql>.";
        let habitat = match outline {
            Some(outline) => Some(Habitat::new(job, &outline, study.crs.space, &study.points(), if_outside)?),
            None => None,
        };
        warn_of_far_values(job, &study)?;
        let is_negated = self.similarity == Some(true);
        if is_negated {
            study.values.update(job, |_, _, value| -value)?;
        }
        let ruler = study.ruler();
        let direction = plain_direction(&ruler, &study.values);
        if direction == Some(Direction::Falls) {
            warn_of_direction(job, is_negated);
        }
        let extent = places::extent(job, &ruler)?;
        let error_radius = self.error_radius.unwrap_or(places::default_error_radius(extent, ruler.locations()));
        let network = Network::new(&study, self.ellipses.with_radius(error_radius));
        let pairs = network.require_pairs(job, &study)?;
        Ok(StudyInHabitat { study, provenance, is_negated, direction, habitat, extent, error_radius, network, pairs })
    }

    /// It completes "a fitted model of isolation by distance".
    pub fn habitat_in_words(&self) -> &'static str {
        if self.habitat.is_some() { ", allowing for the shape of the habitat" } else { "" }
    }
}

fn warn_of_direction(job: &Job, similarity: bool) {
    if similarity {
        job.warn(
            "the values rise with distance, but similarity is true",
            "For a genetic distance, leave out similarity.",
        );
    } else {
        job.warn(
            "the values fall with distance, as similarities do, so barriers and corridors may be swapped",
            "For kinship, relatedness or a flow, pass similarity => true.",
        );
    }
}

impl StudyInHabitat {
    /// The time grows with the pairs times the cells that each one crosses.
    pub fn suggest_pooling(&self, job: &Job, inputs: &Inputs, null_maps: usize) {
        const SECONDS_FOR_1000_OF_EACH: f64 = 8.0;
        let samples = self.study.samples.len();
        let seconds =
            SECONDS_FOR_1000_OF_EACH * (samples as f64 / 1000.0).powf(2.5) * (0.25 + 0.75 * null_maps as f64 / 1000.0);
        inputs.suggest_pooling(job, samples, seconds);
    }

    pub fn places(&self, job: &Job) -> Result<Places<'_>> {
        let places = Places::new(job, &self.network.shaper.ruler, self.extent)?;
        warn_of_missing_comparisons(job, &self.study.values)?;
        Ok(places)
    }

    pub fn departures(&self, job: &Job, noise_floor: f64) -> Result<Departures> {
        let places = self.places(job)?;
        let plane = Plane::new(&places, None);
        let model = Model { plane: &plane, habitat: self.habitat.as_ref(), walls: &[], noise_floor };
        Departures::new(job, &self.study.values, &places, &model)
    }

    /// What the user's own values do with distance.
    pub fn own_direction(&self) -> Option<Direction> {
        if self.is_negated { self.direction.map(Direction::reversed) } else { self.direction }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::study::pair_values::PairValues;
    use crate::data::study::samples::Sample;
    use crate::geometry::Point;
    use crate::geometry::coordinates::Crs;

    /// Kinship falls evenly with distance on a square lattice.
    fn prepared(job: &Job, similarity: bool) -> StudyInHabitat {
        let point = |at: usize| Point::new((at % 6) as f64, (at / 6) as f64) * 100.0;
        let sample = |at| Sample { id: format!("{at:02}"), point: point(at), error_radius: None, stratum: None };
        let mut values = PairValues::missing(job, 36).unwrap();
        values.update(job, |a, b, _| 1.0 - point(a).distance(point(b)) / 1000.0).unwrap();
        let study = Study { crs: Crs::CARTESIAN, samples: (0..36).map(sample).collect(), values };
        let model = DistanceModel { similarity: Some(similarity), ..DistanceModel::default() };
        model.prepare(job, Measured { study, provenance: Provenance::default() }, None).unwrap()
    }

    #[test]
    fn similarities_are_turned_round_but_described_as_they_are() {
        let job = Job::default();
        let input = prepared(&job, true);
        assert_eq!(input.study.values.get(0, 1), -0.9);
        assert_eq!((input.direction, input.own_direction()), (Some(Direction::Rises), Some(Direction::Falls)));
        assert!(job.messages().warnings().is_empty());
    }

    #[test]
    fn values_that_fall_with_distance_are_warned_of() {
        let job = Job::default();
        assert_eq!(prepared(&job, false).study.values.get(0, 1), 0.9);
        assert!(job.messages().warnings()[0].contains("may be swapped"));
    }
}
