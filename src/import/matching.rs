//! Which row of the sheet belongs to each individual of the data, or to each row of a metric.

use super::links::{Keys, Link};
use super::roster::Roster;
use super::sheet_keys::{SheetKeys, sheet_keys};
use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::number::is_numeric;
use crate::formats::samples::SampleFile;
use crate::formats::{are_positions, listed};
use crate::job::Job;

const EXAMPLES: usize = 5;
const BY_ORDER: &str = "id_column => 'none' matches the rows by their order";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum By {
    Id,
    Site,
    Row,
}

impl By {
    pub fn name(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::Site => "site",
            Self::Row => "row",
        }
    }
}

/// The rows of the sheet that have one id or site.
pub struct Place {
    pub name: String,
    pub rows: Vec<usize>,
}

pub struct Matching {
    pub by: By,
    /// The columns that were compared, in the sheet and in the data.
    pub columns: Option<[String; 2]>,
    pub places: Vec<Place>,
    /// For each of the roster.
    pub place_of: Vec<Option<usize>>,
}

#[derive(Clone, Copy, Default)]
pub struct MatchOptions<'a> {
    pub is_one_table: bool,
    /// The user said that the rows follow each other.
    pub ignores_ids: bool,
    pub has_id_column: bool,
    pub site_column: Option<&'a str>,
    /// For distances between populations.
    pub prefers_sites: bool,
}

impl MatchOptions<'_> {
    fn expects_same_order(self) -> bool {
        self.is_one_table || self.ignores_ids
    }
}

/// The strongest link, and of equals the first.
fn best<'a>(links: impl IntoIterator<Item = (Link<'a>, &'a SheetKeys<'a>)>) -> Option<(Link<'a>, &'a SheetKeys<'a>)> {
    links.into_iter().filter(|(link, _)| link.is_strong()).min_by_key(|(link, _)| std::cmp::Reverse(link.placed()))
}

struct Matcher<'a> {
    job: &'a Job,
    sheet: &'a SampleFile,
    roster: &'a Roster,
    options: MatchOptions<'a>,
    columns: &'a [SheetKeys<'a>],
    ids: &'a Keys<'a>,
    /// With whether each is called as sites are.
    groups: &'a [(Keys<'a>, bool)],
}

pub fn find(job: &Job, sheet: &SampleFile, roster: &Roster, options: MatchOptions) -> Result<Matching> {
    let columns = sheet_keys(job, sheet, options.site_column)?;
    let ids = Keys::of(
        roster.id_column.as_deref().unwrap_or("ids"),
        roster.ids.iter().map(String::as_str).filter(|_| !roster.is_numbered),
    );
    let groups: Vec<_> = roster
        .groups
        .iter()
        .map(|group| (Keys::of(&group.name, group.values.iter().map(String::as_str)), group.names_sites))
        .collect();
    Matcher { job, sheet, roster, options, columns: &columns, ids: &ids, groups: &groups }.find()
}

impl<'a> Matcher<'a> {
    fn find(&self) -> Result<Matching> {
        let counts_agree = self.sheet.rows.len() == self.roster.ids.len();
        let own_column = self.columns.iter().find(|column| column.is_id);
        let repeats_same_ids =
            !self.ids.are_distinct() && self.sheet.rows.iter().map(|row| &row.id).eq(&self.roster.ids);
        if counts_agree && (self.options.expects_same_order() || repeats_same_ids) {
            return Ok(self.by_row());
        }
        if self.options.ignores_ids {
            return self.by_order_of_populations().ok_or_else(|| self.no_match(true));
        }
        let own = own_column.map(|column| Ok((Link::new(self.job, self.ids, &column.keys)?, column))).transpose()?;
        let matched_by_own = own.as_ref().map_or(0, |(link, _)| link.keys_matched());
        // Numbers from 0 nearly match those from 1, each with its neighbour.
        let merely_numbers = are_positions(self.roster.ids.iter().map(String::as_str))
            && matched_by_own < self.roster.ids.len()
            && counts_agree
            && are_positions(self.sheet.rows.iter().map(|row| row.id.as_str()));
        if merely_numbers {
            return Ok(self.by_row());
        }
        let is_complete = matched_by_own == self.ids.names.len() && self.ids.are_distinct() && matched_by_own > 0;
        let by_id = match own {
            Some((link, column)) if link.is_strong() => Some((link, column)),
            _ => self.by_other_ids()?,
        };
        let may_number_populations = self.roster.is_metric && self.ids.are_numbers() && !counts_agree;
        let asks_for_sites = self.options.site_column.is_some() || self.options.prefers_sites;
        let by_site = if !is_complete || asks_for_sites || may_number_populations { self.by_site()? } else { None };
        let either_lacks_ids = self.roster.merely_counts() || !self.sheet.has_own_ids();
        match (by_id, by_site) {
            (Some(by_id), Some(by_site)) => self.choose(by_id, by_site),
            (Some((link, column)), None) => self.by_id(&link, column),
            // A sheet with a row for each individual may have its site beside it.
            (None, Some((link, column)))
                if counts_agree && either_lacks_ids && !column.keys.are_distinct() && !self.roster.is_metric =>
            {
                self.by_row_or_site(&link)
            }
            (None, Some((link, _))) => Ok(self.linked(By::Site, &link)),
            (None, None) if counts_agree && either_lacks_ids => Ok(self.by_row()),
            (None, None) => match own_column.filter(|_| matched_by_own >= 2) {
                Some(column) => self.by_id(&Link::new(self.job, self.ids, &column.keys)?, column),
                None => self.by_order_of_populations().ok_or_else(|| self.no_match(either_lacks_ids)),
            },
        }
    }

