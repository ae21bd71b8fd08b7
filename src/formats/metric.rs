//! A file of pairwise values: which form it has, and the long form.

use super::number::{is_missing, is_numeric};
use super::table::{Row, Table, are_positions, column_names};
use super::{ID_NAMES, decode, malformed, matrix, phylip, plain_name, position_of};
use crate::error::{Kind, Result};
use crate::job::Job;
use foldhash::HashMap;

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
const VALUE_NAMES: [&str; 5] = ["value", "distance", "dist", "metric", "flow"];

/// The values of one sample with `len` samples that follow each other in `ids`.
pub(super) struct Stretch {
    pub from: u32,
    pub first_to: u32,
    pub len: u32,
}

#[derive(Default)]
pub struct MetricFile {
    pub ids: Vec<String>,
    pub(super) stretches: Vec<Stretch>,
    /// Those of every stretch in turn; NaN where one is missing.
    pub(super) values: Vec<f64>,
}

impl MetricFile {
    /// Positions in `ids` and the value, without the diagonal and missing values.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let places = self
            .stretches
            .iter()
            .flat_map(|run| (run.first_to..run.first_to + run.len).map(|to| (run.from as usize, to as usize)));
        places
            .zip(&self.values)
            .filter(|((from, to), value)| from != to && !value.is_nan())
            .map(|((from, to), &value)| (from, to, value))
    }
}

struct LongLayout {
    header: Option<Row>,
    after: usize,
    width: usize,
    columns: [usize; 3],
}

pub fn read(job: &Job, file: &[u8], ids: Option<&[String]>) -> Result<MetricFile> {
    let text = decode::text(job, file)?;
    if let Some(table_text) = phylip::as_table(job, &text, ids)? {
        return matrix::read(job, &Table::new(job, &table_text)?, ids, true);
    }
    let table = Table::new(job, &text)?;
    let head = table.head()?;
    let named = (0..head.len()).find_map(|at| named_layout(&head[at], &head[at + 1..]).transpose()).transpose()?;
    match named.or_else(|| three_column_layout(&head, ids)) {
        Some(_) if ids.is_some() => {
            Kind::BadArgument.fail("ids was given, but the file is a long table with ids of its own", "Leave out ids.")
        }
        Some(layout) => read_long(job, &table, &layout),
        None => matrix::read(job, &table, ids, false),
    }
}

fn named_layout(header: &Row, below: &[Row]) -> Result<Option<LongLayout>> {
    if header.width() > 100 {
        return Ok(None);
    }
    let names: Vec<String> = column_names(header, below).iter().map(|name| plain_name(name)).collect();
    let find_pair = |[a, b]: &[&str; 2]| Some([position_of(&names, &[a])?, position_of(&names, &[b])?]);
    let Some([a, b]) = ID_PAIRS.iter().find_map(find_pair) else { return Ok(None) };
    let named_value = position_of(&names, &VALUE_NAMES);
    // In a matrix of samples called ind1, ind2, ..., those names head the rows too.
    let heads_row = |column: usize| below.iter().any(|row| plain_name(row.get(0)) == names[column]);
    let continues = names.contains(&names[b].replace('2', "3")) && names[b].ends_with('2');
    if named_value.is_none() && (continues || (a > 0 && heads_row(b))) {
        return Ok(None);
    }
    let others: Vec<usize> =
        (0..names.len()).filter(|&column| column != a && column != b && !names[column].is_empty()).collect();
    // Beside another column of numbers, "distance" may well be the geographic one.
    let holds_numbers = |column: &&usize| {
        below.iter().all(|row| is_numeric(row.get(**column))) && below.iter().any(|row| !is_missing(row.get(**column)))
    };
    let is_alone = others.iter().filter(holds_numbers).count() <= 1;
    match (named_value.filter(|&column| names[column] == "value" || is_alone), &others[..]) {
        (Some(value), _) | (None, &[value]) => Ok(Some(LongLayout {
            header: Some(header.clone()),
            after: header.line,
            width: names.len(),
            columns: [a, b, value],
        })),
        _ => Err(malformed(
            header.line,
            "expected a column called value beside the two ids",
            "Rename the column that holds the pair's value to value.",
        )),
    }
}

/// Two ids and a number under any header or none, perhaps after row names.
fn three_column_layout(head: &[Row], ids: Option<&[String]>) -> Option<LongLayout> {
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
        ID_NAMES.contains(&plain_name(header.get(0)).as_str())
            && plain_name(header.get(1)) != plain_name(header.get(0)) + "1"
    });
    if !has_text_ids && (heads_matrix || follows_numbers || names_one_id) {
        return None;
    }
    let is_long = has_text_ids
        || (fits && ids.is_none() && (too_long_for_matrix || (all_whole && !has_diagonal && header.is_none())));
    is_long.then(|| LongLayout {
        header: header.cloned(),
        after: rows[0].line - 1,
        width,
        columns: [width - 3, width - 2, width - 1],
    })
}

fn read_long(job: &Job, table: &Table, layout: &LongLayout) -> Result<MetricFile> {
    let [first, second, value] = layout.columns;
    let mut mark = table.decimal_mark();
    table.for_each(layout.after, |row| {
        mark.note(row.get(value));
        Ok(())
    })?;
    let (mut file, mut numbers) = (MetricFile::default(), HashMap::<String, u32>::default());
    table.for_each(layout.after, |row| {
        if layout.header.as_ref().is_some_and(|header| row.repeats(header)) {
            return Ok(());
        }
        row.require_width(first.max(second).max(value) + 1, layout.width)?;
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
