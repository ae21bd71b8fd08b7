//! The kinds of table that mapi returns, and the words for what they hold.

pub mod columns;

use crate::data::genetics::Method;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResultKind {
    /// The cells of a MAPI map.
    Means,
    /// The cells of `mapi_barriers`.
    Departures,
    Tails,
    /// The tails of `mapi_barriers`.
    Barriers,
    /// These are its lines.
    Lines,
    Samples,
    Metric,
    Genotypes,
    Ellipses,
    /// The squares of a variogram map.
    Separations,
    Sites,
    /// The cells of MAPCOMP.
    Densities,
    /// The sites of SADIE.
    Clusters,
    /// Its sites for two counts.
    Associations,
    /// The cells of the landscape model.
    Fitted,
    /// The cells of `mapi_migration`.
    Migration,
    /// Its edges.
    Edges,
    Diversity,
    /// These three are the cells of a fit of resistance, its terms or models, and its pairs.
    Conductance,
    Effects,
    Resistances,
    /// These four are the tables of a screening. Fst is of the third kind too.
    Individuals,
    Relatives,
    Populations,
    Loci,
    /// It has the site of each pooled sample.
    Pool,
    /// The rows behind a figure of the decay with distance.
    Dots,
    Other,
}

impl ResultKind {
    /// Columns that, together, no other kind and hardly any table of the user's has.
    const SIGNS: [(Self, &[&str]); 16] = [
        (Self::Means, &["avg_value", "nb_ell"]),
        (Self::Barriers, &["tail", "extra_distance"]),
        (Self::Lines, &["strength_low", "share_crossing"]),
        (Self::Tails, &["tail", "n_cells"]),
        (Self::Ellipses, &["ind1", "ind2", "value", "weight"]),
        (Self::Separations, &["dx", "dy", "gamma"]),
        (Self::Densities, &["density", "reference", "difference"]),
        (Self::Associations, &["index1", "index2", "association"]),
        (Self::Fitted, &["fitted", "spatial_effect", "residual"]),
        (Self::Clusters, &["count", "index"]),
        (Self::Edges, &["log10_migration", "node1"]),
        (Self::Migration, &["log10_migration"]),
        (Self::Conductance, &["log10_conductance", "current"]),
        (Self::Diversity, &["expected_heterozygosity", "allelic_richness"]),
        (Self::Individuals, &["pc1", "inbreeding"]),
        (Self::Samples, &["ind", "x", "y", "err_rad"]),
    ];

    /// Departures have the columns of means, so only the table's summary tells them apart.
    pub fn of_columns(headers: &[&str]) -> Self {
        let has = |name: &&str| headers.iter().any(|header| header.eq_ignore_ascii_case(name));
        Self::SIGNS.iter().find(|(_, names)| names.iter().all(has)).map_or(Self::Other, |&(kind, _)| kind)
    }
}

/// What a legend calls the column of a result. `method` is the distance that was mapped, if it is known.
pub fn legend_title(kind: ResultKind, column: &str, method: Option<Method>) -> String {
    match (kind, column, method) {
        (ResultKind::Means, "avg_value", Some(method)) => format!("mean {}", method.label()),
        // A similarity is turned round, so that barriers are high.
        (ResultKind::Departures, "avg_value", Some(method)) if !method.is_similarity() => {
            format!("{} beyond distance", method.label())
        }
        _ => columns::describe(kind, column).map_or(column, |described| described.label).to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_is_known_by_its_columns_in_any_case() {
        assert_eq!(ResultKind::of_columns(&["gid", "NB_ELL", "avg_value", "tail"]), ResultKind::Means);
        assert_eq!(ResultKind::of_columns(&["tail", "n_cells", "extra_distance"]), ResultKind::Barriers);
        assert_eq!(ResultKind::of_columns(&["index", "value", "geom"]), ResultKind::Other);
    }

    #[test]
    fn a_legend_names_the_distance_where_the_values_are_in_its_terms() {
        let title = |kind, method| legend_title(kind, "avg_value", Some(method));
        assert_eq!(title(ResultKind::Means, Method::Loiselle), "mean kinship");
        assert_eq!(title(ResultKind::Departures, Method::Fst), "Fst beyond distance");
        assert_eq!(title(ResultKind::Departures, Method::Loiselle), "difference beyond distance");
        assert_eq!(title(ResultKind::Other, Method::Fst), "avg_value");
    }
}