    /// The ids may be in a column that was not taken for theirs, in either file.
    fn by_other_ids(&self) -> Result<Option<(Link<'a>, &'a SheetKeys<'a>)>> {
        let others = self
            .groups
            .iter()
            .map(|(keys, _)| keys)
            .filter(|keys| keys.are_distinct() && keys.names.len() == self.roster.ids.len() && !keys.are_numbers());
        let mut links = Vec::new();
        for data in std::iter::once(self.ids).chain(others) {
            let may_be_ids =
                |column: &&SheetKeys| column.keys.are_distinct() && (column.is_id || !self.options.has_id_column);
            for column in self.columns.iter().filter(may_be_ids) {
                let link = Link::new(self.job, data, &column.keys)?;
                if !column.keys.are_numbers() || link.is_thorough() {
                    links.push((link, column));
                }
            }
        }
        Ok(best(links))
    }

    /// Individuals at the sheet's sites; or a metric's populations, among the sheet's individuals.
    fn by_site(&self) -> Result<Option<(Link<'a>, &'a SheetKeys<'a>)>> {
        let is_named = self.columns.iter().any(|column| column.names_sites) && self.options.site_column.is_some();
        let may_be_sites =
            |column: &&SheetKeys| column.names_sites || (!is_named && (column.is_id || !column.keys.are_numbers()));
        let mut links = Vec::new();
        for column in self.columns.iter().filter(may_be_sites) {
            if self.roster.is_metric && (!column.is_id || column.names_sites) && !column.keys.are_distinct() {
                links.push((Link::new(self.job, self.ids, &column.keys)?, column));
            }
            for (group, names_sites) in self.groups.iter().filter(|_| column.has_one_place_each) {
                let link = Link::new(self.job, group, &column.keys)?;
                let uses_most_rows = 2 * link.keys_matched() >= column.keys.names.len();
                if !group.are_numbers() || (*names_sites && (uses_most_rows || column.names_sites)) {
                    links.push((link, column));
                }
            }
        }
        Ok(best(links))
    }

    /// The order of the rows says more, as long as it puts each individual at its own site.
    fn by_row_or_site(&self, sites: &Link) -> Result<Matching> {
        if sites.agrees_with(&(0..self.roster.ids.len()).map(Some).collect::<Vec<_>>()) {
            return Ok(self.by_row());
        }
        if !sites.data.are_numbers() || self.options.site_column.is_some() {
            return Ok(self.linked(By::Site, sites));
        }
        let name = excerpt(sites.sheet.source);
        Kind::AmbiguousFile.fail(
            format!(
                "the files have as many rows, but column \"{name}\" of the samples numbers their sites in another order"
            ),
            format!("site_column => '{name}' matches them by those numbers, and {BY_ORDER}."),
        )
    }

    /// Whether the ids are numbers that seem to match by chance, since the sites say otherwise.
    fn is_coincidence(&self, by_id: &Link, by_site: &Link) -> bool {
        if !by_id.data.are_numbers() || std::ptr::eq(by_id.sheet, by_site.sheet) {
            return false;
        }
        if self.roster.is_metric {
            return by_site.is_thorough() && !by_id.is_thorough();
        }
        let keys = by_id.key_of_rows(self.roster.ids.len());
        let rows: Vec<Option<usize>> = keys.into_iter().map(|key| key.map(|key| by_id.sheet.rows[key][0])).collect();
        by_site.placed() > by_id.placed() && !by_site.agrees_with(&rows)
    }

