//! A condition on a column of the samples, such as `year=2019,2020` or `mass>=30`.

use crate::analyses::host::RowFilter;
use crate::analyses::options::nearest;
use crate::data::study::ids::as_seen;
use crate::files::formats::listed;
use crate::runtime::error::{Error, Kind, Result, excerpt};
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::collections::{BTreeMap, BTreeSet};

const VALUES_LISTED: usize = 12;
/// It stands for a missing value, as it does in R.
const MISSING: &str = "NA";

/// Each has its sign, its words, and how a row's value may compare with the given one. Longer signs come first.
const COMPARISONS: [(&str, &str, &[Ordering]); 7] = [
    ("!=", "is not", &[Less, Greater]),
    (">=", "is at least", &[Greater, Equal]),
    ("<=", "is at most", &[Less, Equal]),
    ("==", "is", &[Equal]),
    ("=", "is", &[Equal]),
    (">", "is above", &[Greater]),
    ("<", "is below", &[Less]),
];

#[derive(Debug)]
pub struct Condition {
    pub column: String,
    verb: &'static str,
    accepted: &'static [Ordering],
    /// Each is what followed one sign, cut at its commas. The pieces may be several values, or one that has commas.
    given: Vec<Vec<String>>,
}

fn pieces_of(text: &str) -> Vec<String> {
    text.split(',').map(|piece| piece.trim().to_owned()).collect()
}

fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Such a text is no number, and starts with a day or a month, as 31/05/2019 does.
fn is_date_out_of_order(text: &str) -> bool {
    number(text).is_none() && (1..=2).contains(&text.bytes().take_while(u8::is_ascii_digit).count())
}

/// Numbers come first and in their order, and then the other texts. So 2019 and 2019.0 are equal.
pub fn in_natural_order(first: &str, second: &str) -> Ordering {
    match (number(first), number(second)) {
        (Some(first), Some(second)) => (first + 0.0).total_cmp(&(second + 0.0)),
        (first_number, second_number) => second_number.is_some().cmp(&first_number.is_some()).then(first.cmp(second)),
    }
}

/// Returns a value that the filter keeps and one that it does not, which differ only in case or punctuation.
pub fn split_spellings<'a>(filter: &RowFilter, present: &BTreeSet<&'a str>) -> Option<[&'a str; 2]> {
    let plain = |text: &str| as_seen(text).to_lowercase().replace(|sign: char| !sign.is_alphanumeric(), "");
    let words = present.iter().copied().filter(|text| text.contains(char::is_alphabetic));
    let (kept, others): (Vec<&str>, Vec<&str>) = words.partition(|&text| filter.kept.contains(text));
    let kept: BTreeMap<String, &str> = kept.into_iter().map(|text| (plain(text), text)).collect();
    others.into_iter().find_map(|other| Some([*kept.get(&plain(other))?, other]))
}

impl Condition {
    /// A client may have cut the entries at their commas, so one without a sign goes on with the one before.
    /// Several values that a column is to equal are alternatives.
    pub fn parse_all(entries: &[String]) -> Result<Vec<Self>> {
        let mut all: Vec<Self> = Vec::new();
        let mut last = None;
        for entry in entries {
            let (column, rest) = entry.split_at(entry.find(['=', '<', '>', '!']).unwrap_or(entry.len()));
            let column = column.trim();
            let comparison = COMPARISONS.iter().find(|(sign, ..)| rest.starts_with(sign));
            match (comparison.filter(|_| !column.is_empty()), last) {
                (Some(&(sign, verb, accepted)), _) => {
                    let is_alike = |other: &Self| other.column.eq_ignore_ascii_case(column) && other.verb == verb;
                    let at =
                        all.iter().position(|other| is_alike(other) && !other.is_of_order()).unwrap_or_else(|| {
                            all.push(Self { column: column.into(), verb, accepted, given: Vec::new() });
                            all.len() - 1
                        });
                    all[at].given.push(pieces_of(&rest[sign.len()..]));
                    last = Some(at);
                }
                (None, Some(at)) => all[at].given.last_mut().expect("it has a value").extend(pieces_of(entry)),
                (None, None) => {
                    return Kind::BadArgument.fail(
                        format!("\"{}\" in where is no condition", excerpt(entry)),
                        "Write each as COLUMN=VALUE, as in year=2019. The other signs are !=, <, <=, > and >=.",
                    );
                }
            }
        }
        Ok(all)
    }

    fn is_of_order(&self) -> bool {
        self.accepted.contains(&Less) != self.accepted.contains(&Greater)
    }

