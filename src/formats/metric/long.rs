//! A metric as a long table: a row for each pair.

use super::{Form, MetricFile, MetricOptions, Stretch};
use crate::error::{Kind, Result, excerpt};
use crate::formats::number::{is_missing, is_numeric};
use crate::formats::roles::{COLUMNS_LISTED, Role, Roles, plain_name, role_of};
use crate::formats::table::{Row, Table, all_distinct, are_positions, column_names};
use crate::formats::{ambiguous, listed, malformed};
use crate::job::Job;
use foldhash::{HashMap, HashSet};
use std::cell::Cell;

/// Plain names of the two columns of ids, best first.
const ID_PAIRS: [[&str; 2]; 14] = [
    ["ind1", "ind2"],
    ["id1", "id2"],
    ["iid1", "iid2"],
    ["sample1", "sample2"],
    ["individual1", "individual2"],
    ["name1", "name2"],
    ["pop1", "pop2"],
    ["var1", "var2"],
    ["from", "to"],
    ["source", "target"],
    ["origin", "destination"],
    ["row", "col"],
    ["item1", "item2"],
    ["level0", "level1"],
];
/// Two columns are ids too if these are all that their names differ in, and the rest names samples.
const ENDINGS: [[&str; 2]; 5] = [["1", "2"], ["1id", "2id"], ["a", "b"], ["i", "j"], ["x", "y"]];
const OTHER_STEMS: [&str; 5] = ["indv", "strata", "stratum", "node", "taxon"];
const VALUE_NAMES: [&str; 5] = ["value", "distance", "dist", "metric", "flow"];

/// A wider header is that of a matrix or of genotypes.
const MOST_COLUMNS: usize = 100;

pub struct Layout {
    header: Option<Row>,
    roles: Roles,
    after: usize,
    /// The two ids and the value.
    columns: [usize; 3],
}

impl Layout {
    pub fn find(table: &Table, head: &[Row], options: MetricOptions) -> Result<Option<Self>> {
        let named =
            (0..head.len()).find_map(|at| under_header(&head[at], &head[at + 1..], options.value_column).transpose());
        let found = match (named.transpose()?, options.value_column) {
            (None, Some(wanted)) => by_value_column(table, head, wanted)?,
            (None, None) => three_columns(head, options.ids),
            (named, _) => named,
        };
        match found {
            None if options.value_column.is_none() => refuse_several_values(table, head).map(|()| None),
            _ => Ok(found),
        }
    }
}

pub fn names_two_ids(head: &[Row]) -> bool {
    (0..head.len()).any(|at| named_ids(&head[at], &head[at + 1..]).is_some())
}

fn named_ids(header: &Row, below: &[Row]) -> Option<(Roles, [usize; 2])> {
    if header.width() > MOST_COLUMNS {
        return None;
    }
    let roles = Roles::of(column_names(header, below));
    let names: Vec<String> = roles.headers.iter().map(|name| plain_name(name)).collect();
    let position = |wanted: &str| names.iter().position(|name| name == wanted);
    let with_endings = |[first, second]: &[&str; 2]| {
        let names_samples = |stem: &&str| {
            matches!(role_of(stem), Some(Role::Id | Role::Population | Role::Site)) || OTHER_STEMS.contains(stem)
        };
        let partner = |name: &String| position(&format!("{}{second}", name.strip_suffix(first).filter(names_samples)?));
        names.iter().enumerate().find_map(|(a, name)| Some([a, partner(name)?]))
    };
    let by_name = ID_PAIRS.iter().find_map(|[a, b]| Some([position(a)?, position(b)?]));
    let [a, b] = by_name.or_else(|| ENDINGS.iter().find_map(with_endings))?;
    // In a matrix of samples called ind1, ind2, ..., those names go on, or head the rows too.
    let heads_row = a > 0 && below.iter().any(|row| plain_name(row.get(0)) == names[b]);
    let next_name = names[b]
        .strip_suffix('2')
        .map(|stem| format!("{stem}3"))
        .or(names[b].strip_suffix('b').map(|stem| format!("{stem}c")));
    let goes_on = next_name.is_some_and(|next| position(&next).is_some());
    let names_value = VALUE_NAMES.iter().any(|name| position(name).is_some());
    let has_diagonal = below.len() >= 3
        && below[..3].iter().all(|row| row.iter().all(is_numeric))
        && (0..3).all(|at| below[at].get(at) == below[0].get(0));
    (names_value || !(goes_on || heads_row || has_diagonal)).then_some((roles, [a, b]))
}

fn holds_numbers(rows: &[Row], column: usize) -> bool {
    rows.iter().all(|row| is_numeric(row.get(column))) && rows.iter().any(|row| !is_missing(row.get(column)))
}