    fn choose(&self, (by_id, ids): (Link, &SheetKeys), (by_site, sites): (Link, &SheetKeys)) -> Result<Matching> {
        if self.is_coincidence(&by_id, &by_site) && !self.options.has_id_column {
            if self.options.site_column.is_some() {
                return Ok(self.linked(By::Site, &by_site));
            }
            let [id, site] = [ids, sites].map(|column| excerpt(column.keys.source));
            return Kind::AmbiguousFile.fail(
                format!("the data match both the numbers in column \"{id}\" of the samples and the sites in \"{site}\", which disagree"),
                format!("Say which, with id_column => '{id}' or site_column => '{site}'."),
            );
        }
        let places_far_more = 2 * by_site.placed() > 3 * by_id.placed();
        let is_same_column = std::ptr::eq(ids, sites);
        // With individuals and their sites in one sheet, those that it does not list are not wanted.
        if !places_far_more || !is_same_column {
            return self.by_id(&by_id, ids);
        }
        if !sites.keys.are_numbers() || sites.names_sites || self.options.prefers_sites {
            return Ok(self.linked(By::Site, &by_site));
        }
        if self.options.has_id_column {
            return self.by_id(&by_id, ids);
        }
        let name = excerpt(sites.keys.source);
        Kind::AmbiguousFile.fail(
            format!(
                "the numbers in column \"{name}\" of the samples may be {} individuals, or the sites of {}",
                by_id.placed(),
                by_site.placed()
            ),
            format!("Say which, with id_column => '{name}' or site_column => '{name}'."),
        )
    }

    fn by_id(&self, link: &Link, column: &SheetKeys) -> Result<Matching> {
        let is_matched = |key: &usize| link.matches[*key].is_some();
        let repeated: Vec<&str> = (0..link.matches.len())
            .filter(is_matched)
            .filter(|&key| link.data.rows[key].len() > 1)
            .map(|key| link.data.names[key])
            .collect();
        // Then the "ids" of both files are names of sites.
        if column.has_one_place_each && 2 * repeated.len() > link.keys_matched() {
            return Ok(self.linked(By::Site, link));
        }
        if !repeated.is_empty() {
            return Err(duplicates("in data", repeated));
        }
        if column.names_sites && self.roster.is_metric {
            return Ok(self.linked(if column.keys.are_distinct() { By::Id } else { By::Site }, link));
        }
        let used = || link.matches.iter().flatten().map(|&key| (link.sheet.names[key], &link.sheet.rows[key]));
        let is_elsewhere = |rows: &[usize]| {
            rows.iter().any(|&row| {
                self.sheet.rows[row].point.to_array().map(f64::to_bits)
                    != self.sheet.rows[rows[0]].point.to_array().map(f64::to_bits)
            })
        };
        let conflicting: Vec<&str> = used().filter(|(_, rows)| is_elsewhere(rows)).map(|(name, _)| name).collect();
        if !conflicting.is_empty() {
            return Err(duplicates("in samples", conflicting));
        }
        if used().any(|(_, rows)| rows.len() > 1) {
            self.job.notice("rows of the samples with the same id and the same place were merged");
        }
        Ok(self.linked(By::Id, link))
    }

    fn linked(&self, by: By, link: &Link) -> Matching {
        let respelled = link.respelled();
        if !respelled.is_empty() {
            self.job.warn(
                format!(
                    "names that are spelled differently in the two files were matched ({}): {}",
                    respelled.len(),
                    listed(respelled.iter().map(String::as_str), EXAMPLES)
                ),
                "If they are not the same, make the difference plainer.",
            );
        }
        let is_usual = by == By::Id
            && std::ptr::eq(link.data, self.ids)
            && self.columns.iter().any(|column| column.is_id && std::ptr::eq(&column.keys, link.sheet));
        if !is_usual {
            let [in_sheet, in_data] = [link.sheet.source, link.data.source].map(excerpt);
            self.job.notice(format!(
                "the files were matched by {}: the samples' \"{in_sheet}\" with the data's \"{in_data}\"",
                by.name()
            ));
        }
        let places = link
            .sheet
            .names
            .iter()
            .zip(&link.sheet.rows)
            .map(|(&name, rows)| Place { name: name.into(), rows: rows.clone() });
        let columns = Some([link.sheet.source.into(), link.data.source.into()]);
        Matching { by, columns, places: places.collect(), place_of: link.key_of_rows(self.roster.ids.len()) }
    }

    fn one_place_for_each_row(&self, name: impl Fn(usize) -> String) -> Vec<Place> {
        (0..self.sheet.rows.len()).map(|row| Place { name: name(row), rows: vec![row] }).collect()
    }

