//! A metric as squared distances, which the Wishart likelihood takes.

use crate::data::genetics::Method;
use crate::data::study::Study;
use crate::methods::decay::{Direction, plain_direction};
use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;

pub fn as_squared(method: Option<Method>, value: f64) -> f64 {
    match method {
        Some(Method::Euclidean) => value * value,
        // Rousset's a is a scaled squared distance, less a half.
        Some(Method::RoussetA) => value + 0.5,
        _ => value,
    }
}

/// A metric whose `method` is not known is taken to hold squared distances already.
pub fn make_squared_distances(job: &Job, study: &mut Study, method: Option<Method>) -> Result<()> {
    let falls = plain_direction(&study.ruler(), &study.values) == Some(Direction::Falls);
    match method {
        Some(Method::Euclidean | Method::RoussetA) => study.values.update(job, |_, _, value| as_squared(method, value)),
        _ if falls || method.is_some_and(Method::is_similarity) => Kind::BadData.fail(
            "the metric is high where samples are alike, but the model is fitted to squared distances",
            "Pass the genotypes, or a metric that rises with distance, such as their mean squared differences.",
        ),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::study::pair_values::PairValues;
    use crate::data::study::samples::Sample;
    use crate::geometry::Point;
    use crate::geometry::coordinates::Crs;

    /// The value of the first pair, among samples on a line whose values are `slope` times their distance.
    fn first_squared_distance(slope: f64, method: Option<Method>) -> Result<f64> {
        let job = Job::default();
        let sample = |at| Sample {
            id: format!("{at:02}"),
            point: Point::new(at as f64, 0.0),
            error_radius: None,
            stratum: None,
        };
        let mut values = PairValues::missing(&job, 30)?;
        values.update(&job, |a, b, _| slope * a.abs_diff(b) as f64)?;
        let mut study = Study { crs: Crs::CARTESIAN, samples: (0..30).map(sample).collect(), values };
        make_squared_distances(&job, &mut study, method).map(|()| study.values.get(0, 1))
    }

    #[test]
    fn each_known_distance_becomes_a_squared_one() {
        let methods = [Some(Method::Euclidean), Some(Method::RoussetA), Some(Method::Semivariance), None];
        assert_eq!(methods.map(|method| first_squared_distance(3.0, method).unwrap()), [9.0, 3.5, 3.0, 3.0]);
    }

    #[test]
    fn a_similarity_is_refused_by_its_name_or_by_its_trend() {
        assert!(first_squared_distance(3.0, Some(Method::Loiselle)).is_err());
        assert!(first_squared_distance(-3.0, None).is_err());
    }
}