fn under_header(header: &Row, below: &[Row], value_column: Option<&str>) -> Result<Option<Layout>> {
    let Some((roles, [a, b])) = named_ids(header, below) else { return Ok(None) };
    let value = match value_column {
        Some(wanted) => roles.require_named("value_column", wanted)?,
        None => only_value(header.line, &roles, [a, b], below)?,
    };
    Ok(Some(Layout { header: Some(header.clone()), roles, after: header.line, columns: [a, b, value] }))
}

fn only_value(line: usize, roles: &Roles, ids: [usize; 2], below: &[Row]) -> Result<usize> {
    let name = |column: usize| plain_name(&roles.headers[column]);
    let others: Vec<usize> =
        (0..roles.headers.len()).filter(|&column| !ids.contains(&column) && !name(column).is_empty()).collect();
    let numeric: Vec<usize> = others.iter().copied().filter(|&column| holds_numbers(below, column)).collect();
    let named = VALUE_NAMES.iter().find_map(|wanted| others.iter().copied().find(|&column| name(column) == *wanted));
    // Beside another column of numbers, "distance" may well be the geographic one.
    match (named.filter(|&column| name(column) == "value" || numeric.len() <= 1), &others[..], &numeric[..]) {
        (Some(value), ..) | (None, &[value], _) | (None, _, &[value]) => Ok(value),
        (None, _, []) => {
            Err(malformed(line, "expected a column of numbers beside the two ids", "Add one, and call it value."))
        }
        (None, ..) => Err(several_values(line, roles, &numeric, below)),
    }
}

fn several_values(line: usize, roles: &Roles, columns: &[usize], rows: &[Row]) -> crate::error::Error {
    const SIGNS_OF_VALUE: [&str; 11] = ["fst", "phi", "fij", "gen", "kin", "rel", "dst", "wang", "ibs", "rab", "theta"];
    let names: Vec<String> = columns.iter().map(|&column| roles.label(column)).collect();
    // People paste the example, so it should be the likeliest.
    let is_likely = |name: &&String| SIGNS_OF_VALUE.iter().any(|sign| plain_name(name).contains(sign));
    let has_fractions = |&column: &usize| rows.iter().any(|row| row.get(column).contains(['.', ',']));
    let example = names.iter().find(is_likely).unwrap_or(&names[columns.iter().position(has_fractions).unwrap_or(0)]);
    ambiguous(
        line,
        format!(
            "several columns may hold the pair's value: {}",
            listed(names.iter().map(String::as_str), COLUMNS_LISTED)
        ),
        format!("Name one to mapi_import, as in value_column => '{}', or rename it to value.", excerpt(example)),
    )
}

/// The top of a table under any other header, or none.
struct Unnamed<'a> {
    header: Option<&'a Row>,
    rows: &'a [Row],
    /// The first of the two columns of ids.
    ids: usize,
}

/// Two neighbouring columns are ids if their names recur, and those of the second occur in the first.
fn with_shared_ids<'a>(table: &Table, head: &'a [Row]) -> Result<Option<Unnamed<'a>>> {
    const COLUMNS_TRIED: usize = 3;
    /// Sorted pairs show the second name in the first column only after as many rows as there are samples.
    const ROWS_EXAMINED: usize = 70_000;
    let is_data = |row: &Row| {
        row.filled() > 3 && !row.is_comment() && row.iter().skip(2).any(|cell| is_numeric(cell) && !is_missing(cell))
    };
    let Some(first) = head.iter().position(is_data).filter(|&first| head[first].width() <= MOST_COLUMNS) else {
        return Ok(None);
    };
    let rows = &head[first..];
    for ids in 0..COLUMNS_TRIED {
        let is_name = |cell: &str| !is_missing(cell) && !cell.contains('/') && !is_numeric(cell) && cell.len() > 1;
        let pairs = || rows.iter().map(|row| [row.get(ids), row.get(ids + 1)]);
        let are_distinct = pairs().collect::<HashSet<_>>().len() == rows.len();
        if !pairs().flatten().all(is_name) || !are_distinct || all_distinct(pairs().map(|[first, _]| first)) {
            continue;
        }
        let seconds: HashSet<&str> =
            pairs().filter(|[first, second]| first != second).map(|[_, second]| second).collect();
        let is_shared = Cell::new(false);
        let is_enough = |row: &Row| is_shared.get() || row.line > ROWS_EXAMINED;
        table.for_each_until(rows[0].line - 1, is_enough, |row| {
            is_shared.set(seconds.contains(row.get(ids)));
            Ok(())
        })?;
        if is_shared.get() {
            return Ok(Some(Unnamed { header: head[..first].last().filter(|row| row.filled() > 3), rows, ids }));
        }
    }
    Ok(None)
}

