//! GenAlEx's distance sheets: rows of counts and titles, a header, and rows with their labels at the right.

use crate::error::Result;
use crate::formats::malformed;
use crate::formats::table::{Row, Table, quoted};
use crate::job::Job;

/// Where the header is, and how many samples it names.
fn header(head: &[Row]) -> Option<(&Row, usize)> {
    // Its reports put the same matrix below a page of notes, without the counts.
    let labelled_at_right = head.windows(3).find(|rows| {
        let size = rows[0].filled_width();
        size >= 2
            && (0..2).all(|at| rows[1 + at].filled_width() == size + 1 && rows[1 + at].get(size) == rows[0].get(at))
    });
    if let Some(rows) = labelled_at_right {
        return Some((&rows[0], rows[0].filled_width()));
    }
    let counts = head.first().filter(|row| row.get(0) == "1")?;
    let size = counts.get(1).parse::<usize>().ok().filter(|&size| size >= 3)?;
    let at = head.iter().position(|row| row.line == counts.line + 2)?;
    let header = &head[at];
    let first_row = head.get(at + 1)?;
    let has_title =
        head[1..at].iter().all(|row| row.iter().all(|cell| cell.is_empty()) || !row.iter().all(super::is_value));
    let corner = usize::from(header.get(0).is_empty());
    (has_title && header.filled() == size && first_row.get(corner).parse() == Ok(0.0)).then_some((header, size))
}

pub fn recognises(head: &[Row]) -> bool {
    header(head).is_some()
}

/// The matrix alone, tab-separated, with its labels at the left and each row on its own line still.
pub fn as_table(job: &Job, table: &Table, head: &[Row]) -> Result<Option<String>> {
    let Some((header, size)) = header(head) else { return Ok(None) };
    let corner = usize::from(header.get(0).is_empty());
    let mut text = "\n".repeat(header.line - 1);
    header.iter().skip(corner).take(size).for_each(|name| text.extend(["\t", &quoted(name)]));
    let mut line = header.line;
    let mut rows = 0;
    table.for_each(header.line, |row| {
        // Notes follow the matrix.
        if rows == size {
            return Ok(());
        }
        let labels = [if corner == 1 { row.get(0) } else { row.get(size) }, header.get(corner + rows)];
        let before = text.len();
        text.extend(std::iter::repeat_n('\n', row.line - line));
        text.push_str(&quoted(if labels[0].is_empty() { labels[1] } else { labels[0] }));
        (corner..corner + size).for_each(|column| text.extend(["\t", row.get(column)]));
        line = row.line;
        rows += 1;
        job.claim(2.0 * (text.len() - before) as f64, "the file's text")
    })?;
    if rows < size {
        let fault = format!("expected the {size} rows that the header of this GenAlEx matrix names, found {rows}");
        return Err(malformed(line, fault, "Save the whole sheet again."));
    }
    Ok(Some(text))
}
