//! What the columns of a table are for, by their names. Every reader asks here.

mod coordinates;

use super::listed;
use crate::error::{Kind, Result, excerpt};
pub use coordinates::{Axis, CoordinatePair, first_angle, negative_hemisphere, parts_in_degree};
use foldhash::HashMap;
use std::sync::LazyLock;

pub const COLUMNS_LISTED: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Id,
    Population,
    Site,
    X,
    Y,
    Longitude,
    Latitude,
    ErrorRadius,
    /// Says something of a sample, and is never a locus.
    Note,
    /// The same, unless it holds genotypes: a locus may well have such a name.
    LikelyNote,
    Count,
    Effort,
}

/// Plain names, best first.
const NAMES: [(Role, &str); 12] = [
    (
        Role::Id,
        "ind id sample name individual indiv sampleid samplename indid individualid iid ids samples label isolate specimen",
    ),
    (Role::Population, "population pop popid populationid popname populations deme"),
    (Role::Site, "site locality location sitename siteid sitecode station localityname samplingsite"),
    (Role::X, "x easting xcoord coordx utmx xutm utme east"),
    (Role::Y, "y northing ycoord coordy utmy yutm utmn north"),
    (Role::Longitude, "lon longitude long lng decimallongitude"),
    (Role::Latitude, "lat latitude decimallatitude"),
    (Role::ErrorRadius, "errrad errorradius"),
    (
        Role::Note,
        "geom geometry wkt gid fid index rownames unnamed0 region country species host sex age year date group \
         elevation altitude notes comment pat mat phenotype",
    ),
    (
        Role::LikelyNote,
        "zone utmzone datum srid epsg elev alt depth month day season cohort plot patch transect stand family cluster \
         ploidy plate well size length weight mass height dbh rawreads ontargetreads ontarget reads gt ifi coverage \
         callrate missing",
    ),
    (Role::Count, "count counts n abundance number"),
    (Role::Effort, "effort"),
];

/// Each name's role, and its rank among the names of that role.
static ROLE_OF_NAME: LazyLock<HashMap<&str, (Role, usize)>> = LazyLock::new(|| {
    let ranked = |&(role, names): &(Role, &'static str)| {
        names.split(' ').enumerate().map(move |(rank, name)| (name, (role, rank)))
    };
    NAMES.iter().flat_map(ranked).collect()
});

/// A column's name without case, punctuation or a unit in brackets: "Err_Rad (m)" is "errrad".
pub fn plain_name(header: &str) -> String {
    let name = header.split(['(', '[']).next().unwrap_or_default();
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub fn role_of(header: &str) -> Option<Role> {
    ROLE_OF_NAME.get(plain_name(header).as_str()).map(|&(role, _)| role)
}

/// As "Mapped reads" and "Sampling date" have.
fn has_word_of_note(header: &str) -> bool {
    const WORDS: [&str; 8] = ["reads", "depth", "coverage", "date", "year", "zone", "length", "weight"];
    let is_note = |word: &str| WORDS.iter().any(|known| known.eq_ignore_ascii_case(word));
    header.starts_with('%') || header.split(|c: char| !c.is_alphanumeric()).any(is_note)
}

/// How far a column's name speaks against its being a locus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AsLocus {
    Possible,
    /// Only if its cells hold two alleles.
    Doubtful,
    RuledOut,
}

pub struct Roles {
    pub headers: Vec<String>,
    ranked: Vec<Option<(Role, usize)>>,
}

impl Roles {
    pub fn of(mut headers: Vec<String>) -> Self {
        let has = |wanted: &str| headers.iter().any(|header| header == wanted);
        // A sheet that went through read.csv calls its old row names X, and then a coordinate X is X.1.
        let starts_with_row_names =
            headers.first().is_some_and(|first| first == "X") && (has("x") || (has("X.1") && has("Y")));
        if starts_with_row_names {
            headers[0].clear();
            headers.iter_mut().filter(|name| *name == "X.1").for_each(|name| name.truncate(1));
        }
        let ranked = headers.iter().map(|header| ROLE_OF_NAME.get(plain_name(header).as_str()).copied()).collect();
        Self { headers, ranked }
    }

    pub fn role(&self, column: usize) -> Option<Role> {
        self.ranked.get(column).copied().flatten().map(|(role, _)| role)
    }

    /// The first column with the best name for the role; of x and X, the one spelled as the name is.
    pub fn find(&self, role: Role) -> Option<usize> {
        self.find_among(role, |_| true)
    }

    pub fn find_among(&self, role: Role, fits: impl Fn(usize) -> bool) -> Option<usize> {
        let merit = |column: usize| {
            let (_, rank) = self.ranked[column].filter(|&(own, _)| own == role)?;
            let is_respelled = self.headers[column] != plain_name(&self.headers[column]);
            Some((rank, is_respelled, column))
        };
        (0..self.headers.len()).filter_map(merit).filter(|&(.., column)| fits(column)).min().map(|(.., column)| column)
    }

