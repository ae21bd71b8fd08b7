//! A sheet of sample coordinates.

use super::number::{is_missing, is_numeric};
use super::table::{Row, Table, all_distinct, are_positions, column_names};
use super::{ID_NAMES, LATITUDE_NAMES, LONGITUDE_NAMES, POPULATION_NAMES, RADIUS_NAMES, X_NAMES, Y_NAMES};
use super::{decode, malformed, plain_name, position_of};
use crate::error::{Kind, Result, excerpt};
use crate::geometry::Point;
use crate::job::Job;

#[derive(Clone, Debug)]
pub struct SampleRow {
    pub line: usize,
    pub id: String,
    /// NaN where a number is missing.
    pub point: Point,
    pub error_radius: f64,
    pub population: Option<String>,
}

pub struct SampleFile {
    pub rows: Vec<SampleRow>,
    /// Whether the header calls the coordinates longitude and latitude.
    pub in_degrees: bool,
}

#[derive(Default)]
struct Layout {
    header: Option<Row>,
    /// The line before the first row of data.
    after: usize,
    width: usize,
    id: Option<usize>,
    /// Whether the ids are merely the first column that has no other use.
    id_is_guessed: bool,
    coordinates: [usize; 2],
    in_degrees: bool,
    radius: Option<usize>,
    population: Option<usize>,
}

/// `prefer_degrees` chooses between two sets of coordinates in one file.
pub fn read(job: &Job, file: &[u8], ids: Option<&[String]>, prefer_degrees: bool) -> Result<SampleFile> {
    let text = decode::text(job, file)?;
    let table = Table::new(job, &text)?;
    let head = table.head()?;
    let named = (0..head.len()).find_map(|at| named_layout(&head[at], &head[at + 1..], prefer_degrees).transpose());
    let layout = named.unwrap_or_else(|| positional_layout(&head))?;

    let mut mark = table.decimal_mark();
    table.for_each(layout.after, |row| {
        layout.coordinates.iter().chain(&layout.radius).for_each(|&column| mark.note(row.get(column)));
        Ok(())
    })?;
    let mut rows = Vec::new();
    table.for_each(layout.after, |row| {
        if layout.header.as_ref().is_some_and(|header| row.repeats(header)) {
            return Ok(());
        }
        // A row that stops after its id is a sample without coordinates; any other short one is cut.
        let has_only_id = row.filled() == 1 && layout.id.is_some_and(|id| !row.get(id).is_empty());
        let [x, y] = layout.coordinates;
        let shifts = table.delimiter == super::delimiter::Delimiter::Blanks;
        row.require_width(
            if has_only_id {
                0
            } else if shifts {
                layout.width
            } else {
                x.max(y) + 1
            },
            layout.width,
        )?;
        let text = |column: Option<usize>| column.map_or("", |column| row.get(column));
        let (id, population) = (
            text(layout.id).to_owned(),
            Some(text(layout.population)).filter(|name| !name.is_empty() && *name != "NA"),
        );
        job.claim((200 + id.len() + population.map_or(0, str::len)) as f64, "the samples")?;
        let names = if layout.in_degrees { ["the longitude", "the latitude"] } else { ["x", "y"] };
        let point =
            Point::new(mark.parse(row.get(x), row.line, names[0])?, mark.parse(row.get(y), row.line, names[1])?);
        let error_radius = mark.parse(text(layout.radius), row.line, "the error radius")?;
        rows.push(SampleRow { line: row.line, id, point, error_radius, population: population.map(String::from) });
        Ok(())
    })?;
    if rows.is_empty() {
        return Kind::BadFile.fail("the file has a header but no samples", "Add one row for each sample.");
    }
    // pandas heads unnamed columns 0 and 1, which only the number of ids tells from a sample.
    if layout.header.is_none()
        && rows[0].point == Point::Y
        && ids.is_some_and(|ids| !ids.is_empty() && ids.len() + 1 == rows.len())
    {
        rows.remove(0);
    }
    name_rows(job, &mut rows, &layout, ids)?;
    Ok(SampleFile { rows, in_degrees: layout.in_degrees })
}

