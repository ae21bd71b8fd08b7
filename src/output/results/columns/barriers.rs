//! The columns of the areas and lines of barriers.

use super::{Described, column};

pub const AREAS: &[Described] = &[
    column("tail", "significant as", "upper for a barrier, lower for a corridor."),
    column(
        "p_value",
        "p-value",
        "The chance of an area this large and this strong, anywhere on the map, if there were no barrier.",
    ),
    column("extra_value", "extra difference", "How much more the pairs that cross it differ, at the same distance."),
    column(
        "extra_distance",
        "worth in distance",
        "The distance that adds as much, in the coordinates' units or metres.",
    ),
    column(
        "found_by",
        "found by",
        "The look that found it: all pairs, short pairs, or a refit with the other barriers.",
    ),
    column("cautions", "cautions", "The checks that suggest another cause. It is empty if none does."),
    column("robustness", "share of reruns", "The share of the reruns in which the area returns."),
];

pub const LINES: &[Described] = &[
    column("gid", "line", "The number of the line."),
    column("id", "area", "The id of the significant area that it runs through."),
    column("p_value", "p-value", "The p-value of that area."),
    column(
        "strength",
        "strength",
        "The width of open habitat that holds genes back as much; NULL if it may be endless.",
    ),
    column("strength_low", "strength, from", "The lower limit of its 95% interval."),
    column("strength_high", "strength, to", "The upper limit of its 95% interval; NULL if there is none."),
    column(
        "share_crossing",
        "share that crosses",
        "Gene flow across it over the even spacing of the sites, as a share of that elsewhere.",
    ),
    column("share_low", "share, from", "The lower limit of its 95% interval."),
    column("share_high", "share, to", "The upper limit of its 95% interval."),
    column("geom", "course", "The line across which the samples differ most."),
];