    fn by_row(&self) -> Matching {
        if !self.options.expects_same_order() {
            self.job.notice("the files share no ids, so their rows were matched by their order");
        }
        let in_sheet: Vec<Option<&str>> = self.sheet.rows.iter().map(|row| row.population.as_deref()).collect();
        let changes =
            |populations: &[Option<&str>]| populations.windows(2).map(|pair| pair[0] != pair[1]).collect::<Vec<_>>();
        let in_data: Vec<Option<&str>> = self.roster.populations.iter().map(Option::as_deref).collect();
        let varies = |populations: &[Option<&str>]| changes(populations).contains(&true);
        let is_name = |name: &&str| !is_numeric(name);
        let known: foldhash::HashSet<&str> = in_sheet.iter().copied().flatten().filter(is_name).collect();
        let is_elsewhere = |(own, row): (&Option<&str>, &Option<&str>)| {
            own.is_some_and(|name| known.contains(name)) && row.is_some() && own != row
        };
        let change_elsewhere = varies(&in_sheet) && varies(&in_data) && changes(&in_sheet) != changes(&in_data);
        if change_elsewhere || in_data.iter().zip(&in_sheet).any(is_elsewhere) {
            self.job.warn("the rows were matched by their order, but the populations of the two files do not follow each other alike", "Check that both files list the individuals in the same order.");
        }
        let takes_sheets_ids = (self.sheet.has_own_ids() || self.sheet.has_given_ids)
            && (self.roster.merely_counts() || self.options.has_id_column);
        let places = self.one_place_for_each_row(|row| {
            if takes_sheets_ids { &self.sheet.rows[row].id } else { &self.roster.ids[row] }.clone()
        });
        Matching { by: By::Row, columns: None, place_of: (0..places.len()).map(Some).collect(), places }
    }

    /// Genepop and FSTAT only number their populations, so a sheet with a row for each follows their order.
    fn by_order_of_populations(&self) -> Option<Matching> {
        let populations = Keys::of("", self.roster.populations.iter().map(|name| name.as_deref().unwrap_or_default()));
        let sheet_has_names =
            self.sheet.id.is_some() && !are_positions(self.sheet.rows.iter().map(|row| row.id.as_str()));
        let lacks_names = populations.are_numbers() || !sheet_has_names || self.options.expects_same_order();
        if populations.names.len() != self.sheet.rows.len() || populations.names.len() < 3 || !lacks_names {
            return None;
        }
        let name =
            |row: usize| if sheet_has_names { self.sheet.rows[row].id.clone() } else { populations.names[row].into() };
        self.job.warn(
            format!("the {} rows of the samples were taken to be the data's populations, in their order: population {} is at line {}", populations.names.len(), excerpt(populations.names[0]), self.sheet.rows[0].line),
            "Check that order, or give the sheet a column with the populations' names or numbers.",
        );
        let mut place_of = vec![None; self.roster.ids.len()];
        populations
            .rows
            .iter()
            .enumerate()
            .for_each(|(place, members)| members.iter().for_each(|&member| place_of[member] = Some(place)));
        Some(Matching { by: By::Site, columns: None, places: self.one_place_for_each_row(name), place_of })
    }

    fn no_match(&self, either_lacks_ids: bool) -> Error {
        let (rows, count) = (self.sheet.rows.len(), self.roster.ids.len());
        if (either_lacks_ids && self.sheet.id.is_none()) || self.roster.is_numbered || self.options.expects_same_order()
        {
            return Kind::BadData.error(
                format!("the files share no ids, and cannot be matched by their order: the samples have {rows} rows, and the data {count}"),
                "Give the sheet one row for each individual or each population, in the data's order; or add ids to both files.",
            );
        }
        let in_sheet = listed(self.sheet.rows.iter().map(|row| row.id.as_str()), EXAMPLES);
        let in_data = listed(self.roster.ids.iter().map(String::as_str), EXAMPLES);
        let last_resort = if rows == count { format!("; {BY_ORDER}") } else { String::new() };
        Kind::BadData.error(
            format!("the ids of the samples ({rows}: {in_sheet}) do not match those of the data ({count}: {in_data})"),
            format!("Spell them alike, or name the sheet's column with id_column or site_column{last_resort}."),
        )
    }
}

fn duplicates(place: &str, ids: Vec<&str>) -> Error {
    let message = format!("duplicate sample ids ({}): {}", ids.len(), listed(ids, EXAMPLES));
    Kind::Duplicate.error(message, "Give each sample one row and an id of its own.").within(place)
}
