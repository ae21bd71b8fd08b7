//! For each column of a result, a readable name and the comment that it has in the database.

mod barriers;
mod resistance;
mod screen;

use super::ResultKind;

#[derive(Clone, Copy)]
pub struct Described {
    pub name: &'static str,
    pub label: &'static str,
    pub comment: &'static str,
}

const fn column(name: &'static str, label: &'static str, comment: &'static str) -> Described {
    Described { name, label, comment }
}

pub fn describe(kind: ResultKind, name: &str) -> Option<Described> {
    let lists: &[&[Described]] = match kind {
        ResultKind::Means => &[MEANS, CELL],
        ResultKind::Departures => &[DEPARTURES, MEANS, CELL],
        ResultKind::Tails => &[TAILS],
        ResultKind::Barriers => &[barriers::AREAS, TAILS],
        ResultKind::Lines => &[barriers::LINES],
        ResultKind::Samples => &[SAMPLES, PLACE],
        ResultKind::Metric => &[PAIR],
        ResultKind::Genotypes => &[GENOTYPES, SAMPLES],
        ResultKind::Pool => &[POOL, SAMPLES],
        ResultKind::Ellipses => &[ELLIPSES, PAIR],
        ResultKind::Separations => &[SEPARATIONS],
        ResultKind::Sites => &[SITES, PLACE],
        ResultKind::Clusters | ResultKind::Associations => &[ASSOCIATIONS, SITES, PLACE],
        ResultKind::Fitted => &[FITTED, CELL],
        ResultKind::Densities => &[DENSITIES, CELL],
        ResultKind::Migration => &[MIGRATION, CELL],
        ResultKind::Edges => &[EDGES, MIGRATION],
        ResultKind::Diversity => &[DIVERSITY, CELL],
        ResultKind::Conductance => &[resistance::CELLS, CELL],
        ResultKind::Effects => &[resistance::TERMS, resistance::MODELS],
        ResultKind::Resistances => &[resistance::PAIRS, PAIR],
        ResultKind::Individuals => &[screen::INDIVIDUALS, SAMPLES, PLACE],
        ResultKind::Relatives => &[screen::RELATIVES, PAIR],
        ResultKind::Populations => &[screen::POPULATIONS],
        ResultKind::Loci => &[screen::LOCI],
        ResultKind::Dots => &[DOTS],
        ResultKind::Other => &[],
    };
    lists.iter().copied().chain([GROUPS]).flatten().copied().find(|described| described.name.eq_ignore_ascii_case(name))
}

const GROUPS: &[Described] = &[
    column("group_name", "group", "The value of the column by which the samples were grouped."),
    column("row_id", "row", "The row's number among those of all groups."),
];

const CELL: &[Described] = &[
    column("gid", "cell", "The cell's number in its grid."),
    column("x", "x of the centre", "The easting or longitude of the cell's centre."),
    column("y", "y of the centre", "The northing or latitude of the cell's centre."),
    column("geom", "outline", "The cell's outline."),
];

const PLACE: &[Described] = &[
    column("x", "x", "The easting or longitude."),
    column("y", "y", "The northing or latitude."),
    column("geom", "place", "The place, as a point."),
];

const MEANS: &[Described] = &[
    column("nb_ell", "pairs", "How many pairs have an ellipse that meets the cell."),
    column("avg_value", "mean value", "The mean value of those pairs, in which short ones weigh more."),
    column("sum_wgts", "sum of weights", "The sum of their weights: how much evidence the cell has."),
    column("w_stdev", "standard deviation", "The weighted standard deviation of their values."),
    column(
        "swq",
        "weight percentile",
        "The percentile of sum_wgts among the cells, 1 to 100. Low ones are poorly known.",
    ),
    column("proba", "share of null maps below", "The share of the null maps in which the cell is lower than observed."),
    column("ltp", "p-value of being low", "The p-value that the cell is low, corrected for the number of cells."),
    column("utp", "p-value of being high", "The p-value that the cell is high, corrected for the number of cells."),
    column("z_score", "z-score", "How many standard deviations the cell lies above its mean in the null maps."),
    column("permuts", "permuted means", "The cell's mean in each permutation, with keep_permutations."),
    column("tail", "significant as", "upper if the cell is significantly high, lower if low, else NULL."),
];

const DEPARTURES: &[Described] = &[
    column("avg_value", "difference beyond distance", "How much more the samples differ here than distance explains."),
    column("ltp", "p-value of its corridor", "The p-value of the corridor that the cell is in, or 1."),
    column("utp", "p-value of its barrier", "The p-value of the barrier that the cell is in, or 1."),
    column("tail", "significant as", "upper in a significant barrier, lower in a corridor, else NULL."),
    column(
        "robustness",
        "share of reruns with a barrier",
        "The share of the reruns in which the cell is in a barrier.",
    ),
];

const TAILS: &[Described] = &[
    column("id", "number", "The area's number."),
    column("tail", "significant as", "upper if its cells are significantly high, lower if low."),
    column("area", "area", "In square units of the coordinates; in square metres for longitude and latitude."),
    column("n_cells", "cells", "How many cells it has."),
    column("geom", "outline", "The area's outline."),
];