    /// The pairs of columns that may be coordinates: those with plain names, then the others.
    pub fn coordinate_pairs(&self) -> Vec<CoordinatePair> {
        let plain = |x: Role, y: Role, in_degrees: bool| {
            Some(CoordinatePair {
                columns: [self.find(x)?, self.find(y)?],
                in_degrees,
                is_plain: true,
                is_geographic: in_degrees,
            })
        };
        let mut pairs: Vec<_> = [plain(Role::X, Role::Y, false), plain(Role::Longitude, Role::Latitude, true)]
            .into_iter()
            .flatten()
            .collect();
        let qualified = coordinates::qualified_pairs(&self.headers);
        // As in "X (longitude)".
        for pair in &mut pairs {
            pair.in_degrees |= qualified.iter().any(|other| other.columns == pair.columns && other.in_degrees);
        }
        let is_new = |pair: &CoordinatePair| pairs.iter().all(|known| known.columns != pair.columns);
        let others: Vec<_> = qualified.into_iter().filter(is_new).collect();
        pairs.extend(others);
        pairs
    }

    pub fn as_loci(&self) -> Vec<AsLocus> {
        let has_y = self.find(Role::Y).is_some();
        let by_name = |column: usize| match self.role(column) {
            // Without a Y, an X after the first column is R's name for a blank header.
            Some(Role::X) if self.headers[column] == "X" && column > 0 && !has_y => AsLocus::Possible,
            None if has_word_of_note(&self.headers[column]) => AsLocus::Doubtful,
            None | Some(Role::Count | Role::Effort) => AsLocus::Possible,
            Some(Role::LikelyNote) => AsLocus::Doubtful,
            Some(_) => AsLocus::RuledOut,
        };
        let mut verdicts: Vec<AsLocus> = (0..self.headers.len()).map(by_name).collect();
        for column in self.coordinate_pairs().into_iter().flat_map(|pair| pair.columns) {
            if verdicts[column] == AsLocus::Possible {
                verdicts[column] = AsLocus::Doubtful;
            }
        }
        verdicts
    }

    /// The column that an argument names, in any spelling or by its number from 1.
    pub fn named(&self, wanted: &str) -> Option<usize> {
        let columns = || 0..self.headers.len();
        let spellings: [fn(&str) -> String; 3] = [str::to_owned, str::to_lowercase, plain_name];
        let by_name = spellings.into_iter().find_map(|spell| {
            let wanted = Some(spell(wanted.trim())).filter(|name| !name.is_empty())?;
            columns().find(|&column| spell(&self.headers[column]) == wanted)
        });
        by_name
            .or_else(|| wanted.trim().parse::<usize>().ok()?.checked_sub(1).filter(|column| columns().contains(column)))
    }

    pub fn require_named(&self, argument: &str, wanted: &str) -> Result<usize> {
        self.named(wanted).ok_or_else(|| {
            Kind::MissingColumn.error(
                format!("{argument} \"{}\" is not among the columns: {}", excerpt(wanted), self.listed()),
                "Pass one of their names, or a column's number from 1.",
            )
        })
    }

    /// How a receipt or a table calls a column.
    pub fn label(&self, column: usize) -> String {
        let header = self.headers.get(column).filter(|header| !header.is_empty());
        header.cloned().unwrap_or_else(|| format!("column{}", column + 1))
    }

    pub fn listed(&self) -> String {
        let labels: Vec<String> =
            (0..self.headers.len().min(COLUMNS_LISTED + 1)).map(|column| self.label(column)).collect();
        listed(labels.iter().map(String::as_str), COLUMNS_LISTED)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn roles(header: &str) -> Roles {
        Roles::of(header.split(',').map(String::from).collect())
    }

    #[test]
    fn the_best_name_gets_the_role() {
        assert_eq!(roles("Name,Sample ID,IND").find(Role::Id), Some(2));
        assert_eq!(roles("X,id,x,y").find(Role::X), Some(2));
        assert_eq!(roles("a,Err_Rad (m)").find(Role::ErrorRadius), Some(1));
    }

    #[test]
    fn names_speak_against_loci_to_a_degree() {
        use AsLocus::{Doubtful, Possible, RuledOut};
        let verdicts = roles("ind,Sex,UTM zone,Lat_DD,Long_DD,Long12,X").as_loci();
        assert_eq!(verdicts, [RuledOut, RuledOut, Doubtful, Doubtful, Doubtful, Possible, Possible]);
    }

    #[test]
    fn an_argument_names_a_column_by_name_before_number() {
        let roles = roles("Tree no.,1,b");
        assert_eq!(["tree_no", "1", "3", "4"].map(|wanted| roles.named(wanted)), [Some(0), Some(1), Some(2), None]);
    }
}