    /// Returns the filter, and the condition in words. `present` has the column's values, and "" for a missing one.
    pub fn settle(&self, present: &BTreeSet<&str>) -> Result<(RowFilter, String)> {
        let mut values: Vec<&str> = Vec::new();
        for pieces in &self.given {
            match present.iter().find(|value| pieces_of(value) == *pieces) {
                Some(whole) => values.push(whole),
                None => values.extend(pieces.iter().map(String::as_str)),
            }
        }
        // A column of texts may have both the plots 1.1 and 1.10, so the same spelling comes first.
        let equals = |own: &str, value: &str| {
            let is_same_number = !present.contains(value) && in_natural_order(own, value) == Equal;
            as_seen(own) == as_seen(value) || is_same_number || (own, value) == ("", MISSING)
        };
        let kept: Vec<&str> = if self.is_of_order() {
            let limit = self.limit(&values, present)?;
            let holds = |own: &&str| !own.is_empty() && self.accepted.contains(&in_natural_order(own, limit));
            present.iter().copied().filter(holds).collect()
        } else {
            let is_absent = |value: &&&str| **value != MISSING && !present.iter().any(|own| equals(own, value));
            if let Some(absent) = values.iter().find(is_absent) {
                return Err(self.lacks(absent, present));
            }
            let holds = |own: &&str| values.iter().any(|value| equals(own, value)) == self.accepted.contains(&Equal);
            present.iter().copied().filter(holds).collect()
        };
        let shown = |value: &&str| if ["", MISSING].contains(value) { "missing".into() } else { excerpt(value) };
        let words = Vec::from_iter(values.iter().map(shown)).join(" or ");
        let filter = RowFilter { column: self.column.clone(), kept: kept.into_iter().map(String::from).collect() };
        Ok((filter, format!("whose {} {} {words}", excerpt(&self.column), self.verb)))
    }

    /// Texts are compared letter by letter, which suits dates such as 2019-05-31, but would mislead among numbers.
    fn limit<'a>(&self, values: &[&'a str], present: &BTreeSet<&str>) -> Result<&'a str> {
        let column = excerpt(&self.column);
        let &[limit] = values else {
            let hint = "Give one, with a decimal point.";
            return Kind::BadArgument.fail(format!("where compares {column} with several values at once"), hint);
        };
        if let Some(date) = present.iter().chain([&limit]).find(|text| is_date_out_of_order(text)) {
            let message = format!("the {column} \"{}\" has no order letter by letter", excerpt(date));
            return Kind::BadArgument.fail(message, "Write dates with the year first, as 2019-05-31.");
        }
        match present.iter().find(|own| !own.is_empty() && number(own).is_some() != number(limit).is_some()) {
            Some(odd) => Kind::BadArgument.fail(
                format!("the {column} \"{}\" cannot be compared with \"{}\"", excerpt(odd), excerpt(limit)),
                "Both must be numbers, or neither.",
            ),
            None => Ok(limit),
        }
    }

    fn lacks(&self, value: &str, present: &BTreeSet<&str>) -> Error {
        let known = || present.iter().copied().filter(|own| !own.is_empty());
        Kind::BadArgument.error(
            format!(
                "no sample's {} is \"{}\"{}",
                excerpt(&self.column),
                excerpt(value),
                nearest(value, known().take(1000))
            ),
            match known().next() {
                Some(_) => format!("The column has {}.", listed(known(), VALUES_LISTED)),
                None => "The column is empty.".into(),
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kept(entries: &[&str], present: &[&str]) -> Result<Vec<String>> {
        let present = BTreeSet::from_iter(present.iter().copied());
        let conditions = Condition::parse_all(&Vec::from_iter(entries.iter().map(|&entry| entry.into())))?;
        let filters: Vec<_> = conditions.iter().map(|condition| condition.settle(&present)).collect::<Result<_>>()?;
        let is_kept = |value: &&&str| filters.iter().all(|(filter, _)| filter.kept.contains(**value));
        Ok(present.iter().filter(is_kept).map(|&value| value.into()).collect())
    }

    #[test]
    fn values_are_alternatives_however_a_client_has_cut_them() {
        for entries in [&["n=9,10"][..], &["n = 9", "10.0"], &["n=9", "N==10"], &["n>2", "n<=10"], &["n!=2,NA"]] {
            assert_eq!(kept(entries, &["", "2", "9", "10"]).unwrap(), ["10", "9"], "{entries:?}");
        }
    }

    #[test]
    fn a_value_may_have_a_comma() {
        assert_eq!(kept(&["site=Lake", "north"], &["Lake", "Lake, north", "north"]).unwrap(), ["Lake, north"]);
    }

    #[test]
    fn the_same_spelling_comes_before_the_same_number() {
        assert_eq!(kept(&["plot=1.1"], &["1.1", "1.10"]).unwrap(), ["1.1"]);
    }

    #[test]
    fn an_accent_may_be_a_sign_of_its_own() {
        assert_eq!(kept(&["site=\u{ee}le"], &["i\u{302}le", "ile"]).unwrap(), ["i\u{302}le"]);
    }

    #[test]
    fn only_dates_that_start_with_the_year_have_an_order() {
        assert_eq!(kept(&["day>2019-04-15"], &["2019-04-02", "2019-05-01"]).unwrap(), ["2019-05-01"]);
        assert!(kept(&["day>15/04/2019"], &["02/04/2019", "01/05/2019"]).is_err());
    }

    #[test]
    fn what_cannot_be_meant_is_refused() {
        for entry in ["2019", "=1", "n=3", "n>two", "n>1,2"] {
            assert!(kept(&[entry], &["1", "2"]).is_err(), "{entry}");
        }
    }
}