fn named_layout(header: &Row, below: &[Row], prefer_degrees: bool) -> Result<Option<Layout>> {
    let mut typed = column_names(header, below);
    // A sheet that went through read.csv calls its old row names X, and then a coordinate X is X.1.
    if typed.first().is_some_and(|first| first == "X") && typed.iter().any(|name| name == "x" || name == "X.1") {
        typed[0].clear();
        typed.iter_mut().filter(|name| *name == "X.1").for_each(|name| name.truncate(1));
    }
    let names: Vec<String> = typed.iter().map(|name| plain_name(name)).collect();
    let exact = |wanted: &[&str]| position_of(&typed, &wanted[..1]).or(position_of(&names, wanted));
    let pair = |x: &[&str], y: &[&str], in_degrees: bool| Some(([exact(x)?, exact(y)?], in_degrees));
    let (planar, degrees) = (pair(&X_NAMES, &Y_NAMES, false), pair(&LONGITUDE_NAMES, &LATITUDE_NAMES, true));
    let Some((coordinates, in_degrees)) = (if prefer_degrees { degrees.or(planar) } else { planar.or(degrees) }) else {
        return Ok(None);
    };
    let is_sentence = below.first().is_some_and(|next| {
        coordinates.iter().all(|&column| !is_numeric(next.get(column)))
            && next.iter().any(|field| plain_name(field) == names[coordinates[0]])
    });
    if is_sentence {
        return Ok(None);
    }
    if let Some(&twice) =
        coordinates.iter().find(|&&column| typed.iter().filter(|name| **name == typed[column]).count() > 1)
    {
        return Err(malformed(
            header.line,
            format!("two columns are called \"{}\"", excerpt(&typed[twice])),
            "Rename or remove one of them.",
        ));
    }
    let says_hemisphere = |column: usize| {
        typed[column]
            .trim_end_matches([')', ']'])
            .strip_suffix(['S', 'W'])
            .is_some_and(|rest| rest.ends_with(['(', '[', '\u{b0}', ' ']))
    };
    if in_degrees && (coordinates.into_iter().any(says_hemisphere) || position_of(&names, &["ns", "ew"]).is_some()) {
        let hint = "Write south and west as negative numbers, under the plain names lon and lat.";
        return Err(malformed(header.line, "the header gives the hemisphere apart from the degrees", hint));
    }
    let (radius, population) = (position_of(&names, &RADIUS_NAMES), position_of(&names, &POPULATION_NAMES));
    let is_coordinate = |name: &str| {
        [&X_NAMES[..], &Y_NAMES, &LONGITUDE_NAMES, &LATITUDE_NAMES].iter().any(|known| known.contains(&name))
    };
    let is_free =
        |&column: &usize| !is_coordinate(&names[column]) && radius != Some(column) && population != Some(column);
    let cells = |column: usize| below.iter().filter(|row| !row.is_comment()).map(move |row| row.get(column));
    let is_filled = |&column: &usize| cells(column).any(|cell| !cell.is_empty());
    let is_row_number = |column: usize| {
        ["", "unnamed0"].contains(&names[column].as_str()) && cells(column).all(|cell| cell.parse::<u32>().is_ok())
    };
    let leading = || (0..coordinates[0].min(coordinates[1])).filter(is_free).filter(is_filled);
    let textual = (0..names.len()).filter(is_free).find(|&column| cells(column).any(|cell| !is_numeric(cell)));
    // A sheet of populations has their names where others have ids.
    let guess =
        leading().find(|&column| !is_row_number(column)).or(population
            .filter(|_| !leading().any(is_row_number) || all_distinct(population.into_iter().flat_map(cells))));
    let named_id = position_of(&names, &ID_NAMES);
    Ok(Some(Layout {
        header: Some(header.clone()),
        after: header.line,
        width: names.len(),
        id: named_id.or(guess).or(leading().next()).or(textual),
        id_is_guessed: named_id.is_none(),
        coordinates,
        in_degrees,
        radius,
        population,
    }))
}