fn roles_of(header: Option<&Row>, rows: &[Row]) -> Roles {
    Roles::of(header.map_or_else(|| vec![String::new(); rows[0].width()], |header| column_names(header, rows)))
}

fn refuse_several_values(table: &Table, head: &[Row]) -> Result<()> {
    let Some(Unnamed { header, rows, ids }) = with_shared_ids(table, head)? else { return Ok(()) };
    let roles = roles_of(header, rows);
    let numeric: Vec<usize> = (ids + 2..roles.headers.len()).filter(|&column| holds_numbers(rows, column)).collect();
    if numeric.is_empty() {
        Ok(())
    } else {
        Err(several_values(header.unwrap_or(&rows[0]).line, &roles, &numeric, rows))
    }
}

/// The ids have no known names, so they are the first two columns, after any row names.
fn by_value_column(table: &Table, head: &[Row], wanted: &str) -> Result<Option<Layout>> {
    let names_it =
        |row: &Row| !is_numeric(wanted) && Roles::of(row.iter().map(String::from).collect()).named(wanted).is_some();
    let Unnamed { header, rows, ids } =
        with_shared_ids(table, head)?.unwrap_or_else(|| match head.iter().position(names_it) {
            Some(at) => Unnamed { header: Some(&head[at]), rows: &head[at + 1..], ids: 0 },
            None => Unnamed { header: None, rows: head, ids: 0 },
        });
    if rows.is_empty() {
        return Ok(None);
    }
    let roles = roles_of(header, rows);
    let ids = ids.max(usize::from(header.is_some() && roles.headers.first().is_some_and(String::is_empty)));
    let value = roles.named(wanted).filter(|&value| value > ids + 1);
    Ok(value.map(|value| Layout {
        header: header.cloned(),
        roles,
        after: rows[0].line - 1,
        columns: [ids, ids + 1, value],
    }))
}

/// Two ids and a number under any header or none, perhaps after row names.
fn three_columns(head: &[Row], ids: Option<&[String]>) -> Option<Layout> {
    let is_data = |row: &Row| {
        row.filled() >= 3
            && is_numeric(row.get(row.filled_width() - 1))
            && !row.is_comment()
            && !are_positions(row.iter().skip_while(|f| f.is_empty()))
    };
    let first = head.iter().position(is_data)?;
    let rows: Vec<&Row> = head[first..].iter().filter(|row| !row.is_comment()).collect();
    let width = rows[0].filled_width();
    let header = head[..first].last().filter(|row| row.filled() >= 3);
    let has_row_names = header.is_some_and(|header| header.get(0).is_empty() || header.width() + 1 == width);
    if width != 3 + usize::from(has_row_names && width == 4) {
        return None;
    }
    let has_text_ids = 2 * rows.iter().filter(|row| !is_numeric(row.get(width - 2))).count() > rows.len();
    let fits = rows.iter().all(|row| row.width() >= width && row.filled_width() <= width);
    let too_long_for_matrix = rows.len() > 4 || (rows.len() > 3 && width == 3);
    let all_whole = rows.iter().all(|row| (width - 3..width - 1).all(|column| row.get(column).parse::<u64>().is_ok()));
    let has_diagonal = rows
        .iter()
        .enumerate()
        .all(|(at, row)| ["0", "1"].contains(&row.get(width - 3 + at)) || is_missing(row.get(width - 3 + at)));
    let heads_matrix = width == 3 && rows.len() == 4 && (0..3).all(|at| rows[at + 1].get(at).parse() == Ok(0.0));
    let follows_numbers = head[..first].iter().any(|row| row.filled() > 1 && row.iter().skip(1).all(is_numeric));
    let names_one_id = header.is_some_and(|header| {
        role_of(header.get(0)) == Some(Role::Id) && plain_name(header.get(1)) != plain_name(header.get(0)) + "1"
    });
    // An id may look like 3.1, but does not have the many decimals of a measurement.
    let is_measurement = |cell: &str| is_numeric(cell) && cell.split_once('.').is_some_and(|(_, rest)| rest.len() > 3);
    let holds_values = 2 * rows.iter().filter(|row| is_measurement(row.get(width - 2))).count() > rows.len();
    if !has_text_ids && (heads_matrix || follows_numbers || names_one_id || holds_values) {
        return None;
    }
    let is_long = has_text_ids
        || (fits && ids.is_none() && (too_long_for_matrix || (all_whole && !has_diagonal && header.is_none())));
    let names =
        header.map_or(Vec::new(), |header| header.iter().take(header.filled_width()).map(String::from).collect());
    let names =
        std::iter::repeat_n(String::new(), width.saturating_sub(names.len())).chain(names).take(width).collect();
    is_long.then(|| Layout {
        header: header.cloned(),
        roles: Roles::of(names),
        after: rows[0].line - 1,
        columns: [width - 3, width - 2, width - 1],
    })
}

