//! The columns of the tables of a fit of resistance.

use super::{Described, column};

pub const CELLS: &[Described] = &[
    column("conductance", "conductance", "How freely genes cross the cell, which is 1 over its resistance."),
    column("log10_conductance", "log10 conductance", "0 is the map's average, -1 a tenth of it, and 1 ten times."),
    column(
        "current",
        "current",
        "What passes through the cell when a unit current flows between each pair of samples.",
    ),
];

pub const TERMS: &[Described] = &[
    column("term", "term", "A layer, one of its classes, its square, or its difference between two samples."),
    column(
        "estimate",
        "estimate",
        "What one step of it adds to log conductance; for a difference, to genetic distance.",
    ),
    column("estimate_low", "lower limit", "The lower end of its 95% interval, or NULL if the data set none."),
    column("estimate_high", "upper limit", "The upper end of its 95% interval, or NULL if the data set none."),
    column("p_value", "p-value", "The share of the layer's shifted copies that fit as well as it does."),
    column("p_adjusted", "adjusted p-value", "The same, allowing for the number of terms."),
    column("std_error", "usual standard error", "The one that the likelihood gives. It is far too small for a test."),
    column("term_step", "step", "The step of a continuous layer that the estimate is for, in the layer's units."),
    column("reference", "reference class", "The class that the estimate compares this one with."),
];

pub const MODELS: &[Described] = &[
    column("model", "model", "Distance alone, one layer, or all layers."),
    column("n_parameters", "parameters", "How many parameters it fits."),
    column("log_likelihood", "log-likelihood", "Its maximum, without terms in 2 pi."),
    column("aic", "AIC", "Twice the parameters less twice the log-likelihood. It favours too many layers."),
    column("share_explained", "share explained", "The squared correlation of the pairs' observed and fitted values."),
    column(
        "cv_gain",
        "gain in prediction",
        "The log-likelihood of regions that were left out, less that of distance alone.",
    ),
    column("cv_folds_better", "regions better", "How many of those regions it predicts better than distance alone."),
];

pub const PAIRS: &[Described] = &[
    column("resistance", "resistance", "The resistance of the landscape between the two samples' cells."),
    column("observed", "observed distance", "The pair's genetic distance, as the model took it."),
    column("fitted", "fitted distance", "The genetic distance that the model expects."),
];