/// Without names, only "x y" and "id x y" are unambiguous.
fn positional_layout(head: &[Row]) -> Result<Layout> {
    let ends_in_numbers =
        |row: &Row| row.filled() >= 2 && (1..=2).all(|back| is_numeric(row.get(row.filled_width() - back)));
    let is_numbering = |row: &Row| {
        let labels = row.iter().skip_while(|label| label.is_empty());
        are_positions(labels) && (row.get(0).is_empty() || row.get(0).starts_with(['V', 'X']))
    };
    let rows: Vec<&Row> = head.iter().filter(|row| !row.is_comment()).collect();
    let first = rows.iter().position(|row| ends_in_numbers(row) && !is_numbering(row));
    let width = first.map_or(0, |first| rows[first].filled_width());
    let is_header = |row: &Row| {
        row.filled() >= 2 && !is_numbering(row) && (row.width() + 1 == width || row.filled_width() == width)
    };
    let unknown_header = first
        .and_then(|first| rows[..first].last().copied())
        .filter(|row| is_header(row) && !row.iter().skip(1).all(is_missing));
    match first.map(|first| rows[first]) {
        Some(row) if (2..=3).contains(&width) && unknown_header.is_none() => {
            let id = (width == 3).then_some(0);
            Ok(Layout {
                after: row.line - 1,
                width,
                id,
                id_is_guessed: id.is_some() && is_numeric(row.get(0)),
                coordinates: [width - 2, width - 1],
                ..Layout::default()
            })
        }
        _ => {
            let shown = unknown_header.or(rows.iter().copied().find(|row| row.filled() >= 2)).or(head.first());
            let found = shown.map_or(String::new(), |row| row.iter().take(20).collect::<Vec<_>>().join(", "));
            Err(malformed(
                shown.map_or(1, |row| row.line),
                format!("expected a header with x and y, or lon and lat, found \"{}\"", excerpt(&found)),
                "Name the columns ind, x, y or ind, lon, lat. A file without a header must have just x, y or id, x, y.",
            ))
        }
    }
}

fn name_rows(job: &Job, rows: &mut [SampleRow], layout: &Layout, ids: Option<&[String]>) -> Result<()> {
    let own = || rows.iter().map(|row| row.id.as_str());
    let Some(ids) = ids else {
        if layout.id.is_none() || (layout.id_is_guessed && layout.id == layout.population && !all_distinct(own())) {
            return Kind::BadFile.fail(
                "the file has no column of sample ids",
                "Pass ids, one for each row in order, or add a column called ind.",
            );
        }
        let fractional =
            rows.iter().find(|row| layout.header.is_none() && row.id.contains(['.', ',']) && own().all(is_numeric));
        if let Some(row) = fractional {
            return Err(malformed(
                row.line,
                format!("expected an id, found the number {}", row.id),
                "Add a header that names the columns.",
            ));
        }
        if layout.id_is_guessed {
            job.notice(format!(
                "no column is called ind, id, sample or name, so column {} gives the ids",
                layout.id.unwrap_or(0) + 1
            ));
        }
        return Ok(());
    };
    let has_own = layout.id.is_some()
        && !are_positions(own())
        && (!layout.id_is_guessed || (layout.id != layout.population && all_distinct(own())));
    if has_own && !own().eq(ids) {
        return Kind::BadArgument.fail(
            format!("ids was given, but the file has ids of its own, such as \"{}\"", excerpt(&rows[0].id)),
            "Leave out ids.",
        );
    }
    if ids.len() != rows.len() {
        return Kind::BadArgument.fail(
            format!("ids has {} elements, but the file has {} rows", ids.len(), rows.len()),
            "Pass one id for each row, in order.",
        );
    }
    rows.iter_mut().zip(ids).for_each(|(row, id)| row.id.clone_from(id));
    Ok(())
}
