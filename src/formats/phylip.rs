//! PHYLIP distance matrices: a count, then named rows that may wrap over several lines.

use super::number::is_numeric;
use super::table::quoted;
use super::{malformed, numbered_lines};
use crate::error::Result;
use crate::job::Job;

const NAME_WIDTH: usize = 10;

/// The matrix as tab-separated text with each row on the line where it began, if the file is PHYLIP.
pub fn as_table(job: &Job, text: &str, ids: Option<&[String]>) -> Result<Option<String>> {
    let mut lines = numbered_lines(text);
    let Some((count_line, count)) = lines.next().and_then(|(number, line)| Some((number, line.parse::<usize>().ok()?)))
    else {
        return Ok(None);
    };
    let starts_with_number = |line: &str| line.split([' ', '\t', ',', ';']).next().is_some_and(is_numeric);
    let has_text_names = lines.clone().next().is_some_and(|(_, line)| !starts_with_number(line));
    // A triangle of whole numbers without labels starts with a lone number too.
    if !has_text_names && (ids.is_some() || count < 2) {
        return Ok(None);
    }
    let wraps = lines.clone().count() > count;
    job.claim(2.0 * text.len() as f64, "the file's text")?;
    let mut rows: Vec<(usize, &str, Vec<&str>)> = Vec::new();
    for (number, line) in (1..).zip(text.lines()).skip(count_line).filter(|(_, line)| !line.trim().is_empty()) {
        job.claim(80.0, "the file's rows")?;
        let continues = wraps && starts_with_number(line.trim()) && (line.starts_with([' ', '\t']) || has_text_names);
        match rows.last_mut() {
            Some((.., more)) if continues => more.push(line),
            _ => rows.push((number, line, Vec::new())),
        }
    }
    if rows.len() != count {
        let fault = format!("expected the {count} rows that this PHYLIP file announces, found {}", rows.len());
        return if has_text_names {
            Err(malformed(count_line, fault, "Correct the count, or pass one matrix at a time."))
        } else {
            Ok(None)
        };
    }

    // Names are free-length unless that leaves text among the values or rows of the wrong length.
    let widths = |split: Split| {
        let width = |(_, first, more): &(usize, &str, Vec<&str>)| {
            let mut values = split(first).1.split_whitespace();
            let readable = job.check().is_ok() && values.clone().take(NAME_WIDTH).all(is_numeric);
            readable.then(|| {
                (values.by_ref().count() + more.iter().map(|line| line.split_whitespace().count()).sum::<usize>())
                    as i64
            })
        };
        rows.iter().map(width).collect::<Option<Vec<i64>>>()
    };
    let is_regular = |widths: Vec<i64>| {
        widths.iter().all(|&width| width == count as i64)
            || [1, -1].iter().any(|&step| widths.windows(2).all(|w| w[1] - w[0] == step))
    };
    let split = [free_name as Split, fixed_name]
        .into_iter()
        .find(|&split| widths(split).is_some_and(is_regular))
        .unwrap_or(free_name);
    let (mut table, mut line) = (String::from("sep=\t"), 1);
    for (number, first, more) in &rows {
        job.check()?;
        table.extend(std::iter::repeat_n('\n', number - line));
        line = *number;
        let (name, values) = split(first);
        table.push_str(&quoted(name));
        table.extend(
            std::iter::once(&values)
                .chain(more)
                .flat_map(|line| line.split_whitespace())
                .flat_map(|value| ["\t", value]),
        );
    }
    Ok(Some(table))
}

type Split = fn(&str) -> (&str, &str);

fn free_name(line: &str) -> (&str, &str) {
    line.trim()
        .split_once(if line.trim().contains('\t') && line.split('\t').skip(1).all(|v| is_numeric(v.trim())) {
            '\t'
        } else {
            ' '
        })
        .unwrap_or((line.trim(), ""))
}

fn fixed_name(line: &str) -> (&str, &str) {
    line.split_at(line.char_indices().nth(NAME_WIDTH).map_or(line.len(), |(at, _)| at))
}