pub fn read(job: &Job, table: &Table, layout: &Layout) -> Result<MetricFile> {
    let [first, second, value] = layout.columns;
    let mut mark = table.decimal_mark();
    table.for_each(layout.after, |row| {
        mark.note(row.get(value));
        Ok(())
    })?;
    let mut file = MetricFile {
        form: Form::Long(layout.columns.map(|column| layout.roles.label(column))),
        ..MetricFile::default()
    };
    let mut numbers = HashMap::<String, u32>::default();
    table.for_each(layout.after, |row| {
        if layout.header.as_ref().is_some_and(|header| row.repeats(header)) {
            return Ok(());
        }
        row.require_width(first.max(second).max(value) + 1, layout.roles.headers.len())?;
        let value = mark.parse(row.get(value), row.line, "the value")?;
        let mut number = |id: &str| match numbers.get(id) {
            Some(&known) => Ok(known),
            None if id.is_empty() => {
                Err(malformed(row.line, "expected two ids, found an empty one", "Name both samples in every row."))
            }
            None => {
                job.claim((120 + 2 * id.len()) as f64, "the file's ids")?;
                numbers.insert(id.to_owned(), file.ids.len() as u32);
                file.ids.push(id.to_owned());
                Ok(file.ids.len() as u32 - 1)
            }
        };
        let stretch = Stretch { from: number(row.get(first))?, first_to: number(row.get(second))?, len: 1 };
        job.claim(30.0, "the file's pairs")?;
        file.stretches.push(stretch);
        file.values.push(value);
        Ok(())
    })?;
    if file.values.is_empty() {
        return Kind::BadFile.fail("the file has a header but no pairs", "Add one row for each pair.");
    }
    Ok(file)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::document::Page;

    fn columns(text: &str, value_column: Option<&str>) -> std::result::Result<Option<[usize; 3]>, Kind> {
        let job = Job::default();
        let table = Page::of(text).table(&job).unwrap();
        let layout =
            Layout::find(&table, &table.head().unwrap(), MetricOptions { value_column, ..MetricOptions::default() });
        layout.map(|found| found.map(|layout| layout.columns)).map_err(|error| error.kind)
    }

    #[test]
    fn several_columns_of_numbers_need_value_column() {
        let genome = "FID1 IID1 FID2 IID2 RT PI_HAT DST\nf a f b UN 0.1 0.8\n";
        assert_eq!(columns(genome, None), Err(Kind::AmbiguousFile));
        assert_eq!(columns(genome, Some("dst")), Ok(Some([1, 3, 6])));
    }

    #[test]
    fn ids_under_other_names_are_known_by_what_they_share() {
        let text = "this,that,fst,km\noak,elm,0.1,5\noak,ash,0.2,7\nelm,ash,0.3,9\n";
        assert_eq!(columns(text, None), Err(Kind::AmbiguousFile));
        assert_eq!(columns(text, Some("fst")), Ok(Some([0, 1, 2])));
    }

    #[test]
    fn ids_may_differ_in_their_endings_alone() {
        assert_eq!(columns("Name.i,Name.j,Fij,km\na,b,0.1,5\n", Some("Fij")), Ok(Some([0, 1, 2])));
        assert_eq!(columns("note,strata.1,strata.2,Fst\nn,a,b,0.1\n", None), Ok(Some([1, 2, 3])));
    }

    #[test]
    fn a_pedigree_is_no_table_of_pairs() {
        assert_eq!(columns("tree,mother,L1,L2\noak,elm,145,3\nelm,ash,147,3\nash,fir,145,5\n", None), Ok(None));
    }

    #[test]
    fn samples_called_like_columns_of_ids_are_a_matrix() {
        assert_eq!(columns(",popA,popB,popC\npopA,0,1,2\npopB,1,0,3\npopC,2,3,0\n", None), Ok(None));
        assert_eq!(columns("popA,popB,popD\n0,.1,.2\n.1,0,.3\n.2,.3,0\n", None), Ok(None));
    }

    #[test]
    fn measurements_are_no_ids() {
        let text = "a,0.8732,0.5\nb,0.1828,0.3\nc,0.1647,0.2\nd,0.4411,0.1\ne,0.9102,0.7\n";
        assert_eq!(columns(text, None), Ok(None));
    }
}