const SAMPLES: &[Described] = &[
    column("id", "number", "The sample's number."),
    column("ind", "sample", "The sample's id."),
    column("err_rad", "error radius", "How uncertain its place is, in the coordinates' units or metres."),
    column("rerun", "rerun", "The id of the rerun that left the sample out."),
    column("node", "node", "The gid of the node at which the sample counts."),
    column("population", "population", "The population or site that the files give it."),
];

const GENOTYPES: &[Described] = &[
    column("alleles", "alleles", "For each locus its alleles, NULL where missing."),
    column("ploidy", "ploidy", "The number of alleles that it has at each locus."),
    column("n_snps", "SNPs", "The number of SNPs in snps. They come before the loci in alleles."),
    column("snps", "packed SNPs", "Its genotypes at the SNPs, at two bits each."),
];

const POOL: &[Described] = &[column("site", "site", "The id of the site that the sample was pooled into.")];

const PAIR: &[Described] = &[
    column("ind1", "first sample", "The id of one sample of the pair."),
    column("ind2", "second sample", "The id of the other."),
    column("value", "value", "The pair's value, such as a genetic distance."),
];

const ELLIPSES: &[Described] = &[
    column("id", "number", "The pair's number."),
    column("distance", "distance", "Between the two samples, in the coordinates' units or metres."),
    column("weight", "weight", "What the pair weighs in each cell that it meets."),
    column("geom", "outline", "The pair's ellipse, with the two error circles."),
];

const SEPARATIONS: &[Described] = &[
    column("gid", "square", "The square's number."),
    column("dx", "separation east", "How far east of one sample the other lies."),
    column("dy", "separation north", "How far north of one sample the other lies."),
    column("n_pairs", "pairs", "How many pairs are separated so."),
    column("gamma", "semivariance", "Their mean semivariance, or mean value."),
    column("geom", "outline", "The square, in the plane of separations."),
];

const SITES: &[Described] = &[
    column("gid", "site", "The site's number."),
    column("count", "count", "What was counted there."),
    column("effort", "effort", "How hard it was looked for, such as in trap-days."),
    column("other_count", "other count", "The count that was compared with."),
    column("index", "clustering index", "Above 1.5 the site lies in a patch of high counts, below -1.5 in a gap."),
];

const ASSOCIATIONS: &[Described] = &[
    column("index1", "clustering index", "Above 1.5 the site lies in a patch of the counts, below -1.5 in a gap."),
    column("index2", "clustering index of the other", "The same for the counts that were compared."),
    column("association", "local association", "Positive where both counts have a patch or both a gap."),
];

const FITTED: &[Described] = &[
    column("observed", "observed value", "The cell's response."),
    column("fitted", "fitted value", "What the covariates and the spatial effect together give it."),
    column("spatial_effect", "spatial effect", "What the cell shares with its neighbours, beyond the covariates."),
    column("residual", "residual", "observed less fitted."),
];

const DENSITIES: &[Described] = &[
    column("density", "density of counts", "The share of all counts for each unit of area here, smoothed."),
    column("reference", "reference density", "The same for the effort, or for the counts that were compared."),
    column(
        "difference",
        "density beyond the reference",
        "density less reference: positive in patches, negative in gaps.",
    ),
];

const MIGRATION: &[Described] = &[
    column(
        "log10_migration",
        "log10 migration",
        "Effective migration: 0 is the map's average, -1 a tenth of it, 1 ten times.",
    ),
    column(
        "std_error",
        "standard error",
        "How much log10_migration varies when the loci are resampled, with n_bootstraps.",
    ),
    column("variance", "variance of samples", "How much a sample varies around its node, with node_variances."),
    column("n_samples", "samples", "How many samples count at the cell's node."),
];

const EDGES: &[Described] = &[
    column("id", "number", "The edge's number."),
    column("node1", "first node", "The gid of the cell at one end."),
    column("node2", "second node", "The gid of the cell at the other."),
    column("weight", "weight", "The fitted weight, which is the edge's conductance."),
    column("geom", "line", "The line between the two nodes."),
];

const DIVERSITY: &[Described] = &[
    column("n_samples", "samples", "How many samples lie within the radius of the cell's centre."),
    column("n_loci", "loci", "How many loci are typed in at least min_samples of them."),
    column("expected_heterozygosity", "expected heterozygosity", "The chance that two of their gene copies differ."),
    column("observed_heterozygosity", "observed heterozygosity", "The share of their genotypes that are heterozygous."),
    column(
        "allelic_richness",
        "allelic richness",
        "The alleles of a locus that min_samples of them are expected to have.",
    ),
];

const DOTS: &[Described] = &[
    column("kind", "kind", "pair for one of an even selection of the pairs, and mean for a class of distance."),
    column("distance", "distance", "The pair's distance, or the mean of the class's."),
    column("value", "value", "The pair's value, or the mean of the class's."),
    column("n_pairs", "pairs", "How many pairs the dot stands for."),
];
