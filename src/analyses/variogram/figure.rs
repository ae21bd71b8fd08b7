//! The figure of stored variograms and their models.

use crate::analyses::host::{Host, Input};
use crate::analyses::look::PlotLook;
use crate::data::genetics::Method;
use crate::output::figures::variogram::VariogramPlot;
use crate::output::figures::variogram_series::{curves_of, with_named_total};
use crate::runtime::error::Result;

/// What the figure calls the values, and their mean over all pairs.
pub struct Labels {
    pub value: String,
    pub mean: &'static str,
}

impl Labels {
    /// `method` is the distance that a metric holds, if that is known.
    pub fn of(is_of_genotypes: bool, method: Option<Method>) -> Self {
        if is_of_genotypes {
            Self { value: "semivariance".into(), mean: "gene diversity" }
        } else {
            Self { value: format!("mean {}", method.map_or("value", Method::label)), mean: "mean of all pairs" }
        }
    }

    pub fn of_unknown_data() -> Self {
        Self { value: "semivariance (gamma)".into(), mean: "mean (gene diversity)" }
    }
}

/// `locus_names` take the place of those in the rows.
pub fn draw(
    host: &dyn Host,
    classes: &dyn Input,
    fit: Option<&dyn Input>,
    labels: Labels,
    locus_names: &[String],
    look: PlotLook,
) -> Result<String> {
    let series = classes.variograms(locus_names)?;
    let models = fit.map(|fit| fit.variogram_models(locus_names)).transpose()?.unwrap_or_default();
    let page = look.captions.page()?;
    host.compute(|job| {
        let plot = VariogramPlot {
            curves: curves_of(&series, models),
            series: with_named_total(series),
            page,
            unit: look.captions.unit,
            value_label: look.value_label.unwrap_or(labels.value),
            mean_label: labels.mean,
        };
        plot.to_svg(job)
    })
}
